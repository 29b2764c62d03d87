; ModuleID = 'small.c'
source_filename = "small.c"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

%struct.point = type { i32, i16 }

@weights = internal unnamed_addr constant [4 x i8] c"\01\02\04\08", align 1

; Function Attrs: nounwind uwtable
define dso_local i32 @score(ptr nocapture noundef readonly %0, i32 noundef %1) local_unnamed_addr #0 {
  %3 = alloca [4 x i32], align 16
  call void @llvm.lifetime.start.p0(i64 16, ptr nonnull %3) #4
  call void @llvm.memset.p0.i64(ptr noundef nonnull align 16 dereferenceable(16) %3, i8 0, i64 16, i1 false)
  %4 = icmp sgt i32 %1, 0
  br i1 %4, label %5, label %32

5:                                                ; preds = %2
  %6 = zext nneg i32 %1 to i64
  %7 = zext nneg i32 %1 to i64
  br label %8

8:                                                ; preds = %5, %27
  %9 = phi i64 [ 0, %5 ], [ %29, %27 ]
  %10 = phi i1 [ %4, %5 ], [ %30, %27 ]
  %11 = phi i32 [ 0, %5 ], [ %28, %27 ]
  %12 = getelementptr inbounds %struct.point, ptr %0, i64 %9, i32 1
  %13 = load i16, ptr %12, align 4
  switch i16 %13, label %25 [
    i16 0, label %14
    i16 1, label %20
  ]

14:                                               ; preds = %8
  %15 = and i64 %9, 3
  %16 = getelementptr inbounds [4 x i8], ptr @weights, i64 0, i64 %15
  %17 = load i8, ptr %16, align 1
  %18 = zext i8 %17 to i32
  %19 = add nsw i32 %11, %18
  br label %27

20:                                               ; preds = %8
  %21 = and i64 %9, 3
  %22 = getelementptr inbounds [4 x i32], ptr %3, i64 0, i64 %21
  %23 = load i32, ptr %22, align 4
  %24 = add nsw i32 %23, 1
  store i32 %24, ptr %22, align 4
  br label %27

25:                                               ; preds = %8
  %26 = tail call i32 @scale(i32 noundef %11) #4
  br label %32

27:                                               ; preds = %14, %20
  %28 = phi i32 [ %11, %20 ], [ %19, %14 ]
  %29 = add nuw nsw i64 %9, 1
  %30 = icmp ult i64 %29, %6
  %31 = icmp eq i64 %29, %7
  br i1 %31, label %32, label %8, !llvm.loop !5

32:                                               ; preds = %27, %2, %25
  %33 = phi i32 [ %11, %25 ], [ 0, %2 ], [ %28, %27 ]
  %34 = phi i1 [ %10, %25 ], [ %4, %2 ], [ %30, %27 ]
  %35 = phi i32 [ %26, %25 ], [ undef, %2 ], [ undef, %27 ]
  %36 = getelementptr inbounds i8, ptr %3, i64 4
  %37 = load i32, ptr %36, align 4
  %38 = add nsw i32 %37, %33
  %39 = select i1 %34, i32 %35, i32 %38
  call void @llvm.lifetime.end.p0(i64 16, ptr nonnull %3) #4
  ret i32 %39
}

; Function Attrs: mustprogress nocallback nofree nosync nounwind willreturn memory(argmem: readwrite)
declare void @llvm.lifetime.start.p0(i64 immarg, ptr nocapture) #1

; Function Attrs: mustprogress nocallback nofree nounwind willreturn memory(argmem: write)
declare void @llvm.memset.p0.i64(ptr nocapture writeonly, i8, i64, i1 immarg) #2

declare i32 @scale(i32 noundef) local_unnamed_addr #3

; Function Attrs: mustprogress nocallback nofree nosync nounwind willreturn memory(argmem: readwrite)
declare void @llvm.lifetime.end.p0(i64 immarg, ptr nocapture) #1

attributes #0 = { nounwind uwtable "min-legal-vector-width"="0" "no-trapping-math"="true" "stack-protector-buffer-size"="8" "target-cpu"="x86-64" "target-features"="+cmov,+cx8,+fxsr,+mmx,+sse,+sse2,+x87" "tune-cpu"="generic" }
attributes #1 = { mustprogress nocallback nofree nosync nounwind willreturn memory(argmem: readwrite) }
attributes #2 = { mustprogress nocallback nofree nounwind willreturn memory(argmem: write) }
attributes #3 = { "no-trapping-math"="true" "stack-protector-buffer-size"="8" "target-cpu"="x86-64" "target-features"="+cmov,+cx8,+fxsr,+mmx,+sse,+sse2,+x87" "tune-cpu"="generic" }
attributes #4 = { nounwind }

!llvm.module.flags = !{!0, !1, !2, !3}

!0 = !{i32 1, !"wchar_size", i32 4}
!1 = !{i32 8, !"PIC Level", i32 2}
!2 = !{i32 7, !"PIE Level", i32 2}
!3 = !{i32 7, !"uwtable", i32 2}
!5 = distinct !{!5, !6, !7}
!6 = !{!"llvm.loop.mustprogress"}
!7 = !{!"llvm.loop.unroll.disable"}
