//! Which declared variables each procedure shares with the program, and which arrays it may resize.

use indexmap::{IndexMap, IndexSet};

use super::{callees::Callees, inference::Uses};
use crate::{
    base::{Finding, Kind},
    front::imp::ast::{Declaration, File, Name, Procedure, Statement},
    logic::Sort,
};

/// The program's declared variables, each with its type if one is written.
pub type Globals<'f> = IndexMap<&'f str, (&'f Name, Option<&'f Name>)>;

#[derive(Default)]
pub struct Sharing {
    pub uses: Uses,
    /// Without a `modifies` there are none. With one they are all that it or its callees mention.
    pub shared: IndexSet<String>,
    /// What it may assign as a whole. Any other array keeps its length through a call.
    pub replaced: IndexSet<String>,
}

pub fn globals<'f>(file: &'f File, others: &'f [Vec<Statement>]) -> Globals<'f> {
    let declared = file.declarations.iter().flat_map(|declaration| match declaration {
        Declaration::Variables(names, ty) => names.iter().map(|name| (name, Some(ty))).collect(),
        _ => Vec::new(),
    });
    let started = file.body.iter().chain(others.iter().flatten()).filter_map(Statement::declared);
    started.chain(declared).map(|own| (own.0.text.as_str(), own)).collect()
}

/// By procedure. `program` has the sorts of the globals.
pub fn analyse(
    file: &File,
    globals: &Globals,
    program: &Uses,
    callees: &Callees,
    warnings: &mut Vec<Finding>,
) -> Vec<Sharing> {
    let procedures = Vec::from_iter(file.procedures());
    let mut all = Vec::from_iter(procedures.iter().map(|own| {
        let uses = Uses::of_procedure(own, &[], callees);
        let mut shared = IndexSet::new();
        let mentioned = uses.all().map(|(name, own)| (name, own.first));
        for (name, span) in
            mentioned.chain(own.modified().map(|name| (name.text.as_str(), name.span)))
        {
            match globals.get(name).filter(|_| !is_own(own, &uses, name) && !own.is_lemma) {
                Some(_) if own.modified().next().is_some() => _ = shared.insert(name.to_owned()),
                Some((declared, _)) => {
                    let message =
                        format!("this `{name}` is the procedure's own, and not the declared one");
                    let warning = Finding::warning(Kind::HiddenName, span, message)
                        .related(declared.span, "the declared one");
                    warnings.push(warning.hint(format!(
                        "to share it, add `modifies {name}`; to keep it apart, rename it"
                    )));
                }
                None => {}
            }
        }
        let replaced = uses.all().filter(|own| own.1.is_replaced).map(|own| own.0.into()).collect();
        Sharing { uses, shared, replaced }
    }));

    let mut grew = procedures.iter().any(|own| own.modified().next().is_some());
    while std::mem::take(&mut grew) {
        for (caller, own) in
            procedures.iter().enumerate().filter(|own| own.1.modified().next().is_some())
        {
            for (callee, arguments) in all[caller].uses.calls.clone() {
                let Sharing { shared, replaced, .. } = &all[callee];
                let is_modified =
                    |name: &String| procedures[callee].modified().any(|own| own.text == *name);
                let parameters = procedures[callee].parameters.iter().map(|own| &own.0.text);
                let passed = parameters
                    .zip(arguments)
                    .chain(shared.iter().map(|own| (own, Some(own.clone()))));
                let replaced = Vec::from_iter(
                    passed
                        .filter(|own| replaced.contains(own.0) && is_modified(own.0))
                        .filter_map(|own| own.1),
                );
                let shared = Vec::from_iter(
                    shared.iter().filter(|name| !is_own(own, &all[caller].uses, name)).cloned(),
                );
                replaced.into_iter().for_each(|name| grew |= all[caller].replaced.insert(name));
                shared.into_iter().for_each(|name| grew |= all[caller].shared.insert(name));
            }
        }
    }
    for (own, sharing) in procedures.iter().zip(&mut all).filter(|own| !own.1.shared.is_empty()) {
        let sorted = |name: &String| (globals[name.as_str()].0.clone(), program.sort(name));
        let shared: Vec<(Name, Sort)> = sharing.shared.iter().map(sorted).collect();
        sharing.uses = Uses::of_procedure(own, &shared, callees);
    }
    all
}

fn is_own(procedure: &Procedure, uses: &Uses, name: &str) -> bool {
    procedure
        .typed_names()
        .map(|own| &own.0)
        .chain(uses.declared.iter().map(|own| &own.0))
        .any(|own| own.text == name)
}
