; expect: unknown
define i1 @src(ptr %p, i64 %x) {
  %q = getelementptr i8, ptr null, i64 %x
  %c = icmp ult ptr %p, %q
  ret i1 %c
}
define i1 @tgt(ptr nocapture %p, i64 %x) {
  %q = getelementptr i8, ptr null, i64 %x
  %c = icmp ult ptr %p, %q
  ret i1 %c
}
