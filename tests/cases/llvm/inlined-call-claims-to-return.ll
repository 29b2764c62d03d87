; expect: different|unknown
define void @spin() willreturn {
  call void @ext()
  ret void
}
declare void @ext()
define void @src() {
  call void @ext()
  ret void
}
define void @tgt() {
  call void @spin() nounwind
  ret void
}
