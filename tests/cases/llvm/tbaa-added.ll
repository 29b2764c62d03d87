; expect: unknown
define void @set(ptr %p) noinline {
  store i32 1, ptr %p, !tbaa !4
  ret void
}
define i32 @src(ptr %p) {
  store i32 0, ptr %p
  call void @set(ptr %p)
  %v = load i32, ptr %p
  ret i32 %v
}
define i32 @tgt(ptr %p) {
  store i32 0, ptr %p
  call void @set(ptr %p)
  %v = load i32, ptr %p, !tbaa !2
  ret i32 %v
}
!0 = !{!"root"}
!1 = !{!"int", !0, i64 0}
!2 = !{!1, !1, i64 0}
!3 = !{!"float", !0, i64 0}
!4 = !{!3, !3, i64 0}
