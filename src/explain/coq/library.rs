//! The files of `lang/coq/`, which each export starts with.

use itertools::Itertools;
use rustc_hash::FxHashSet;

/// These are given whole.
const CORE: [&str; 3] = [
    include_str!("../../../lang/coq/Imp.v"),
    include_str!("../../../lang/coq/Hoare.v"),
    include_str!("../../../lang/coq/Steps.v"),
];
/// Of these, only the paragraphs that a proof uses.
const LAWS: &str = include_str!("../../../lang/coq/Laws.v");
const PRELUDE: &str = include_str!("../../../lang/coq/Prelude.v");

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|own: char| !own.is_alphanumeric() && own != '_').filter(|own| !own.is_empty())
}

fn defined(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| {
        let (keyword, name) = words(line).next_tuple()?;
        ["Definition", "Fixpoint", "Lemma", "Theorem", "Record", "Inductive"]
            .contains(&keyword)
            .then_some(name)
    })
}

fn tactics(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| words(line.strip_prefix("Ltac ")?).next())
}

/// The names that an export may refer to, and so must not hide. Constructors start with a capital.
pub fn reserved() -> impl Iterator<Item = &'static str> {
    let capitals = CORE.into_iter().flat_map(words);
    let capitals = capitals.filter(|own| own.len() > 1 && own.starts_with(char::is_uppercase));
    CORE.into_iter().chain([LAWS]).flat_map(defined).chain(capitals)
}

pub fn is_in_prelude(name: &str) -> bool {
    defined(PRELUDE).any(|own| own == name)
}

/// As a module, so that a program's names may hide those that its proof does not use. A reader who
/// has exercises to do needs it whole.
pub fn for_proof(proof: &str, is_whole: bool) -> String {
    let mut wanted = FxHashSet::from_iter(words(proof));
    let mut chosen = Vec::new();
    for paragraph in [PRELUDE, LAWS].into_iter().flat_map(|own| own.rsplit("\n\n")) {
        let names = Vec::from_iter(defined(paragraph).chain(tactics(paragraph)));
        if is_whole || names.is_empty() || names.iter().any(|own| wanted.contains(own)) {
            wanted.extend(words(paragraph));
            chosen.push(paragraph.trim_end());
        }
    }
    let parts = CORE.into_iter().map(str::trim_end).chain(chosen.into_iter().rev()).join("\n\n");
    let (imports, rest) = parts.split_at(parts.find("(** ** Values").unwrap_or(0));
    format!("{imports}Module Imp.\n\n{rest}\n\nEnd Imp.\nImport Imp.\n")
}
