; expect: refines
declare void @llvm.lifetime.start.p0(i64, ptr)
declare void @llvm.lifetime.end.p0(i64, ptr)
define i32 @tgt() {
e:
  br label %l
l:
  %i = phi i32 [0, %e], [%j, %l]
  %a = alloca i32
  store i32 %i, ptr %a
  call void @llvm.lifetime.end.p0(i64 4, ptr %a)
  %j = add i32 %i, 1
  %c = icmp ult i32 %j, 2
  br i1 %c, label %l, label %x
x:
  ret i32 1
}
define i32 @src() {
  ret i32 1
}
