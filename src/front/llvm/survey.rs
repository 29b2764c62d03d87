//! Looks two functions over for their objects, and parts those into regions that cannot overlap.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;

use super::{
    Module, Read,
    attributes::{ADDRESS, KEPT, RETURNED, WRITE, lists},
    function::{Function, Global},
    graph::Graph,
    instruction::{Instruction, Operand, Value},
    provenance::{self, NULL, Provenance, Roots, UNKNOWN},
    types::{Extent, Layout, Type},
    unsupported,
};
use crate::base::Span;

/// In bytes.
const LARGEST_CELL: u64 = 8;

pub enum Origin {
    Other,
    Parameter(usize),
    Global(Global),
    Alloca(Extent),
}

/// What is known of a region.
#[derive(Clone, Default)]
pub struct Usage {
    pub objects: Vec<usize>,
    pub cell: u64,
    pub is_read: bool,
    pub is_written: bool,
    pub has_pointers: bool,
    pub is_exposed: bool,
}

struct Access<'f> {
    side: usize,
    roots: Roots,
    by: &'f Instruction,
    writes: bool,
    grain: u64,
    is_pointer: bool,
}

pub struct Survey<'f> {
    pub functions: [&'f Function; 2],
    pub objects: Vec<(String, Origin)>,
    pub provenance: [Provenance; 2],
    /// By object, its region.
    pub region: Vec<usize>,
    pub regions: Vec<Usage>,
    /// The objects that a pointer from memory or from a call may be based on, and those whose addresses count.
    pub captured: Roots,
    pub observed: Roots,
}

/// The bytes of a load or a store.
pub fn access_size(own: &Instruction, layout: &Layout) -> Read<Extent> {
    let ty = if own.opcode == "load" { &own.ty } else { &own.operands[0].ty };
    let bits = match *ty {
        Type::Int(bits) if bits % 8 == 0 => bits,
        Type::Pointer => layout.pointer.bits,
        _ => return Err(unsupported(own.span, "an aggregate or a part of a byte in memory")),
    };
    Ok(Extent {
        size: u64::from(bits / 8),
        align: own.align.or(layout.extent(ty).map(|own| own.align)).unwrap_or(1),
    })
}

pub fn is_block_operation(own: &Instruction) -> bool {
    own.intrinsic()
        .is_some_and(|own| lists("memset memcpy memmove memset.inline memcpy.inline", own))
}

/// A power of two that divides a length.
fn grain(function: &Function, length: &Operand, depth: u32) -> u64 {
    let own = match &length.value {
        Value::Int(number) => return 1 << number.trailing_zeros().unwrap_or(8).min(8),
        Value::Local(local) if depth > 0 => {
            function.instructions().find(|own| own.result == Some(*local))
        }
        _ => None,
    };
    let of = |own: &Instruction, at: usize| grain(function, &own.operands[at], depth - 1);
    match own.map(|own| (own, own.opcode, own.operands.last().map(|own| &own.value))) {
        Some((own, "shl", Some(Value::Int(places)))) => {
            of(own, 0) << u32::try_from(places).unwrap_or(0).min(8)
        }
        Some((own, "mul", _)) => of(own, 0) * of(own, 1),
        Some((own, "add" | "sub", _)) => of(own, 0).min(of(own, 1)),
        Some((own, "and", _)) => of(own, 0).max(of(own, 1)),
        _ => 1,
    }
    .min(LARGEST_CELL)
}

impl<'f> Survey<'f> {
    pub fn new(modules: [&Module; 2], functions: [&'f Function; 2]) -> Read<Self> {
        let mut objects =
            vec![("null".to_owned(), Origin::Other), ("memory".to_owned(), Origin::Other)];
        let mut own = BTreeMap::new();
        for (at, _) in functions[0]
            .signature
            .parameters
            .iter()
            .enumerate()
            .filter(|own| own.1.ty == Type::Pointer)
        {
            own.insert(at, objects.len());
            objects.push((functions[0].locals[at].name.clone(), Origin::Parameter(at)));
        }
        let (globals, variables) =
            (globals(modules, functions, &mut objects)?, functions.map(provenance::variables));
        let first =
            allocas(functions[0], &variables[0], &modules[0].layout, &mut objects, Vec::new())?;
        let second = allocas(
            functions[1],
            &variables[1],
            &modules[0].layout,
            &mut objects,
            first.values().copied().collect(),
        )?;
        let provenance = [(0, first), (1, second)].map(|(side, allocas)| {
            Provenance::new(
                functions[side],
                variables[side].clone(),
                own.clone().into_iter().chain(allocas).collect(),
                globals[side].clone(),
            )
        });
        let (region, regions, captured, observed) = Default::default();
        let mut survey =
            Survey { functions, objects, provenance, region, regions, captured, observed };
        survey.part(&modules[0].layout)?;
        Ok(survey)
    }

    fn instructions(&self) -> impl Iterator<Item = (usize, &'f Instruction)> + use<'f> {
        let functions = self.functions;
        (0..2).flat_map(move |side| functions[side].instructions().map(move |own| (side, own)))
    }

    pub fn is_noalias(&self, object: usize) -> bool {
        matches!(self.objects[object].1, Origin::Parameter(at) if self.functions[0].signature.parameters[at].attributes.has("noalias"))
    }

    pub fn global(&self, object: usize) -> Option<&Global> {
        if let Origin::Global(own) = &self.objects[object].1 { Some(own) } else { None }
    }

    pub fn is_alloca(&self, object: usize) -> bool {
        matches!(self.objects[object].1, Origin::Alloca(_))
    }

    /// `None` for a pointer that is always null or poison.
    pub fn region_of(&self, side: usize, pointer: &Operand) -> Option<usize> {
        self.provenance[side]
            .of(pointer)
            .into_iter()
            .find(|&own| own != NULL)
            .map(|own| self.region[own])
    }

    fn accesses(&self, layout: &Layout) -> Read<Vec<Access<'f>>> {
        let mut accesses = Vec::new();
        for (side, by) in self.instructions() {
            let roots = |at: usize| {
                self.provenance[side]
                    .of(&by.operands[at])
                    .into_iter()
                    .filter(|&own| own != NULL)
                    .collect()
            };
            if lists("load store", by.opcode)
                && self.provenance[side].variable(&by.operands[by.operands.len() - 1]).is_none()
            {
                let Extent { size, align } = access_size(by, layout)?;
                let is_pointer = by.ty == Type::Pointer
                    || by.opcode == "store" && by.operands[0].ty == Type::Pointer;
                accesses.push(Access {
                    side,
                    roots: roots(by.operands.len() - 1),
                    by,
                    writes: by.opcode == "store",
                    grain: align.min(1 << size.trailing_zeros()),
                    is_pointer,
                });
            } else if is_block_operation(by) {
                let types = Vec::from_iter(by.arguments().iter().map(|own| &own.ty));
                let copies = by.intrinsic().is_some_and(|own| !own.starts_with("memset"));
                let is_plain = matches!(types[..], [Type::Pointer, from, Type::Int(8..), Type::Int(1)] if *from == if copies { Type::Pointer } else { Type::Int(8) });
                if !is_plain || by.operands[3].value != Value::Int(0.into()) {
                    return Err(unsupported(by.span, "a volatile operation on memory"));
                }
                for at in 0..=usize::from(copies) {
                    let grain = grain(self.functions[side], &by.operands[2], 4)
                        .min(by.attributes[at].align.unwrap_or(1));
                    // A copy keeps the pointers in its bytes, as a copy of integers would not.
                    accesses.push(Access {
                        side,
                        roots: roots(at),
                        by,
                        writes: at == 0,
                        grain,
                        is_pointer: copies && side == 0,
                    });
                }
            }
        }
        accesses.retain(|own| !own.roots.is_empty());
        Ok(accesses)
    }

    fn part(&mut self, layout: &Layout) -> Read<()> {
        let (accesses, mut passed, all) =
            (self.accesses(layout)?, Roots::new(), 0..self.objects.len());
        for (side, own) in self.instructions() {
            for (operand, how) in self.provenance[side].escapes(own) {
                let roots = self.provenance[side].of(operand);
                self.captured.extend(
                    roots
                        .iter()
                        .filter(|_| how & KEPT != 0 || how & RETURNED != 0 && own.is_opaque_call()),
                );
                self.observed.extend(roots.iter().filter(|_| how & (ADDRESS | RETURNED) != 0));
                passed.extend(roots.iter().filter(|_| own.is_opaque_call()));
            }
        }
        let mut classes = UnionFind::new(self.objects.len());
        let mut unite = |objects: &mut dyn Iterator<Item = usize>| {
            let first = objects.next();
            objects.for_each(|own| _ = first.map(|first| classes.union(first, own)));
        };
        let is_shared = |&own: &usize| {
            own == UNKNOWN
                || matches!(self.objects[own].1, Origin::Parameter(_)) && !self.is_noalias(own)
        };
        let is_variable = |&own: &usize| self.global(own).is_some_and(|own| !own.is_constant);
        unite(&mut all.clone().filter(is_shared));
        accesses.iter().for_each(|own| unite(&mut own.roots.iter().copied()));
        if accesses.iter().any(|own| own.roots.iter().any(is_shared)) {
            unite(&mut all.clone().filter(is_variable).chain([UNKNOWN]));
        }
        if accesses.iter().any(|own| own.roots.contains(&UNKNOWN)) {
            unite(
                &mut self
                    .captured
                    .iter()
                    .copied()
                    .filter(|&own| own != NULL && self.global(own).is_none())
                    .chain([UNKNOWN]),
            );
        }
        let leaders =
            Vec::from_iter(all.clone().map(|own| classes.find(own)).collect::<BTreeSet<_>>());
        let region = Vec::from_iter(
            all.clone().map(|own| leaders.partition_point(|&leader| leader < classes.find(own))),
        );
        let mut regions = vec![Usage { cell: LARGEST_CELL, ..Usage::default() }; leaders.len()];
        for object in all {
            let usage = &mut regions[region[object]];
            usage.objects.push(object);
            usage.is_exposed |= is_shared(&object)
                || is_variable(&object)
                || self.global(object).is_none()
                    && (passed.contains(&object) || self.captured.contains(&object));
            if let Origin::Global(Global { extent, .. }) | Origin::Alloca(extent) =
                &self.objects[object].1
                && extent.size > 0
            {
                usage.cell = usage.cell.min(extent.align).min(1 << extent.size.trailing_zeros());
            }
        }
        (self.region, self.regions) = (region, regions);
        self.note(&accesses)
    }

    fn note(&mut self, accesses: &[Access]) -> Read<()> {
        let region = |own: &Access| own.roots.first().map_or(0, |&own| self.region[own]);

        for own in accesses {
            let usage = &mut self.regions[region(own)];
            (usage.cell, usage.has_pointers) =
                (usage.cell.min(own.grain), usage.has_pointers || own.is_pointer);
            (usage.is_read, usage.is_written) = (true, usage.is_written || own.writes);
            if usage.objects.len() > 1
                && usage.objects.iter().any(|&own| matches!(self.objects[own].1, Origin::Alloca(_)))
            {
                return Err(unsupported(
                    own.by.span,
                    "an access that may or may not be to an `alloca`",
                ));
            }
        }
        // A tag of the second function is safe only if it is on all that the first does there.
        let mut tags = BTreeMap::<usize, BTreeSet<&Option<String>>>::new();
        accesses
            .iter()
            .filter(|own| own.side == 0 || own.by.tag.is_some())
            .for_each(|own| _ = tags.entry(region(own)).or_default().insert(&own.by.tag));
        for own in accesses.iter().filter(|own| self.regions[region(own)].is_written) {
            let all = tags.get(&region(own)).into_iter().flatten();
            let is_new = own.side == 1
                && accesses.iter().all(|other| other.side == 1 || region(other) != region(own));
            if own.by.tag.is_some()
                && (is_new || all.filter(|tag| own.side == 1 || tag.is_some()).count() > 1)
            {
                return Err(unsupported(own.by.span, "`!tbaa` that tells two accesses apart")
                    .hint("compile with `-fno-strict-aliasing`")
                    .into());
            }
        }
        // Both ends of a copy have cells of one kind.
        let copies = Vec::from_iter(
            accesses
                .windows(2)
                .filter(|own| std::ptr::eq(own[0].by, own[1].by))
                .map(|own| [region(&own[0]), region(&own[1])]),
        );
        for ends in std::iter::repeat_n(&copies, self.regions.len()).flatten() {
            let [a, b] = ends.map(|own| &self.regions[own]);
            let common = (a.cell.min(b.cell), a.has_pointers || b.has_pointers);
            ends.iter()
                .for_each(|&own| (self.regions[own].cell, self.regions[own].has_pointers) = common);
        }
        let may_write = self.instructions().any(|(_, own)| {
            own.is_opaque_call()
                && own
                    .attributes
                    .last()
                    .is_some_and(|own| own.barred[0] & own.barred[2] & WRITE == 0)
        });
        for usage in &mut self.regions {
            usage.is_written |= may_write && usage.is_exposed && usage.is_read;
            usage.cell = if usage.is_read { usage.cell } else { 1 };
        }
        Ok(())
    }
}

/// Adds those that either function mentions, other than to call them.
fn globals(
    modules: [&Module; 2],
    functions: [&Function; 2],
    objects: &mut Vec<(String, Origin)>,
) -> Read<[BTreeMap<String, usize>; 2]> {
    let mut mentions = BTreeMap::<&String, Span>::new();
    for own in functions.iter().flat_map(|own| own.instructions()) {
        for operand in if own.callee().is_some() { own.arguments() } else { &own.operands }
            .iter()
            .flat_map(Operand::parts)
        {
            if let Value::Global(name) = &operand.value {
                mentions.insert(name, own.span);
            }
        }
    }
    let mut numbers = [BTreeMap::new(), BTreeMap::new()];
    for (name, at) in mentions {
        let definitions = modules
            .iter()
            .filter(|own| own.item(name).is_some())
            .map(|own| own.global(name, at))
            .collect::<Read<Vec<_>>>()?;
        let (first, last) = definitions
            .first()
            .zip(definitions.last())
            .ok_or_else(|| unsupported(at, "the address of an intrinsic"))?;
        // An optimiser may raise the alignment of what its module defines.
        let align =
            if first.is_exact && last.is_exact { last.extent.align } else { first.extent.align };
        let alike = Global {
            extent: Extent { align, ..first.extent },
            is_internal: last.is_internal,
            contents: if first.is_constant { first } else { last }.contents.clone(),
            ..first.clone()
        };
        if first.contents != last.contents
            && [first, last].iter().all(|own| own.is_constant && own.contents.is_some())
        {
            // Two tables of one name, such as a `switch` leaves.
            for (numbers, own) in numbers.iter_mut().zip([first, last]) {
                numbers.insert(name.clone(), objects.len());
                objects.push((name.clone(), Origin::Global(own.clone())));
            }
            continue;
        }
        if alike != *last || align < first.extent.align {
            return Err(unsupported(
                at,
                &format!("`{name}`, which the two modules define differently,"),
            ));
        }
        numbers.iter_mut().for_each(|own| _ = own.insert(name.clone(), objects.len()));
        objects.push((name.clone(), Origin::Global(alike)));
    }
    Ok(numbers)
}

/// By local, the object of each `alloca` that is no variable. The first function may place its own
/// wherever the second does, so one of the second's takes the object of the next `spare` one like it.
fn allocas(
    function: &Function,
    variables: &BTreeSet<usize>,
    layout: &Layout,
    objects: &mut Vec<(String, Origin)>,
    mut spare: Vec<usize>,
) -> Read<BTreeMap<usize, usize>> {
    let (graph, mut found) = (Graph::new(function)?, BTreeMap::new());
    spare.sort_unstable();
    for (block, own) in function
        .blocks
        .iter()
        .enumerate()
        .flat_map(|(at, own)| own.instructions.iter().map(move |own| (at, own)))
    {
        let Some(local) =
            own.result.filter(|local| own.opcode == "alloca" && !variables.contains(local))
        else {
            continue;
        };
        let count = own.operands.first().map_or(Some(1), |own| {
            if let Value::Int(count) = &own.value { u64::try_from(count).ok() } else { None }
        });
        let extent =
            layout.extent(&own.element).filter(|_| graph.header[block].is_none()).and_then(|one| {
                Some(Extent {
                    size: one.size.checked_mul(count?).filter(|&own| own < 1 << 31)?,
                    align: own.align.unwrap_or(one.align),
                })
            });
        let extent = extent.ok_or_else(|| {
            unsupported(own.span, "an `alloca` in a loop or without a fixed size")
        })?;
        let is_alike = |&own: &usize| matches!(objects[own].1, Origin::Alloca(other) if other.size == extent.size && other.align <= extent.align);
        let object = spare.iter().position(is_alike).map_or(objects.len(), |at| spare.remove(at));
        objects.resize_with(objects.len().max(object + 1), || {
            (function.locals[local].name.clone(), Origin::Other)
        });
        objects[object].1 = Origin::Alloca(extent);
        found.insert(local, object);
    }
    Ok(found)
}
