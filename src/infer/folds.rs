//! Recursive functions that are sums or products in disguise. The shape only suggests an aggregate;
//! that the two are equal is proved by induction.

use crate::{
    base::tuning,
    ir::Definition,
    logic::{self, Aggregate, Fold, FunctionId, Int, Op, Role, Term, Terms},
    smt::Obligation,
    vc::Reasoner,
};

/// Gives each such function its closed form.
pub fn close_forms(definitions: &[Definition], called: &[FunctionId], reasoner: &mut Reasoner) {
    for &Definition { function, .. } in
        definitions.iter().filter(|own| called.contains(&own.function))
    {
        let Some(recursion) = Recursion::of(function, reasoner.terms) else { continue };
        let proved = [Fold::Sum, Fold::Product].into_iter().find_map(|fold| {
            let form = recursion.form(fold, reasoner.terms)?;
            recursion.proves(form, reasoner).then_some(form)
        });
        let Some(form) = proved else { continue };
        let terms = &mut *reasoner.terms;
        // What is known of a `nat` must not be lost with the call.
        let cases = [terms.app(Op::Lt, &[form, Term::ZERO]), Term::ZERO, form];
        let form = if terms.function(function).natural { terms.app(Op::Ite, &cases) } else { form };
        terms.function_mut(function).closed_form = Some(form);
        reasoner.prover.forget_functions();
    }
}

/// `whole = if domain then (if counter has reached limit then base else step) else ...`, where `step`
/// makes one call, with the counter moved by one.
struct Recursion {
    function: FunctionId,
    whole: Term,
    call: Term,
    counter: Term,
    falls: bool,
    limit: Term,
    base: Term,
    step: Term,
    /// The domain, and the value outside it.
    domain: [Term; 2],
}

impl Recursion {
    fn of(function: FunctionId, terms: &mut Terms) -> Option<Self> {
        let (body, parameters) =
            (terms.function(function).body?, terms.function(function).parameters.clone());
        let calls = |terms: &Terms, term| {
            Vec::from_iter(
                terms
                    .subterms(&[term])
                    .into_iter()
                    .filter(|&own| terms.is(Op::Call(function), own)),
            )
        };
        let [call] = calls(terms, body)[..] else { return None };
        (terms.sort(call) == logic::Sort::Int && terms.loose(call).is_empty()).then_some(())?;
        let own = Vec::from_iter(parameters.iter().map(|&own| terms.symbol(own)));
        let moved = own
            .iter()
            .copied()
            .zip(terms.as_app(call)?.1.iter().copied())
            .filter(|own| own.0 != own.1);
        let [(counter, next)] = Vec::from_iter(moved)[..] else { return None };
        let stride =
            (terms.sort(counter) == logic::Sort::Int).then(|| terms.minus(next, counter))?;
        let falls = *terms.as_int(stride).filter(|own| own.signum() == **own)? < Int::ZERO;

        let (Op::Ite, &[test, yes, no]) = terms.as_app(body)? else { return None };
        let is_unspecified = terms.callee(no).is_some_and(|own| terms.function(own).body.is_none());
        let (domain, cases) =
            if is_unspecified { ([test, no], yes) } else { ([Term::TRUE, Term::ZERO], body) };
        let (Op::Ite, &[test, yes, no]) = terms.as_app(cases)? else { return None };
        let (stop, base, step) = if calls(terms, yes).is_empty() {
            (terms.normal(test), yes, no)
        } else {
            (terms.opposite(test), no, yes)
        };

        let (op @ (Op::Ge | Op::Lt | Op::Eq), &[a, b]) = terms.as_app(stop)? else { return None };
        let gap = terms.difference(a, b);
        let sign = gap.coefficient(&[counter]).filter(|own| own.signum() == **own)?.clone();
        let mut limit = logic::Polynomial::atom(counter).plus(&gap, &-&sign);
        limit.add(&[], if op == Op::Lt { -sign } else { Int::ZERO });
        let (limit, whole) = (terms.of_polynomial(limit), terms.app(Op::Call(function), &own));
        Some(Recursion { function, whole, call, counter, falls, limit, base, step, domain })
    }

    fn form(&self, fold: Fold, terms: &mut Terms) -> Option<Term> {
        let (unit, one) = (terms.int(fold.unit()?), terms.int(1));
        let op = if fold == Fold::Sum { Op::Add } else { Op::Mul };
        let is_joined = |part| matches!(terms.as_app(part), Some((own, operands)) if own == op && operands.contains(&self.call));
        terms.subterms(&[self.step]).into_iter().find(|&part| is_joined(part))?;
        let mut without_call = |terms: &mut Terms, part| match terms.as_app(part) {
            _ if part == self.call => Some(unit),
            Some((own, operands)) if own == op && operands.contains(&self.call) => {
                let rest = Vec::from_iter(operands.iter().copied().filter(|&own| own != self.call));
                Some(terms.series(op, &rest))
            }
            _ => None,
        };
        let term = terms.rewrite(self.step, &mut without_call, &mut Default::default());
        let (index, counter) =
            (terms.fresh("k", logic::Sort::Int, Role::Bound), terms.as_symbol(self.counter)?);
        let (at, [start, end]) = match terms.symbol(index) {
            index if self.falls => (terms.app(Op::Add, &[index, one]), [self.limit, self.counter]),
            index => (index, [self.counter, self.limit]),
        };
        let body = terms.instantiate(term, &[counter], &[at]);
        (!terms.callees(&[body, self.base]).contains(&self.function)).then_some(())?;
        let mut parts = vec![terms.aggregate(Aggregate { fold, index, start, end, body })];
        parts.extend((self.base != unit).then_some(self.base));
        let cases = [self.domain[0], terms.series(op, &parts), self.domain[1]];
        Some(terms.fold(Op::Ite, &cases))
    }

    /// The equation may be assumed of the recursive call if that is nearer to the limit.
    fn proves(&self, form: Term, reasoner: &mut Reasoner) -> bool {
        let terms = &mut *reasoner.terms;
        let (parameters, goal) = (
            terms.function(self.function).parameters.clone(),
            terms.app(Op::Eq, &[self.whole, form]),
        );
        let arguments = terms.as_app(self.call).map_or(Vec::new(), |own| own.1.into());
        let measure = if self.falls {
            terms.minus(self.counter, self.limit)
        } else {
            terms.minus(self.limit, self.counter)
        };
        let [lower, earlier] =
            [measure, goal].map(|own| terms.instantiate(own, &parameters, &arguments));
        let sides = [logic::falls(terms, &[measure], &[lower], false), earlier];
        let obligation = Obligation::new(vec![terms.fold(Op::Implies, &sides)], goal);
        let (budget, Reasoner { terms, prover, .. }) =
            (reasoner.budget.within(tuning::GLANCE), reasoner);
        prover.proves_by_instances(terms, &obligation, tuning::GLANCE, budget)
    }
}
