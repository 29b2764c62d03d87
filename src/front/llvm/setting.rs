//! Gives symbols to all that two functions share, and says what holds of them at the start.

use std::collections::BTreeMap;

use super::{
    Read,
    attributes::lists,
    build::{Build, OBJECT},
    instruction::Instruction,
    interface::{Argument, Calls, Interface, Kind, Object, Placement, Region, variable},
    promises::{self, Callees},
    provenance::{NULL, UNKNOWN},
    signs,
    survey::{Origin, Survey, access_size},
    types::{Layout, Scalar},
};
use crate::logic::{self, Int, Op, Sort, Symbol, Term, Width, two_to};

const FLAGS: Sort = Sort::Array(logic::Scalar::Bool);
/// Among more objects than this, it is not said that they lie apart.
const MOST_APART: usize = 12;
/// The first contents of a constant are known if so few of its cells are not 0.
const MOST_CELLS: usize = 1_100;
/// Of a parameter's object in a run: its size in cells, and the offset of the pointer.
pub const SIZE: Width = Width::unsigned(14);
pub const OFFSET: Width = Width::signed(18);

pub struct Setting<'f> {
    pub survey: Survey<'f>,
    pub interface: Interface,
    pub callees: Callees,
    /// By function and local, whether it is read as signed.
    pub signs: [Vec<bool>; 2],
    /// What each run starts by writing, and what may be assumed before that.
    pub prologue: Vec<(Symbol, Term)>,
    pub facts: Vec<Term>,
    /// By region, the cells of a constant whose contents are known.
    pub constants: BTreeMap<usize, Term>,
    /// The object of a pointer that was stored as an integer.
    pub punned: Term,
    /// What each `freeze` of poison gives, in order, and how many have.
    pub frozen: [Symbol; 2],
}

/// Makes symbols, and lists those that are inputs.
struct Maker<'b, 't> {
    t: &'b Build<'t>,
    inputs: Vec<Symbol>,
}

impl Maker<'_, '_> {
    fn input(&mut self, name: &str, sort: Sort, width: Option<Width>) -> Symbol {
        self.inputs.push(self.t.fresh(name, sort, width));
        self.inputs[self.inputs.len() - 1]
    }
}

impl<'f> Setting<'f> {
    pub fn new(survey: Survey<'f>, layout: &Layout, is_concrete: bool, t: &Build) -> Read<Self> {
        let (functions, mut maker) = (survey.functions, Maker { t, inputs: Vec::new() });
        let cell = |side: usize, own: &Instruction| {
            let pointer = own.operands.last()?;
            let is_whole = |&region: &usize| {
                access_size(own, layout).is_ok_and(|own| own.size == survey.regions[region].cell)
            };
            survey.provenance[side]
                .variable(pointer)
                .map(Ok)
                .or_else(|| survey.region_of(side, pointer).filter(is_whole).map(Err))
        };
        let (signs, cell_signs) = signs::read(functions, survey.regions.len(), &cell);
        let (signature, callees, mut arguments) =
            (&functions[0].signature, promises::callees(functions)?, Vec::new());
        for (at, parameter) in signature.parameters.iter().enumerate() {
            let (scalars, name) =
                (parameter.ty.scalars(signature.span)?, &functions[0].locals[at].name);
            let [scalar] = scalars[..] else {
                return Err(super::unsupported(signature.span, "an aggregate as a parameter"));
            };
            if parameter.ty.member(0).is_some() {
                return Err(super::unsupported(signature.span, "an aggregate as a parameter"));
            }
            let slot = t.slot(
                name,
                width(scalar, signs[0][at], layout),
                Some(t.int(survey.provenance[0].objects.get(&at).copied().unwrap_or(NULL))),
            );
            maker.inputs.extend(
                [slot.poison]
                    .into_iter()
                    .chain((scalar != Scalar::Pointer || !is_concrete).then_some(slot.value)),
            );
            arguments.push(Argument {
                name: name.clone(),
                slot,
                may_be_poison: !parameter.attributes.noundef,
            });
        }
        let objects = objects(&survey, &arguments, (layout.pointer, is_concrete), &mut maker);
        let regions = regions(&survey, &cell_signs, &mut maker);
        let result = signature.result.scalars(signature.span)?;
        let passed = Vec::from_iter(callees.keys().map(|own| &own.1[..]).chain([&result[..]]));
        let bits = |all: &mut dyn Iterator<Item = &Scalar>| {
            Width::signed(all.map(|&own| width(own, false, layout).bits + 1).max().unwrap_or(2))
        };
        let value = |at: usize| {
            let has_pointer = passed.iter().any(|own| own.get(at) == Some(&Scalar::Pointer));
            t.slot(
                "result",
                bits(&mut passed.iter().filter_map(|own| own.get(at))),
                (!has_pointer).then_some(Term::ZERO),
            )
        };
        let values =
            (0..passed.iter().map(|own| own.len()).max().unwrap_or(0)).map(value).collect();
        let calls = (!callees.is_empty()).then(|| {
            calls(
                &callees,
                &regions,
                (bits(&mut callees.keys().flat_map(|own| &own.2)), is_concrete),
                &mut maker,
            )
        });
        let unknown = [("start", Sort::ARRAY), ("end", Sort::ARRAY), ("writable", FLAGS)]
            .map(|(name, sort)| t.fresh(name, sort, (sort != FLAGS).then_some(layout.pointer)));
        let punned = if is_concrete {
            Term::ZERO
        } else {
            t.of(maker.input("punned", Sort::Int, Some(OBJECT)))
        };
        let frozen = [t.fresh("frozen", Sort::ARRAY, None), t.fresh("freezes", Sort::Int, None)];
        let inputs = maker
            .inputs
            .iter()
            .map(|&own| {
                let terms = t.terms();
                variable(terms.name(own), own, terms.sort_of(own))
            })
            .collect();
        let interface = Interface {
            layout: layout.clone(),
            is_concrete,
            arguments,
            objects,
            regions,
            calls,
            unknown,
            ending: t.fresh("ending", Sort::Int, Some(OBJECT)),
            values,
            callees: callees.keys().cloned().collect(),
            result,
            inputs,
        };
        let (prologue, facts, constants) = Default::default();
        let mut setting = Setting {
            survey,
            interface,
            callees,
            signs,
            prologue,
            facts,
            constants,
            punned,
            frozen,
        };
        setting.start(t);
        if is_concrete {
            setting.place(t)
        } else {
            setting.constrain(t)
        }
        Ok(setting)
    }

    fn start(&mut self, t: &Build) {
        let (interface, no) = (&self.interface, t.everywhere(Term::FALSE));
        self.prologue.extend(
            interface
                .calls
                .iter()
                .flat_map(|own| [(own.count, Term::ZERO), (own.freed, no)])
                .chain([(self.frozen[1], Term::ZERO)]),
        );
        for (number, region) in interface.regions.iter().enumerate() {
            self.prologue.extend(
                region
                    .unset
                    .into_iter()
                    .flat_map(|own| [(own, t.everywhere(Term::TRUE)), (region.poison, no)]),
            );
            self.prologue.extend(
                region
                    .objects
                    .filter(|_| interface.is_concrete)
                    .map(|own| (own, t.everywhere(Term::ZERO))),
            );
            self.prologue.extend(region.dead.map(|own| (own, Term::TRUE)));
            let contents = region
                .base
                .and_then(|own| self.survey.global(own))
                .filter(|own| own.is_constant)
                .and_then(|own| own.contents.as_ref());
            let Some(contents) = contents.filter(|_| self.survey.regions[number].is_read) else {
                continue;
            };
            let cells = contents
                .chunks(region.bytes() as usize)
                .map(|own| region.cell.wrap(&interface.number(own)));
            let cells = Vec::from_iter(cells.enumerate().filter(|own| !own.1.is_zero()));
            if cells.len() <= MOST_CELLS {
                let write = |array, (at, value): (usize, Int)| {
                    t.op(Op::Store, [array, t.int(at), t.int(value)])
                };
                self.constants
                    .insert(number, cells.into_iter().fold(t.everywhere(Term::ZERO), write));
            }
        }
    }

    /// For proofs, an object may lie wherever LLVM allows (LangRef, "Allocated Objects").
    fn constrain(&mut self, t: &Build) {
        let (interface, mut fixed) = (&self.interface, Vec::new());
        self.facts
            .extend(interface.calls.iter().map(|own| t.op(Op::Ge, [t.of(own.stop), t.int(1)])));
        for (number, object) in interface.objects.iter().enumerate().skip(UNKNOWN + 1) {
            let (start, end) = (t.of(object.start), t.of(object.end));
            let size = t.minus(end, start);
            self.facts.extend([
                t.op(Op::Ge, [start, t.int(1)]),
                t.op(Op::Lt, [size, t.int(two_to(interface.layout.pointer.bits - 1))]),
            ]);
            let (least, align, is_exact) = match &object.kind {
                Kind::Global(own) => (own.extent.size, own.extent.align, own.is_exact),
                &Kind::Alloca { size, align } => (size, align, true),
                _ => continue,
            };
            self.facts.extend([
                t.op(if is_exact { Op::Eq } else { Op::Ge }, [size, t.int(least)]),
                t.is_multiple(start, align),
            ]);
            let counts = interface.regions[object.region].base.is_none()
                || self.survey.observed.contains(&number);
            // Two `alloca`s may share their place, and so may two constants.
            fixed.extend(
                (counts
                    && is_exact
                    && least > 0
                    && self.survey.global(number).is_some_and(|own| !own.is_constant))
                .then_some([start, end]),
            );
        }
        for (at, a) in fixed.iter().enumerate().take(MOST_APART) {
            self.facts.extend(
                fixed[..at]
                    .iter()
                    .map(|b| t.any([t.op(Op::Le, [a[1], b[0]]), t.op(Op::Le, [b[1], a[0]])])),
            );
        }
    }

    /// For runs, each object lies at its home, unless a parameter points into another.
    fn place(&mut self, t: &Build) {
        let (interface, mut places) = (&self.interface, BTreeMap::new());
        for (number, object) in interface.objects.iter().enumerate().rev() {
            let size = match &object.kind {
                Kind::Global(own) => own.extent.size,
                &Kind::Alloca { size, .. } => size,
                _ => continue,
            };
            places.insert(
                number,
                [t.int(interface.home(number)), t.int(interface.home(number) + size), Term::TRUE],
            );
        }
        for (number, object) in interface.objects.iter().enumerate() {
            if let Kind::Argument {
                address,
                writable,
                placement: Some(Placement { owner, size, offset, read_only }),
                ..
            } = object.kind
            {
                let home = t.int(interface.home(number));
                let own = [
                    home,
                    t.sum([home, t.times(t.of(size), interface.regions[object.region].bytes())]),
                    t.not(t.of(read_only)),
                ];
                let others = interface
                    .owners(number)
                    .into_iter()
                    .map(|own| (own, places[&own]))
                    .chain([(UNKNOWN, [Term::ZERO, Term::ZERO, Term::FALSE])]);
                let place = others.fold(own, |rest, (other, place): (usize, [Term; 3])| {
                    [0, 1, 2].map(|at| t.choose(t.is(t.of(owner), other), place[at], rest[at]))
                });
                self.prologue.extend([
                    (address, t.wrap(interface.layout.pointer, t.sum([place[0], t.of(offset)]))),
                    (writable, place[2]),
                ]);
                places.insert(number, place);
            }
            self.prologue.extend(
                places
                    .get(&number)
                    .into_iter()
                    .flat_map(|own| [(object.start, own[0]), (object.end, own[1])]),
            );
        }
    }

    /// Why runs that differ would not show that the second function is wrong, and whether they would even
    /// be runs of the functions.
    pub fn doubt(&self, is_defined: &dyn Fn(&str) -> bool) -> Option<(String, bool)> {
        let Survey { functions, objects, regions, region, captured, observed, .. } = &self.survey;
        let is_unknown = |own: usize| {
            regions[region[own]].is_read && !self.constants.contains_key(&region[own])
                || captured.contains(&own) && regions[region[UNKNOWN]].is_read
        };
        let name = |wanted: &dyn Fn(usize) -> bool| {
            (0..objects.len()).find(|&own| wanted(own)).map(|own| &objects[own].0)
        };
        let global = |own: usize| self.survey.global(own);
        if let Some(name) = name(&|own| {
            global(own).is_some_and(|global| {
                global.is_constant && global.extent.size > 0 && is_unknown(own)
                    || Int::from(global.extent.size) >= self.interface.spacing()
            })
        }) {
            return Some((format!("the contents of `{name}` are not worked out"), true));
        }
        if let Some((name, ..)) = self.callees.keys().find(|own| is_defined(&own.0)) {
            return Some((format!("`{name}` is recursive"), true));
        }
        if self.interface.home(objects.len() + 1) > self.interface.layout.pointer.range()[1] {
            return Some(("there are too many objects".into(), true));
        }
        let is_passed = |own: usize| self.survey.is_alloca(own) && regions[region[own]].is_exposed;
        let promise = functions[0]
            .signature
            .parameters
            .iter()
            .flat_map(|own| &own.attributes.promises)
            .find(|own| !lists("noalias nofree returned", own));
        let doubt = name(&|own| {
            observed.contains(&own) && (self.survey.is_alloca(own) || global(own).is_some())
                || is_passed(own)
        })
        .map(|own| format!("the address of `{own}` counts"))
        .or_else(|| {
            name(&|own| global(own).is_some_and(|own| own.is_internal && !own.is_constant))
                .map(|own| format!("the rest of the module may limit what `{own}` holds"))
        })
        .or_else(|| promise.map(|own| format!("`{own}` limits the inputs")))
        .or_else(|| promises::special_callee(*functions));
        doubt.map(|own| (own, false))
    }
}

pub fn width(scalar: Scalar, signed: bool, layout: &Layout) -> Width {
    if let Scalar::Int(bits) = scalar {
        Width { bits, signed: signed && bits > 1 }
    } else {
        layout.pointer
    }
}

fn objects(
    survey: &Survey,
    arguments: &[Argument],
    (pointer, is_concrete): (Width, bool),
    maker: &mut Maker,
) -> Vec<Object> {
    let object = |(number, (name, origin)): (usize, &(String, Origin))| {
        let mut make = |word: &str, sort, width, is_input| {
            let name = format!("{word}({name})");
            if is_input {
                maker.input(&name, sort, width)
            } else {
                maker.t.fresh(&name, sort, width)
            }
        };
        let kind = match origin {
            Origin::Other => Kind::Other,
            Origin::Global(own) => Kind::Global(own.clone()),
            Origin::Alloca(own) => Kind::Alloca { size: own.size, align: own.align },
            &Origin::Parameter(at) => {
                let placement = is_concrete.then(|| {
                    let [owner, size, offset] =
                        [("owner", OBJECT), ("size", SIZE), ("offset", OFFSET)]
                            .map(|own| make(own.0, Sort::Int, Some(own.1), true));
                    Placement {
                        owner,
                        size,
                        offset,
                        read_only: make("readonly", Sort::Bool, None, true),
                    }
                });
                Kind::Argument {
                    address: arguments[at].slot.value,
                    writable: make("writable", Sort::Bool, None, !is_concrete),
                    is_noalias: survey.is_noalias(number),
                    placement,
                }
            }
        };
        let [start, end] =
            ["start", "end"].map(|word| make(word, Sort::Int, Some(pointer), !is_concrete));
        Object { name: name.clone(), kind, start, end, region: survey.region[number] }
    };
    survey.objects.iter().enumerate().map(object).collect()
}

fn regions(survey: &Survey, signs: &[bool], maker: &mut Maker) -> Vec<Region> {
    let region = |(usage, &signed): (&super::survey::Usage, &bool)| {
        let (first, cell) = (usage.objects[0], Width { bits: 8 * usage.cell as u16, signed });
        let name = if first == UNKNOWN {
            "memory".into()
        } else {
            format!("*{}", survey.objects[first].0)
        };
        Region {
            cell,
            cells: maker.input(&name, Sort::ARRAY, Some(cell)),
            poison: maker.input(&format!("poison({name})"), FLAGS, None),
            objects: usage
                .has_pointers
                .then(|| maker.input(&format!("object({name})"), Sort::ARRAY, Some(OBJECT))),
            unset: survey
                .is_alloca(first)
                .then(|| maker.t.fresh(&format!("unset({name})"), FLAGS, None)),
            dead: survey
                .is_alloca(first)
                .then(|| maker.t.fresh(&format!("dead({name})"), Sort::Bool, None)),
            base: Some(first).filter(|&own| {
                usage.objects.len() == 1 && (survey.is_alloca(own) || survey.global(own).is_some())
            }),
            is_read: usage.is_read,
            is_written: usage.is_written,
            is_exposed: usage.is_exposed,
        }
    };
    survey.regions.iter().zip(signs).map(region).collect()
}

/// In a run, a callee gives a number and changes nothing.
fn calls(
    callees: &Callees,
    regions: &[Region],
    (result, is_concrete): (Width, bool),
    maker: &mut Maker,
) -> Calls {
    let t = maker.t;
    let (count, stop, freed) = (
        t.fresh("calls", Sort::Int, None),
        maker.input("stop", Sort::Int, None),
        t.fresh("freed", FLAGS, None),
    );
    let table = |_| {
        [
            maker.input("results", Sort::ARRAY, Some(result)),
            t.fresh("poison(results)", FLAGS, None),
            t.fresh("object(results)", Sort::ARRAY, Some(OBJECT)),
        ]
    };
    let results =
        (0..callees.keys().map(|own| own.2.len()).max().unwrap_or(0)).map(table).collect();
    let changed = regions
        .iter()
        .filter(|own| own.is_exposed && own.is_written)
        .flat_map(|own| own.arrays().filter(|&array| Some(array) != own.unset));
    let table = |array: Symbol| {
        let (name, sort, width) = {
            let terms = t.terms();
            (
                format!("after({})", terms.name(array)),
                terms.sort_of(array).array()?,
                terms.width(array),
            )
        };
        Some((array, t.fresh(&name, sort, width)))
    };
    Calls {
        count,
        stop,
        results,
        changes: changed.chain([freed]).filter(|_| !is_concrete).filter_map(table).collect(),
        freed,
    }
}
