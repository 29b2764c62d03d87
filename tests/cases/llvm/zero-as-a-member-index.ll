; expect: refines

define ptr @src(ptr %p) {
%v = getelementptr {i8,i32}, ptr %p, i32 0, i32 zeroinitializer
ret ptr %v
}
define ptr @tgt(ptr %p) {
%v = getelementptr {i8,i32}, ptr %p, i32 0, i32 zeroinitializer
ret ptr %v
}
