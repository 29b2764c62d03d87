//! What the names in calls, and the names of constants, mean.

use rustc_hash::FxHashMap;

use super::{
    inference::{Uses, sort_named},
    machine::BuiltIn,
};
use crate::{
    base::{Source, Span},
    front::imp::ast::{Declaration, File, Function, Name, Procedure},
    logic::Sort,
};

pub struct Callees<'a> {
    source: &'a Source,
    /// Each with its place, unless it is the prelude's.
    functions: FxHashMap<&'a str, Vec<(Option<Span>, &'a Function)>>,
    /// With their numbers. Each of two compared files may have its own under one name.
    procedures: FxHashMap<&'a str, Vec<(usize, &'a Procedure)>>,
    constants: FxHashMap<&'a str, Sort>,
}

/// What a name means among its declarations: its own file's, then the prelude's, which has no place,
/// and then the other file's.
pub fn meant<'d, T>(
    source: &Source,
    name: &Name,
    all: &'d [T],
    place: impl Fn(&T) -> Option<Span>,
) -> Option<&'d T> {
    let part = |span: Span| source.part_at(span.start).0;
    all.iter().min_by_key(|own| {
        place(own).map_or(1, |span| if part(span) == part(name.span) { 0 } else { 2 })
    })
}

impl<'a> Callees<'a> {
    pub fn new(source: &'a Source, file: &'a File, prelude: &'a File) -> Self {
        let mut functions = FxHashMap::<_, Vec<_>>::default();
        let own = file.functions().map(|own| (Some(own.name.span), own));
        for entry in prelude.functions().map(|own| (None, own)).chain(own) {
            let namesakes = functions.entry(entry.1.name.text.as_str()).or_default();
            namesakes.retain(|_| !entry.1.is_shared);
            namesakes.push(entry);
        }
        let mut procedures = FxHashMap::<_, Vec<_>>::default();
        for (number, procedure) in file.procedures().enumerate() {
            procedures.entry(procedure.name.text.as_str()).or_default().push((number, procedure));
        }
        let mut callees =
            Callees { source, functions, procedures, constants: FxHashMap::default() };
        for declaration in &file.declarations {
            if let Declaration::Constant(name, ty, value) = declaration {
                let (sort, _) = Uses::of_constant(value, &callees);
                callees
                    .constants
                    .insert(&name.text, ty.as_ref().and_then(sort_named).unwrap_or(sort));
            }
        }
        callees
    }

    pub fn function(&self, name: &Name) -> Option<&'a Function> {
        meant(self.source, name, self.functions.get(name.text.as_str())?, |own| own.0)
            .map(|own| own.1)
    }

    /// For `len`, `rows` and `cols`: the indices that the argument must take, and which is measured. A
    /// function of the file's own hides the last two.
    pub fn dimension(&self, name: &Name) -> Option<(usize, usize)> {
        let part = |span: Span| self.source.part_at(span.start).0;
        let is_hidden = self
            .function(name)
            .is_some_and(|own| own.is_shared || part(own.name.span) == part(name.span));
        let words = [("len", (1, 0)), ("rows", (2, 0)), ("cols", (2, 1))];
        words
            .into_iter()
            .find(|own| name.spells(own.0) && (own.0 == "len" || !is_hidden))
            .map(|own| own.1)
    }

    pub fn built_in(&self, name: &Name) -> Option<BuiltIn> {
        BuiltIn::named(&name.text).filter(|_| self.function(name).is_none())
    }

    pub fn procedure(&self, name: &Name) -> Option<(usize, &'a Procedure)> {
        let namesakes = self.procedures.get(name.text.as_str())?;
        meant(self.source, name, namesakes, |own| Some(own.1.name.span)).copied()
    }

    pub fn procedure_names(&self) -> impl Iterator<Item = &'a str> {
        self.procedures.keys().copied()
    }

    pub fn constant(&self, name: &Name) -> Option<Sort> {
        self.constants.get(name.text.as_str()).copied()
    }
}
