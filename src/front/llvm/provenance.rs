//! Which objects each pointer of a function may be based on (LangRef, "Pointer Aliasing Rules").

use std::collections::{BTreeMap, BTreeSet};

use super::{
    function::Function,
    instruction::{Instruction, Operand, Value},
    types::Type,
};

/// The numbers of objects. A pointer that was loaded or that a call returned is to `UNKNOWN`.
pub type Roots = BTreeSet<usize>;
pub const NULL: usize = 0;
pub const UNKNOWN: usize = 1;

/// The `alloca`s that are only loaded and stored whole, and so are variables.
pub fn variables(function: &Function) -> BTreeSet<usize> {
    let is_scalar = |own: &&Instruction| {
        own.opcode == "alloca"
            && own.operands.is_empty()
            && matches!(own.element, Type::Int(_) | Type::Pointer)
    };
    let mut found = BTreeMap::from_iter(
        function.instructions().filter(is_scalar).filter_map(|own| Some((own.result?, own))),
    );
    // LLVM 14 casts a pointer before it marks its lifetime.
    let casts = BTreeMap::from_iter(
        function
            .instructions()
            .filter(|own| own.opcode == "bitcast")
            .filter_map(|own| Some((own.result?, own.operands[0].local()?))),
    );
    for own in function.instructions() {
        let is_marker = own.intrinsic().is_some_and(|own| own.starts_with("lifetime."));
        for (at, local) in
            own.operands.iter().enumerate().filter_map(|(at, own)| Some((at, own.local()?)))
        {
            let is_whole = |alloca: &&Instruction| {
                own.align
                    .zip(alloca.align)
                    .map_or(own.align.is_none() && alloca.align.is_none(), |own| own.0 <= own.1)
                    && match (own.opcode, at) {
                        ("load", 0) => own.ty == alloca.element,
                        ("store", 1) => own.operands[0].ty == alloca.element,
                        _ => false,
                    }
            };
            if !is_marker && own.opcode != "bitcast" && !found.get(&local).is_some_and(is_whole) {
                found.remove(&local);
            }
            if !is_marker && let Some(cast) = casts.get(&local) {
                found.remove(cast);
            }
        }
    }
    found.into_keys().collect()
}

pub struct Provenance {
    /// By local. For a variable, they are those of the pointer that it holds.
    roots: Vec<Roots>,
    globals: BTreeMap<String, usize>,
    pub variables: BTreeSet<usize>,
    /// The object of each other `alloca`, and of each pointer among the parameters.
    pub objects: BTreeMap<usize, usize>,
}

impl Provenance {
    pub fn new(
        function: &Function,
        variables: BTreeSet<usize>,
        objects: BTreeMap<usize, usize>,
        globals: BTreeMap<String, usize>,
    ) -> Self {
        let roots = (0..function.locals.len())
            .map(|own| objects.get(&own).into_iter().copied().collect())
            .collect();
        let (mut known, mut has_grown) = (Provenance { roots, globals, variables, objects }, true);
        while std::mem::take(&mut has_grown) {
            for own in function.instructions() {
                let variable = own.operands.last().and_then(|own| known.variable(own));
                let (into, found) = match (own.opcode, variable) {
                    ("store", Some(_)) => (variable, known.of(&own.operands[0])),
                    ("load", Some(variable)) => (own.result, known.roots[variable].clone()),
                    ("alloca", _) => continue,
                    _ if own.opcode == "load" || own.is_opaque_call() => {
                        (own.result, [UNKNOWN].into())
                    }
                    _ => {
                        (own.result, own.arguments().iter().flat_map(|own| known.of(own)).collect())
                    }
                };
                let holds_pointer = if own.opcode == "store" {
                    own.operands[0].ty == Type::Pointer
                } else {
                    !matches!(own.ty, Type::Int(_))
                };
                for root in found.into_iter().filter(|_| holds_pointer) {
                    has_grown |= into.is_some_and(|into| known.roots[into].insert(root));
                }
            }
        }
        known
    }

    /// If the operand is the address of a variable, that.
    pub fn variable(&self, operand: &Operand) -> Option<usize> {
        operand.local().filter(|own| self.variables.contains(own))
    }

    pub fn global(&self, name: &str) -> usize {
        self.globals.get(name).copied().unwrap_or(NULL)
    }

    pub fn of_local(&self, local: usize) -> &Roots {
        &self.roots[local]
    }

    pub fn of(&self, operand: &Operand) -> Roots {
        let roots = |own: &Operand| match &own.value {
            _ if matches!(own.ty, Type::Int(_)) => Roots::new(),
            Value::Local(local) => self.roots[*local].clone(),
            Value::Global(name) => [self.global(name)].into(),
            Value::Zero => [NULL].into(),
            _ => Roots::new(),
        };
        if matches!(operand.ty, Type::Int(_)) {
            Roots::new()
        } else {
            operand.parts().into_iter().flat_map(roots).collect()
        }
    }

    /// What an instruction lets out: each pointer, with how it may be captured.
    pub fn escapes<'i>(&self, own: &'i Instruction) -> Vec<(&'i Operand, u8)> {
        use super::attributes::{ADDRESS, KEPT, RETURNED};
        let constants = own.operands.iter().flat_map(Operand::parts).filter_map(|own| {
            if let Value::Expression(own) = &own.value { Some(own) } else { None }
        });
        let mut found = Vec::from_iter(
            constants
                .filter(|own| own.opcode == "ptrtoint")
                .map(|own| (&own.operands[0], ADDRESS | KEPT)),
        );
        match own.opcode {
            "store" if self.variable(&own.operands[1]).is_none() => {
                found.push((&own.operands[0], ADDRESS | KEPT))
            }
            "ptrtoint" => found.push((&own.operands[0], ADDRESS | KEPT)),
            "ret" => found.extend(own.operands.iter().map(|own| (own, RETURNED))),
            // Nothing is learnt from a comparison with null, or within one object.
            "icmp"
                if own.operands.iter().all(|own| own.value != Value::Zero)
                    && own
                        .operands
                        .iter()
                        .flat_map(|own| self.of(own))
                        .collect::<Roots>()
                        .len()
                        > 1 =>
            {
                found.extend(own.operands.iter().map(|own| (own, ADDRESS)))
            }
            _ if own.is_opaque_call() => {
                found.extend(own.arguments().iter().zip(&own.attributes).map(
                    |(own, attributes)| (own, (ADDRESS | KEPT | RETURNED) & !attributes.uncaptured),
                ))
            }
            _ => {}
        }
        found
    }
}
