//! The state that two functions share: their arguments, their memory, their calls and their outcome.

use std::collections::BTreeMap;

use super::{
    build::Slot,
    function::Global,
    promises::Identity,
    types::{Layout, Scalar},
};
use crate::{
    ir::{Type, Variable},
    logic::{Int, Sort, Symbol, Value, Width, two_to},
};

pub struct Argument {
    pub name: String,
    pub slot: Slot,
    pub may_be_poison: bool,
}

pub enum Kind {
    /// Null, or what is not known.
    Other,
    /// What a parameter points into. Two such may be one, unless either is `noalias`.
    Argument {
        address: Symbol,
        writable: Symbol,
        is_noalias: bool,
        placement: Option<Placement>,
    },
    Global(Global),
    Alloca {
        size: u64,
        align: u64,
    },
}

/// For runs, an argument is given by these, so that any values of them make a layout that can be.
#[derive(Clone, Copy)]
pub struct Placement {
    /// 1 for null, the number of an object that it may share, or anything else for one of its own.
    pub owner: Symbol,
    /// In cells, and in bytes from the start.
    pub size: Symbol,
    pub offset: Symbol,
    pub read_only: Symbol,
}

/// An allocation. Its addresses are from `start` up to `end`.
pub struct Object {
    pub name: String,
    pub kind: Kind,
    pub start: Symbol,
    pub end: Symbol,
    pub region: usize,
}

/// The memory of objects that may overlap, in cells that are as large as all its accesses allow.
pub struct Region {
    pub cell: Width,
    pub cells: Symbol,
    pub poison: Symbol,
    /// Where pointers are stored, the object of each cell.
    pub objects: Option<Symbol>,
    /// For an `alloca`, the cells that nothing has written.
    pub unset: Option<Symbol>,
    /// For an `alloca`, whether it is outside its lifetime.
    pub dead: Option<Symbol>,
    /// If it is one global or `alloca`, that object, from whose start the cells then count.
    pub base: Option<usize>,
    /// Whether it is accessed at all, whether it can change, and whether a callee can reach it.
    pub is_read: bool,
    pub is_written: bool,
    pub is_exposed: bool,
}

/// What the callees do, as tables by the number of the call, from 1.
pub struct Calls {
    pub count: Symbol,
    /// The call that does not return. Functions that agree for each such number make the same calls.
    pub stop: Symbol,
    /// For each part of a result: the value, whether it is poison, and the object.
    pub results: Vec<[Symbol; 3]>,
    /// Each array that a call may change, with its table.
    pub changes: BTreeMap<Symbol, Symbol>,
    /// By object, whether a callee has freed it.
    pub freed: Symbol,
}

pub struct Interface {
    pub layout: Layout,
    /// Whether it is for runs, and not for proofs.
    pub is_concrete: bool,
    pub arguments: Vec<Argument>,
    pub objects: Vec<Object>,
    pub regions: Vec<Region>,
    pub calls: Option<Calls>,
    /// By the number of an object that is not known: its start, its end and whether it is writable.
    pub unknown: [Symbol; 3],
    /// 0 if a run returns, or else the number of the callee, from 1, in which it stops.
    pub ending: Symbol,
    /// What it returns or passes.
    pub values: Vec<Slot>,
    pub callees: Vec<Identity>,
    pub result: Vec<Scalar>,
    pub inputs: Vec<Variable>,
}

pub fn variable(name: &str, symbol: Symbol, sort: Sort) -> Variable {
    Variable { name: name.into(), ty: Type::Of(sort), symbol, lengths: Vec::new() }
}

/// Where the second of two values fails to refine the first, each with where it is poison. For values
/// that are no arrays, that is 0.
pub fn unrefined(sides: [[&Value; 2]; 2]) -> Option<Int> {
    let listed = |own: &&Value| {
        if let Value::Array(array) = own {
            array.cells().map(|own| own.0.clone()).collect()
        } else {
            vec![Int::ZERO]
        }
    };
    let mut indices =
        std::collections::BTreeSet::from_iter(sides.iter().flatten().flat_map(listed)).into_iter();
    indices.find(|index| {
        let [first, second] = sides.map(|side| {
            side.map(|own| if let Value::Array(array) = own { array.get(index) } else { own })
        });
        *first[1] == Value::Bool(false) && first != second
    })
}

impl Region {
    pub fn bytes(&self) -> u64 {
        u64::from(self.cell.bits / 8)
    }

    pub fn arrays(&self) -> impl Iterator<Item = Symbol> {
        [self.cells, self.poison].into_iter().chain(self.objects).chain(self.unset)
    }
}

impl Interface {
    /// Between the objects of a run.
    pub fn spacing(&self) -> Int {
        two_to(self.layout.pointer.bits / 2 + 8)
    }

    /// Where an object starts in a run, unless it is part of another.
    pub fn home(&self, object: usize) -> Int {
        self.spacing() * object.saturating_sub(1)
    }

    /// The objects that a parameter may point into as well as some other pointer.
    pub fn owners(&self, object: usize) -> Vec<usize> {
        let is_shared = |own: usize| match &self.objects[own].kind {
            Kind::Argument { is_noalias, .. } => !is_noalias && own <= object,
            Kind::Global(global) => {
                !global.is_constant
                    && !global.is_internal
                    && self.objects[own].region == self.objects[object].region
            }
            _ => false,
        };
        (0..self.objects.len())
            .filter(|&own| own != object && is_shared(object) && is_shared(own))
            .collect()
    }

    /// What must end alike, and for each symbol of that which may be poison the flag that says so.
    pub fn observed(&self) -> (Vec<Variable>, BTreeMap<Symbol, Symbol>) {
        let mut observed = vec![(variable("the ending", self.ending, Sort::Int), None)];
        observed.extend(
            self.calls
                .iter()
                .map(|own| (variable("the number of calls", own.count, Sort::Int), None)),
        );
        // In a run the address tells the object.
        for slot in &self.values {
            observed.push((variable("the result", slot.value, Sort::Int), Some(slot.poison)));
            observed.extend(slot.object.ok().filter(|_| !self.is_concrete).map(|own| {
                (variable("the object of the result", own, Sort::Int), Some(slot.poison))
            }));
        }
        for region in self
            .regions
            .iter()
            .filter(|own| own.is_written && (own.unset.is_none() || own.is_exposed))
        {
            let arrays = region
                .arrays()
                .filter(|&own| own == region.cells || own != region.poison && !self.is_concrete);
            observed.extend(
                arrays.map(|own| (variable("the memory", own, Sort::ARRAY), Some(region.poison))),
            );
        }
        let lifetimes = self.regions.iter().filter(|own| own.is_exposed).filter_map(|own| own.dead);
        observed.extend(lifetimes.map(|own| (variable("a lifetime", own, Sort::Bool), Some(own))));
        let poisons = observed.iter().filter_map(|own| Some((own.0.symbol, own.1?))).collect();
        (observed.into_iter().map(|own| own.0).collect(), poisons)
    }
}
