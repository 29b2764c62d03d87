; expect: different|unknown
define ptr @g() {
  %a = alloca i32
  store i32 7, ptr %a
  ret ptr %a
}
define i32 @src() {
  ret i32 7
}
define i32 @tgt() {
  %p = call ptr @g()
  %v = load i32, ptr %p
  ret i32 %v
}
