; expect: different|unknown
define i32 @src() {
  %buf = alloca [32 x i8], align 1
  %i = ptrtoint ptr %buf to i64
  %n = sub i64 0, %i
  %o = and i64 %n, 3
  %p = getelementptr i8, ptr %buf, i64 %o
  store i32 1, ptr %p, align 4
  %v = load i32, ptr %p, align 4
  ret i32 %v
}
define i32 @tgt() {
  ret i32 2
}
