; expect: different
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
define void @src(ptr %p) {
  store i8 0, ptr %p
  ret void
}
define void @tgt(ptr %p) {
  call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 1000, i1 false)
  ret void
}
