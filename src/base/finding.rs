//! One thing to tell the user about one place.

use serde::{Deserialize, Serialize};

use super::{Reason, State, Step, Value, Verdict};
use crate::base::{Source, Span};

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// The trailing `{ Q }`.
    Postcondition,
    /// Any other `{ P }`, or an `assert`.
    Assertion,
    /// An invariant, when its loop is reached.
    InvariantEntry,
    /// An invariant, after an iteration.
    InvariantPreserved,
    /// A divisor must not be zero.
    Division,
    /// An index or a slice must lie within its array, and a new array cannot have a negative length.
    Index,
    /// A `nat` must not become negative.
    Nat,
    /// A `decreases` must stay at least 0 and fall, or with `--total` the program must end.
    Termination,
    /// A call must meet its `requires`, and the inputs of a run the precondition and each `assume`.
    Precondition,
    /// Two programs have different outcomes.
    Difference,
    /// The text does not parse.
    Syntax,
    /// A value has the wrong type, or a form stands where it may not.
    Type,
    /// A name is unknown or declared twice, or a function may not terminate.
    Definition,
    /// Something is too large or takes too long.
    Limit,
    /// A file cannot be read or written.
    Io,
    /// Warning: an assumption is contradictory, so anything follows from it.
    Vacuous,
    /// Warning: the file claims nothing.
    NoClaim,
    /// Warning: a name occurs once and resembles another.
    SimilarName,
    /// Warning: a run could not work out whether a claim holds.
    Unchecked,
    /// A submission changed more than its template's annotations.
    Template,
    /// No fault: an annotation that was left out has been inferred.
    Inferred,
    /// The `ensures` of a lemma.
    Lemma,
    /// An assertion in a branch must stay true when something else takes a step.
    Stability,
    /// Each step of a branch must keep its `guarantee`.
    Guarantee,
    /// Each step from outside a branch must keep its `rely`.
    Rely,
    /// Some guard of a guarded `if` must hold.
    Guard,
    /// Warning: a formula does not say what it seems to.
    Misleading,
    /// Warning: a procedure has a variable of its own under the name of a declared one.
    HiddenName,
    /// A run of an LLVM function has undefined behaviour.
    Undefined,
    /// A proof cannot be exported to Coq as asked.
    Export,
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

/// A stretch of the source. Lines and columns count from 1, in characters, and the end is
/// exclusive. All are 0 for a finding about the whole file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Place {
    /// In a report on two files, the name of this one, and which it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(default, skip_serializing_if = "is_first")]
    pub part: usize,
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    pub end_column: usize,
    /// What the four above are worked out from.
    #[serde(skip)]
    span: Option<Span>,
}

fn is_first(part: &usize) -> bool {
    *part == 0
}

impl Place {
    fn at(span: Span) -> Self {
        Place { span: Some(span), ..Place::default() }
    }

    pub fn of_line(source: &Source, line: usize) -> Self {
        let rest = source.offset(line, 1).map_or("", |start| &source.text()[start..]);
        let end_column = 1 + rest.chars().take_while(|&c| c != '\n').count();
        Place { line, column: 1, end_line: line, end_column, ..Place::default() }
    }

    fn locate(&mut self, source: &Source) {
        if let Some(span) = self.span {
            let (index, part, start) = source.part_at(span.start);
            (self.line, self.column) = part.position(start);
            (self.end_line, self.end_column) =
                part.position((start + span.end - span.start).min(part.text().len()));
            (self.part, self.file) =
                (index, (source.parts().len() > 1).then(|| part.name().into()));
        }
    }

    /// `source` is the part that this is in.
    pub fn span_in(&self, source: &Source) -> Option<Span> {
        let start = source.offset(self.line, self.column)?;
        Some(Span::new(start, source.offset(self.end_line, self.end_column)?))
    }
}

/// Text that belongs to a place: a remark on it, or a replacement for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mark {
    #[serde(flatten)]
    pub place: Place,
    pub text: String,
    /// For a replacement that is too long to be its own name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    title: Option<String>,
}

impl Mark {
    /// Spaces a replacement, so that its last word does not run into the next.
    fn fit(&mut self, source: &Source) {
        let is_word = |own: char| own.is_alphanumeric() || own == '_';
        let Some(span) = self.place.span else { return };
        let (Some(before), Some(after)) =
            (source.text().get(..span.start), source.text().get(span.end..))
        else {
            return;
        };
        if self.text.ends_with(is_word) && after.starts_with(is_word) {
            self.text.push(' ');
            if self.text.starts_with(' ') && before.ends_with(char::is_whitespace) {
                self.text.remove(0);
            }
        }
    }

    fn new(span: Span, text: impl Into<String>) -> Self {
        Mark { place: Place::at(span), text: text.into(), title: None }
    }

    /// What to call it, if it is a replacement.
    pub fn title(&self) -> String {
        let is_empty =
            (self.place.line, self.place.column) == (self.place.end_line, self.place.end_column);
        match self.text.trim() {
            _ if self.title.is_some() => self.title.clone().unwrap_or_default(),
            "" => "Remove this".into(),
            text => format!("{} `{text}`", if is_empty { "Insert" } else { "Write" }),
        }
    }
}

/// How one of two compared programs ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The name of the program.
    pub file: String,
    /// `"finishes"`, `"fails"` or `"never ends"`.
    pub ending: String,
    /// If it finishes, the values of the observed variables.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<State>,
    /// The command that shows the run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) replay: Option<String>,
}

/// A failure or a warning.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// What it is about.
    pub kind: Kind,
    /// For a failure, the verdict on this claim alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// If that verdict is `unknown`, why.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    #[serde(flatten)]
    pub(crate) place: Place,
    /// What is wrong, in one line.
    pub message: String,
    /// What to try.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    /// The procedure or lemma whose variables the inputs are, if they are not the program's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub procedure: Option<String>,
    /// For [`Kind::Inferred`], the invariant of the loop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub invariant: Option<String>,
    /// The start of a run that shows the failure. Variables left out are 0, false or empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inputs: Option<State>,
    /// What that run chose at each `*` and `havoc`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<Value>,
    /// In a parallel program, the steps of that run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub schedule: Vec<Step>,
    /// The state in which the claim is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<State>,
    /// For a loop that is proved never to end, the recurrent set: what holds from some iteration on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recurrent_set: Option<String>,
    /// For a difference, how each of the two runs ends.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outcomes: Vec<Outcome>,
    /// The command that shows the run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) replay: Option<String>,
    /// In a traced run, the position of the step after which the claim is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) step: Option<u64>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) label: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) related: Vec<Mark>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) fix: Option<Mark>,
}

impl Finding {
    /// The line, from 1, or 0 if the finding is about the whole file.
    pub fn line(&self) -> usize {
        self.place.line
    }

    /// The column in characters, from 1, or 0 if the finding is about the whole file.
    pub fn column(&self) -> usize {
        self.place.column
    }

    pub(crate) fn warning(kind: Kind, span: Span, message: impl Into<String>) -> Self {
        Finding {
            kind,
            verdict: None,
            reason: None,
            place: Place::at(span),
            message: message.into(),
            hint: None,
            invariant: None,
            procedure: None,
            inputs: None,
            choices: Vec::new(),
            schedule: Vec::new(),
            state: None,
            recurrent_set: None,
            outcomes: Vec::new(),
            replay: None,
            step: None,
            label: String::new(),
            related: Vec::new(),
            notes: Vec::new(),
            fix: None,
        }
    }

    pub(crate) fn failure(verdict: Verdict, kind: Kind, at: Span, text: impl Into<String>) -> Self {
        Finding { verdict: Some(verdict), ..Finding::warning(kind, at, text) }
    }

    pub(crate) fn unknown(reason: Reason, kind: Kind, at: Span, text: impl Into<String>) -> Self {
        Finding { reason: Some(reason), ..Finding::failure(Verdict::Unknown, kind, at, text) }
    }

    pub(crate) fn error(kind: Kind, span: Span, message: impl Into<String>) -> Self {
        Finding::failure(Verdict::Error, kind, span, message)
    }

    /// An error about the whole input.
    pub(crate) fn unplaced(kind: Kind, message: impl Into<String>) -> Self {
        Finding { place: Place::default(), ..Finding::error(kind, Span::default(), message) }
    }

    /// Whether something is known to be wrong.
    pub(crate) fn is_error(&self) -> bool {
        !matches!(self.verdict, None | Some(Verdict::Unknown))
    }

    /// All that it says, for a format that has one text for a finding.
    pub(crate) fn in_full(&self) -> String {
        let colon = if self.label.is_empty() { "" } else { ": " };
        let head = format!("{}{colon}{}", self.message, self.label);
        let hint = self.hint.iter().map(|hint| format!("help: {hint}"));
        self.notes.iter().cloned().chain(hint).fold(head, |text, line| text + "\n" + &line)
    }

    pub(crate) fn span(&self) -> Span {
        self.place.span.unwrap_or_default()
    }

    pub(crate) fn label(self, label: impl Into<String>) -> Self {
        Finding { label: label.into(), ..self }
    }

    pub(crate) fn hint(self, hint: impl Into<String>) -> Self {
        Finding { hint: Some(hint.into()), ..self }
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub(crate) fn related(mut self, span: Span, text: impl Into<String>) -> Self {
        self.related.push(Mark::new(span, text));
        self
    }

    pub(crate) fn fix(self, span: Span, replacement: impl Into<String>) -> Self {
        Finding { fix: Some(Mark::new(span, replacement)), ..self }
    }

    pub(crate) fn titled_fix(self, title: &str, span: Span, text: String) -> Self {
        Finding { fix: Some(Mark { title: Some(title.into()), ..Mark::new(span, text) }), ..self }
    }

    fn places(&mut self) -> impl Iterator<Item = &mut Place> {
        let marks = self.related.iter_mut().chain(&mut self.fix);
        marks.map(|mark| &mut mark.place).chain([&mut self.place])
    }

    /// The same finding, in a text that has `by` more bytes before it.
    pub(crate) fn shifted(mut self, by: usize) -> Self {
        self.places().for_each(|place| place.span = place.span.map(|span| span.shifted(by)));
        self
    }

    pub(crate) fn located(mut self, source: &Source) -> Self {
        self.places().for_each(|place| place.locate(source));
        if let Some(fix) = &mut self.fix {
            fix.fit(source);
        }
        self
    }
}
