//! What a program claims at a place, in conjuncts that are proved and reported one by one.

use crate::{
    base::Span,
    logic::{FunctionId, Term, Terms},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClaimId(pub usize);

/// What a claim is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClaimKind {
    Postcondition,
    Lemma,
    Assertion,
    InvariantEntry,
    InvariantPreserved,
    Division,
    Index,
    Nat,
    /// That of a new array is at least 0.
    Length,
    /// A minimum or a maximum is of something.
    Range,
    /// A guarded `if` has an arm to take.
    Guard,
    /// A call meets the `requires` of its procedure, lemma or function.
    Precondition,
    Termination,
    Stability,
    Guarantee,
    Rely,
    /// An LLVM instruction does not have this undefined behaviour.
    Defined(&'static str),
}

#[derive(Clone)]
pub struct Claim {
    pub kind: ClaimKind,
    pub span: Span,
    /// The conjunction of the parts.
    pub condition: Term,
    pub parts: Vec<Part>,
    /// Whether it is written in braces, so that the strict reading keeps nothing else after it.
    pub cuts: bool,
    /// For a claim at a call, the procedure.
    pub callee: Option<usize>,
    /// For a claim about a function that the code calls, that function.
    pub function: Option<FunctionId>,
    /// For a claim about a measure that the user did not write, that measure. No run can refute it.
    pub guessed: Option<String>,
}

/// A conjunct of a claim.
#[derive(Clone, Copy)]
pub struct Part {
    pub condition: Term,
    pub span: Span,
    /// Whether it starts a clause. A part may rely on those before it in its clause.
    pub leads: bool,
}

/// A claim, and the index of one of its parts.
pub type PartId = (ClaimId, usize);

impl Claim {
    pub fn new(kind: ClaimKind, span: Span, parts: Vec<Part>, terms: &mut Terms) -> Self {
        let mut claim = Claim {
            kind,
            span,
            condition: Term::TRUE,
            parts,
            cuts: false,
            callee: None,
            function: None,
            guessed: None,
        };
        claim.conjoin(terms);
        claim
    }

    pub(super) fn conjoin(&mut self, terms: &mut Terms) {
        self.condition =
            terms.all(&self.parts.iter().map(|part| part.condition).collect::<Vec<_>>());
    }

    /// Whether it is asked of the program, and is not an annotation that only serves the proof.
    pub fn is_demand(&self) -> bool {
        !self.cuts && (self.kind != ClaimKind::Termination || self.guessed.is_some())
    }

    /// Whether it belongs to the step that follows it.
    pub fn is_prelude(&self) -> bool {
        self.is_fatal() || self.callee.is_some()
    }

    /// Whether a run cannot go on once this is false.
    pub fn is_fatal(&self) -> bool {
        use ClaimKind::*;
        self.function.is_some()
            || matches!(self.kind, Division | Index | Nat | Length | Range | Guard | Defined(_))
    }

    /// Whether it is about the divisions or indices inside a function. Such a claim is proved apart and
    /// never assumed, so a gap in it is only a warning.
    pub fn is_advisory(&self) -> bool {
        self.function.is_some() && self.kind != ClaimKind::Precondition
    }
}
