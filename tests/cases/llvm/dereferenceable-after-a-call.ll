; expect: different|unknown
declare void @release(ptr)
declare void @g(ptr)
define void @src(ptr %p) {
  store i32 0, ptr %p
  call void @release(ptr %p)
  call void @g(ptr %p)
  ret void
}
define void @tgt(ptr %p) {
  store i32 0, ptr %p
  call void @release(ptr %p)
  call void @g(ptr dereferenceable(4) %p)
  ret void
}
