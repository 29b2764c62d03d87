; The two elements are added first. That can overflow where the running sum does not.
define i32 @sum(ptr noundef %a, i32 noundef %n) {
entry:
  %some = icmp sgt i32 %n, 0
  br i1 %some, label %start, label %end

start:
  %count = zext nneg i32 %n to i64
  %even = and i64 %count, -2
  %short = icmp eq i64 %even, 0
  br i1 %short, label %rest, label %body

body:
  %j = phi i64 [ 0, %start ], [ %next, %body ]
  %t = phi i32 [ 0, %start ], [ %both, %body ]
  %p = getelementptr inbounds i32, ptr %a, i64 %j
  %x = load i32, ptr %p, align 4
  %q = getelementptr inbounds i32, ptr %p, i64 1
  %y = load i32, ptr %q, align 4
  %pair = add nsw i32 %x, %y
  %both = add nsw i32 %t, %pair
  %next = add nuw nsw i64 %j, 2
  %done = icmp eq i64 %next, %even
  br i1 %done, label %rest, label %body

rest:
  %most = phi i32 [ 0, %start ], [ %both, %body ]
  %odd = icmp ne i64 %even, %count
  br i1 %odd, label %last, label %end

last:
  %r = getelementptr inbounds i32, ptr %a, i64 %even
  %z = load i32, ptr %r, align 4
  %all = add nsw i32 %most, %z
  br label %end

end:
  %result = phi i32 [ 0, %entry ], [ %most, %rest ], [ %all, %last ]
  ret i32 %result
}
