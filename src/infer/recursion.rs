//! Lemmas about recursive functions, guessed from their values and proved by following their recursion.

use super::{Clauses, Guess, Origin, Vocabulary, houdini};
use crate::{
    base::{Spent, tuning},
    logic::{
        Evaluator, FunctionId, Int, Lemma, Op, Role, Sort, Standing, Symbol, Term, Terms, Value,
    },
    vc::{Form, Reasoner, State},
};

const SAMPLES: usize = 60;
const MOST_CONDITIONS: usize = 4;

/// Proves what it can of each function that has been admitted, and then of each two together.
pub fn relate(functions: &[FunctionId], reasoner: &mut Reasoner) {
    let is_numeric = |own: &FunctionId| {
        let function = reasoner.terms.function(*own);
        function.result == Sort::Int
            && function.parameters.iter().all(|&own| reasoner.terms.sort_of(own) == Sort::Int)
    };
    let functions = Vec::from_iter(functions.iter().copied().filter(is_numeric));
    let alone = functions.iter().map(|&own| vec![own]);
    let pairs = itertools::iproduct!(&functions, &functions)
        .filter(|own| own.0 != own.1)
        .map(|own| vec![*own.0, *own.1]);
    for functions in alone.chain(pairs) {
        let Some(mut induction) = Induction::new(&functions, reasoner.terms) else { continue };
        if houdini(&mut induction, 1, 0, &mut reasoner.within(tuning::GOAL)).is_ok() {
            for statement in induction.conjuncts {
                let parameters = reasoner.terms.symbols(&[statement]);
                if functions.iter().all(|own| reasoner.terms.callees(&[statement]).contains(own)) {
                    reasoner.terms.lemmas.push(Lemma {
                        name: String::new(),
                        parameters,
                        statement,
                        standing: Standing::Proved,
                    });
                }
            }
        }
    }
}

/// The first function ends, so what is claimed of its arguments may be assumed of its own calls.
struct Induction {
    parameters: Vec<Symbol>,
    /// Each function, on the first of the parameters.
    calls: Vec<Term>,
    body: Term,
    conjuncts: Vec<Term>,
}

impl Induction {
    fn new(functions: &[FunctionId], terms: &mut Terms) -> Option<Self> {
        let parameters = terms.function(functions[0]).parameters.clone();
        let parameters =
            Vec::from_iter(parameters.into_iter().map(|own| terms.fresh_like(own, Role::Free)));
        let values = Vec::from_iter(parameters.iter().map(|&own| terms.symbol(own)));
        let call = |&own: &FunctionId| {
            Some(terms.app(Op::Call(own), values.get(..terms.function(own).parameters.len())?))
        };
        let calls = functions.iter().map(call).collect::<Option<Vec<_>>>()?;
        Some(Induction {
            parameters,
            body: terms.unfolded(calls[0])?,
            calls,
            conjuncts: Vec::new(),
        })
    }
}

impl Clauses for Induction {
    type Error = Spent;
    const IS_TRUSTED: bool = true;

    fn steps(&mut self, _: usize, reasoner: &mut Reasoner) -> Result<Vec<(usize, State)>, Spent> {
        let (terms, mut state) = (&mut *reasoner.terms, State::any(Form::Normal));
        let (claim, own) = (terms.all(&self.conjuncts), terms.callee(self.calls[0]).map(Op::Call));
        for (path, call) in terms.evaluations(self.body, Role::Free, &|op| Some(op) == own) {
            let arguments = terms.as_app(call).map_or(Vec::new(), |own| own.1.into());
            let sides = [terms.all(&path), terms.instantiate(claim, &self.parameters, &arguments)];
            state.path.push(terms.apply(Op::Implies, &sides));
        }
        Ok(vec![(0, state)])
    }

    fn first_guess(&mut self, _: usize, reasoner: &mut Reasoner) -> Guess {
        let terms = &mut *reasoner.terms;
        let values = Vec::from_iter(self.parameters.iter().map(|&own| terms.symbol(own)));
        // One function may be a quadratic. Of two, one may carry a factor along.
        let others = if let [_, second] = self.calls[..] { vec![second] } else { values.clone() };
        let products = Vec::from_iter(
            itertools::iproduct!(&values, others).map(|(&a, b)| terms.apply(Op::Mul, &[a, b])),
        );
        let tests = terms.subterms(&[self.body]).into_iter().filter_map(|own| {
            if let (Op::Ite, &[test, ..]) = terms.as_app(own)? { Some(test) } else { None }
        });
        let tests = Vec::from_iter(tests.filter(|&own| terms.callees(&[own]).is_empty()));
        let signs =
            Vec::from_iter(values.iter().map(|&own| terms.apply(Op::Ge, &[own, Term::ZERO])));
        let conditions = signs
            .into_iter()
            .chain(tests.into_iter().flat_map(|own| [terms.normal(own), terms.opposite(own)]));
        let mut guess = Guess::new(Vocabulary {
            conditions: conditions.take(MOST_CONDITIONS).collect(),
            features: values
                .into_iter()
                .chain(products)
                .chain(self.calls.iter().rev().copied())
                .collect(),
            forms: Vec::from_iter(self.calls.iter().copied().filter(|_| self.calls.len() == 1)),
            thresholds: [0, 1].map(Int::from).into(),
            candidates: Vec::new(),
        });
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..SAMPLES {
            let mut evaluator = Evaluator::new(terms, reasoner.budget.within(tuning::SAMPLE_RUN));
            self.parameters.iter().for_each(|&own| {
                drop(evaluator.bind(own, Some(Value::Int(random.i8(-3..10).into()))))
            });
            if self.calls.iter().all(|&own| evaluator.value(own).is_ok()) {
                guess.admit(&mut |term| evaluator.value(term).ok(), Origin::Run);
            }
        }
        guess
    }

    fn update(&mut self, _: usize, conjuncts: Vec<Term>) -> Vec<usize> {
        self.conjuncts = conjuncts;
        vec![0]
    }
}
