//! Each rule of LLVM's semantics, with a change that it allows and a near miss that it does not.

use hoarekat::{Reason, Verdict, Verdict::*};

use crate::support::{patient, refine};

const DECLARATIONS: &str = "@g = global i32 0\n@h = global i32 0\n@table = constant [3 x i16] [i16 5, i16 7, i16 9]\n\
declare void @f(i32)\ndeclare i32 @next()\ndeclare void @take(ptr)\ndeclare void @pure() memory(none) nounwind\n";

/// A body is written on one line, with `;` between its instructions.
fn module(header: &str, body: &str) -> String {
    let (result, rest) = header.split_once(" (").unwrap();
    format!(
        "define {result} @t({rest} {{\n{}\n}}\n{DECLARATIONS}!0 = !{{i8 0, i8 2}}\n",
        body.replace(';', "\n")
    )
}

#[track_caller]
fn check(headers: [&str; 2], bodies: [&str; 2], verdict: Verdict) {
    let [before, after] = [0, 1].map(|side| module(headers[side], bodies[side]));
    let report = refine(&before, &after, &patient());
    assert_eq!(report.verdict, verdict, "{headers:?} {bodies:?}\n{report:?}");
}

/// The second refines the first, and not the other way round.
#[track_caller]
fn one_way(header: &str, first: &str, second: &str) {
    check([header; 2], [first, second], Refines);
    check([header; 2], [second, first], Different);
}

#[track_caller]
fn near(header: &str, first: &str, right: &str, wrong: &str) {
    check([header; 2], [first, right], Refines);
    check([header; 2], [first, wrong], Different);
}

const XY: &str = "i8 (i8 %x, i8 %y)";

#[test]
fn a_flag_may_be_dropped_and_not_added() {
    for (opcode, flags) in [
        ("add", "nsw nuw"),
        ("sub", "nsw nuw"),
        ("mul", "nsw nuw"),
        ("shl", "nsw nuw"),
        ("udiv", "exact"),
        ("sdiv", "exact"),
        ("lshr", "exact"),
        ("ashr", "exact"),
        ("or", "disjoint"),
    ] {
        let body = |flag| format!("%r = {opcode} {flag} i8 %x, %y; ret i8 %r");
        flags.split(' ').for_each(|flag| one_way(XY, &body(flag), &body("")));
    }
    for (result, text, flags) in [
        ("i16", "zext _ i8 %x to i16", "nneg"),
        ("i4", "trunc _ i8 %x to i4", "nsw nuw"),
        ("i1", "icmp _ ult i8 %x, %y", "samesign"),
    ] {
        let body = |flag| format!("%r = {}; ret {result} %r", text.replace('_', flag));
        flags
            .split(' ')
            .for_each(|flag| one_way(&format!("{result} (i8 %x, i8 %y)"), &body(flag), &body("")));
    }
    for flag in ["inbounds", "nusw", "nuw"] {
        let body = |flag| format!("%r = getelementptr {flag} i32, ptr %p, i64 %i; ret ptr %r");
        one_way("ptr (ptr %p, i64 %i)", &body(flag), &body(""));
    }
}

#[test]
fn poison_spreads_except_through_select_and_freeze() {
    one_way(XY, "%r = mul i8 %x, 0; ret i8 %r", "ret i8 0");
    one_way(
        "i1 (i1 %a, i1 %b)",
        "%r = and i1 %a, %b; ret i1 %r",
        "%r = select i1 %a, i1 %b, i1 false; ret i1 %r",
    );
    check([XY; 2], ["ret i8 %x", "%r = freeze i8 %x; ret i8 %r"], Refines);
    check([XY; 2], ["%r = freeze i8 %x; ret i8 %r"; 2], Refines);
    check([XY; 2], ["%r = freeze i8 %x; ret i8 %r", "ret i8 %x"], Unknown);
    check(
        [XY; 2],
        [
            "%a = freeze i8 %x; %r = sub i8 %a, %a; ret i8 %r",
            "%a = freeze i8 %x; %b = freeze i8 %x; %r = sub i8 %a, %b; ret i8 %r",
        ],
        Unknown,
    );
    check([XY; 2], ["ret i8 0", "%r = sub i8 undef, undef; ret i8 %r"], Unknown);
    check([XY; 2], ["%r = and i8 undef, 1; ret i8 %r", "ret i8 2"], Unknown);
}

#[test]
fn undefined_behaviour_may_be_dropped_and_not_added() {
    for fault in [
        "%d = udiv i8 %x, %y",
        "%z = or i8 %y, 1; %w = freeze i8 %z; %d = srem i8 -128, %z",
        "%c = icmp eq i8 %x, 3; call void @llvm.assume(i1 %c)",
        "%c = trunc i8 %x to i1; br i1 %c, label %a, label %a; a:",
        "switch i8 %x, label %a [i8 77, label %b]; b: unreachable; a:",
    ] {
        one_way(XY, &format!("{fault}; ret i8 1"), "ret i8 1");
    }
    one_way("void (ptr %p)", "%v = load i32, ptr %p; ret void", "ret void");
    one_way(
        "void (ptr %p)",
        "%v = load i32, ptr %p, align 4; ret void",
        "%v = load i32, ptr %p, align 1; ret void",
    );
    one_way(
        "void (ptr %p)",
        "%v = load i8, ptr %p; store i8 %v, ptr %p; ret void",
        "%v = load i8, ptr %p; ret void",
    );
    one_way(
        "i8 (ptr %p)",
        "%v = load i8, ptr %p, !range !0; ret i8 %v",
        "%v = load i8, ptr %p; ret i8 %v",
    );
}

#[test]
fn intrinsics_have_their_values() {
    let call =
        |name: &str, rest: &str| format!("%r = call i8 @llvm.{name}.i8(i8 %x{rest}); ret i8 %r");
    let choose = |predicate| {
        format!("%c = icmp {predicate} i8 %x, %y; %r = select i1 %c, i8 %x, i8 %y; ret i8 %r")
    };
    for (name, right, wrong) in [
        ("smax", "sgt", "ugt"),
        ("smin", "slt", "ult"),
        ("umax", "ugt", "sgt"),
        ("umin", "ult", "slt"),
    ] {
        near(XY, &call(name, ", i8 %y"), &choose(right), &choose(wrong));
    }
    for name in ["abs", "ctlz", "cttz"] {
        one_way(XY, &call(name, ", i1 true"), &call(name, ", i1 false"));
    }
    let rotate =
        |by| format!("%a = shl i8 %x, 3; %b = lshr i8 %y, {by}; %r = or i8 %a, %b; ret i8 %r");
    near(XY, &call("fshl", ", i8 %y, i8 11"), &rotate(5), &rotate(4));
    let clamp = |test| {
        format!(
            "%s = add i8 %x, %y; %c = icmp {test} i8 %s, %x; %r = select i1 %c, i8 -1, i8 %s; ret i8 %r"
        )
    };
    near(XY, &call("uadd.sat", ", i8 %y"), &clamp("ult"), &clamp("ule"));
    let carry = |test| format!("%s = add i8 %x, %y; %r = icmp {test} i8 %s, %x; ret i1 %r");
    let checked = "%p = call {i8, i1} @llvm.uadd.with.overflow.i8(i8 %x, i8 %y); %r = extractvalue {i8, i1} %p, 1; ret i1 %r";
    near("i1 (i8 %x, i8 %y)", checked, &carry("ult"), &carry("slt"));
}

#[test]
fn pointers_may_overlap_unless_one_is_noalias() {
    let body = |result| {
        format!("store i32 1, ptr %p; store i32 2, ptr %q; %v = load i32, ptr %p; ret i32 {result}")
    };
    for (header, verdict) in
        [("i32 (ptr noalias %p, ptr %q)", Refines), ("i32 (ptr %p, ptr %q)", Different)]
    {
        check([header; 2], [&body("%v"), &body("1")], verdict);
    }
    let global = |other: &str, result| body(result).replace("%p", "@g").replace("%q", other);
    check(["i32 (ptr %q)"; 2], [&global("@h", "%v"), &global("@h", "1")], Refines);
    check(["i32 (ptr %q)"; 2], [&global("%q", "%v"), &global("%q", "1")], Different);
    check(["i32 (ptr %p, ptr %q)", "i32 (ptr noalias %p, ptr %q)"], [&body("%v"); 2], Unknown);
}

#[test]
fn memory_is_made_of_bytes() {
    let stored = |value| format!("store i16 258, ptr %p; %v = load i8, ptr %p; ret i8 {value}");
    near("i8 (ptr %p)", &stored("%v"), &stored("2"), &stored("1"));
    near(
        "i16 ()",
        "%p = getelementptr [3 x i16], ptr @table, i64 0, i64 1; %v = load i16, ptr %p; ret i16 %v",
        "ret i16 7",
        "ret i16 9",
    );
    near(
        "void (ptr %p)",
        "call void @llvm.memset.p0.i64(ptr %p, i8 1, i64 2, i1 false); ret void",
        "store i16 257, ptr %p, align 1; ret void",
        "store i16 1, ptr %p, align 1; ret void",
    );
    let copy = |name| {
        format!("call void @llvm.{name}.p0.p0.i64(ptr %p, ptr %q, i64 4, i1 false); ret void")
    };
    one_way("void (ptr %p, ptr %q)", &copy("memcpy"), &copy("memmove"));
    let local = |at| {
        format!(
            "%a = alloca [2 x i8]; %b = getelementptr i8, ptr %a, i64 1; store i8 %x, ptr %a; store i8 %y, ptr %b; %r = load i8, ptr {at}; ret i8 %r"
        )
    };
    near(XY, "ret i8 %y", &local("%b"), &local("%a"));
    check([XY; 2], ["ret i8 0", "%a = alloca i8; %r = load i8, ptr %a; ret i8 %r"], Unknown);
    let marked = |order: [&str; 2]| format!("%a = alloca i8; {}; {}; ret i8 0", order[0], order[1]);
    let (start, store) = ("call void @llvm.lifetime.start.p0(i64 1, ptr %a)", "store i8 1, ptr %a");
    one_way(XY, &marked([store, start]), &marked([start, store]));
}

#[test]
fn calls_and_what_they_see_must_agree() {
    let header = "i32 (i32 noundef %x)";
    let calls = |first, second| {
        format!(
            "%y = add i32 %x, 0; call void @f(i32 {first}); call void @f(i32 {second}); ret i32 0"
        )
    };
    near(header, &calls("%x", "1"), &calls("%y", "1"), &calls("1", "%x"));
    check([header; 2], ["call void @f(i32 1); ret i32 0", "ret i32 0"], Different);
    check(
        [header; 2],
        [
            "store i32 1, ptr @g; call void @f(i32 1); store i32 2, ptr @g; ret i32 0",
            "call void @f(i32 1); store i32 2, ptr @g; ret i32 0",
        ],
        Different,
    );
    check(
        [header; 2],
        [
            "call void @f(i32 1); %d = udiv i32 1, %x; ret i32 %d",
            "%d = udiv i32 1, %x; call void @f(i32 1); ret i32 %d",
        ],
        Different,
    );
    check(
        [header; 2],
        [
            "%a = call i32 @next(); %b = call i32 @next(); ret i32 %a",
            "%a = call i32 @next(); %b = call i32 @next(); ret i32 %b",
        ],
        Different,
    );
    for (call, verdict) in [("@pure()", Refines), ("@f(i32 1)", Unknown)] {
        let body = |result| {
            format!(
                "store i32 1, ptr @g; call void {call}; %v = load i32, ptr @g; ret i32 {result}"
            )
        };
        check([header; 2], [&body("%v"), &body("1")], verdict);
    }
    check(
        ["void (ptr %p)"; 2],
        [
            "%v = load i8, ptr %p; call void @take(ptr %p); ret void",
            "call void @take(ptr %p); %v = load i8, ptr %p; ret void",
        ],
        Unknown,
    );
    let passed = |value| {
        format!(
            "%a = alloca i32; store i32 {value}, ptr %a; call void @take(ptr %a); %v = load i32, ptr %a; ret i32 %v"
        )
    };
    check([header; 2], [&passed("%x"); 2], Refines);
    check([header; 2], [&passed("%x"), &passed("0")], Unknown);
}

#[test]
fn an_attribute_of_the_second_function_alone_must_be_true() {
    let (reads, writes) = ("%v = load i8, ptr %p; ret i8 %v", "store i8 1, ptr %p; ret i8 1");
    for (header, right, wrong) in [
        ("i8 (ptr readonly %p)", reads, writes),
        ("i8 (ptr %p) memory(argmem: read)", reads, writes),
        ("noundef i8 (ptr %p)", writes, reads),
        (
            "i8 (ptr nonnull %p)",
            reads,
            "%c = icmp eq ptr %p, null; %r = zext i1 %c to i8; ret i8 %r",
        ),
        ("i8 (ptr dereferenceable(1) %p)", reads, "ret i8 0"),
        ("i8 (ptr %p) noreturn", "unreachable", reads),
    ] {
        check(["i8 (ptr %p)", header], [right; 2], Refines);
        check(["i8 (ptr %p)", header], [wrong; 2], Different);
    }
    for (header, wrong) in [
        ("i8 (ptr nocapture %p)", "call void @take(ptr %p)"),
        ("i8 (ptr %p) nounwind", "call void @f(i32 0)"),
        ("i8 (ptr %p) memory(argmem: read)", "call void @f(i32 0)"),
    ] {
        check(["i8 (ptr %p)", header], [reads; 2], Refines);
        check(["i8 (ptr %p)", header], [&format!("{wrong}; ret i8 0"); 2], Unknown);
    }
    check(
        ["i8 (i8 %x)", "range(i8 0, 4) i8 (i8 %x)"],
        ["%r = and i8 %x, 3; ret i8 %r"; 2],
        Refines,
    );
    check(
        ["i8 (i8 %x)", "range(i8 0, 3) i8 (i8 %x)"],
        ["%r = and i8 %x, 3; ret i8 %r"; 2],
        Different,
    );
}

#[test]
fn an_endless_loop_may_go_only_if_it_must_progress() {
    let looped = |step| {
        format!(
            "br label %l; l: %i = phi i8 [0, %0], [%j, %l]; %j = add i8 %i, {step}; %c = icmp eq i8 %j, %x; br i1 %c, label %e, label %l; e: ret void"
        )
    };
    let (plain, marked) = ("void (i8 noundef %x)", "void (i8 noundef %x) mustprogress");
    check([marked; 2], [&looped(2), "ret void"], Refines);
    check([plain; 2], [&looped(2), "ret void"], Different);
    check([marked; 2], ["ret void", &looped(2)], Different);
    check([plain; 2], [&looped(2); 2], Refines);
    check([plain, marked], [&looped(2); 2], Unknown);
}

#[test]
fn what_is_not_modelled_is_named_with_its_line() {
    for (body, named) in [
        ("%f = sitofp i8 %x to float", "floating point"),
        ("%v = insertelement <2 x i8> poison, i8 %x, i32 0", "vector"),
        ("%v = load atomic i32, ptr @g monotonic, align 4", "atomic"),
        ("store volatile i32 0, ptr @g", "volatile"),
        ("%p = inttoptr i8 %x to ptr", "pointer"),
        ("call void @f(i32 0) newfangled", "newfangled"),
        ("%v = load i32, ptr @g, !invariant.load !0", "invariant.load"),
        ("%v = call i8 @llvm.frobnicate.i8(i8 %x)", "frobnicate"),
        ("%w = zext i8 %x to i5000", "4096"),
        ("call void asm \"nop\", \"\"()", "asm"),
        (
            "%c = trunc i8 %x to i1; br i1 %c, label %a, label %b; a: br label %b; b: br i1 %c, label %a, label %e; e:",
            "more than one way in",
        ),
    ] {
        let report =
            refine(&module(XY, "ret i8 0"), &module(XY, &format!("{body}; ret i8 0")), &patient());
        assert_eq!(report.reason, Some(Reason::Unsupported), "{body}: {report:?}");
        let finding = &report.failures[0];
        assert!(
            finding.message.contains(named) && (finding.line() == 2 || body.contains("br ")),
            "{finding:?}"
        );
    }
}
