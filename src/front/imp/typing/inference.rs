//! Finds each variable's sort from its uses. The first use to say anything wins, and the checker
//! then reports the uses that disagree with it.

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::type_named;
use crate::{
    base::{Source, Span},
    front::imp::ast::*,
    logic::Sort,
};

/// What a program or a procedure does with its variables.
#[derive(Default)]
pub struct Uses {
    /// Each name, with its first occurrence and their number.
    variables: IndexMap<String, (Span, usize)>,
    classes: UnionFind<usize>,
    /// By class: the sort, and the use that showed it.
    sorts: FxHashMap<usize, (Sort, Span)>,
    /// Whether the file mentions `len`.
    pub lengths: bool,
}

#[derive(Clone, Copy)]
enum Slot {
    Known(Sort),
    Variable(usize),
    /// A mistake that the checker will report.
    Unknown,
}

const INT: Slot = Slot::Known(Sort::Int);
const BOOL: Slot = Slot::Known(Sort::Bool);
const ARRAY: Slot = Slot::Known(Sort::Array);

/// What the names in calls may mean.
pub struct Callees<'a> {
    source: &'a Source,
    /// Each with its place, unless it is the prelude's.
    functions: FxHashMap<&'a str, Vec<(Option<Span>, &'a Function)>>,
    /// With their numbers. Each of two compared files may have its own under one name.
    procedures: FxHashMap<&'a str, Vec<(usize, &'a Procedure)>>,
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
        Callees { source, functions, procedures }
    }

    pub fn procedure(&self, name: &Name) -> Option<(usize, &'a Procedure)> {
        let namesakes = self.procedures.get(name.text.as_str())?;
        meant(self.source, name, namesakes, |own| Some(own.1.name.span)).copied()
    }

    pub fn procedure_names(&self) -> impl Iterator<Item = &'a str> {
        self.procedures.keys().copied()
    }
}

impl Uses {
    pub fn infer(file: &File, others: &[Vec<Statement>], callees: &Callees) -> Self {
        let mut walk = Walk { uses: Uses::default(), callees, bound: Vec::new() };
        let is_len =
            |expr: &Expr| matches!(&expr.kind, ExprKind::Call(name, _) if name.spells("len"));
        let mut definitions = file.functions().flat_map(|own| own.body.iter().chain(&own.measure));
        walk.uses.lengths = definitions.any(|expr| expr.contains(&is_len));
        for declaration in &file.declarations {
            let (names, slot) = match declaration {
                Declaration::Variables(names, ty) | Declaration::Ghosts(names, ty) => {
                    (names, slot_of(ty))
                }
                Declaration::Tests(names) => (names, BOOL),
                Declaration::Locals(names) => (names, Slot::Unknown),
                _ => continue,
            };
            names.iter().for_each(|name| walk.declare(name, slot));
        }
        for declaration in &file.declarations {
            if let Declaration::Axiom(before, _, after) = declaration {
                walk.all([before, after], BOOL, before.span.to(after.span));
            }
        }
        walk.each(file.promises().map(|promise| &promise.relation), BOOL);
        walk.block(&file.body);
        others.iter().for_each(|body| walk.block(body));
        walk.uses
    }

    pub fn of_procedure(procedure: &Procedure, callees: &Callees) -> Self {
        let mut walk = Walk { uses: Uses::default(), callees, bound: Vec::new() };
        procedure.typed_names().for_each(|(name, ty)| walk.declare(name, slot_of(ty)));
        for clause in &procedure.clauses {
            match clause {
                Clause::Requires(test) | Clause::Ensures(test) => walk.each([test], BOOL),
                Clause::Decreases(measure) => walk.each(measure, INT),
                Clause::Variables(_) => {}
            }
        }
        procedure.body.iter().for_each(|body| walk.block(body));
        walk.uses
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.keys().map(String::as_str)
    }

    /// The names that occur just once, each with its place.
    pub fn singles(&self) -> impl Iterator<Item = (&str, Span)> {
        let singles = self.variables.iter().filter(|(_, (_, count))| *count == 1);
        singles.map(|(name, (span, _))| (name.as_str(), *span))
    }

    pub fn count(&self, name: &str) -> usize {
        self.variables.get(name).map_or(0, |&(_, count)| count)
    }

    pub fn sort(&self, name: &str) -> Sort {
        self.finding(name).map_or(Sort::Int, |(sort, _)| sort)
    }

    /// The use that gave `name` its sort.
    pub fn reason(&self, name: &str) -> Option<Span> {
        self.finding(name).map(|(_, span)| span)
    }

    fn finding(&self, name: &str) -> Option<(Sort, Span)> {
        self.sorts.get(&self.classes.find(self.variables.get_index_of(name)?)).copied()
    }
}

fn slot_of(ty: &Name) -> Slot {
    type_named(ty).map_or(Slot::Unknown, |ty| Slot::Known(ty.sort()))
}

fn slot_at(typed: &[(Name, Name)], at: usize) -> Slot {
    typed.get(at).map_or(Slot::Unknown, |(_, ty)| slot_of(ty))
}

struct Walk<'a> {
    uses: Uses,
    callees: &'a Callees<'a>,
    bound: Vec<&'a str>,
}

impl<'a> Walk<'a> {
    fn variable(&mut self, name: &Name) -> Slot {
        if self.bound.contains(&name.text.as_str()) {
            return INT;
        }
        let entry = self.uses.variables.entry(name.text.clone());
        let index = entry.index();
        if index == self.uses.classes.len() {
            self.uses.classes.new_set();
        }
        entry.or_insert((name.span, 0)).1 += 1;
        Slot::Variable(index)
    }

    fn declare(&mut self, name: &Name, slot: Slot) {
        let variable = self.variable(name);
        self.unify(variable, slot, name.span);
    }

    /// For expressions that stand alone, and so are their own reasons.
    fn each(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, wanted: Slot) {
        exprs.into_iter().for_each(|expr| self.expect(expr, wanted, expr.span));
    }

    fn arguments(&mut self, arguments: &'a [Expr], parameters: &[(Name, Name)], span: Span) {
        for (at, argument) in arguments.iter().enumerate() {
            self.expect(argument, slot_at(parameters, at), span);
        }
    }

    fn unify(&mut self, a: Slot, b: Slot, because: Span) {
        let Uses { classes, sorts, .. } = &mut self.uses;
        match (a, b) {
            (Slot::Variable(variable), Slot::Known(sort))
            | (Slot::Known(sort), Slot::Variable(variable)) => {
                sorts.entry(classes.find_mut(variable)).or_insert((sort, because));
            }
            (Slot::Variable(a), Slot::Variable(b)) => {
                let known = [a, b].map(|variable| sorts.get(&classes.find_mut(variable)).copied());
                if known.contains(&None) {
                    classes.union(a, b);
                    sorts.extend(known[0].or(known[1]).map(|known| (classes.find_mut(a), known)));
                }
            }
            _ => {}
        }
    }

    fn expect(&mut self, expr: &'a Expr, wanted: Slot, because: Span) {
        let found = self.expression(expr);
        self.unify(found, wanted, because);
    }

    fn all(
        &mut self,
        exprs: impl IntoIterator<Item = &'a Expr>,
        wanted: Slot,
        because: Span,
    ) -> Slot {
        exprs.into_iter().for_each(|expr| self.expect(expr, wanted, because));
        wanted
    }

    fn guard(&mut self, guard: &'a Guard) {
        if let Guard::Test(test) = guard {
            self.expect(test, BOOL, test.span);
        }
    }

    fn block(&mut self, block: &'a [Statement]) {
        for Statement { kind, span, .. } in block {
            match kind {
                StatementKind::Skip | StatementKind::Perform(_) | StatementKind::TooDeep => {}
                StatementKind::Assign(targets, values) => {
                    let slots: Vec<Slot> =
                        targets.iter().map(|target| self.target(target)).collect();
                    for (at, value) in values.iter().enumerate() {
                        self.expect(value, slots.get(at).copied().unwrap_or(Slot::Unknown), *span);
                    }
                }
                StatementKind::Call(targets, name, arguments) => {
                    let callee = self.callees.procedure(name).map(|(_, callee)| callee);
                    for (at, target) in targets.iter().enumerate() {
                        let own = self.target(target);
                        self.unify(own, slot_at(callee.map_or(&[], |own| &own.results), at), *span);
                    }
                    self.arguments(arguments, callee.map_or(&[], |own| &own.parameters), *span);
                }
                StatementKind::Annotation(test)
                | StatementKind::Assert(test)
                | StatementKind::Assume(test) => self.each([test], BOOL),
                StatementKind::Par(branches) => {
                    for Branch { promises, body } in branches {
                        self.each(promises.iter().map(|promise| &promise.relation), BOOL);
                        self.block(body);
                    }
                }
                StatementKind::Atomic(guard, body) => {
                    self.each(guard, BOOL);
                    self.block(body);
                }
                StatementKind::Havoc(names) => {
                    names.iter().for_each(|name| _ = self.variable(name))
                }
                StatementKind::If(arms, otherwise) => {
                    for (guard, block) in arms {
                        self.guard(guard);
                        self.block(block);
                    }
                    self.block(otherwise);
                }
                StatementKind::While { guard, invariants, measure, body } => {
                    self.guard(guard);
                    self.each(invariants, BOOL);
                    self.each(measure, INT);
                    self.block(body);
                }
                StatementKind::Repeat { measure, body, guard, .. } => {
                    self.each(measure, INT);
                    self.block(body);
                    self.guard(guard);
                }
            }
        }
    }

    fn target(&mut self, target: &'a Target) -> Slot {
        let variable = self.variable(&target.name);
        let Some(index) = &target.index else { return variable };
        self.unify(variable, ARRAY, target.span);
        self.all([index], INT, target.span)
    }

    fn expression(&mut self, expr: &'a Expr) -> Slot {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Number(_) => INT,
            ExprKind::Truth(_) => BOOL,
            ExprKind::TooDeep => Slot::Unknown,
            ExprKind::Variable(name) => self.variable(name),
            ExprKind::Call(name, arguments) => self.call(name, arguments, span),
            ExprKind::Unary(Unary::Prime, operand) => self.expression(operand),
            ExprKind::Unary(operator, operand) => {
                self.all([&**operand], if *operator == Unary::Not { BOOL } else { INT }, span)
            }
            ExprKind::Binary(Binary::Index, operands) => {
                self.expect(&operands[0], ARRAY, span);
                self.all([&operands[1]], INT, span)
            }
            ExprKind::Update(operands) => {
                self.all(&operands[1..], INT, span);
                self.all(&operands[..1], ARRAY, span)
            }
            ExprKind::Binary(Binary::Iff | Binary::Implies, operands) => {
                self.all(&operands[..], BOOL, span)
            }
            ExprKind::Binary(_, operands) => self.all(&operands[..], INT, span),
            ExprKind::Series(Series::And | Series::Or, operands) => self.all(operands, BOOL, span),
            ExprKind::Series(_, operands) => self.all(operands, INT, span),
            ExprKind::Chain(operands, relations) => {
                self.alike(operands, is_ordered(relations).then_some(INT), span);
                BOOL
            }
            ExprKind::Cases(cases, otherwise) => {
                self.each(cases.iter().map(|(test, _)| test), BOOL);
                self.alike(cases.iter().map(|(_, value)| value).chain([&**otherwise]), None, span)
            }
            ExprKind::Quantifier { names, body, .. } => {
                self.bound.extend(names.iter().map(|name| name.text.as_str()));
                self.expect(body, BOOL, body.span);
                self.bound.truncate(self.bound.len() - names.len());
                BOOL
            }
        }
    }

    fn alike(
        &mut self,
        exprs: impl IntoIterator<Item = &'a Expr>,
        mut common: Option<Slot>,
        because: Span,
    ) -> Slot {
        for expr in exprs {
            let slot = self.expression(expr);
            self.unify(slot, *common.get_or_insert(slot), because);
        }
        common.unwrap_or(Slot::Unknown)
    }

    fn call(&mut self, name: &Name, arguments: &'a [Expr], span: Span) -> Slot {
        if name.spells("old") {
            return self.alike(arguments, None, span);
        }
        if name.spells("len") {
            self.uses.lengths = true;
            self.all(arguments, ARRAY, span);
            return INT;
        }
        let namesakes = self.callees.functions.get(name.text.as_str()).map_or(&[][..], |all| all);
        let function = meant(self.callees.source, name, namesakes, |own| own.0).map(|own| own.1);
        self.arguments(arguments, function.map_or(&[], |own| &own.parameters), span);
        function.map_or(Slot::Unknown, |function| slot_of(&function.result))
    }
}
