//! The proof script of one unit: a Hoare rule for each command, forwards along each path.

use std::rc::Rc;

use itertools::Itertools;
use rpds::List;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Export, Law, Refusal,
    command::{Call, Command, Goal, Loop, Purpose, Unit},
    forms,
    names::comment,
    print::Mode,
};
use crate::{
    base::Span,
    ir::{ClaimKind, Jump},
    logic::{Op, Role, Symbol, Term, Values},
};

/// The text of one proof, and the names in it.
#[derive(Default)]
pub struct Script {
    pub text: String,
    depth: usize,
    taken: FxHashSet<String>,
    pub symbols: FxHashMap<Symbol, String>,
    /// The hypothesis of the induction that the proof is inside.
    pub induction: Option<Law>,
    /// Whether it proves a lemma, where there is no state and so no rule to apply.
    pub is_logical: bool,
    /// In a proof of total correctness, the group and the measure that a call must go below.
    pub caller: Option<(usize, Vec<Term>)>,
}

/// The values of the variables at some point, and the hypotheses there.
#[derive(Clone, Default)]
pub struct Point {
    pub values: Values,
    pub facts: Vec<(String, Term)>,
}

/// What is left to do after the commands at hand.
enum Frame<'u> {
    Rest(&'u [Command]),
    Catch(Jump),
    /// With the measure that the iteration started from.
    Again(&'u Loop, Vec<Term>),
}

impl Script {
    pub fn line(&mut self, text: &str) {
        self.text += &format!("{:indent$}{text}\n", "", indent = 2 + 2 * self.depth.min(20));
    }

    fn step(&mut self, tactic: &str, remark: &str) {
        if !self.is_logical {
            self.line(&format!("{tactic}. {remark}"));
        }
    }
}

impl Export<'_> {
    /// Gives each of some symbols a new value about which nothing is known, and returns their names.
    pub fn name_values(
        &mut self,
        symbols: &[Symbol],
        values: &mut Values,
        script: &mut Script,
    ) -> Vec<String> {
        let name = |&symbol: &Symbol| {
            let role =
                if self.terms.role(symbol) == Role::Length { Role::Length } else { Role::Free };
            let value = self.terms.fresh_like(symbol, role);
            let name = self.names.numbered(self.terms.name(symbol), 0, &mut script.taken);
            script.symbols.insert(value, name.clone());
            values.insert_mut(symbol, self.terms.symbol(value));
            name
        };
        symbols.iter().map(name).collect()
    }

    /// Adds hypotheses that already speak of values, and returns the pattern that names their conjunction.
    pub fn suppose(&mut self, facts: &[Term], point: &mut Point, script: &mut Script) -> String {
        let names =
            Vec::from_iter(facts.iter().map(|_| self.names.numbered("H", 1, &mut script.taken)));
        point.facts.extend(names.iter().cloned().zip(facts.iter().copied()));
        match &names[..] {
            [] => "_".into(),
            [only] => only.clone(),
            _ => format!("({})", names.join(" & ")),
        }
    }

    pub fn values_of(
        &mut self,
        formulas: impl IntoIterator<Item = Term>,
        values: &Values,
    ) -> Vec<Term> {
        formulas.into_iter().map(|own| self.forms.value(self.terms, own, values)).collect()
    }

    /// The point at which a unit starts, after the tactic that `introduces` its values and its precondition.
    pub fn start(&mut self, unit: &Unit, script: &mut Script) -> (Point, String, String) {
        let mut point = Point::default();
        let names = self.name_values(&unit.variables, &mut point.values, script);
        for &(old, now) in unit.olds.iter().filter(|own| !unit.variables.contains(&own.0)) {
            point.values.insert_mut(old, self.terms.read(&point.values, now));
        }
        let given = self.values_of(unit.requires.iter().map(|own| own.formula), &point.values);
        let pattern = self.suppose(&given, &mut point, script);
        (point, names.join(" "), pattern)
    }

    pub fn derive(
        &mut self,
        unit: &Unit,
        point: Point,
        script: &mut Script,
    ) -> Result<(), Refusal> {
        let mut first = point.values.clone();
        unit.olds
            .iter()
            .for_each(|&(old, now)| first.insert_mut(old, self.terms.read(&point.values, now)));
        Walk { export: self, unit, script, first }.run(&unit.body, List::new(), point)
    }

    /// Makes each of some goals a hypothesis, by a lemma of its own unless it is one already.
    pub fn prove(
        &mut self,
        goals: &[Goal],
        values: &Values,
        point: &mut Point,
        script: &mut Script,
    ) -> Result<(), Refusal> {
        for goal in goals {
            let formula = self.forms.value(self.terms, goal.formula, values);
            if point.facts.iter().all(|own| own.1 != formula) {
                let proof = self.condition(Goal { formula, ..*goal }, &point.facts, script)?;
                let name = self.suppose(&[formula], point, script);
                script.line(&format!("pose proof ({proof}) as {name}."));
            }
        }
        Ok(())
    }
}

struct Walk<'w, 'e> {
    export: &'w mut Export<'e>,
    unit: &'w Unit,
    script: &'w mut Script,
    /// The values at the start.
    first: Values,
}

type Stack<'u> = List<Rc<Frame<'u>>>;

impl<'w> Walk<'w, '_> {
    fn remark(&self, span: Span) -> String {
        let source = self.export.source;
        let excerpt = source.excerpt(span);
        if excerpt.is_empty() {
            String::new()
        } else {
            comment(&format!("{}: {excerpt}", source.line(span.start)))
        }
    }

    fn prove(&mut self, goals: &[Goal], point: &mut Point) -> Result<(), Refusal> {
        self.export.prove(goals, &point.values.clone(), point, self.script)
    }

    /// Proves that the divisions and indices in some code are safe.
    fn defined(
        &mut self,
        code: impl IntoIterator<Item = Term>,
        span: Span,
        point: &mut Point,
    ) -> Result<(), Refusal> {
        let (Export { terms, forms, .. }, mut goals) = (&mut *self.export, Vec::new());
        for (term, kind) in
            code.into_iter().cartesian_product([ClaimKind::Index, ClaimKind::Division])
        {
            let found = forms.demands(terms, term, kind).into_iter();
            goals.extend(found.map(|formula| Goal {
                formula,
                purpose: Purpose::Claim(kind),
                span,
            }));
        }
        if self.script.is_logical { Ok(()) } else { self.prove(&goals, point) }
    }

    fn assign(&mut self, writes: &[(Symbol, Term)], from: &Values, into: &mut Values) {
        let values = self.export.values_of(writes.iter().map(|own| own.1), from);
        writes.iter().zip(values).for_each(|(own, value)| into.insert_mut(own.0, value));
    }

    fn know(
        &mut self,
        formulas: impl IntoIterator<Item = Term>,
        values: &Values,
        point: &mut Point,
    ) -> String {
        let facts = self.export.values_of(formulas, values);
        format!("know {}", self.export.suppose(&facts, point, self.script))
    }

    /// Follows one path to its end. The first arm of each branch is a proof of its own, in braces.
    fn run(
        &mut self,
        mut commands: &'w [Command],
        mut stack: Stack<'w>,
        mut point: Point,
    ) -> Result<(), Refusal> {
        loop {
            let Some((command, rest)) = commands.split_first() else {
                let top = stack.first().cloned();
                stack.drop_first_mut();
                match top.as_deref() {
                    Some(Frame::Rest(rest)) => commands = rest,
                    Some(Frame::Catch(_)) => {}
                    Some(Frame::Again(own, measure)) => return self.again(own, measure, point),
                    None => return self.finish(point),
                }
                continue;
            };
            commands = rest;
            let later = || stack.push_front(Frame::Rest(rest).into());
            match command {
                Command::Assume(facts, span) if facts[..] == [Term::FALSE] => {
                    self.script.step("blocked", &self.remark(*span));
                    return Ok(());
                }
                Command::If(test, yes, no, span) => {
                    stack = later();
                    let [inside, outside] = self.branch(*test, *span, point)?;
                    self.script.depth += 1;
                    self.run(yes, stack.clone(), inside)?;
                    self.script.depth -= 1;
                    self.script.line("}");
                    (commands, point) = (no, outside);
                }
                Command::Catch(jump, body) => {
                    (commands, stack) = (body, later().push_front(Frame::Catch(*jump).into()))
                }
                Command::Jump(jump) => {
                    while stack
                        .first()
                        .is_some_and(|own| !matches!(**own, Frame::Catch(own) if own == *jump))
                    {
                        stack.drop_first_mut();
                    }
                    commands = &[];
                }
                Command::Loop(own) => {
                    let measure = self.enter(own, &mut point)?;
                    (commands, stack) =
                        (&own.body, stack.push_front(Frame::Again(own, measure).into()));
                }
                _ => self.step(command, &mut point)?,
            }
        }
    }

    /// A command that has no others inside.
    fn step(&mut self, command: &Command, point: &mut Point) -> Result<(), Refusal> {
        let before = point.values.clone();
        let (tactic, span) = match command {
            Command::Assign(writes, span) => {
                self.defined(writes.iter().map(|own| own.1), *span, point)?;
                self.assign(writes, &before, &mut point.values);
                ("assign".into(), span)
            }
            Command::Havoc(symbol, span) => (
                format!(
                    "havoc {}",
                    self.export.name_values(&[*symbol], &mut point.values, self.script)[0]
                ),
                span,
            ),
            Command::Assume(facts, span) => {
                (format!("assume; {}", self.know(facts.iter().copied(), &before, point)), span)
            }
            Command::Assert(goals, span) => {
                self.prove(goals, point)?;
                ("check".into(), span)
            }
            Command::Call(call) => (self.call(call, point)?, &call.span),
            Command::Lemma(number, arguments) => {
                self.lemma(*number, arguments, point);
                return Ok(());
            }
            Command::Snapshot(writes) => {
                self.assign(writes, &before, &mut point.values);
                return Ok(());
            }
            _ => unreachable!("`run` takes the commands with others inside"),
        };
        self.script.step(&tactic, &self.remark(*span));
        Ok(())
    }

    fn branch(
        &mut self,
        test: Option<Term>,
        span: Span,
        mut point: Point,
    ) -> Result<[Point; 2], Refusal> {
        self.defined(test, span, &mut point)?;
        let (mut other, mut tactic) = (point.clone(), "choose".to_owned());
        if let Some(holds) = self.export.values_of(test, &point.values).pop() {
            let name = self.export.suppose(&[holds], &mut point, self.script);
            other.facts.push((name.clone(), self.export.terms.app(Op::Not, &[holds])));
            let word = if self.script.is_logical { "cases" } else { "branch" };
            tactic = format!(
                "{word} {} {name}",
                self.export.printer(&self.script.symbols).argument(holds, Mode::Proposition)
            );
        }
        self.script.line(&format!("{tactic}. {{ {}", self.remark(span)));
        Ok([point, other])
    }

    /// Applies the rule for a loop, and returns the measure at the start of an iteration.
    fn enter(&mut self, own: &Loop, point: &mut Point) -> Result<Vec<Term>, Refusal> {
        self.prove(&own.invariant[0], point)?;
        let invariant = own.invariant[0].iter().map(|own| own.formula);
        // The variables are read from the state, and all else is known by its value.
        let mut logical = point.values.clone();
        self.unit.variables.iter().for_each(|own| _ = logical.remove_mut(own));
        let [whole, measure] = [invariant.clone().collect(), own.measure.clone()]
            .map(|all: Vec<Term>| self.export.values_of(all, &logical));
        let (whole, written) =
            (self.export.terms.all(&whole), self.export.variable_list(&own.written));
        let mut symbols = self.export.reading(&self.unit.variables, "s ");
        symbols.extend(self.script.symbols.clone());
        let printer = self.export.printer(&symbols);
        let mut tactic =
            format!("{written} (fun s : state => {})", printer.whole(whole, Mode::Proposition));
        if self.export.options.total {
            tactic = format!(
                "loop_total {tactic} {}%nat (fun s : state => {})",
                measure.len(),
                printer.list(&measure)
            );
        } else {
            tactic.insert_str(0, "loop ");
        }
        self.script.step(&tactic, "");

        let names = self.export.name_values(&own.written, &mut point.values, self.script);
        let know = self.know(invariant, &point.values.clone(), point);
        self.script.line(&format!("{}{know}.", introducing(&names.join(" "))));
        Ok(self.export.values_of(own.measure.iter().copied(), &point.values))
    }

    fn again(&mut self, own: &Loop, before: &[Term], mut point: Point) -> Result<(), Refusal> {
        self.prove(&own.invariant[1], &mut point)?;
        if self.export.options.total {
            let after = self.export.values_of(own.measure.iter().copied(), &point.values);
            self.falls(before, &after, own.span, &mut point)?;
        }
        self.script.line("arrive.");
        Ok(())
    }

    fn falls(
        &mut self,
        old: &[Term],
        new: &[Term],
        span: Span,
        point: &mut Point,
    ) -> Result<(), Refusal> {
        let formula = forms::falls(self.export.terms, old, new);
        let goal = Goal { formula, purpose: Purpose::Claim(ClaimKind::Termination), span };
        self.export.prove(&[goal], &Values::new(), point, self.script)
    }

    fn finish(&mut self, mut point: Point) -> Result<(), Refusal> {
        let mut values = point.values.clone();
        self.unit.olds.iter().for_each(|own| values.insert_mut(own.0, self.first[&own.0]));
        self.export.prove(&self.unit.ensures, &values, &mut point, self.script)?;
        self.script.line(if self.script.is_logical { "gather." } else { "arrive." });
        Ok(())
    }

    fn call(&mut self, call: &Call, point: &mut Point) -> Result<String, Refusal> {
        self.defined(call.arguments.iter().map(|own| own.1), call.span, point)?;
        let (callee, mut values) = (self.export.callees[&call.procedure].clone(), Values::new());
        self.assign(&call.arguments, &point.values, &mut values);
        let owed =
            Vec::from_iter(callee.unit.requires.iter().map(|own| Goal { span: call.span, ..*own }));
        self.export.prove(&owed, &values, point, self.script)?;
        if let Some((_, old)) = self.script.caller.clone().filter(|own| own.0 == callee.group) {
            let new = self.export.values_of(callee.measure.iter().copied(), &values);
            self.falls(&old, &new, call.span, point)?;
        }
        for &(old, now) in &callee.unit.olds {
            values.insert_mut(old, self.export.terms.read(&values, now));
        }
        let mut names = Vec::new();
        for variable in &callee.unit.variables {
            let target = call.results.iter().find(|own| own.1 == *variable).map(|own| own.0);
            names.push(target.map_or("?".into(), |target| {
                let name =
                    self.export.name_values(&[target], &mut point.values, self.script).concat();
                values.insert_mut(*variable, point.values[&target]);
                name
            }));
        }
        let know = self.know(callee.unit.ensures.iter().map(|own| own.formula), &values, point);
        Ok(format!("call {}; {}{know}", callee.contract, introducing(&names.join(" "))))
    }

    /// The instance of a lemma or, in its own proof, of the hypothesis of its induction.
    fn lemma(&mut self, number: usize, arguments: &[Term], point: &mut Point) {
        let proved = self.export.laws.iter().find(|own| own.unit == Some(number));
        let Some(law) = proved.or(self.script.induction.as_ref()).cloned() else { return };
        let arguments = self.export.values_of(arguments.iter().copied(), &point.values);
        let fact = self.export.forms.instance(
            self.export.terms,
            law.statement,
            &law.parameters,
            &arguments,
        );
        let name = self.export.suppose(&[fact], point, self.script);
        let printer = self.export.printer(&self.script.symbols);
        let arguments = String::from_iter(
            arguments.iter().map(|&own| format!(" {}", printer.argument(own, Mode::Value))),
        );
        self.script.line(&format!("pose proof ({}{arguments}) as {name}.", law.name));
    }
}

/// A bare `intros` would take the hypotheses too.
pub fn introducing(names: &str) -> String {
    if names.is_empty() { String::new() } else { format!("intros {names}; ") }
}
