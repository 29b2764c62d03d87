//! The outline of a proof: lemmas that each say a term is 0, and each follow by EQUIVKAT.

use super::{
    boolean::{Bool, Test},
    hypotheses::{Sorted, Zero},
    statement::Statement,
    term::{Algebra, Expr},
};

/// A test that a proof brings in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Auxiliary {
    /// Any set of points.
    End,
    /// Where the term can start.
    Before(Expr),
    /// Where the term can end.
    After(Expr),
}

/// The checker's rules. `checker/format.rs` says what each one means.
#[derive(Clone, Copy)]
pub enum Rule {
    Hypothesis(Zero),
    Definition(Bool),
    Elimination { test: Bool, context: Expr },
}

/// A term that the lemmas in `uses` make 0.
pub struct Premise {
    pub term: Expr,
    pub uses: Vec<usize>,
}

pub struct Lemma {
    pub rule: Rule,
    pub premise: Premise,
    pub zero: Expr,
}

#[derive(Default)]
pub struct Argument {
    pub idle: Vec<usize>,
    pub auxiliaries: indexmap::IndexMap<Test, Auxiliary>,
    pub lemmas: Vec<Lemma>,
    /// The lemmas from which the claim itself follows.
    pub uses: Vec<usize>,
    /// In place of that, a premise for each of its inclusions.
    pub pointwise: Vec<Premise>,
}

impl Argument {
    /// A lemma for each of the hypotheses that come down to `r = 0`, in their order.
    pub fn new(algebra: &mut Algebra, statement: &Statement, sorted: &Sorted) -> Self {
        let lemma = |zero: &Zero| {
            let (smaller, larger) = zero.terms(algebra, statement);
            let premise = Premise { term: larger, uses: Vec::new() };
            Lemma { rule: Rule::Hypothesis(*zero), premise, zero: smaller }
        };
        Argument {
            lemmas: sorted.zeros.iter().map(lemma).collect(),
            uses: (0..sorted.zeros.len()).collect(),
            ..Argument::default()
        }
    }

    pub fn zeros(&self) -> Vec<Expr> {
        self.lemmas.iter().map(|lemma| lemma.zero).collect()
    }

    pub fn auxiliary(&mut self, algebra: &mut Algebra, auxiliary: Auxiliary) -> Bool {
        let known = self.auxiliaries.iter().find(|&(_, &other)| other == auxiliary);
        let test = known.map_or(Test(algebra.booleans.tests() as u32), |(&test, _)| test);
        self.auxiliaries.insert(test, auxiliary);
        algebra.booleans.test(test)
    }
}
