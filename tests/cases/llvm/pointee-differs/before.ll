; expect: unknown
@s = private constant i32 1
@t = private constant ptr @s
define i32 @f() {
  %p = load ptr, ptr @t
  %v = load i32, ptr %p
  ret i32 %v
}
