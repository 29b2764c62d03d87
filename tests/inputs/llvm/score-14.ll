; ModuleID = 'small.c'
source_filename = "small.c"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

%struct.point = type { i32, i16 }

@weights = internal unnamed_addr constant [4 x i8] c"\01\02\04\08", align 1

; Function Attrs: nounwind uwtable
define dso_local i32 @score(%struct.point* nocapture noundef readonly %0, i32 noundef %1) local_unnamed_addr #0 {
  %3 = alloca [4 x i32], align 16
  %4 = bitcast [4 x i32]* %3 to i8*
  call void @llvm.lifetime.start.p0i8(i64 16, i8* nonnull %4) #4
  call void @llvm.memset.p0i8.i64(i8* noundef nonnull align 16 dereferenceable(16) %4, i8 0, i64 16, i1 false)
  %5 = icmp sgt i32 %1, 0
  br i1 %5, label %6, label %34

6:                                                ; preds = %2
  %7 = sext i32 %1 to i64
  %8 = zext i32 %1 to i64
  br label %9

9:                                                ; preds = %6, %29
  %10 = phi i64 [ 0, %6 ], [ %31, %29 ]
  %11 = phi i1 [ %5, %6 ], [ %32, %29 ]
  %12 = phi i32 [ 0, %6 ], [ %30, %29 ]
  %13 = getelementptr inbounds %struct.point, %struct.point* %0, i64 %10, i32 1
  %14 = load i16, i16* %13, align 4
  %15 = sext i16 %14 to i32
  switch i32 %15, label %27 [
    i32 0, label %16
    i32 1, label %22
  ]

16:                                               ; preds = %9
  %17 = and i64 %10, 3
  %18 = getelementptr inbounds [4 x i8], [4 x i8]* @weights, i64 0, i64 %17
  %19 = load i8, i8* %18, align 1
  %20 = zext i8 %19 to i32
  %21 = add nsw i32 %12, %20
  br label %29

22:                                               ; preds = %9
  %23 = and i64 %10, 3
  %24 = getelementptr inbounds [4 x i32], [4 x i32]* %3, i64 0, i64 %23
  %25 = load i32, i32* %24, align 4
  %26 = add nsw i32 %25, 1
  store i32 %26, i32* %24, align 4
  br label %29

27:                                               ; preds = %9
  %28 = call i32 @scale(i32 noundef %12) #4
  br label %34

29:                                               ; preds = %16, %22
  %30 = phi i32 [ %12, %22 ], [ %21, %16 ]
  %31 = add nuw nsw i64 %10, 1
  %32 = icmp slt i64 %31, %7
  %33 = icmp eq i64 %31, %8
  br i1 %33, label %34, label %9, !llvm.loop !5

34:                                               ; preds = %29, %2, %27
  %35 = phi i32 [ %12, %27 ], [ 0, %2 ], [ %30, %29 ]
  %36 = phi i1 [ %11, %27 ], [ %5, %2 ], [ %32, %29 ]
  %37 = phi i32 [ %28, %27 ], [ undef, %2 ], [ undef, %29 ]
  %38 = getelementptr inbounds [4 x i32], [4 x i32]* %3, i64 0, i64 1
  %39 = load i32, i32* %38, align 4
  %40 = add nsw i32 %39, %35
  %41 = select i1 %36, i32 %37, i32 %40
  call void @llvm.lifetime.end.p0i8(i64 16, i8* nonnull %4) #4
  ret i32 %41
}

; Function Attrs: argmemonly mustprogress nofree nosync nounwind willreturn
declare void @llvm.lifetime.start.p0i8(i64 immarg, i8* nocapture) #1

; Function Attrs: argmemonly mustprogress nofree nounwind willreturn writeonly
declare void @llvm.memset.p0i8.i64(i8* nocapture writeonly, i8, i64, i1 immarg) #2

declare i32 @scale(i32 noundef) local_unnamed_addr #3

; Function Attrs: argmemonly mustprogress nofree nosync nounwind willreturn
declare void @llvm.lifetime.end.p0i8(i64 immarg, i8* nocapture) #1

attributes #0 = { nounwind uwtable "frame-pointer"="none" "min-legal-vector-width"="0" "no-trapping-math"="true" "stack-protector-buffer-size"="8" "target-cpu"="x86-64" "target-features"="+cx8,+fxsr,+mmx,+sse,+sse2,+x87" "tune-cpu"="generic" }
attributes #1 = { argmemonly mustprogress nofree nosync nounwind willreturn }
attributes #2 = { argmemonly mustprogress nofree nounwind willreturn writeonly }
attributes #3 = { "frame-pointer"="none" "no-trapping-math"="true" "stack-protector-buffer-size"="8" "target-cpu"="x86-64" "target-features"="+cx8,+fxsr,+mmx,+sse,+sse2,+x87" "tune-cpu"="generic" }
attributes #4 = { nounwind }

!llvm.module.flags = !{!0, !1, !2, !3}

!0 = !{i32 1, !"wchar_size", i32 4}
!1 = !{i32 7, !"PIC Level", i32 2}
!2 = !{i32 7, !"PIE Level", i32 2}
!3 = !{i32 7, !"uwtable", i32 1}
!5 = distinct !{!5, !6, !7}
!6 = !{!"llvm.loop.mustprogress"}
!7 = !{!"llvm.loop.unroll.disable"}
