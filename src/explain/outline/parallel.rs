//! The outline of a parallel program, after Owicki and Gries: an assertion at each point where
//! another branch may move. Weakest preconditions need not be stable, so they are of no use here.
//! What the verifier kept without being told is put into words by inference.

use indexmap::IndexSet;

use super::{
    Block, Clauses, Command, Context, Form, SideCondition, Step, Validity, results::Failures,
};
use crate::{
    base::Span,
    infer::loops::Inference,
    ir::{ClaimId, Guard, Keyword, Program, Statement},
    logic::{Op, Printer, Term, Terms},
    smt::Prover,
    vc::Reasoner,
    verify::parallel::{self, Reading, plan::Item},
};

pub fn write(context: &Context, proved: &Program, terms: &mut Terms, failures: Failures) -> Block {
    let mut source = proved.runnable().clone();
    // With the invariants that were inferred for its loops.
    source.claims = proved.claims[..source.claims.len()].to_vec();
    let (mut program, plan) = parallel::lower(&source, Reading::Outline, terms);
    let mut marks: Vec<_> =
        failures.into_iter().map(|(part, failure)| (proved.part(part).span, failure)).collect();
    if marks.is_empty() {
        let unworded = complete(context, &mut program, terms)
            .unwrap_or_else(|| program.claims.iter().map(|claim| claim.span).collect());
        marks.extend(unworded.into_iter().map(|span| (span, SideCondition::unworded())));
    }
    let mut writer = Writer { context, program: &program, terms, marks };
    let given = writer.print(program.precondition.map_or(Term::TRUE, |given| given.condition));
    let mut body = writer.block(&plan, Some(given));
    let end = writer.print(program.postcondition().map_or(Term::TRUE, |post| post.condition));
    body.imply(writer.take_marks(|_| true), end);
    body
}

/// Adds what the assertions lack to stand alone, and returns the claims that still do not.
/// `None` if the search was cut short.
fn complete(context: &Context, program: &mut Program, terms: &mut Terms) -> Option<Vec<Span>> {
    let (bare, mut prover) = (program.clone(), Prover::default());
    let mut reasoner = Reasoner::new(terms, &mut prover, context.budget);
    let loops = bare.loops();
    let mut search = Inference::new(&bare, &loops, true, &mut reasoner)?;
    search.run(&mut reasoner, |_, _, _| false);
    for (parts, conjuncts) in loops.iter().zip(search.needed(&mut reasoner)) {
        program.strengthen(parts, &conjuncts, reasoner.terms);
    }
    let open = search.open.iter().map(|&part| bare.part(part).span);
    (!reasoner.budget.is_spent()).then(|| open.collect())
}

struct Writer<'a> {
    context: &'a Context<'a>,
    program: &'a Program,
    terms: &'a mut Terms,
    /// Those that are still to be made. The verified program has other points than the outline,
    /// so their claims are matched by their places in the text.
    marks: Vec<(Span, SideCondition)>,
}

impl Writer<'_> {
    fn print(&mut self, formula: Term) -> String {
        let conjuncts = IndexSet::<Term>::from_iter(self.terms.conjuncts(formula));
        let formula = self.terms.fold(Op::And, &Vec::from_iter(conjuncts));
        Printer::source(self.terms, formula)
    }

    fn take_marks(&mut self, is_here: impl Fn(Span) -> bool) -> SideCondition {
        let mut condition = SideCondition::default();
        self.marks.extract_if(.., |(span, _)| is_here(*span)).for_each(|own| condition.add(&own.1));
        condition
    }

    fn condition(&mut self, claim: ClaimId) -> SideCondition {
        let parts = &self.program.claim(claim).parts;
        self.take_marks(|span| parts.iter().any(|part| part.span == span))
    }

    /// The plan has a point before each step and at each end.
    fn block(&mut self, items: &[Item], start: Option<String>) -> Block {
        let (mut block, mut waiting) = (start.clone().map(Block::new), None);
        for item in items {
            match item {
                Item::Point(point) => {
                    let next = self.print(self.program.claim(point.entry).condition);
                    let block = block.get_or_insert_with(|| Block::new(next.clone()));
                    if let Some(command) = waiting.take() {
                        block.push(command, next.clone());
                    }
                    block.imply(self.condition(point.entry), next);
                }
                Item::Instant(Statement::Check(id)) if self.program.claim(*id).is_prelude() => {
                    block
                        .iter_mut()
                        .for_each(|own| own.imply(self.condition(*id), own.end().into()))
                }
                Item::Par(par, threads) if par.is_whole => {
                    return self.block(&threads[0].items, start);
                }
                _ => waiting = self.command(item).or(waiting),
            }
        }
        block.unwrap_or_else(|| Block::new(self.print(Term::TRUE))).finished()
    }

    fn command(&mut self, item: &Item) -> Option<Command> {
        Some(match item {
            Item::Point(_) | Item::Instant(_) => return None,
            Item::Step(_, statement, span) => {
                let word = if matches!(statement, Statement::Assume(_)) { "assume " } else { "" };
                Command::simple("step", format!("{word}{}", self.context.code(*span)), Some(*span))
            }
            Item::If(guard, arms) => {
                let arms = arms.each_ref().map(|arm| self.block(arm, None));
                Command::conditional(self.context, &Guard { keyword: Keyword::If, ..*guard }, arms)
            }
            Item::Loop(parts, [first, second]) => {
                let mut body = self.block(first, None);
                let mut clauses = Clauses { invariant: body.start.clone(), ..Clauses::default() };
                if parts.guard.keyword == Keyword::While {
                    let marked = body.steps.iter().find_map(|(step, _)| step.condition().cloned());
                    clauses.safety = marked.zip(Some(body.start));
                    body = self.block(second, None);
                }
                Command::looped(self.context, parts, clauses, body)
            }
            Item::Par(par, threads) => {
                let (mut code, mut blocks, mut promises) = (Vec::new(), Vec::new(), Vec::new());
                for (branch, thread) in par.branches.iter().zip(threads) {
                    let (mut body, mut own) = (self.block(&thread.items, None), Vec::new());
                    for (word, id) in [("rely", branch.rely), ("guarantee", branch.guarantee)] {
                        let Some(id) = id else { continue };
                        let promise = Printer::source(self.terms, self.program.claim(id).condition);
                        own.push(format!("{word} {promise}"));
                        let condition = self.condition(id);
                        if condition.validity != Validity::Valid {
                            body.steps.insert(0, (Step::Implies(condition), body.start.clone()));
                        }
                    }
                    code.push(if code.is_empty() { "par" } else { "with" }.into());
                    blocks.push(body);
                    promises.push(own);
                }
                code.push("end".into());
                Command { rule: "parallel", span: None, code, blocks, form: Form::Par(promises) }
            }
        })
    }
}
