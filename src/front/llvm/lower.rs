//! One function as a program: its control flow as blocks and loops, and its values as terms.
//!
//! In SSA form nothing that a value is made of can change before the value is used. So only a `phi`
//! and what reads a changing state need a variable, and temporaries never reach a proof.

use std::collections::BTreeMap;

use super::{
    Read,
    attributes::{Attributes, lists},
    build::{Build, Slot, Word},
    function::Function,
    graph::Graph,
    instruction::{BINARY, Instruction, Operand, Value},
    provenance::{Provenance, Roots, UNKNOWN},
    setting::{self, Setting},
    types::{Scalar, Type},
    unsupported,
};
use crate::{
    base::Span,
    ir::{
        self, Action, Assumption, Claim, ClaimKind, Guard, Jump, Keyword, Label, Loop, Notation,
        Part, Program, Statement,
    },
    logic::{Op, Sort, Symbol, Term, Terms, Width},
};

/// A value larger than this gets a variable, so that a run does not work it out again and again.
const LARGEST: u32 = 400;
pub const RETURN: Label = Label(0, Jump::Return);

pub struct Lowering<'a, 't> {
    pub t: &'a Build<'t>,
    pub setting: &'a Setting<'a>,
    pub side: usize,
    pub function: &'a Function,
    pub provenance: &'a Provenance,
    /// Where LLVM leaves a choice or a doubt, whether to take in all that it may mean, or just one thing
    /// that it surely may. A proof needs the first of the second function, and a difference of the first.
    pub takes_all: bool,
    graph: Graph,
    pub program: Program,
    /// The statements so far of the block at hand, and the place of the instruction.
    pub out: Vec<Statement>,
    pub span: Span,
    values: Vec<Vec<Word>>,
    /// Those of each `phi` and each variable.
    slots: BTreeMap<usize, Vec<Slot>>,
    /// By `alloca`: whether it is dead, and whether it starts so, as one does that has a `lifetime.start`.
    pub dead: BTreeMap<usize, (Symbol, bool)>,
    /// Whether the address of some `alloca` has been let out.
    pub has_escaped: Symbol,
}

pub fn lower(setting: &Setting, side: usize, takes_all: bool, t: &Build) -> Read<Program> {
    let (function, interface) = (setting.survey.functions[side], &setting.interface);
    let mut lowering = Lowering {
        t,
        setting,
        side,
        function,
        takes_all,
        provenance: &setting.survey.provenance[side],
        graph: Graph::new(function)?,
        program: Program { variables: interface.inputs.clone(), ..Program::default() },
        out: Vec::new(),
        span: function.signature.span,
        values: vec![Vec::new(); function.locals.len()],
        slots: BTreeMap::new(),
        dead: BTreeMap::new(),
        has_escaped: t.fresh("escaped", Sort::Bool, None),
    };
    lowering.enter()?;
    let body = lowering.level(None)?;
    let Lowering { mut program, mut out, .. } = lowering;
    out.push(Statement::Block(RETURN, body));
    program.body = out;
    program.precondition =
        Some(Assumption::written(t.all(setting.facts.clone()), function.signature.span));
    let (observed, poisons) = interface.observed();
    let shared =
        program.named().chain(observed.iter().map(|own| own.symbol)).chain(poisons.into_values());
    program.symbols = shared
        .chain(program.written())
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
    Ok(program)
}

impl Lowering<'_, '_> {
    pub fn assign(&mut self, writes: impl IntoIterator<Item = (Symbol, Term)>) {
        let writes = Vec::from_iter(writes.into_iter().map(|own| (own.0, Some(own.1))));
        if !writes.is_empty() {
            self.out.push(self.program.add_action(Action::new(writes, self.span, false)));
        }
    }

    /// A run fails where `condition` holds.
    pub fn undefined(&mut self, condition: Term, why: &'static str) {
        if condition != Term::FALSE {
            let part = Part { condition: self.t.not(condition), span: self.span, leads: true };
            let claim =
                Claim::new(ClaimKind::Defined(why), self.span, vec![part], &mut self.t.terms());
            self.out.push(Statement::Check(self.program.add_claim(claim)));
        }
    }

    /// The same, where LLVM may or may not call it undefined.
    pub fn doubtful(&mut self, condition: Term, why: &'static str) {
        if self.takes_all {
            self.undefined(condition, why)
        }
    }

    /// The statements that `make` adds.
    pub fn nested(&mut self, make: impl FnOnce(&mut Self) -> Read<()>) -> Read<Vec<Statement>> {
        let outer = std::mem::take(&mut self.out);
        make(self)?;
        Ok(std::mem::replace(&mut self.out, outer))
    }

    pub fn guard(&self, test: Term, keyword: Keyword) -> Guard {
        Guard { test: Some(test), keyword, span: self.span }
    }

    pub fn repeated(&mut self, test: Term, body: Vec<Statement>, must_end: bool) -> Statement {
        let [entry, preserved] =
            [ClaimKind::InvariantEntry, ClaimKind::InvariantPreserved].map(|kind| {
                self.program.add_claim(Claim::new(kind, self.span, Vec::new(), &mut self.t.terms()))
            });
        let layout = ir::Layout {
            copies: Vec::new(),
            notation: Notation::Clause,
            header: None,
            opening: self.span.start,
            start: self.span.start,
            snapshots: Vec::new(),
        };
        Statement::Loop(Loop {
            entry,
            preserved,
            first: Vec::new(),
            guard: self.guard(test, Keyword::While),
            second: body,
            layout,
            range: None,
            must_end,
            scope: None,
        })
    }

    pub fn widths(&self, ty: &Type, local: Option<usize>) -> Read<Vec<Width>> {
        let signed = local.is_some_and(|own| self.setting.signs[self.side][own]);
        Ok(ty
            .scalars(self.span)?
            .into_iter()
            .map(|own| setting::width(own, signed, &self.setting.interface.layout))
            .collect())
    }

    fn new_slots(&self, local: usize, ty: &Type) -> Read<Vec<Slot>> {
        let roots = self.provenance.of_local(local);
        let only = roots
            .first()
            .filter(|&&own| roots.len() == 1 && own != UNKNOWN && *ty == Type::Pointer)
            .map(|&own| self.t.int(own));
        let slot = |(scalar, width)| {
            self.t.slot(
                &self.function.locals[local].name,
                width,
                if scalar == Scalar::Pointer { only } else { Some(Term::ZERO) },
            )
        };
        Ok(ty
            .scalars(self.span)?
            .into_iter()
            .zip(self.widths(ty, Some(local))?)
            .map(slot)
            .collect())
    }

    fn enter(&mut self) -> Read<()> {
        let (t, function) = (self.t, self.function);
        let interface = &self.setting.interface;
        for own in function.instructions() {
            let is_variable = |local: &usize| self.provenance.variables.contains(local);
            if let Some(local) =
                own.result.filter(|local| own.opcode == "phi" || is_variable(local))
            {
                self.span = own.span;
                self.slots.insert(
                    local,
                    self.new_slots(
                        local,
                        if own.opcode == "phi" { &own.ty } else { &own.element },
                    )?,
                );
            }
            if let Some(local) = own.result.filter(|_| own.opcode == "alloca") {
                let shared = self
                    .provenance
                    .objects
                    .get(&local)
                    .and_then(|&own| interface.regions[interface.objects[own].region].dead);
                self.dead.insert(
                    local,
                    (
                        shared.unwrap_or_else(|| {
                            t.fresh(
                                &format!("dead({})", function.locals[local].name),
                                Sort::Bool,
                                None,
                            )
                        }),
                        false,
                    ),
                );
            }
        }
        for own in function.instructions().filter(|own| own.intrinsic() == Some("lifetime.start")) {
            self.dead.entry(self.marked(own)?).and_modify(|own| own.1 = true);
        }
        self.span = function.signature.span;
        self.assign(self.setting.prologue.iter().copied().chain([(self.has_escaped, Term::FALSE)]));
        for (at, argument) in self.setting.interface.arguments.iter().enumerate() {
            self.values[at] = self.constrained(
                vec![t.content(argument.slot)],
                &function.signature.parameters[at].attributes,
                self.provenance.of_local(at),
            );
        }
        Ok(())
    }

    /// The blocks and inner loops of one loop, or of the function. A jump to one leaves a block that ends
    /// just before it, which suits any reducible graph.
    fn level(&mut self, header: Option<usize>) -> Read<Vec<Statement>> {
        let graph = &self.graph;
        let is_inner = |&own: &usize| graph.header[own] == Some(own) && Some(own) != header;
        let items = graph.order.iter().filter(
            |own| if is_inner(own) { graph.parent[**own] } else { graph.header[**own] } == header,
        );
        let mut code = Vec::new();
        for (block, is_loop) in Vec::from_iter(items.map(|own| (*own, is_inner(own)))) {
            if !code.is_empty() {
                code = vec![Statement::Block(Label(block, Jump::Break), code)];
            }
            if is_loop {
                let body =
                    vec![Statement::Block(Label(block, Jump::Continue), self.level(Some(block))?)];
                self.span = self.function.blocks[block].span;
                code.push(self.repeated(Term::TRUE, body, self.must_end(block)));
            } else {
                code.extend(self.nested(|this| {
                    this.function.blocks[block]
                        .instructions
                        .iter()
                        .try_for_each(|own| this.instruction(own, block))
                })?);
            }
        }
        Ok(code)
    }

    /// LangRef, "mustprogress". Each run that is compared makes only so many calls, so one that never
    /// ends has stopped making progress.
    fn must_end(&self, header: usize) -> bool {
        let mut marks = self.graph.latches[header].iter().map(|&own| {
            self.function.blocks[own].instructions.last().is_some_and(|own| own.must_progress)
        });
        let is_marked = if self.takes_all { marks.any(|own| own) } else { marks.all(|own| own) };
        is_marked
            || ["mustprogress", "willreturn"]
                .iter()
                .any(|own| self.function.signature.attributes.has(own))
            || self.graph.parent[header].is_some_and(|own| self.must_end(own))
    }

    /// LangRef, "'phi' Instruction"
    fn jump(&mut self, from: usize, to: usize) -> Read<()> {
        let (branch, mut writes) = (self.span, Vec::new());
        for phi in
            self.function.blocks[to].instructions.iter().take_while(|own| own.opcode == "phi")
        {
            let Some((local, at)) = phi.result.zip(phi.targets.iter().position(|&own| own == from))
            else {
                continue;
            };
            let words = self.words(&phi.operands[at])?;
            writes.extend(
                self.slots[&local]
                    .iter()
                    .zip(words)
                    .flat_map(|(&slot, word)| self.t.writes(slot, word)),
            );
        }
        self.assign(writes);
        self.out.push(Statement::Exit(
            Label(
                to,
                if self.graph.latches[to].contains(&from) { Jump::Continue } else { Jump::Break },
            ),
            branch,
        ));
        Ok(())
    }

    /// LangRef, "'br' Instruction" and "'switch' Instruction"
    fn branch(&mut self, own: &Instruction, block: usize) -> Read<()> {
        let (t, words) =
            (self.t, own.operands.iter().map(|own| self.word(own)).collect::<Read<Vec<_>>>()?);
        let Some((&tested, cases)) = words.split_first() else {
            return self.jump(block, own.targets[0]);
        };
        self.undefined(tested.poison, "it branches on poison");
        let tests = cases
            .iter()
            .map(|&own| t.op(Op::Eq, [tested.value, t.read(own, tested.width)]))
            .zip(&own.targets[1..]);
        let (tests, otherwise) = if own.opcode == "br" {
            (vec![(tested.value, &own.targets[0])], own.targets[1])
        } else {
            (tests.collect(), own.targets[0])
        };
        for (test, &target) in tests {
            let taken = self.nested(|this| this.jump(block, target))?;
            self.out.push(Statement::If(self.guard(test, Keyword::If), taken, Vec::new()));
        }
        self.jump(block, otherwise)
    }

    pub fn word(&mut self, operand: &Operand) -> Read<Word> {
        self.words(operand)?
            .first()
            .copied()
            .ok_or_else(|| unsupported(self.span, "an empty aggregate here"))
    }

    pub fn words(&mut self, Operand { ty, value }: &Operand) -> Read<Vec<Word>> {
        let (t, widths) = (self.t, self.widths(ty, None)?);
        let filled =
            |number, poison| Ok(widths.iter().map(|&own| t.word(own, number, poison)).collect());
        match value {
            Value::Local(local) => Ok(self.values[*local].clone()),
            Value::Int(number) => filled(t.int(number.clone()), Term::FALSE),
            Value::Zero => filled(Term::ZERO, Term::FALSE),
            Value::Poison => filled(Term::ZERO, Term::TRUE),
            // LangRef, "Undefined Values": it may be 0, and does nothing that poison cannot.
            Value::Undef => filled(Term::ZERO, Terms::truth(self.takes_all)),
            Value::Global(name) => Ok(vec![self.address(self.provenance.global(name))]),
            Value::Aggregate(members) => {
                Ok(members.iter().map(|own| self.words(own)).collect::<Read<Vec<_>>>()?.concat())
            }
            Value::Expression(own) => self.evaluate(own),
        }
    }

    /// LangRef, "Parameter Attributes". A pointer among the words may be based on `roots`.
    pub fn constrained(
        &mut self,
        mut words: Vec<Word>,
        attributes: &Attributes,
        roots: &Roots,
    ) -> Vec<Word> {
        let t = self.t;
        for word in &mut words {
            let number = t.number(*word, false);
            let outside = attributes
                .ranges
                .iter()
                .map(|own| t.not(t.any(own.iter().map(|own| t.in_range(*word, own)))));
            let others = attributes
                .nonnull
                .then(|| t.is(number, 0))
                .into_iter()
                .chain(attributes.align.map(|own| t.not(t.is_multiple(number, own))));
            word.poison = t.any([word.poison].into_iter().chain(outside).chain(others));
            if attributes.noundef || attributes.dereferenceable != [0; 2] {
                self.undefined(
                    std::mem::replace(&mut word.poison, Term::FALSE),
                    "a value that must be defined is poison",
                );
            }
            for (at, &size) in
                attributes.dereferenceable.iter().enumerate().filter(|own| *own.1 > 0)
            {
                let is_excused = if at == 1 { t.is(number, 0) } else { Term::FALSE };
                self.undefined(
                    t.not(t.any([is_excused, self.is_inside(*word, roots, t.int(size))])),
                    "a pointer is not dereferenceable",
                );
                let [is_freed, is_dead] =
                    self.is_gone(*word, roots).map(|own| t.all([t.not(is_excused), own]));
                self.undefined(is_freed, "a pointer that must be dereferenceable has been freed");
                self.use_after_lifetime(is_dead, false);
            }
        }
        words
    }

    /// What a variable or an `alloca` holds when nothing has been written: see [`Value::Undef`].
    pub fn unset(&mut self, local: usize) {
        let (t, poison) = (self.t, Terms::truth(self.takes_all));
        let slots = self.slots.get(&local).cloned().unwrap_or_default();
        self.assign(
            slots.into_iter().flat_map(|own| t.writes(own, t.word(own.width, Term::ZERO, poison))),
        );
    }

    fn instruction(&mut self, own: &Instruction, block: usize) -> Read<()> {
        self.span = own.span;
        let (t, interface) = (self.t, &self.setting.interface);
        let lets_out = |(operand, how): &(&Operand, u8)| {
            how & super::attributes::KEPT != 0
                && self.provenance.of(operand).iter().any(|&own| self.setting.survey.is_alloca(own))
        };
        let escapes = self.provenance.escapes(own).iter().any(lets_out);
        let variable = own
            .operands
            .last()
            .and_then(|own| self.provenance.variable(own))
            .filter(|_| lists("load store", own.opcode));
        if let Some(&(dead, _)) = variable.and_then(|own| self.dead.get(&own)) {
            self.use_after_lifetime(t.of(dead), own.opcode == "store");
        }
        let (words, is_pure) = match (own.opcode, variable) {
            ("br" | "switch", _) => return self.branch(own, block),
            ("ret", _) => return self.leave(own),
            ("unreachable", _) => {
                self.undefined(Term::TRUE, "it is reached");
                self.out.push(Statement::Exit(RETURN, own.span));
                return Ok(());
            }
            ("phi", _) => (
                own.result
                    .iter()
                    .flat_map(|own| &self.slots[own])
                    .map(|&own| t.content(own))
                    .collect(),
                true,
            ),
            ("alloca", _) => {
                own.result.inspect(|&own| self.unset(own));
                self.assign(
                    own.result.map(|own| self.dead[&own]).map(|own| (own.0, Terms::truth(own.1))),
                );
                (
                    vec![
                        self.address(
                            own.result
                                .and_then(|own| self.provenance.objects.get(&own))
                                .copied()
                                .unwrap_or(0),
                        ),
                    ],
                    true,
                )
            }
            ("load", Some(variable)) => (vec![t.content(self.slots[&variable][0])], false),
            ("store", Some(variable)) => {
                let word = self.word(&own.operands[0])?;
                self.assign(t.writes(self.slots[&variable][0], word));
                (Vec::new(), true)
            }
            ("load", None) => self.load(own)?,
            ("store", None) => (self.store(own).map(|()| Vec::new())?, true),
            ("freeze", _) => (self.freeze(own)?, true),
            ("call", _) => (self.call(own)?, !own.is_opaque_call()),
            _ => (self.evaluate(own)?, true),
        };
        self.assign(escapes.then_some((self.has_escaped, Term::TRUE)));
        let Some(local) = own.result else { return Ok(()) };
        let mut words =
            self.constrained(words, &own.result_attributes, self.provenance.of_local(local));
        let is_large = words
            .iter()
            .flat_map(|own| [own.value, own.poison])
            .any(|own| t.terms().size(own) > LARGEST);
        if !is_pure || is_large || interface.is_concrete && !lists("phi alloca", own.opcode) {
            words = self.named(local, &own.ty, words)?;
        }
        self.values[local] = words;
        Ok(())
    }

    /// The same words, as they are now.
    fn named(&mut self, local: usize, ty: &Type, words: Vec<Word>) -> Read<Vec<Word>> {
        let (t, slots) = (self.t, self.new_slots(local, ty)?);
        self.assign(slots.iter().zip(&words).flat_map(|(&slot, &word)| t.writes(slot, word)));
        let content = |(slot, word): (Slot, Word)| Word {
            poison: if word.poison == Term::FALSE { word.poison } else { t.of(slot.poison) },
            ..t.content(slot)
        };
        Ok(slots.into_iter().zip(words).map(content).collect())
    }

    /// LangRef, "'freeze' Instruction". In a proof the first function may choose as the second does, so
    /// both take their choices from one list. In a run it chooses 0.
    fn freeze(&mut self, own: &Instruction) -> Read<Vec<Word>> {
        let (t, [list, count], mut words) =
            (self.t, self.setting.frozen, self.words(&own.operands[0])?);
        for word in words.iter_mut().filter(|own| own.poison != Term::FALSE) {
            let mut choice = t.word(word.width, Term::ZERO, Term::FALSE);
            if self.setting.interface.is_concrete {
                self.doubtful(word.poison, "it freezes poison");
            } else {
                let slot = t.slot("frozen", word.width, Some(word.object));
                let next = (count, t.choose(word.poison, t.plus(t.of(count), 1), t.of(count)));
                self.assign(
                    t.writes(slot, t.word(word.width, t.at(list, t.of(count)), Term::FALSE))
                        .into_iter()
                        .chain([next]),
                );
                choice = t.content(slot);
                if own.ty == Type::Pointer {
                    self.doubtful(word.poison, "it freezes a pointer that is poison");
                }
            }
            *word = Word {
                value: t.choose(word.poison, choice.value, word.value),
                poison: Term::FALSE,
                ..*word
            };
        }
        Ok(words)
    }

    /// For an instruction that neither reads nor changes the state.
    fn evaluate(&mut self, own: &Instruction) -> Read<Vec<Word>> {
        let (t, widths) = (self.t, self.widths(&own.ty, own.result)?);
        let mut all = own.operands.iter().map(|own| self.words(own)).collect::<Read<Vec<_>>>()?;
        Ok(match own.opcode {
            "bind" | "bitcast" => all.swap_remove(0),
            "icmp" => vec![self.comparison(own, [all[0][0], all[1][0]])],
            "getelementptr" => vec![self.offset(own, &all.concat())?],
            // LangRef, "'select' Instruction": only the chosen operand's poison counts.
            "select" => {
                let test = all[0][0];
                let choose = |((&a, &b), width): ((&Word, &Word), Width)| Word {
                    value: t.choose(test.value, t.read(a, width), t.read(b, width)),
                    width,
                    poison: t.any([test.poison, t.choose(test.value, a.poison, b.poison)]),
                    object: t.choose(test.value, a.object, b.object),
                };
                all[1].iter().zip(&all[2]).zip(widths).map(choose).collect()
            }
            // LangRef, "Aggregate Operations"
            "extractvalue" | "insertvalue" => {
                let (mut ty, mut start) = (&own.operands[0].ty, 0);
                for &index in &own.indices {
                    for member in (0..index).filter_map(|at| ty.member(at)) {
                        start += member.scalars(own.span)?.len();
                    }
                    ty = ty.member(index).unwrap_or(ty);
                }
                let (mut whole, part) = (all.remove(0), start..start + ty.scalars(own.span)?.len());
                if own.opcode == "extractvalue" {
                    whole[part].into()
                } else {
                    whole.splice(part, all.remove(0));
                    whole
                }
            }
            opcode if lists(BINARY, opcode) => {
                vec![self.binary(own, [all[0][0], all[1][0]], widths[0])]
            }
            _ => vec![self.cast(own, all[0][0], widths[0])],
        })
    }
}
