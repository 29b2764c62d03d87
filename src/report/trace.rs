//! The steps of a run, for a report.

use crate::base::{Source, Step, limits};
use crate::interp::Moment;

pub struct Tracer<'s> {
    source: &'s Source,
    pub steps: Vec<Step>,
    /// The numbers in all their states.
    size: usize,
}

impl<'s> Tracer<'s> {
    pub fn new(source: &'s Source) -> Self {
        Tracer { source, steps: Vec::new(), size: 0 }
    }

    pub fn is_full(&self) -> bool {
        self.size >= limits::TRACE_VALUES
    }

    pub fn observe(&mut self, Moment { span, outcome, branch, program, state, .. }: Moment) {
        if self.is_full() {
            return;
        }
        let (state, text) = (state().show(program), self.source.excerpt(span));
        self.size += 1 + state.values().map(|value| value.size()).sum::<usize>();
        let text = outcome.map_or(text.clone(), |outcome| format!("{text} is {outcome}"));
        let line = self.source.line(span.start);
        let step = Step { line, text, branch: branch.map(Into::into), state };
        self.steps.push(if self.steps.is_empty() { Step::start(step.state) } else { step });
    }
}
