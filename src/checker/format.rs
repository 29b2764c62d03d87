//! Version 1 of the certificate file. `docs/certificates.md` describes it.
//!
//! Files in users' hands must stay valid. So any change to what these types mean, or to the order
//! in which the checker builds its formulas, needs a new version beside this one.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub const FORMAT: &str = "hoarekat-certificate";
pub const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    pub format: String,
    pub version: u64,
    pub file: String,
    pub proofs: Vec<Proof>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub program: Option<Program>,
    /// Of the compact JSON of all this, with this field empty.
    pub sha256: String,
}

/// The part of a program's proof that lies outside KAT.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Program {
    /// The names of the tests and actions, with what they stand for.
    pub legend: Vec<(String, String)>,
    pub conditions: Vec<Condition>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub purpose: String,
    /// A script that must be `unsat`.
    pub smt: String,
}

impl Certificate {
    pub fn new(file: &str, proofs: Vec<Proof>, program: Option<Program>) -> Self {
        let (format, file, sha256) = (FORMAT.into(), file.into(), String::new());
        let mut unsigned = Certificate { format, version: VERSION, file, proofs, program, sha256 };
        Certificate { sha256: unsigned.digest(), ..unsigned }
    }

    pub fn text(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    pub fn digest(&mut self) -> String {
        let stated = std::mem::take(&mut self.sha256);
        let digest = Sha256::digest(self.text());
        self.sha256 = stated;
        digest.iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

/// A position in [`Proof::terms`].
pub type TermId = usize;
/// 0 is the empty list, 1 is the list that accepts everything, and 2 is the first of
/// [`Proof::lists`].
pub type ListId = usize;
pub type Clause = Vec<i32>;

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Term {
    True,
    Test(String),
    Not(TermId),
    And(TermId, TermId),
    /// A test about which nothing is assumed.
    End,
    /// The test that holds where the term can start.
    Before(TermId),
    /// The test that holds where the term can end.
    After(TermId),
    Action(String),
    Sum(Vec<TermId>),
    Product(Vec<TermId>),
    Star(TermId),
}

impl Term {
    pub fn parts(&self) -> Vec<TermId> {
        match self {
            Term::True | Term::Test(_) | Term::End | Term::Action(_) => Vec::new(),
            Term::Not(a) | Term::Before(a) | Term::After(a) | Term::Star(a) => vec![*a],
            Term::And(a, b) => vec![*a, *b],
            Term::Sum(parts) | Term::Product(parts) => parts.clone(),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Comparison {
    pub left: TermId,
    pub sign: Sign,
    pub right: TermId,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sign {
    #[serde(rename = "=")]
    Equal,
    #[serde(rename = "<=")]
    Below,
}

impl Comparison {
    pub fn inclusions(self) -> Vec<(TermId, TermId)> {
        match self.sign {
            Sign::Below => vec![(self.left, self.right)],
            Sign::Equal => vec![(self.left, self.right), (self.right, self.left)],
        }
    }
}

/// That `hypotheses` entail `claim`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proof {
    /// Where the claim stands in the file, or 0 for a program.
    pub line: usize,
    pub terms: Vec<Term>,
    pub hypotheses: Vec<Comparison>,
    pub claim: Comparison,
    /// Each is a term and the list after it.
    pub lists: Vec<(TermId, ListId)>,
    /// Hypotheses `c p = c` or `p c = c`, by which actions are replaced before all else.
    pub idle: Vec<usize>,
    /// Each shows that some term is 0.
    pub lemmas: Vec<Lemma>,
    pub conclusion: Conclusion,
    /// For each formula that must be false and is not plainly so, clauses that follow from it by
    /// unit propagation, and that lead to a conflict.
    pub refutations: Vec<Vec<Clause>>,
}

impl Proof {
    /// The terms that its statement compares.
    pub fn sides(&self) -> impl Iterator<Item = TermId> {
        self.hypotheses.iter().chain([&self.claim]).flat_map(|each| [each.left, each.right])
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Lemma {
    /// If `g <= h` and `before h after` is 0, so is `before g after`.
    Hypothesis {
        number: usize,
        inclusion: usize,
        before: TermId,
        after: TermId,
        premise: Simulation,
    },
    /// `~Before(e) e` and `e ~After(e)` are 0.
    Definition { test: TermId },
    /// If `context e` is 0, so is `context Before(e)`. If `e context` is 0, so is `After(e) context`.
    Elimination { test: TermId, context: TermId, premise: Simulation },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Conclusion {
    /// Of all the claim's inclusions.
    Direct(Simulation),
    /// For each inclusion `e <= f`, that `~Before(f End) e End` is 0.
    Pointwise(Vec<Simulation>),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Simulation {
    /// The pairs that give what is to be shown.
    pub start: Vec<usize>,
    pub pairs: Vec<Pair>,
}

/// The sum of `left` is within the sum of `right`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pair {
    pub left: Vec<ListId>,
    pub right: Vec<ListId>,
    /// The earlier lemmas that this needs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lemmas: Vec<usize>,
    /// For an action, the pairs that give the inclusion of the derivatives.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<(TermId, Vec<usize>)>,
}
