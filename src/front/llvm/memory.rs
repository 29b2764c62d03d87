//! Pointers, loads and stores (LangRef, "Memory Access and Addressing Operations").

use super::{
    Read,
    attributes::{READ, WRITE},
    build::Word,
    instruction::{Instruction, Operand, Value},
    interface::{Kind, Region},
    lower::Lowering,
    malformed,
    provenance::{NULL, Roots, UNKNOWN},
    survey::access_size,
    types::{Extent, Type},
    unsupported,
};
use crate::logic::{Op, Sort, Symbol, Term, Terms, Width};

/// An operation on a fixed number of cells up to this is written out, and any other is a loop.
const MOST_WRITTEN_OUT: u64 = 24;

/// The value of a cell, whether it is poison, and its object.
type Cell = [Term; 3];

impl Lowering<'_, '_> {
    /// The pointer to the start of a global or an `alloca`.
    pub fn address(&self, object: usize) -> Word {
        let (t, interface) = (self.t, &self.setting.interface);
        let value = if object == NULL { Term::ZERO } else { t.of(interface.objects[object].start) };
        Word { value, width: interface.layout.pointer, poison: Term::FALSE, object: t.int(object) }
    }

    /// What `property` says of the object that a pointer is based on.
    fn by_object(&self, pointer: Word, roots: &Roots, property: impl Fn(usize) -> Term) -> Term {
        let mut roots = roots.clone();
        let last = if roots.remove(&UNKNOWN) {
            roots.extend(
                self.setting.survey.captured.iter().filter(|&&own| own != UNKNOWN).chain(&[NULL]),
            );
            UNKNOWN
        } else {
            roots.pop_last().unwrap_or(NULL)
        };
        roots.into_iter().fold(property(last), |rest, own| {
            self.t.choose(self.t.is(pointer.object, own), property(own), rest)
        })
    }

    /// That the `size` bytes from a pointer lie in its object.
    pub fn is_inside(&self, pointer: Word, roots: &Roots, size: Term) -> Term {
        let (t, interface) = (self.t, &self.setting.interface);
        let [start, end] = [0, 1].map(|which| {
            self.by_object(pointer, roots, |own| match own {
                NULL => Term::ZERO,
                UNKNOWN => t.choose(
                    t.is(t.at(interface.unknown[which], pointer.object), 0),
                    t.int(1),
                    t.at(interface.unknown[which], pointer.object),
                ),
                _ => t.of([interface.objects[own].start, interface.objects[own].end][which]),
            })
        });
        t.all([
            t.op(Op::Ge, [pointer.value, start]),
            t.op(Op::Le, [t.sum([pointer.value, size]), end]),
        ])
    }

    /// That a callee has freed the object of a pointer, and that it is an `alloca` outside its lifetime.
    pub fn is_gone(&self, pointer: Word, roots: &Roots) -> [Term; 2] {
        let (t, interface) = (self.t, &self.setting.interface);
        let region = |own: usize| &interface.regions[interface.objects[own].region];
        let is_freed = |own: usize| match (&interface.calls, &interface.objects[own].kind) {
            (Some(calls), Kind::Argument { .. } | Kind::Other) if region(own).is_exposed => {
                t.at(calls.freed, pointer.object)
            }
            _ => Term::FALSE,
        };
        [
            self.by_object(pointer, roots, is_freed),
            self.by_object(pointer, roots, |own| {
                region(own).dead.map_or(Term::FALSE, |own| t.of(own))
            }),
        ]
    }

    /// "'getelementptr' Instruction"
    pub fn offset(&mut self, own: &Instruction, words: &[Word]) -> Read<Word> {
        let (t, layout, base) = (self.t, &self.setting.interface.layout, words[0]);
        let (roots, index_width) =
            (self.provenance.of(&own.operands[0]), Width::signed(layout.pointer.bits));
        let (mut poison, mut ty) =
            (Vec::from_iter(words.iter().map(|own| own.poison)), &own.element);
        let (mut offsets, mut unsigned) = (Vec::new(), vec![base.value]);
        for (at, (operand, &index)) in own.operands.iter().zip(words).enumerate().skip(1) {
            let field = |members: &[(Type, u64)]| {
                match &operand.value {
                    Value::Int(at) => usize::try_from(at).ok(),
                    value => (*value == Value::Zero).then_some(0),
                }
                .filter(|&own| own < members.len())
            };
            let (number, scale) = match ty {
                _ if at == 1 => (t.number(index, true), layout.extent(ty)),
                Type::Array(_, element) => {
                    ty = element;
                    (t.number(index, true), layout.extent(ty))
                }
                Type::Struct(members, extent) => {
                    let member = &members[field(members)
                        .ok_or_else(|| malformed(own.span, "this index names no member"))?];
                    ty = &member.0;
                    (t.int(1), extent.map(|own| Extent { size: member.1, ..own }))
                }
                _ => return Err(unsupported(own.span, "an index into this type")),
            };
            let scale =
                scale.ok_or_else(|| unsupported(own.span, "a type without a known size"))?.size;
            if own.has("inbounds") || own.has("nusw") {
                poison.push(t.overflows(index_width, number));
            }
            if own.has("nuw") {
                poison.push(t.overflows(
                    layout.pointer,
                    if index.width.bits > layout.pointer.bits { number } else { Term::ZERO },
                ));
            }
            offsets.push(t.times(t.wrap(index_width, number), scale));
            unsigned.push(t.times(t.wrap(layout.pointer, number), scale));
        }
        offsets.retain(|&own| own != Term::ZERO);
        let sums =
            Vec::from_iter((0..=offsets.len()).map(|at| t.sum(offsets[..at].iter().copied())));
        let addresses = Vec::from_iter(sums.iter().map(|&own| t.sum([base.value, own])));
        poison.extend(own.has("nuw").then(|| t.overflows(layout.pointer, t.sum(unsigned))));
        let mut value = addresses[offsets.len()];
        if own.has("inbounds") {
            // No object is half as large as memory, so nothing that stays inside one can wrap.
            let stays = t.all(
                addresses
                    .iter()
                    .map(|&value| self.is_inside(Word { value, ..base }, &roots, Term::ZERO)),
            );
            poison
                .push(t.all([t.not(stays), t.any(offsets.iter().map(|&own| t.not(t.is(own, 0))))]));
        } else {
            let wraps = offsets
                .iter()
                .chain(&sums)
                .map(|&own| t.overflows(index_width, own))
                .chain(addresses.iter().map(|&own| t.overflows(layout.pointer, own)));
            poison.extend(own.has("nusw").then(|| t.any(wraps)));
            value = t.wrap(layout.pointer, value);
        }
        Ok(Word { value, poison: t.any(poison), ..base })
    }

    /// "Object Lifetime": a load of a dead `alloca` may give poison, or may be undefined.
    pub fn use_after_lifetime(&mut self, is_dead: Term, writes: bool) {
        let why = "it uses an `alloca` outside its lifetime";
        if writes { self.undefined(is_dead, why) } else { self.doubtful(is_dead, why) }
    }

    /// Checks an access where it `happens`, and finds its region and first cell.
    fn access(
        &mut self,
        (operand, pointer): (&Operand, Word),
        (size, align): (Term, u64),
        kind: u8,
        happens: Term,
    ) -> Option<(usize, Term)> {
        let (t, setting, roots) = (self.t, self.setting, self.provenance.of(operand));
        let (interface, signature) = (&setting.interface, &self.function.signature);
        let flag = |this: &Self, property: &dyn Fn(usize) -> Term| {
            t.all([happens, this.by_object(pointer, &roots, property)])
        };
        let alloca =
            |object| self.provenance.objects.iter().find(|own| *own.1 == object).map(|own| *own.0);
        let [is_freed, is_dead] = self.is_gone(pointer, &roots).map(|own| t.all([happens, own]));
        let own_align = |object| {
            self.function
                .instructions()
                .find(|own| own.result == alloca(object))
                .and_then(|own| own.align.or(Some(interface.layout.extent(&own.element)?.align)))
        };
        let may_be_misaligned = flag(self, &|own| {
            Terms::truth(setting.survey.is_alloca(own) && own_align(own) < Some(align))
        });

        let is_read_only = flag(self, &|own| match &interface.objects[own].kind {
            Kind::Argument { writable, .. } => t.not(t.of(*writable)),
            Kind::Global(global) => Terms::truth(global.is_constant),
            Kind::Other => t.not(t.at(interface.unknown[2], pointer.object)),
            Kind::Alloca { .. } => Term::FALSE,
        });
        let is_barred = flag(self, &|own| {
            Terms::truth(
                kind & match &interface.objects[own].kind {
                    Kind::Argument { .. } => {
                        signature.attributes.barred[0]
                            | alloca(own)
                                .map_or(0, |at| signature.parameters[at].attributes.barred[0])
                    }
                    Kind::Global(global) if global.is_constant => 0,
                    Kind::Alloca { .. } => 0,
                    _ => signature.attributes.barred[2],
                } != 0,
            )
        });
        self.undefined(t.all([happens, pointer.poison]), "its pointer is poison");
        self.undefined(
            t.all([happens, t.not(self.is_inside(pointer, &roots, size))]),
            "it is outside the object that its pointer is based on",
        );
        self.undefined(
            t.all([happens, t.not(t.is_multiple(pointer.value, align))]),
            "its pointer is not aligned",
        );
        self.doubtful(may_be_misaligned, "its `alloca` need not be so aligned");
        self.undefined(is_freed, "a callee has freed the object");
        self.use_after_lifetime(is_dead, kind == WRITE);
        if kind == WRITE {
            self.undefined(is_read_only, "it writes to memory that is read-only");
            self.undefined(is_barred, "an attribute promises no such write");
        } else {
            self.doubtful(is_barred, "an attribute promises no such read");
        }
        let number = setting.survey.region_of(self.side, operand)?;
        let region = &interface.regions[number];
        let offset = region.base.map_or(pointer.value, |own| {
            t.minus(pointer.value, t.of(interface.objects[own].start))
        });
        Some((number, t.op(Op::Div, [offset, t.int(region.bytes())])))
    }

    /// `arrays` says what each array of the region holds.
    fn cell(&self, number: usize, index: Term, arrays: &dyn Fn(Symbol) -> Symbol) -> Cell {
        let (t, region) = (self.t, &self.setting.interface.regions[number]);
        if let Some(&known) = self.setting.constants.get(&number) {
            return [t.op(Op::Select, [known, index]), Term::FALSE, Term::ZERO];
        }
        let at = |array| t.at(arrays(array), index);
        // What nothing has written is `undef`, which may be whatever is there, and does no more than poison.
        let unset = region.unset.filter(|_| self.takes_all).map(at);
        [
            at(region.cells),
            t.any([at(region.poison)].into_iter().chain(unset)),
            region.objects.map_or(Term::ZERO, at),
        ]
    }

    fn write(&mut self, region: &Region, index: Term, cells: &[Cell]) {
        let t = self.t;
        let array = |array: Symbol, value: &dyn Fn(&Cell) -> Term| {
            (
                array,
                cells.iter().enumerate().fold(t.of(array), |array, (at, own)| {
                    t.op(Op::Store, [array, t.plus(index, at), value(own)])
                }),
            )
        };
        let others = region
            .objects
            .map(|own| array(own, &|own| own[2]))
            .into_iter()
            .chain(region.unset.map(|own| array(own, &|_| Term::FALSE)));
        self.assign(
            [
                array(region.cells, &|own| t.wrap(region.cell, own[0])),
                array(region.poison, &|own| own[1]),
            ]
            .into_iter()
            .chain(others),
        );
    }

    /// From the lowest bits to the order in memory, or back.
    fn ordered<T>(&self, mut parts: Vec<T>) -> Vec<T> {
        if self.setting.interface.layout.is_big_endian {
            parts.reverse();
        }
        parts
    }

    /// "'load' Instruction". Also whether the memory that it reads never changes.
    pub fn load(&mut self, own: &Instruction) -> Read<(Vec<Word>, bool)> {
        let (t, interface, width) =
            (self.t, &self.setting.interface, self.widths(&own.ty, own.result)?);
        let (Extent { size, align }, pointer) =
            (access_size(own, &interface.layout)?, self.word(&own.operands[0])?);
        let Some((number, index)) =
            self.access((&own.operands[0], pointer), (t.int(size), align), READ, Term::TRUE)
        else {
            return Ok((vec![t.word(width[0], Term::ZERO, Term::TRUE)], true));
        };
        let region = &interface.regions[number];
        let cells = self.ordered(
            (0..size / region.bytes())
                .map(|at| self.cell(number, t.plus(index, at), &|own| own))
                .collect(),
        );
        let word = t.word(
            width[0],
            t.join(&Vec::from_iter(cells.iter().map(|own| own[0])), region.cell.bits),
            t.any(cells.iter().map(|own| own[1])),
        );
        let is_whole = t.all(cells.iter().map(|own| t.op(Op::Eq, [own[2], cells[0][2]])));
        let object = if own.ty == Type::Pointer {
            t.choose(is_whole, cells[0][2], self.setting.punned)
        } else {
            Term::ZERO
        };
        Ok((vec![Word { object, ..word }], !region.is_written && region.unset.is_none()))
    }

    /// "'store' Instruction"
    pub fn store(&mut self, own: &Instruction) -> Read<()> {
        let (t, interface) = (self.t, &self.setting.interface);
        let (Extent { size, align }, word, pointer) = (
            access_size(own, &interface.layout)?,
            self.word(&own.operands[0])?,
            self.word(&own.operands[1])?,
        );
        let Some((number, index)) =
            self.access((&own.operands[1], pointer), (t.int(size), align), WRITE, Term::TRUE)
        else {
            return Ok(());
        };
        let (region, object) = (
            &interface.regions[number],
            if own.operands[0].ty == Type::Pointer { word.object } else { self.setting.punned },
        );
        let parts =
            self.ordered(t.split(word.value, region.cell, (size / region.bytes()) as usize));
        self.write(
            region,
            index,
            &Vec::from_iter(parts.into_iter().map(|own| [own, word.poison, object])),
        );
        Ok(())
    }

    /// "'llvm.memset' Intrinsic", "'llvm.memcpy' Intrinsic" and "'llvm.memmove' Intrinsic"
    pub fn fill(&mut self, own: &Instruction, name: &str, words: &[Word]) -> Read<()> {
        let (t, regions, length) =
            (self.t, &self.setting.interface.regions, self.t.number(words[2], false));
        let happens = t.not(t.is(length, 0));
        self.undefined(words[2].poison, "its length is poison");

        let to = self.access((&own.operands[0], words[0]), (length, 1), WRITE, happens);
        let from = if name.starts_with("memset") {
            None
        } else {
            self.access((&own.operands[1], words[1]), (length, 1), READ, happens)
        };
        let Some((number, first)) = to else { return Ok(()) };
        if name.starts_with("memcpy") && from.is_some_and(|own| own.0 == number) {
            let near = |a: Word, b: Word| t.op(Op::Lt, [a.value, t.sum([b.value, length])]);
            self.undefined(
                t.all([
                    near(words[0], words[1]),
                    near(words[1], words[0]),
                    t.op(Op::Ne, [words[0].value, words[1].value]),
                ]),
                "its two ends overlap",
            );
        }
        let (region, count) =
            (&regions[number], t.op(Op::Div, [length, t.int(regions[number].bytes())]));
        let few = t
            .terms()
            .as_int(count)
            .and_then(|own| u64::try_from(own).ok())
            .filter(|&own| own <= MOST_WRITTEN_OUT);
        // A move reads what was there before it began.
        let saved = |array: Symbol| {
            let (sort, width) = {
                let terms = t.terms();
                (terms.sort_of(array), terms.width(array))
            };
            (array, t.fresh("before", sort, width))
        };
        let before = Vec::from_iter(
            region.arrays().filter(|_| few.is_none() && name == "memmove").map(saved),
        );
        let cell = |this: &Self, at: Term| match from {
            Some((source, start)) => this.cell(source, t.sum([start, at]), &|array| {
                before.iter().find(|own| own.0 == array).map_or(array, |own| own.1)
            }),
            None => [
                t.join(&vec![t.number(words[1], false); region.bytes() as usize], 8),
                words[1].poison,
                this.setting.punned,
            ],
        };
        if let Some(count) = few {
            self.write(region, first, &Vec::from_iter((0..count).map(|at| cell(self, t.int(at)))));
            return Ok(());
        }
        let counter = t.fresh("cell", Sort::Int, Some(Width::unsigned(words[2].width.bits)));
        self.assign(before.iter().map(|own| (own.1, t.of(own.0))).chain([(counter, Term::ZERO)]));
        let body = self.nested(|this| {
            this.write(region, t.sum([first, t.of(counter)]), &[cell(this, t.of(counter))]);
            this.assign([(
                counter,
                t.wrap(Width::unsigned(words[2].width.bits), t.plus(t.of(counter), 1)),
            )]);
            Ok(())
        })?;
        // It does end, which may be taken for granted of the first function.
        let all = self.repeated(
            t.op(Op::Lt, [t.of(counter), count]),
            body,
            !self.takes_all && !self.setting.interface.is_concrete,
        );
        self.out.push(all);
        Ok(())
    }

    /// The `alloca` that a lifetime marker is for.
    pub fn marked(&self, marker: &Instruction) -> Read<usize> {
        let mut local = marker.arguments().last().and_then(Operand::local);
        for _ in 0..2 {
            let Some(own) =
                self.function.instructions().find(|own| local.is_some() && own.result == local)
            else {
                break;
            };
            match own.opcode {
                "alloca" => return Ok(local.unwrap_or(0)),
                "bitcast" | "getelementptr"
                    if own.operands[1..].iter().all(|own| own.value == Value::Int(0.into())) =>
                {
                    local = own.operands[0].local()
                }
                _ => break,
            }
        }
        Err(unsupported(marker.span, "a lifetime marker on what is no `alloca`"))
    }

    /// "'llvm.lifetime.start' Intrinsic" and "'llvm.lifetime.end' Intrinsic"
    pub fn mark(&mut self, marker: &Instruction, is_start: bool) -> Read<()> {
        let (t, interface, alloca) = (self.t, &self.setting.interface, self.marked(marker)?);
        let region = self
            .provenance
            .objects
            .get(&alloca)
            .map(|&own| &interface.regions[interface.objects[own].region]);
        self.unset(alloca);
        self.assign(
            region
                .and_then(|own| own.unset)
                .map(|own| (own, t.everywhere(Term::TRUE)))
                .into_iter()
                .chain([(self.dead[&alloca].0, Terms::truth(!is_start))]),
        );
        Ok(())
    }
}
