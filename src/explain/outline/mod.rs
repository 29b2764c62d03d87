//! The verifier's proof as a proof outline. Every view for people is drawn from it.
//!
//! `spell` writes out the proof's tests, `writer` puts them where the VCGen had them, and `results`
//! has the verifier's word on each implication. Where the default reading keeps what is known, a
//! `frame` says the part of it that is needed, so the outline stands in the strict reading.

mod axioms;
mod conjuncts;
mod control;
mod facts;
mod frame;
mod names;
mod parallel;
mod results;
mod spell;
mod strengthen;
mod writer;

use indexmap::IndexMap;

use self::spell::Speller;
use super::Context;
use crate::{
    base::Span,
    ir::{Guard, Keyword, Loop},
    logic::{Term, Terms},
    vc::{Proof, Scope},
    verify::Evidence,
};

pub use self::results::{SideCondition, Validity};

pub struct Outline {
    /// If the file has several pieces: what this one is called, with its verdict.
    pub title: Option<String>,
    /// Functions that name large assertions: each name, and its declaration.
    pub helpers: IndexMap<String, String>,
    pub body: Block,
}

/// Steps with an assertion before, between and after them. At least one is a command.
pub struct Block {
    pub start: String,
    pub steps: Vec<(Step, String)>,
}

pub enum Step {
    /// The assertion before it implies the one after.
    Implies(SideCondition),
    Command(Command),
}

pub struct Command {
    pub rule: &'static str,
    /// Of its guard, or else of its text.
    pub span: Option<Span>,
    /// The code before, between and after its blocks, without annotations.
    pub code: Vec<String>,
    pub blocks: Vec<Block>,
    pub form: Form,
}

pub enum Form {
    Simple,
    If {
        guard: String,
        is_elif: bool,
    },
    Loop {
        guard: String,
        keyword: Keyword,
        clauses: Box<Clauses>,
    },
    /// A guarded command, with its guards. A `do` has clauses.
    Guarded {
        guards: Vec<String>,
        clauses: Option<Box<Clauses>>,
    },
    /// The relies and guarantees of each branch.
    Par(Vec<Vec<String>>),
}

/// The annotations of a loop.
#[derive(Default)]
pub struct Clauses {
    pub invariant: String,
    /// The conjuncts of the invariant that the default reading keeps without being told.
    pub frame: Option<String>,
    pub measure: Option<String>,
    /// What the invariant must imply for the guard to have a value.
    pub safety: Option<(SideCondition, String)>,
    /// For a loop with a `break`: that what is known when its guard ends it implies what comes after.
    pub ending: Option<(String, SideCondition, String)>,
}

impl Outline {
    /// `None` if it would pass the limit on the size of a file.
    pub fn new(context: &Context, evidence: &Evidence, terms: &mut Terms) -> Option<Self> {
        let program = evidence.program();
        let (body, helpers) = match evidence {
            Evidence::Proof(proof) => {
                let failures = results::failures(context.report, program, &proof.judged);
                if program.lowering.is_some() {
                    (parallel::write(context, program, terms, failures), IndexMap::new())
                } else {
                    writer::write(Speller::new(context, proof, terms, failures))?
                }
            }
            // EQUIVKAT needed no assertions, so the VCGen is asked for tests only now.
            Evidence::Schema(..) => {
                let mut annotated = program.clone();
                for parts in program.loops() {
                    annotated.strengthen(parts, &[Term::TRUE], terms);
                }
                let proof = Proof::new(annotated.into(), Scope::default(), terms)?;
                let mut speller = Speller::new(context, &proof, terms, [].into());
                speller.invariants = Some(Default::default());
                writer::write(speller)?
            }
        };
        Some(Outline { title: context.title(program), helpers, body })
    }
}

impl Block {
    fn new(start: String) -> Self {
        Block { start, steps: Vec::new() }
    }

    /// The assertion before a step, or at the end.
    pub fn before(&self, step: usize) -> &str {
        step.checked_sub(1).map_or(&self.start, |earlier| &self.steps[earlier].1)
    }

    fn end(&self) -> &str {
        self.before(self.steps.len())
    }

    fn push(&mut self, command: Command, after: String) {
        self.steps.push((Step::Command(command), after));
    }

    /// That an assertion implies itself goes without saying.
    fn imply(&mut self, condition: SideCondition, next: String) {
        if condition.validity != Validity::Valid || self.end() != next {
            self.steps.push((Step::Implies(condition), next));
        }
    }

    fn finished(mut self) -> Self {
        if self.steps.iter().all(|(step, _)| step.command().is_none()) {
            self.push(Command::simple("skip", "skip".into(), None), self.end().into());
        }
        self
    }
}

impl Step {
    pub fn command(&self) -> Option<&Command> {
        if let Step::Command(command) = self { Some(command) } else { None }
    }

    pub fn condition(&self) -> Option<&SideCondition> {
        if let Step::Implies(condition) = self { Some(condition) } else { None }
    }
}

impl Command {
    fn simple(rule: &'static str, code: String, span: Option<Span>) -> Self {
        Command { rule, span, code: vec![code], blocks: Vec::new(), form: Form::Simple }
    }

    fn conditional(context: &Context, guard: &Guard, arms: [Block; 2]) -> Self {
        let text = context.code(guard.span);
        let code = vec![format!("if {text} then"), "else".into(), "fi".into()];
        let form = Form::If { guard: text, is_elif: guard.keyword == Keyword::Elif };
        Command { rule: "if", span: Some(guard.span), code, blocks: arms.into(), form }
    }

    fn guarded(
        guards: Vec<String>,
        clauses: Option<Clauses>,
        blocks: Vec<Block>,
        span: Span,
    ) -> Self {
        let (rule, opening, closing) =
            if clauses.is_some() { ("guarded do", "do", "od") } else { ("guarded if", "if", "fi") };
        let arm = |(at, guard)| format!("{} {guard} ->", if at == 0 { opening } else { "[]" });
        let code = guards.iter().enumerate().map(arm).chain([closing.into()]).collect();
        Command {
            rule,
            span: Some(span),
            code,
            blocks,
            form: Form::Guarded { guards, clauses: clauses.map(Box::new) },
        }
    }

    pub fn clauses(&self) -> Option<&Clauses> {
        match &self.form {
            Form::Loop { clauses, .. } | Form::Guarded { clauses: Some(clauses), .. } => {
                Some(clauses)
            }
            _ => None,
        }
    }

    fn looped(
        context: &Context,
        Loop { guard, layout, .. }: &Loop,
        clauses: Clauses,
        body: Block,
    ) -> Self {
        let text = context.code(guard.span);
        let (rule, code) = match guard.keyword {
            Keyword::Until => ("repeat", vec!["repeat".into(), format!("until {text}")]),
            Keyword::DoWhile => ("repeat", vec!["do".into(), format!("while {text} end")]),
            _ => match &layout.header {
                Some(header) => ("for", vec![format!("{header} do"), "end".into()]),
                None => ("while", vec![format!("while {text} do"), "end".into()]),
            },
        };
        let form = Form::Loop { guard: text, keyword: guard.keyword, clauses: clauses.into() };
        Command { rule, span: Some(guard.span), code, blocks: vec![body], form }
    }
}
