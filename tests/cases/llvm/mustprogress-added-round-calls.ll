; expect: unknown
declare void @g() memory(none) nounwind willreturn
define void @src() {
e:
  br label %l
l:
  call void @g()
  br label %l
}
define void @tgt() mustprogress {
e:
  br label %l
l:
  call void @g()
  br label %l
}
