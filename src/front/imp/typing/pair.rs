//! Two programs that share their declarations, for comparing them.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Typed, check};
use crate::{
    base::{Finding, Kind, Source},
    front::imp::{
        self,
        ast::{Declaration, File, Name},
    },
};

/// Reads a [joined](Source::join) source. The result has the first program, and the second beside it.
pub fn read_pair(source: &Source) -> Result<(Typed, crate::ir::Program), Vec<Finding>> {
    let [first, second] = imp::parse_pair(source)?;
    let (declarations, errors) = merge(source, first.declarations, second.declarations);
    if !errors.is_empty() {
        return Err(errors);
    }
    let (typed, mut others) =
        check(source, &File { declarations, body: first.body, ..File::default() }, &[second.body])?;
    let second = others.pop().unwrap_or_default();
    Ok((typed, second))
}

/// What is said of a name, in words that are equal if it is said the same way.
fn meanings<'d>(source: &Source, declaration: &'d Declaration) -> Vec<(&'d Name, String)> {
    let all = |names: &'d [Name], meaning: &str| {
        names.iter().map(|name| (name, meaning.into())).collect()
    };
    match declaration {
        Declaration::Variables(names, ty) => all(names, &ty.text.to_lowercase()),
        Declaration::Ghosts(names, ty) => all(names, &format!("ghost {}", ty.text.to_lowercase())),
        Declaration::Tests(names) => all(names, "test"),
        Declaration::Actions(names) => all(names, "action"),
        Declaration::Constant(name, ty, value) => {
            let ty = ty.as_ref().map_or(String::new(), |own| own.text.to_lowercase());
            vec![(
                name,
                format!(
                    "const {ty} {}",
                    crate::front::imp::print::canonical(&source.text()[value.span.range()])
                ),
            )]
        }
        Declaration::Function(function) => {
            let words = crate::front::imp::print::words(&source.text()[function.span.range()]);
            vec![(&function.name, words.into_iter().map(|word| word.text).join(" "))]
        }
        _ => Vec::new(),
    }
}

/// The declarations of both, less those of the second that repeat the first.
fn merge(
    source: &Source,
    mut first: Vec<Declaration>,
    mut second: Vec<Declaration>,
) -> (Vec<Declaration>, Vec<Finding>) {
    let is_function = |declaration: &Declaration| matches!(declaration, Declaration::Function(_));
    let mut known = FxHashMap::default();
    for declaration in &first {
        for (name, meaning) in meanings(source, declaration) {
            known.insert((is_function(declaration), name.text.clone()), (meaning, name.span));
        }
    }
    let mut errors = Vec::new();
    for declaration in &second {
        for (name, meaning) in meanings(source, declaration) {
            let other = known.get(&(is_function(declaration), name.text.clone()));
            if let Some(&(_, span)) = other.filter(|(own, _)| *own != meaning) {
                let message = format!("the two files declare `{}` differently", name.text);
                let error = Finding::error(Kind::Definition, name.span, message)
                    .related(span, "the other declaration")
                    .hint("declarations hold for both files; make them agree, or rename one");
                errors.push(error);
            }
        }
    }
    let apart = meant_differently(source, &first, &second);
    let mut shared = Vec::new();
    second.retain_mut(|declaration| match declaration {
        Declaration::Function(own) => {
            let name = &own.name.text;
            let is_shared = !apart.contains(name) && known.contains_key(&(true, name.clone()));
            shared.extend(is_shared.then(|| name.clone()));
            !is_shared
        }
        Declaration::Constant(name, ..) => !known.contains_key(&(false, name.text.clone())),
        Declaration::Variables(names, _)
        | Declaration::Ghosts(names, _)
        | Declaration::Tests(names)
        | Declaration::Actions(names) => {
            names.retain(|name| !known.contains_key(&(false, name.text.clone())));
            true
        }
        _ => true,
    });
    for declaration in &mut first {
        if let Declaration::Function(own) = declaration {
            own.is_shared = shared.contains(&own.name.text);
        }
    }
    (first.into_iter().chain(second).collect(), errors)
}

/// The functions of the prelude that just one file hides, and all that call those.
fn meant_differently(
    source: &Source,
    first: &[Declaration],
    second: &[Declaration],
) -> Vec<String> {
    let functions =
        first.iter().chain(second).filter(|own| matches!(own, Declaration::Function(_)));
    let all: Vec<(&Name, String)> = functions.flat_map(|own| meanings(source, own)).collect();
    let hides = |name: &String| {
        all.iter().filter(|own| own.0.text == *name).count() == 1
            && (["function", "predicate"]
                .iter()
                .any(|own| super::PRELUDE.contains(&format!("{own} {name}(")))
                || ["rows", "cols"].contains(&name.as_str()))
    };
    let mut apart: Vec<String> = all.iter().map(|own| own.0.text.clone()).filter(hides).collect();
    while let Some((caller, _)) = all.iter().find(|(name, text)| {
        !apart.contains(&name.text)
            && text.split(' ').any(|word| apart.iter().any(|own| own == word))
    }) {
        apart.push(caller.text.clone());
    }
    apart
}
