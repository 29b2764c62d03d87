//! Finds each variable's sort from its uses. The first use to say anything wins, and the checker
//! then reports the uses that disagree with it.

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::{callees::Callees, type_named};
use crate::{
    base::Span,
    front::imp::ast::{
        Binary, Binder, Branch, Clause, Declaration, Expr, ExprKind, File, Guard, Head, Loop, Name,
        Procedure, Series, Statement, StatementKind, Target, Unary, is_ordered,
    },
    logic::{Fold, Sort},
};

/// What a program or a procedure does with its variables.
#[derive(Default)]
pub struct Uses {
    variables: IndexMap<String, Use>,
    classes: UnionFind<usize>,
    /// By class: what it is, and the use that showed it.
    forms: FxHashMap<usize, (Form, Span)>,
    /// Whether it needs arrays to have lengths.
    pub lengths: bool,
    /// Each `var x := e`, with its type if one is written.
    pub declared: Vec<(Name, Option<Name>)>,
    /// The number of each procedure that it calls, with those arguments that are variables.
    pub calls: Vec<(usize, Vec<Option<String>>)>,
}

#[derive(Clone, Copy)]
pub struct Use {
    class: usize,
    pub first: Span,
    pub count: usize,
    pub is_written: bool,
    /// Whether it is assigned as a whole, which may change its length.
    pub is_replaced: bool,
}

#[derive(Clone, Copy)]
enum Slot {
    Int,
    Bool,
    Class(usize),
    /// A mistake that the checker will report.
    Unknown,
}

#[derive(Clone, Copy)]
enum Form {
    Int,
    Bool,
    Array(Slot),
}

/// One more index than any sort takes. The forms of a wrong program may be cyclic.
const DEEPEST: usize = 3;

impl Uses {
    pub fn infer(file: &File, others: &[Vec<Statement>], callees: &Callees) -> Self {
        let mut walk = Walk::new(callees);
        for function in file.functions() {
            let mut own = Walk::new(callees);
            own.each(
                function.body.iter().chain(&function.requires).chain(&function.measure),
                Slot::Unknown,
            );
            walk.uses.lengths |= own.uses.lengths;
        }
        for declaration in &file.declarations {
            match declaration {
                Declaration::Variables(names, ty) | Declaration::Ghosts(names, ty) => {
                    names.iter().for_each(|name| walk.declare(name, sort_named(ty)))
                }
                Declaration::Tests(names) => {
                    names.iter().for_each(|name| walk.declare(name, Some(Sort::Bool)))
                }
                Declaration::Locals(names) => {
                    names.iter().for_each(|name| walk.declare(name, None))
                }
                Declaration::Constant(_, _, value) => {
                    walk.uses.lengths |= Uses::of_constant(value, callees).1
                }
                _ => {}
            }
        }
        for declaration in &file.declarations {
            if let Declaration::Axiom(before, _, after) = declaration {
                walk.all([before, after], Slot::Bool, before.span.to(after.span));
            }
        }
        walk.each(file.promises().map(|promise| &promise.relation), Slot::Bool);
        walk.block(&file.body);
        others.iter().for_each(|body| walk.block(body));
        walk.uses
    }

    /// `shared` are the declared variables that it sees.
    pub fn of_procedure(procedure: &Procedure, shared: &[(Name, Sort)], callees: &Callees) -> Self {
        let mut walk = Walk::new(callees);
        procedure.typed_names().for_each(|(name, ty)| walk.declare(name, sort_named(ty)));
        shared.iter().for_each(|(name, sort)| walk.declare(name, Some(*sort)));
        for clause in &procedure.clauses {
            match clause {
                Clause::Requires(test) | Clause::Ensures(test) => walk.each([test], Slot::Bool),
                Clause::Decreases(measure) => walk.each(measure, Slot::Int),
                Clause::Variables(_) | Clause::Modifies(_) => {}
            }
        }
        procedure.body.iter().for_each(|body| walk.block(body));
        walk.uses
    }

    /// Its sort, and whether it needs lengths.
    pub fn of_constant(value: &Expr, callees: &Callees) -> (Sort, bool) {
        let mut walk = Walk::new(callees);
        let slot = walk.expression(value);
        (walk.uses.resolve(slot, DEEPEST), walk.uses.lengths)
    }

    pub fn all(&self) -> impl Iterator<Item = (&str, Use)> {
        self.variables.iter().map(|(name, own)| (name.as_str(), *own))
    }

    pub fn get(&self, name: &str) -> Option<Use> {
        self.variables.get(name).copied()
    }

    pub fn sort(&self, name: &str) -> Sort {
        self.get(name).map_or(Sort::Int, |own| self.resolve(Slot::Class(own.class), DEEPEST))
    }

    /// The use that gave `name` its sort.
    pub fn reason(&self, name: &str) -> Option<Span> {
        self.forms.get(&self.classes.find(self.get(name)?.class)).map(|own| own.1)
    }

    fn form(&self, slot: Slot) -> Option<Form> {
        match slot {
            Slot::Int => Some(Form::Int),
            Slot::Bool => Some(Form::Bool),
            Slot::Class(class) => self.forms.get(&self.classes.find(class)).map(|own| own.0),
            Slot::Unknown => None,
        }
    }

    fn resolve(&self, slot: Slot, depth: usize) -> Sort {
        match self.form(slot) {
            Some(Form::Bool) => Sort::Bool,
            Some(Form::Array(element)) if depth > 1 => {
                self.resolve(element, depth - 1).array().unwrap_or(Sort::ARRAY)
            }
            _ => Sort::Int,
        }
    }

    fn unify(&mut self, a: Slot, b: Slot, because: Span, depth: usize) {
        match ((a, self.form(a)), (b, self.form(b))) {
            ((Slot::Class(open), None), (other, form))
            | ((other, form), (Slot::Class(open), None)) => {
                let mut reason = because;
                if let Slot::Class(class) = other {
                    reason = self.forms.get(&self.classes.find(class)).map_or(because, |own| own.1);
                    self.classes.union(open, class);
                }
                self.forms.extend(form.map(|form| (self.classes.find_mut(open), (form, reason))));
            }
            ((_, Some(Form::Array(a))), (_, Some(Form::Array(b)))) if depth > 1 => {
                self.unify(a, b, because, depth - 1)
            }
            _ => {}
        }
    }
}

pub fn sort_named(ty: &Name) -> Option<Sort> {
    type_named(ty).map(|own| own.sort())
}

struct Walk<'a> {
    uses: Uses,
    callees: &'a Callees<'a>,
    bound: Vec<&'a str>,
}

impl<'a> Walk<'a> {
    fn new(callees: &'a Callees<'a>) -> Self {
        Walk { uses: Uses::default(), callees, bound: Vec::new() }
    }

    fn open(&mut self) -> Slot {
        Slot::Class(self.uses.classes.new_set())
    }

    fn array(&mut self, element: Slot, because: Span) -> Slot {
        let class = self.uses.classes.new_set();
        self.uses.forms.insert(class, (Form::Array(element), because));
        Slot::Class(class)
    }

    fn slot(&mut self, sort: Option<Sort>, because: Span) -> Slot {
        match sort {
            None => Slot::Unknown,
            Some(Sort::Int) => Slot::Int,
            Some(Sort::Bool) => Slot::Bool,
            Some(array) => {
                let element = self.slot(array.element(), because);
                self.array(element, because)
            }
        }
    }

    fn unify(&mut self, a: Slot, b: Slot, because: Span) {
        self.uses.unify(a, b, because, DEEPEST);
    }

    fn entry(&mut self, name: &Name) -> &mut Use {
        let Uses { variables, classes, .. } = &mut self.uses;
        let new = || Use {
            class: classes.new_set(),
            first: name.span,
            count: 0,
            is_written: false,
            is_replaced: false,
        };
        let own = variables.entry(name.text.clone()).or_insert_with(new);
        own.count += 1;
        own
    }

    fn variable(&mut self, name: &Name) -> Slot {
        match self.callees.constant(name) {
            _ if self.bound.contains(&name.text.as_str()) => Slot::Int,
            Some(sort) if self.uses.get(&name.text).is_none() => self.slot(Some(sort), name.span),
            _ => Slot::Class(self.entry(name).class),
        }
    }

    fn written(&mut self, name: &Name, is_whole: bool) -> Slot {
        let own = self.entry(name);
        (own.is_written, own.is_replaced) = (true, own.is_replaced || is_whole);
        Slot::Class(own.class)
    }

    fn declare(&mut self, name: &Name, sort: Option<Sort>) {
        let (variable, slot) = (Slot::Class(self.entry(name).class), self.slot(sort, name.span));
        self.unify(variable, slot, name.span);
    }

    /// For expressions that stand alone, and so are their own reasons.
    fn each(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, wanted: Slot) {
        exprs.into_iter().for_each(|expr| self.expect(expr, wanted, expr.span));
    }

    fn slot_at(&mut self, typed: &[(Name, Name)], at: usize, because: Span) -> Slot {
        self.slot(typed.get(at).and_then(|own| sort_named(&own.1)), because)
    }

    fn expect(&mut self, expr: &'a Expr, wanted: Slot, because: Span) {
        let found = self.expression(expr);
        self.unify(found, wanted, because);
    }

    fn all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, wanted: Slot, why: Span) -> Slot {
        exprs.into_iter().for_each(|expr| self.expect(expr, wanted, why));
        wanted
    }

    fn guard(&mut self, guard: &'a Guard) {
        if let Guard::Test(test) = guard {
            self.expect(test, Slot::Bool, test.span);
        }
    }

    fn arms(&mut self, arms: &'a [(Expr, Vec<Statement>)]) {
        for (guard, body) in arms {
            self.each([guard], Slot::Bool);
            self.block(body);
        }
    }

    fn block(&mut self, block: &'a [Statement]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, Statement { kind, span, .. }: &'a Statement) {
        match kind {
            StatementKind::Skip | StatementKind::Perform(_) | StatementKind::TooDeep => {}
            StatementKind::Assign(targets, values) => {
                let slots: Vec<Slot> = targets.iter().map(|target| self.target(target)).collect();
                for (at, value) in values.iter().enumerate() {
                    self.expect(value, slots.get(at).copied().unwrap_or(Slot::Unknown), *span);
                }
            }
            StatementKind::Declare(name, ty, value) => {
                self.uses.declared.push((name.clone(), ty.clone()));
                self.declare(name, ty.as_ref().and_then(sort_named));
                let own = self.written(name, true);
                self.expect(value, own, *span);
            }
            StatementKind::Call(targets, name, arguments) => {
                self.procedure_call(targets, name, arguments, *span)
            }
            StatementKind::Annotation(test)
            | StatementKind::Assert(test)
            | StatementKind::Assume(test) => self.each([test], Slot::Bool),
            StatementKind::Par(branches) => {
                for Branch { promises, body } in branches {
                    self.each(promises.iter().map(|promise| &promise.relation), Slot::Bool);
                    self.block(body);
                }
            }
            StatementKind::Atomic(guard, body) => {
                self.each(guard, Slot::Bool);
                self.block(body);
            }
            StatementKind::Havoc(names) => {
                names.iter().for_each(|name| _ = self.written(name, false))
            }
            StatementKind::If(arms, otherwise) => {
                for (guard, block) in arms {
                    self.guard(guard);
                    self.block(block);
                }
                self.block(otherwise);
            }
            StatementKind::Guarded(arms) => self.arms(arms),
            StatementKind::Loop(parts) => self.looped(parts),
            StatementKind::Exit(_, values) => self.each(values, Slot::Unknown),
        }
    }

    fn looped(&mut self, Loop { head, invariants, measure, body, header, .. }: &'a Loop) {
        match head {
            Head::While(guard) => self.guard(guard),
            Head::Counted { counter, ends, .. } => {
                let own = self.written(counter, true);
                self.unify(own, Slot::Int, *header);
                self.each(ends, Slot::Int);
            }
            Head::Stepped { first, guard, step } => {
                self.block(first);
                self.guard(guard);
                self.block(step);
            }
            Head::Guarded(arms) => self.arms(arms),
            Head::Repeat { .. } => {}
        }
        self.each(invariants, Slot::Bool);
        self.each(measure, Slot::Int);
        self.block(body);
        if let Head::Repeat { guard, .. } = head {
            self.guard(guard);
        }
    }

    fn procedure_call(
        &mut self,
        targets: &'a [Target],
        name: &Name,
        arguments: &'a [Expr],
        span: Span,
    ) {
        let (number, callee) = self.callees.procedure(name).unzip();
        for (at, target) in targets.iter().enumerate() {
            let (own, result) = (
                self.target(target),
                self.slot_at(callee.map_or(&[], |own| &own.results), at, span),
            );
            self.unify(own, result, span);
        }
        for (at, argument) in arguments.iter().enumerate() {
            let parameters = callee.map_or(&[][..], |own| &own.parameters);
            let wanted = self.slot_at(parameters, at, span);
            self.expect(argument, wanted, span);
            let is_modified = callee
                .zip(parameters.get(at))
                .is_some_and(|(callee, own)| callee.modified().any(|name| name.text == own.0.text));
            argument.as_name().filter(|_| is_modified).map(|name| self.written(name, false));
        }
        let names = arguments.iter().map(|own| own.as_name().map(|name| name.text.clone()));
        self.uses.calls.extend(number.map(|number| (number, names.collect())));
    }

    fn target(&mut self, target: &'a Target) -> Slot {
        let variable = self.written(&target.name, target.indices.is_empty());
        self.element(variable, &target.indices, target.span)
    }

    fn element(&mut self, array: Slot, indices: &'a [Expr], span: Span) -> Slot {
        indices.iter().fold(array, |array, index| {
            let element = self.open();
            let wanted = self.array(element, span);
            self.unify(array, wanted, span);
            self.expect(index, Slot::Int, span);
            element
        })
    }

    fn expression(&mut self, expr: &'a Expr) -> Slot {
        self.uses.lengths |= is_slice(expr);
        self.operand(expr)
    }

    /// For a place where a slice is of use even if other arrays have no lengths.
    fn operand(&mut self, expr: &'a Expr) -> Slot {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Number(_) => Slot::Int,
            ExprKind::Truth(_) => Slot::Bool,
            ExprKind::Wrong(..) | ExprKind::TooDeep => Slot::Unknown,
            ExprKind::Variable(name) => self.variable(name),
            ExprKind::Call(name, arguments) => self.call(name, arguments, span),
            ExprKind::Unary(Unary::Prime, operand) => self.expression(operand),
            ExprKind::Unary(operator, operand) => self.all(
                [&**operand],
                if *operator == Unary::Not { Slot::Bool } else { Slot::Int },
                span,
            ),
            ExprKind::Binary(Binary::Index, operands) => {
                let array = self.operand(&operands[0]);
                self.element(array, &operands[1..], span)
            }
            ExprKind::Update(operands) => {
                let (array, last) = (self.expression(&operands[0]), operands.len() - 1);
                let element = self.element(array, &operands[1..last], span);
                self.expect(&operands[last], element, span);
                array
            }
            ExprKind::Slice(operands) => {
                let array = self.operand(&operands[0]);
                self.element(array, &operands[1..2], span);
                self.expect(&operands[2], Slot::Int, span);
                array
            }
            ExprKind::List(elements) => {
                self.uses.lengths = true;
                let element = self.open();
                self.all(elements, element, span);
                self.array(element, span)
            }
            ExprKind::New(ty, lengths) => {
                self.uses.lengths = true;
                self.each(lengths, Slot::Int);
                self.slot(
                    lengths
                        .iter()
                        .try_fold(sort_named(ty).unwrap_or(Sort::Int), |own, _| own.array()),
                    span,
                )
            }
            ExprKind::Binary(Binary::Iff | Binary::Implies, operands) => {
                self.all(&operands[..], Slot::Bool, span)
            }
            ExprKind::Binary(_, operands) => self.all(&operands[..], Slot::Int, span),
            ExprKind::Series(Series::And | Series::Or, operands) => {
                self.all(operands, Slot::Bool, span)
            }
            ExprKind::Series(_, operands) => self.all(operands, Slot::Int, span),
            ExprKind::Chain(operands, relations) => {
                self.uses.lengths |=
                    operands.iter().any(is_slice) && !operands.iter().all(is_slice);
                let common = if is_ordered(relations) { Slot::Int } else { self.open() };
                for operand in operands {
                    let own = self.operand(operand);
                    self.unify(own, common, span);
                }
                Slot::Bool
            }
            ExprKind::Cases(cases, otherwise) => {
                self.each(cases.iter().map(|(test, _)| test), Slot::Bool);
                let common = self.open();
                self.all(cases.iter().map(|(_, value)| value).chain([&**otherwise]), common, span)
            }
            ExprKind::Quantifier { names, body, .. } => self.under(names, body, Slot::Bool),
            ExprKind::Ranged(binder, name, parts) => {
                self.each(&parts[..2], Slot::Int);
                let is_number = matches!(binder, Binder::Fold(fold) if *fold != Fold::Count);
                self.under(
                    std::slice::from_ref(name),
                    &parts[2],
                    if is_number { Slot::Int } else { Slot::Bool },
                );
                if matches!(binder, Binder::Fold(_)) { Slot::Int } else { Slot::Bool }
            }
        }
    }

    fn under(&mut self, names: &'a [Name], body: &'a Expr, wanted: Slot) -> Slot {
        self.bound.extend(names.iter().map(|name| name.text.as_str()));
        self.expect(body, wanted, body.span);
        self.bound.truncate(self.bound.len() - names.len());
        wanted
    }

    fn call(&mut self, name: &Name, arguments: &'a [Expr], span: Span) -> Slot {
        let function = self.callees.function(name);
        if name.spells("old") {
            return arguments.iter().fold(Slot::Unknown, |_, own| self.operand(own));
        }
        if self.callees.built_in(name).is_some() {
            return self.all(arguments, Slot::Int, span);
        }
        if let Some((rank, _)) = self.callees.dimension(name) {
            self.uses.lengths = true;
            let scalar = self.open();
            let array = (0..rank).fold(scalar, |element, _| self.array(element, span));
            self.all(arguments, array, span);
            return Slot::Int;
        }
        for (at, argument) in arguments.iter().enumerate() {
            let (own, wanted) = (
                self.operand(argument),
                self.slot_at(function.map_or(&[], |own| &own.parameters), at, span),
            );
            self.unify(own, wanted, span);
            let is_array = matches!(self.uses.form(wanted), Some(Form::Array(_)));
            // Only a function that measures its arrays knows where a slice ends.
            self.uses.lengths |=
                is_array && is_slice(argument) != function.is_some_and(|own| own.measures_arrays());
        }
        self.slot(function.and_then(|own| sort_named(&own.result)), span)
    }
}

fn is_slice(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Call(name, arguments) => name.spells("old") && arguments.iter().any(is_slice),
        kind => matches!(kind, ExprKind::Slice(_)),
    }
}
