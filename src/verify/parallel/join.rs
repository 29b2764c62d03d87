//! What is known once code has run, given that its claims are proved elsewhere.

use super::{
    Lowerer, Reading, assume,
    plan::{Item, Thread},
    setting::Setting,
};
use crate::{
    ir::{Concurrent, Loop, Par, Statement, Symbols},
    logic::{Op, Symbol, Term},
};

impl Lowerer<'_> {
    /// The state at the end of `par` is one that each branch can reach from the state at its start.
    /// So the branches are followed in turn, and must agree on the symbols that they share.
    pub fn join<'p>(
        &mut self,
        par: &'p Par,
        threads: &'p [Thread],
        settings: &[Setting<'p>],
        outer: &Setting,
    ) -> Vec<Statement> {
        let (span, mut out) = (par.span, Vec::new());
        if !matches!(self.reading, Reading::Default { .. }) {
            let all: Symbols = self.out.named().collect();
            out.extend(self.havoc(&all, span));
            out.extend(threads.iter().map(|thread| self.mirror(thread.last.entry)));
            return out;
        }
        let shared: Symbols = settings.iter().flat_map(Setting::shared).collect();
        let copies: Vec<[Symbol; 3]> = shared
            .iter()
            .map(|&symbol| [symbol, self.copy_of(symbol), self.copy_of(symbol)])
            .collect();
        let starts = copies.iter().flat_map(|&[symbol, first, last]| {
            [(first, Some(self.terms.symbol(symbol))), (last, None)]
        });
        out.extend(self.assign(starts.collect::<Vec<_>>(), span));
        for (thread, setting) in threads.iter().zip(settings) {
            let own: Vec<[Symbol; 3]> =
                copies.iter().copied().filter(|copy| setting.mentions.contains(&copy[0])).collect();
            let restored: Vec<_> = own
                .iter()
                .map(|&[symbol, first, _]| (symbol, Some(self.terms.symbol(first))))
                .collect();
            out.extend(self.assign(restored, span));
            out.extend(self.summary(&thread.items, setting));
            let agree = |&[symbol, _, last]: &[Symbol; 3]| {
                self.terms.app(Op::Eq, &[symbol, last].map(|own| self.terms.symbol(own)))
            };
            let agreed: Vec<Term> = own.iter().map(agree).collect();
            out.extend((!agreed.is_empty()).then(|| assume(self.terms.all(&agreed), span)));
        }
        out.extend(self.havoc(&(&outer.shared() - &shared), span));
        out
    }

    /// It changes nothing that the branch does not mention.
    fn summary<'p>(&mut self, items: &'p [Item], setting: &Setting<'p>) -> Vec<Statement> {
        let mut out = Vec::new();
        for item in items {
            match item {
                Item::Point(point) if setting.has_points => {
                    out.extend(self.havoc(&setting.shared(), self.out.claim(point.entry).span));
                    out.push(self.mirror(point.entry));
                }
                Item::Point(_) => {}
                Item::Instant(statement) | Item::Step(_, statement, _) => {
                    out.extend(self.outcome(std::slice::from_ref(statement)))
                }
                Item::If(guard, [yes, no]) => out.push(Statement::If(
                    *guard,
                    self.summary(yes, setting),
                    self.summary(no, setting),
                )),
                Item::Loop(parts, [first, _]) => {
                    let first = self.summary(first, setting);
                    out.extend(self.last_iteration(parts, &setting.shared(), first));
                }
                Item::Par(par, threads) => {
                    let (settings, _) =
                        setting.fork(par, threads, &self.out, self.reading, self.terms);
                    out.extend(self.join(par, threads, &settings, setting));
                }
            }
        }
        out
    }

    /// The same for code that nothing interrupts.
    pub fn outcome(&mut self, block: &[Statement]) -> Vec<Statement> {
        let mut out = Vec::new();
        for statement in block {
            match statement {
                // One action in many places would give EQUIVKAT many hypotheses to try at each.
                Statement::Act(action) => {
                    out.push(self.out.add_action(self.out.action(*action).clone()))
                }
                Statement::Check(claim) if self.out.claim(*claim).parts.is_empty() => {}
                Statement::Check(claim) if self.out.claim(*claim).is_advisory() => {}
                Statement::Check(claim) => out.push(self.mirror(*claim)),
                Statement::Assume(assumption) => {
                    out.push(assume(assumption.condition, assumption.span))
                }
                Statement::If(guard, yes, no) => {
                    out.push(Statement::If(*guard, self.outcome(yes), self.outcome(no)))
                }
                Statement::Loop(parts) => {
                    let first = self.outcome(&parts.first);
                    out.extend(self.last_iteration(parts, &Symbols::new(), first));
                }
                Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                    out.extend(atomic.guard.map(|guard| assume(guard.condition, guard.span)));
                    out.extend(self.outcome(&atomic.body));
                }
                Statement::Concurrent(Concurrent::Par(_))
                | Statement::Block(..)
                | Statement::Exit(..) => unreachable!("a step holds no `par` and no exit"),
            }
        }
        out
    }

    fn last_iteration(
        &mut self,
        parts: &Loop,
        shared: &Symbols,
        first: Vec<Statement>,
    ) -> Vec<Statement> {
        let span = parts.guard.span;
        let mut out = Vec::from_iter(self.havoc(&(&parts.written(&self.out) | shared), span));
        out.push(self.mirror(parts.entry));
        out.extend(first);
        out.extend(parts.guard.test.map(|test| assume(self.terms.not(test), span)));
        out
    }
}
