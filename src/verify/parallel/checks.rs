//! The code in which a branch's claims are proved.

use std::rc::Rc;

use super::{
    Lowerer, Reading, assume,
    plan::{Item, Point, Thread},
    setting::{Compatibility, Interference, Setting, Transition},
};
use crate::{
    base::Span,
    ir::{
        Action, Claim, ClaimId, Concurrent, Effect, Guard, Keyword, Layout, Loop, Notation, Par,
        Part, Statement, Symbols, each_block,
    },
    logic::{Op, Symbol, Term},
};

impl Lowerer<'_> {
    pub fn checks<'p>(&mut self, items: &'p [Item], setting: &Setting<'p>) -> Vec<Statement> {
        let mut out = Vec::new();
        for item in items {
            match item {
                Item::Point(point) => {
                    out.extend(setting.has_points.then(|| self.environment(*point, setting)))
                }
                Item::Instant(statement) => out.push(statement.clone()),
                Item::Step(_, statement, span) => {
                    let code = sequential(statement, &setting.scope);
                    match setting.guarantee.filter(|_| !self.out.written_in(&[&code]).is_empty()) {
                        Some(promise) => {
                            out.extend(
                                self.blame(&(*span, format!("this step of {}", setting.name))),
                            );
                            out.extend(self.keeping(promise, code));
                        }
                        None => out.extend(code),
                    }
                }
                Item::If(guard, [yes, no]) => out.push(Statement::If(
                    *guard,
                    self.checks(yes, setting),
                    self.checks(no, setting),
                )),
                Item::Loop(parts, [first, second]) => out.push(Statement::Loop(Loop {
                    first: self.checks(first, setting),
                    second: self.checks(second, setting),
                    layout: parts.layout.clone(),
                    scope: Some(setting.scope.clone()),
                    ..*parts
                })),
                Item::Par(par, threads) => out.extend(self.par(par, threads, setting)),
            }
        }
        out
    }

    /// Each branch and each compatibility condition has an arm that leads nowhere. The last arm goes on after them all.
    fn par<'p>(
        &mut self,
        par: &'p Par,
        threads: &'p [Thread],
        outer: &Setting<'p>,
    ) -> Vec<Statement> {
        let (settings, compatibilities) =
            outer.fork(par, threads, &self.out, self.reading, self.terms);
        let mut arms = Vec::new();
        for (thread, setting) in threads.iter().zip(&settings) {
            let mut arm = self.checks(&thread.items, setting);
            // The strict join rests on the last point alone.
            arm.extend(
                (!setting.has_points && self.reading == Reading::Strict)
                    .then(|| self.environment(thread.last, setting)),
            );
            arms.push(arm);
        }
        let mut changing = outer.foreign.clone();
        changing.extend(threads.iter().flat_map(|thread| &thread.writes));
        arms.extend(
            compatibilities
                .iter()
                .map(|compatibility| self.compatibility(compatibility, &changing)),
        );
        arms.iter_mut().for_each(|arm| arm.push(assume(Term::FALSE, par.span)));
        arms.extend((!par.is_whole).then(|| self.join(par, threads, &settings, outer)));
        self.choice(arms, par.span)
    }

    /// The loop of the other branches' steps, whose invariant is what holds at `point`.
    fn environment(&mut self, point: Point, setting: &Setting) -> Statement {
        let span = self.out.claim(point.entry).span;
        let mut arms = Vec::new();
        for felt in setting.felt() {
            let stale: Symbols = felt
                .reads
                .iter()
                .filter(|own| setting.foreign.contains(own) && !setting.mentions.contains(own))
                .copied()
                .collect();
            let mut arm = Vec::from_iter(self.blame(&felt.cause));
            arm.extend(self.havoc(&stale, felt.cause.0));
            arm.extend(self.transition(felt, &setting.mentions));
            arms.push(arm);
        }
        // What is written is judged as written: only what the branch has to itself may be added.
        let is_open = self.reading == Reading::Outline
            || self.reading == Reading::Default { infers: true } && !point.is_written;
        let scope = if is_open {
            setting.scope.clone()
        } else {
            Rc::new(&*setting.scope - &setting.foreign)
        };
        Statement::Loop(Loop {
            entry: point.entry,
            preserved: point.stable,
            first: Vec::new(),
            guard: Guard { test: None, keyword: Keyword::Environment, span },
            second: self.choice(arms, span),
            layout: Layout {
                copies: Vec::from_iter(point.is_written.then_some(span)),
                notation: Notation::Braces,
                header: None,
                opening: span.start,
                start: span.start,
                snapshots: Vec::new(),
            },
            range: None,
            must_end: false,
            scope: Some(scope),
        })
    }

    fn blame(&mut self, cause: &(Span, String)) -> Option<Statement> {
        let number = self.terms.int(self.causes.insert_full(cause.clone()).0);
        self.assign([(self.culprit, Some(number))], cause.0)
    }

    /// A foreign step, as far as it bears on the symbols that are `followed`.
    fn transition(&mut self, interference: &Interference, followed: &Symbols) -> Vec<Statement> {
        match interference.transition {
            Transition::Step(before, statement) => {
                [vec![self.mirror(before)], self.outcome(std::slice::from_ref(statement))].concat()
            }
            Transition::Relation(promise) => {
                // What `x' = x` keeps is not written at all, so all that is known of it stays.
                let conjuncts = self.terms.conjuncts(self.out.claim(promise).condition);
                let is_kept = |&(primed, now): &(Symbol, Symbol)| {
                    let sides = [primed, now].map(|own| self.terms.symbol(own));
                    conjuncts.iter().any(|&own| matches!(self.terms.as_app(own), Some((Op::Eq, &[a, b])) if [a, b] == sides || [b, a] == sides))
                };
                let kept = Symbols::from_iter(
                    self.out.primes.iter().filter(|own| is_kept(own)).map(|own| own.1),
                );
                let writes = interference
                    .writes
                    .difference(&kept)
                    .filter(|own| followed.contains(own) || interference.reads.contains(own));
                let writes: Vec<(Symbol, Option<Term>)> =
                    writes.map(|&symbol| (symbol, None)).collect();
                let (outcomes, unchanged): (Vec<_>, Vec<_>) = self
                    .out
                    .primes
                    .iter()
                    .partition(|pair| writes.iter().any(|write| write.0 == pair.1));
                let (primed, now): (Vec<Symbol>, Vec<Term>) = unchanged
                    .into_iter()
                    .map(|(primed, now)| (primed, self.terms.symbol(now)))
                    .unzip();
                let relation =
                    self.terms.instantiate(self.out.claim(promise).condition, &primed, &now);
                let action = Action::new(writes, interference.cause.0, false);
                vec![
                    self.out.add_action(Action {
                        effect: Some(Effect { relation, outcomes }),
                        ..action
                    }),
                ]
            }
        }
    }

    /// That a step keeps a promise, from any state of the symbols that are `changing`.
    fn compatibility(
        &mut self,
        (interference, promise): &Compatibility,
        changing: &Symbols,
    ) -> Vec<Statement> {
        let related = self.out.related_by(*promise, self.terms);
        let unknown = &(&related | &interference.reads) & changing;
        let mut out = Vec::from_iter(self.blame(&interference.cause));
        out.extend(self.havoc(&unknown, interference.cause.0));
        let code = self.transition(interference, &related);
        [out, self.keeping(*promise, code)].concat()
    }

    /// `code`, and then the claim that it kept a promise.
    fn keeping(&mut self, promise: ClaimId, code: Vec<Statement>) -> Vec<Statement> {
        let (Claim { kind, span, mut parts, .. }, mut saves) =
            (self.out.claim(promise).clone(), Vec::new());
        let (mut symbols, mut values): (Vec<Symbol>, Vec<Term>) =
            self.out.primes.iter().map(|&(primed, now)| (primed, self.terms.symbol(now))).unzip();
        for symbol in self.out.related_by(promise, self.terms) {
            let before = self.befores.get(&symbol).copied().unwrap_or_else(|| self.copy_of(symbol));
            self.befores.insert(symbol, before);
            saves.push((before, Some(self.terms.symbol(symbol))));
            symbols.push(symbol);
            values.push(self.terms.symbol(before));
        }
        parts.iter_mut().for_each(|Part { condition, .. }| {
            *condition = self.terms.instantiate(*condition, &symbols, &values)
        });
        let count = parts.len();
        let claim = self.out.add_claim(Claim::new(kind, span, parts, self.terms));
        self.origins.extend((0..count).map(|index| ((claim, index), (promise, index))));
        self.assign(saves, span).into_iter().chain(code).chain([Statement::Check(claim)]).collect()
    }
}

/// A step as plain statements. A run that would wait for ever does not count.
fn sequential(step: &Statement, scope: &Rc<Symbols>) -> Vec<Statement> {
    let mut code = vec![step.clone()];
    each_block(&mut code, &mut |block| {
        for statement in std::mem::take(block) {
            match statement {
                Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                    let guard = atomic.guard.map(|guard| assume(guard.condition, guard.span));
                    block.extend(atomic.checks.into_iter().chain(guard).chain(atomic.body));
                }
                Statement::Loop(parts) => {
                    block.push(Statement::Loop(Loop { scope: Some(scope.clone()), ..parts }))
                }
                other => block.push(other),
            }
        }
    });
    code
}
