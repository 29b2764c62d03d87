//! The KAT half of a proof: the bare program as a goal, and hypotheses that should make it 0.
//!
//! The goal is built from the program alone. Whatever the hypotheses are, `verified` is right if
//! each of them is true and EQUIVKAT finds that they suffice.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::{
    base::Budget,
    ir::{ActionId, Assumption, ClaimId, Guard, Program, Statement},
    kat::{self, Algebra, Bool, Exhausted, Expr},
    logic::{Symbol, Term},
    vc::{
        runs::{self, Alphabet, Exit, Runs},
        triples::{self, Letter, Triple},
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TestId(pub usize);

/// What a primitive test says of a state. Weakest preconditions are named and refer to one
/// another, always to earlier ones, so they are never written out.
#[derive(Clone)]
pub enum Predicate {
    Formula(Term),
    /// Each `old(x)` equals `x`.
    Entry,
    /// The other holds after the action.
    Before(ActionId, TestId),
    /// The claim holds, and so does the other.
    Check(ClaimId, TestId),
    /// If the assumption holds, so does the other.
    Given(Assumption, TestId),
    /// The first holds if the guard may be true, and the second if it may be false.
    Branch(Guard, TestId, TestId),
    /// What is known where this test is needed, less all about the symbols that a loop writes.
    Kept(BTreeSet<Symbol>),
}

/// A test, and whether it holds.
pub type Literal = (TestId, bool);

/// The triple `{before} action {after}`, or with no action an implication.
#[derive(Clone)]
pub struct Hypothesis {
    pub before: Vec<Literal>,
    pub action: Option<ActionId>,
    pub after: TestId,
    pub rule: Rule,
}

/// Why a hypothesis is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Assignment,
    /// The action writes nothing that the test speaks of.
    Frame,
    /// It unfolds the definition of a test.
    Definition,
    /// It is for z3 to prove, from the given invariant or assertion, or else from the precondition.
    Consequence(Option<ClaimId>),
}

#[derive(Clone)]
pub struct Skeleton {
    pub predicates: Vec<Predicate>,
    formulas: FxHashMap<Term, TestId>,
    claims: FxHashMap<ClaimId, TestId>,
    pub hypotheses: Vec<Hypothesis>,
    /// What they come to, as EQUIVKAT is given it.
    pub triples: Vec<Triple>,
    /// By the address of a block that is not empty: for each pass of the VCGen over it, the tests
    /// before, between and after its statements. Only the views read this.
    pub annotations: IndexMap<*const Statement, Vec<Vec<TestId>>>,
}

/// A skeleton in terms of KAT. Tests and actions keep their numbers.
pub struct Equation {
    pub algebra: Algebra,
    pub hypotheses: Vec<Expr>,
    /// The runs from the precondition to a broken claim.
    pub goal: Expr,
}

impl Equation {
    /// Whether the hypotheses entail that the goal is 0.
    pub fn holds(&mut self, budget: Budget) -> Result<bool, Exhausted> {
        Ok(kat::find_string(&mut self.algebra, &self.hypotheses, self.goal, budget)?.is_none())
    }
}

impl Skeleton {
    pub const TRUE: TestId = TestId(0);
    pub const ENTRY: TestId = TestId(1);

    pub fn new() -> Self {
        let predicates = vec![Predicate::Formula(Term::TRUE), Predicate::Entry];
        Skeleton {
            predicates,
            formulas: [(Term::TRUE, Skeleton::TRUE)].into_iter().collect(),
            claims: FxHashMap::default(),
            hypotheses: Vec::new(),
            triples: Vec::new(),
            annotations: IndexMap::new(),
        }
    }

    pub fn name(&mut self, predicate: Predicate) -> TestId {
        self.predicates.push(predicate);
        TestId(self.predicates.len() - 1)
    }

    pub fn formula(&mut self, formula: Term) -> TestId {
        self.formulas.get(&formula).copied().unwrap_or_else(|| {
            let test = self.name(Predicate::Formula(formula));
            self.formulas.insert(formula, test);
            test
        })
    }

    /// The test that says a claim's condition.
    pub fn claim(&mut self, program: &Program, id: ClaimId) -> TestId {
        self.claims.get(&id).copied().unwrap_or_else(|| self.formula(program.claim(id).condition))
    }

    /// Gives claims that say the same a test of their own. An outline may repeat an assertion a
    /// thousand times, and one test for all would imply what each of them does.
    pub fn set_apart(&mut self, program: &Program, claims: &[ClaimId]) {
        let formula = program.claim(claims[0]).condition;
        if formula != Term::TRUE
            && !self.claims.contains_key(&claims[0])
            && claims.iter().all(|&id| program.claim(id).condition == formula)
        {
            let test = self.name(Predicate::Formula(formula));
            self.claims.extend(claims.iter().map(|&id| (id, test)));
        }
    }

    /// What holds when the program starts.
    pub fn start(&mut self, program: &Program) -> Vec<Literal> {
        let entry = (!program.olds.is_empty()).then_some(Skeleton::ENTRY);
        let precondition =
            program.precondition.map(|precondition| self.formula(precondition.condition));
        entry.into_iter().chain(precondition).map(|test| (test, true)).collect()
    }

    pub fn equation(&mut self, program: &Program) -> Equation {
        let mut encoder = Encoder { program, skeleton: self, algebra: Algebra::default() };
        let start = encoder.skeleton.start(program);
        let (start, broken) =
            (encoder.literals(&start), runs::block(&mut encoder, &program.body).by(Exit::Broken));
        let goal = encoder.algebra.guarded(start, broken);
        let triples = triples::contracted(encoder.skeleton);
        let hypotheses = triples.iter().map(|own| encoder.triple(own)).collect();
        encoder.skeleton.triples = triples;
        Equation { algebra: encoder.algebra, hypotheses, goal }
    }
}

struct Encoder<'a> {
    program: &'a Program,
    skeleton: &'a mut Skeleton,
    algebra: Algebra,
}

impl Encoder<'_> {
    fn literals(&mut self, literals: &[Literal]) -> Bool {
        literals.iter().fold(Bool::TRUE, |so_far, &(test, holds)| {
            let test = match test {
                Skeleton::TRUE => Bool::TRUE,
                _ => self.algebra.booleans.test(kat::Test(test.0 as u32)),
            };
            self.algebra.booleans.and(so_far, if holds { test } else { !test })
        })
    }

    fn triple(&mut self, Triple { before, path, after, .. }: &Triple) -> Expr {
        let letter = |letter: &Letter| match *letter {
            Letter::Action(action) => self.action(action).ending,
            Letter::Test(literal) => {
                let test = self.literals(&[literal]);
                self.algebra.test(test)
            }
        };
        let path = Vec::from_iter(path.iter().map(letter));
        let after = Vec::from_iter(after.iter().map(|&own| (own, true)));
        let (before, path, after) =
            (self.literals(before), self.algebra.product(&path), self.literals(&after));
        self.algebra.violation(before, path, after)
    }
}

impl Alphabet for Encoder<'_> {
    fn algebra(&mut self) -> &mut Algebra {
        &mut self.algebra
    }

    fn action(&mut self, action: ActionId) -> Runs {
        self.algebra.action(kat::Action(action.0 as u32)).into()
    }

    fn test(&mut self, formula: Term, holds: bool) -> Expr {
        let literal = (self.skeleton.formula(formula), holds);
        let test = self.literals(&[literal]);
        self.algebra.test(test)
    }

    /// A claim is absent from the runs that end: as a test it would be assumed.
    fn claim(&mut self, claim: ClaimId) -> Runs {
        if self.program.claim(claim).is_advisory() {
            return Expr::ONE.into();
        }
        let literal = (self.skeleton.claim(self.program, claim), false);
        let is_false = self.literals(&[literal]);
        Runs::new(Expr::ONE, Exit::Broken, self.algebra.test(is_false))
    }

    fn choice(&mut self, _: &Guard) -> [Expr; 2] {
        [Expr::ONE; 2]
    }
}
