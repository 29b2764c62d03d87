; expect: different|unknown
define void @g(ptr %p) {
  store i32 1, ptr %p
  ret void
}
define void @src(ptr %p) {
  call void @g(ptr %p)
  ret void
}
define void @tgt(ptr %p) {
  call void @g(ptr %p) memory(none)
  ret void
}
