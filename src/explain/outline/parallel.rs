//! The outline of a parallel program, after Owicki and Gries: an assertion at each point where
//! another branch may move. Weakest preconditions need not be stable, so they are of no use here.
//! What the verifier kept without being told is found again by inference.

use std::collections::BTreeSet;

use super::{Block, Condition, Context, Loop, Outline, Point, Side, Step};
use crate::{
    base::Span,
    front::imp::print,
    infer::Reasoner,
    ir::{ClaimId, ClaimKind, Guard, Keyword, Program, Statement},
    logic::{Printer, Term, Terms},
    smt::Prover,
    verify::parallel::{self, Reading, plan::Item},
};

pub fn outline(context: &Context, proved: &Program, terms: &mut Terms) -> Outline {
    let mut source = proved.runnable().clone();
    // With the invariants that were inferred for its loops.
    let known = source.claims.len();
    source.claims = proved.claims[..known].to_vec();
    let (mut program, plan) = parallel::lower(&source, Reading::Outline, terms);
    let mut open = BTreeSet::new();
    if context.report.failures.is_empty() {
        (program, open) = completed(context, &program, terms);
    }
    let unmarked = (0..context.report.failures.len()).collect();
    let mut writer =
        Writer { context, program: &program, terms, assertions: Vec::new(), open, unmarked };
    let given = writer.point(program.precondition.map_or(Term::TRUE, |given| given.condition));
    let mut body = writer.block(&plan, Some(given));
    let (side, end) = (
        writer.side(|_| true),
        writer.point(program.postcondition().map_or(Term::TRUE, |post| post.condition)),
    );
    writer.imply(&mut body, side, end);
    Outline {
        title: context.title(proved),
        helpers: Default::default(),
        body,
        assertions: writer.assertions,
    }
}

/// The program with what its assertions lack to stand alone, and the claims that still do not.
fn completed(context: &Context, program: &Program, terms: &mut Terms) -> (Program, BTreeSet<Span>) {
    let (loops, mut prover, mut whole) = (program.loops(), Prover::default(), program.clone());
    let mut reasoner = Reasoner::new(terms, &mut prover, context.budget);
    let Some(mut search) =
        crate::infer::loops::Inference::new(program, &loops, true, &mut reasoner)
    else {
        return (whole, program.claims.iter().map(|claim| claim.span).collect());
    };
    search.run(&mut reasoner, |_, _, _| false);
    reasoner.budget = context.budget;
    for (parts, conjuncts) in loops.iter().zip(search.needed(&mut reasoner)) {
        whole.strengthen(parts, &conjuncts, reasoner.terms);
    }
    (whole, search.open.iter().map(|&part| program.part(part).span).collect())
}

struct Writer<'a> {
    context: &'a Context<'a>,
    program: &'a Program,
    terms: &'a mut Terms,
    assertions: Vec<String>,
    /// The claims and the failures that have had no mark yet.
    open: BTreeSet<Span>,
    unmarked: BTreeSet<usize>,
}

impl Writer<'_> {
    fn point(&mut self, formula: Term) -> Point {
        let conjuncts = indexmap::IndexSet::<Term>::from_iter(self.terms.conjuncts(formula));
        let formula = self.terms.fold(crate::logic::Op::And, &Vec::from_iter(conjuncts));
        self.assertions.push(Printer::source(self.terms, formula));
        Point(self.assertions.len() - 1)
    }

    fn code(&self, span: Span) -> String {
        print::canonical(&self.context.source.text()[span.range()])
    }

    /// The result for the claims at some places.
    fn side(&mut self, is_here: impl Fn(Span) -> bool) -> Side {
        let (mut side, failures) = (Side::default(), &self.context.report.failures);
        self.unmarked.retain(|&at| {
            !is_here(failures[at].span()) || {
                side.blame(&failures[at]);
                false
            }
        });
        self.open.retain(|&span| {
            !is_here(span) || {
                side.leave_open();
                false
            }
        });
        side
    }

    fn side_of(&mut self, claim: ClaimId) -> Side {
        let parts = &self.program.claim(claim).parts;
        self.side(|span| parts.iter().any(|part| part.span == span))
    }

    fn imply(&self, block: &mut Block, side: Side, next: Point) {
        let last = block.steps.last().map_or(block.start, |(_, last)| *last);
        if !side.reasons.is_empty() || self.assertions[last.0] != self.assertions[next.0] {
            block.steps.push((Step::Implies(side), next));
        }
    }

    /// The plan has a point before each step and at each end.
    fn block(&mut self, items: &[Item], start: Option<Point>) -> Block {
        let (mut block, mut waiting) =
            (start.map(|start| Block { start, steps: Vec::new() }), None);
        for item in items {
            let (side, next) = match item {
                Item::Point(point) => (
                    self.side_of(point.entry),
                    self.point(self.program.claim(point.entry).condition),
                ),
                Item::Instant(Statement::Check(claim))
                    if self.program.claim(*claim).is_prelude() =>
                {
                    let Some(last) = block
                        .as_ref()
                        .map(|block| block.steps.last().map_or(block.start, |(_, last)| *last))
                    else {
                        continue;
                    };
                    (self.side_of(*claim), last)
                }
                Item::Par(par, threads) if par.is_whole => {
                    return self.block(&threads[0].items, start);
                }
                _ => {
                    waiting = self.step(item).or(waiting);
                    continue;
                }
            };
            let block = block.get_or_insert(Block { start: next, steps: Vec::new() });
            block.steps.extend(waiting.take().map(|step| (step, next)));
            self.imply(block, side, next);
        }
        let mut block =
            block.unwrap_or_else(|| Block { start: self.point(Term::TRUE), steps: Vec::new() });
        if block.steps.iter().all(|(step, _)| matches!(step, Step::Implies(_))) {
            let end = block.steps.last().map_or(block.start, |(_, end)| *end);
            block.steps.push((Step::Simple { rule: "skip", code: "skip".into(), span: None }, end));
        }
        block
    }

    fn condition(&self, guard: &Guard) -> Condition {
        Condition { keyword: guard.keyword, text: self.code(guard.span), span: guard.span }
    }

    fn step(&mut self, item: &Item) -> Option<Step> {
        Some(match item {
            Item::Point(_) | Item::Instant(_) => return None,
            Item::Step(_, statement, span) => {
                let word = if matches!(statement, Statement::Assume(_)) { "assume " } else { "" };
                Step::Simple {
                    rule: "step",
                    code: format!("{word}{}", self.code(*span)),
                    span: Some(*span),
                }
            }
            Item::If(guard, arms) => Step::If {
                guard: Condition { keyword: Keyword::If, ..self.condition(guard) },
                arms: arms.each_ref().map(|arm| self.block(arm, None)),
            },
            Item::Loop(parts, [first, second]) => {
                let head = self.block(first, None);
                let marks = head.steps.iter().find_map(|(step, _)| {
                    if let Step::Implies(side) = step {
                        Some((head.start, side.clone()))
                    } else {
                        None
                    }
                });
                let (invariant, is_while) = (head.start, parts.guard.keyword == Keyword::While);
                let (safety, body) =
                    if is_while { (marks, self.block(second, None)) } else { (None, head) };
                Step::Loop(
                    Loop {
                        guard: self.condition(&parts.guard),
                        invariant,
                        kept: None,
                        measure: None,
                        safety,
                        body,
                    }
                    .into(),
                )
            }
            Item::Par(par, threads) => {
                let mut branches = Vec::new();
                for (branch, thread) in par.branches.iter().zip(threads) {
                    let (mut body, mut promises) = (self.block(&thread.items, None), Vec::new());
                    for id in [branch.rely, branch.guarantee].into_iter().flatten() {
                        let claim = self.program.claim(id);
                        let word = if claim.kind == ClaimKind::Rely { "rely" } else { "guarantee" };
                        promises.push(format!(
                            "{word} {}",
                            Printer::source(self.terms, claim.condition)
                        ));
                        let side = self.side_of(id);
                        body.steps.splice(
                            ..0,
                            (!side.reasons.is_empty()).then_some((Step::Implies(side), body.start)),
                        );
                    }
                    branches.push((promises, body));
                }
                Step::Par(branches)
            }
        })
    }
}
