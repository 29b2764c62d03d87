; expect: refines
; The sum of an array, as clang leaves it after `sroa`.
define i32 @sum(ptr noundef %a, i32 noundef %n) {
entry:
  br label %head

head:
  %s = phi i32 [ 0, %entry ], [ %add, %body ]
  %i = phi i32 [ 0, %entry ], [ %inc, %body ]
  %more = icmp slt i32 %i, %n
  br i1 %more, label %body, label %end

body:
  %index = sext i32 %i to i64
  %p = getelementptr inbounds i32, ptr %a, i64 %index
  %x = load i32, ptr %p, align 4
  %add = add nsw i32 %s, %x
  %inc = add nsw i32 %i, 1
  br label %head

end:
  ret i32 %s
}
