//! What is true at the loops of one side taken alone, by the inference that `verify` uses.

use std::collections::BTreeMap;

use super::{Pair, side::Side};
use crate::{
    base::Span,
    infer::loops::Inference,
    ir::{Assumption, Claim, ClaimId, ClaimKind, Part, Statement, Type, Variable},
    logic::{Op, Term, Values},
    vc::Reasoner,
};

/// By loop. They are only candidates: an alignment proves them again.
pub fn invariants(
    pair: &Pair,
    side: &Side,
    reasoner: &mut Reasoner,
) -> BTreeMap<ClaimId, Vec<Term>> {
    let (mut program, terms, span) = (side.program.clone(), &mut *reasoner.terms, Span::default());
    let own = |variable: &Variable| {
        variable.counterpart(variable.name.clone(), |own| Some(side.symbol(own)))
    };
    program.variables = program.variables.iter().filter_map(own).collect();
    for symbol in side
        .saved()
        .filter_map(|own| terms.as_symbol(own))
        .filter(|&own| !terms.sort_of(own).is_array())
    {
        let (name, ty) = (terms.name(symbol).into(), Type::Of(terms.sort_of(symbol)));
        program.variables.push(Variable { name, ty, symbol, lengths: Vec::new() });
    }
    let copies =
        Values::from_iter(side.own.iter().map(|(&symbol, &copy)| (symbol, terms.symbol(copy))));
    let mut given =
        Vec::from_iter(pair.assumptions(terms).into_iter().map(|own| terms.value_in(&copies, own)));
    given.retain(|&own| terms.symbols(&[own]).iter().all(|own| program.symbols.contains(own)));
    program.precondition = Some(Assumption::written(terms.all(&given), span));
    // An invariant speaks only of what is read later.
    let observed = pair
        .observed
        .iter()
        .map(|own| side.symbol(own.symbol))
        .filter(|own| program.symbols.contains(own));
    let read = |symbol| Part {
        condition: terms.app(Op::Eq, &[terms.symbol(symbol); 2]),
        span,
        leads: true,
    };
    let parts = observed.map(read).collect();
    let last = program.add_claim(Claim::new(ClaimKind::Assertion, span, parts, terms));
    program.body.push(Statement::Check(last));

    let loops = program.loops();
    let found = Inference::new(&program, &loops, true, reasoner).map(|own| own.equations(reasoner));
    loops.iter().map(|own| own.entry).zip(found.unwrap_or_default()).collect()
}
