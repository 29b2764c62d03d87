; expect: different|unknown
define i32 @g(ptr noalias %p, ptr noalias %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  %v = load i32, ptr %p
  ret i32 %v
}
define i32 @src(ptr %p) {
  store i32 2, ptr %p
  ret i32 2
}
define i32 @tgt(ptr %p) {
  %v = call i32 @g(ptr %p, ptr %p)
  ret i32 %v
}
