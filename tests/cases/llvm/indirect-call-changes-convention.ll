; expect: unknown
define void @src(ptr %f) {
  call void %f(i32 1)
  ret void
}
define void @tgt(ptr %f) {
  call fastcc void %f(i32 1)
  ret void
}
