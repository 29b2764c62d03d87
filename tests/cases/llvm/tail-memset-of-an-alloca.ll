; expect: different|unknown
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
define i32 @src() {
  %a = alloca i32
  store i32 1, ptr %a
  call void @llvm.memset.p0.i64(ptr %a, i8 0, i64 4, i1 false)
  %v = load i32, ptr %a
  ret i32 %v
}
define i32 @tgt() {
  %a = alloca i32
  store i32 1, ptr %a
  tail call void @llvm.memset.p0.i64(ptr %a, i8 0, i64 4, i1 false)
  %v = load i32, ptr %a
  ret i32 %v
}
