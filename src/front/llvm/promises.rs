//! What the second function promises beyond the first, and what both promise of their callees.
//!
//! An attribute that is broken is undefined behaviour. Those about values and accesses are checked in
//! each run. The others must follow from the first function or be plain from the text.

use indexmap::IndexMap;

use super::{
    Read,
    attributes::{Attributes, KEPT, READ, WRITE, lists},
    function::Function,
    instruction::Instruction,
    provenance::Provenance,
    types::Scalar,
    unsupported,
};

/// An optimiser may know what these do, and so drop or replace a call.
const LIBRARY: &str = "abs aligned_alloc atoi atol bcmp bcopy bzero calloc ffs ffsl ffsll fprintf fputc fputs free fwrite isascii isdigit labs llabs malloc memchr memcmp memcpy memmove mempcpy memrchr memset printf putchar puts realloc snprintf sprintf stpcpy strcat strchr strcmp strcpy strcspn strdup strlen strncat strncmp strncpy strndup strnlen strpbrk strrchr strspn strstr strtol strtoul toascii wcslen";

/// The name, which is empty for a call through a pointer, and what is passed and returned.
pub type Identity = (String, Vec<Scalar>, Vec<Scalar>);

/// For each callee, what every call of it in the first function promises: of each argument, of the whole
/// call and of the result.
pub type Callees = IndexMap<Identity, Vec<Attributes>>;

pub fn identity(call: &Instruction) -> Read<Identity> {
    let passed = if call.callee().is_some() { call.arguments() } else { &call.operands };
    let scalars = passed.iter().map(|own| own.ty.scalars(call.span)).collect::<Read<Vec<_>>>()?;
    Ok((call.callee().unwrap_or_default().into(), scalars.concat(), call.ty.scalars(call.span)?))
}

fn calls(function: &Function) -> impl Iterator<Item = &Instruction> {
    function.instructions().filter(|own| own.is_opaque_call())
}

/// A promise of `second` that `first` does not make.
pub fn added(first: &Attributes, second: &Attributes) -> Option<String> {
    let has_effects = (0..3).any(|at| second.barred[at] & !first.barred[at] != 0);
    let others =
        [(has_effects, "memory"), (second.uncaptured & !first.uncaptured != 0, "nocapture")];
    let convention = first
        .conventions
        .symmetric_difference(&second.conventions)
        .filter(|own| !own.ends_with("cc"));
    second
        .promises
        .difference(&first.promises)
        .chain(convention)
        .next()
        .cloned()
        .or(others.iter().find(|own| own.0).map(|own| own.1.into()))
}

pub fn callees(functions: [&Function; 2]) -> Read<Callees> {
    let mut callees = Callees::new();
    for (side, call) in (0..2).flat_map(|side| calls(functions[side]).map(move |own| (side, own))) {
        let mut own =
            Vec::from_iter(call.attributes.iter().chain([&call.result_attributes]).cloned());
        // No call of a function that never unwinds can do so.
        own[call.attributes.len() - 1]
            .promises
            .extend(functions[0].signature.attributes.has("nounwind").then(|| "nounwind".into()));
        for (common, own) in
            callees.entry(identity(call)?).or_insert(own.clone()).iter_mut().zip(own)
        {
            let differs = |own: &String| call.callee().is_none() || !own.ends_with("cc");
            if common.conventions.symmetric_difference(&own.conventions).any(differs) {
                return Err(unsupported(call.span, "a change in how a function is called"));
            }
            if side == 0 {
                common.promises.retain(|promise| own.has(promise));
                (common.barred, common.uncaptured) = (
                    [0, 1, 2].map(|at| common.barred[at] & own.barred[at]),
                    common.uncaptured & own.uncaptured,
                );
            } else if let Some(promise) = added(common, &own) {
                let refusal = unsupported(
                    call.span,
                    &format!("`{promise}` that a call or its callee has on one side only"),
                );
                return Err(refusal
                    .hint("for the C library, run `opt -passes=inferattrs` on the first file")
                    .into());
            }
        }
    }
    Ok(callees)
}

/// A callee whose calls an optimiser may rightly drop, add or move, or that may never be seen to stop.
pub fn special_callee(functions: [&Function; 2]) -> Option<String> {
    let is_special = |(side, call): &(usize, &Instruction)| {
        let (name, whole) =
            (call.callee().unwrap_or_default(), &call.attributes[call.attributes.len() - 1]);
        let is_known = !whole.no_builtin
            && !functions[*side].signature.attributes.no_builtin
            && (lists(LIBRARY, name.trim_start_matches('@'))
                || name.starts_with("@_Zn")
                || name.starts_with("@_Zd"));
        let promises =
            call.attributes.iter().chain([&call.result_attributes]).flat_map(|own| &own.promises);
        name.is_empty()
            || is_known
            || whole.barred != [0; 3]
            || promises.into_iter().any(|own| {
                !lists("nounwind nofree nosync norecurse nocallback noreturn mustprogress", own)
            })
    };
    let caller = &functions[0].signature;
    let limits =
        |own: &Attributes| own.barred != [0; 3] || own.uncaptured != 0 || own.has("willreturn");
    let is_limited =
        limits(&caller.attributes) || caller.parameters.iter().any(|own| limits(&own.attributes));
    if is_limited && calls(functions[0]).next().is_some() {
        return Some("the function's attributes limit what its callees do".into());
    }
    let (_, call) = (0..2)
        .flat_map(|side| calls(functions[side]).map(move |own| (side, own)))
        .find(is_special)?;
    Some(call.callee().map_or("a function is called through a pointer".into(), |name| {
        format!("more is known of `{name}` than that it is called")
    }))
}

pub fn check([first, second]: [&Function; 2], provenance: &Provenance) -> Read<()> {
    let (before, after) = (&first.signature, &second.signature);
    let refuse = |promise: &str| {
        Err(unsupported(
            after.span,
            &format!("`{promise}` that only one side promises, and that its calls may break,"),
        ))
    };
    let effects = || calls(second).filter_map(|own| own.attributes.last());
    let mut known = before.attributes.clone();
    known.promises.extend(["mustprogress", "noreturn"].map(String::from));
    for promise in ["nounwind", "nofree", "nosync", "norecurse", "nocallback", "willreturn"] {
        if effects().all(|own| own.has(promise) && lists("nounwind nofree nosync", promise)) {
            known.promises.insert(promise.into());
        }
    }
    let by_calls = effects().fold([READ | WRITE; 3], |all, own| {
        [0, 1, 2].map(|at| all[at] & own.barred[at] & own.barred[2 - at])
    });
    known.barred = [0, 1, 2].map(|at| known.barred[at] | by_calls[at]);
    let convention =
        |own: &Attributes| own.conventions.iter().find(|own| own.ends_with("cc")).cloned();
    let changed = [&before.result_attributes, &after.result_attributes].map(convention);
    if let Some(promise) = added(&known, &after.attributes)
        .or(added(&before.result_attributes, &after.result_attributes))
    {
        return refuse(&promise);
    }
    if changed[0] != changed[1] && !after.result_attributes.is_internal {
        return refuse("a calling convention");
    }
    for (at, (before, after)) in before.parameters.iter().zip(&after.parameters).enumerate() {
        let (mut known, object) = (before.attributes.clone(), provenance.objects.get(&at));
        let (mut uncaptured, mut barred) = (u8::MAX, READ | WRITE);
        for own in second.instructions() {
            for (operand, how) in provenance.escapes(own) {
                if object.is_some_and(|own| provenance.of(operand).contains(own)) {
                    let position = own
                        .arguments()
                        .iter()
                        .position(|own| std::ptr::eq(own, operand))
                        .filter(|_| own.is_opaque_call());
                    uncaptured &= !how;
                    barred &= match position {
                        _ if how & KEPT != 0 && calls(second).next().is_some() => 0,
                        Some(at) => {
                            own.attributes[at].barred[0]
                                | own.attributes[own.attributes.len() - 1].barred[0]
                        }
                        None => barred,
                    };
                }
            }
        }
        (known.uncaptured, known.barred) =
            (known.uncaptured | uncaptured, known.barred.map(|own| own | barred));
        known.promises.extend(
            ["returned".into()]
                .into_iter()
                .chain(effects().all(|own| own.has("nofree")).then(|| "nofree".into())),
        );
        if let Some(promise) = added(&known, &after.attributes) {
            return refuse(&promise);
        }
    }
    Ok(())
}
