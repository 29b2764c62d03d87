//! z3's engine for Horn clauses, which looks for the relations that make them true.
//!
//! Its answers are only proposals, so reading one wrongly costs a proof and no more.

use z3::{
    Solver,
    ast::{self, Ast, Dynamic},
};

use super::{Encoder, is_satisfiable, settings};
use crate::{
    base::{Budget, tuning},
    logic::{Int, Op, Term, Terms},
    smt::script,
};

/// Nodes in one formula of an answer.
const LARGEST_ANSWER: usize = 5_000;

pub fn solve(
    encoder: &mut Encoder,
    terms: &mut Terms,
    clauses: &[Term],
    relations: &[Term],
    budget: Budget,
) -> Option<Vec<Term>> {
    let solver = Solver::new_for_logic("HORN")?;
    for &clause in clauses {
        let free = terms.symbols(&[clause]).into_iter();
        let free: Vec<Dynamic> = free
            .map(|symbol| encoder.encode(terms, terms.symbol(symbol)))
            .collect::<Option<_>>()?;
        let bound: Vec<&dyn Ast> = free.iter().map(|symbol| symbol as &dyn Ast).collect();
        solver.assert(ast::forall_const(&bound, &[], &encoder.encode(terms, clause)?.as_bool()?));
    }
    let mut params = settings();
    // A relation that is inlined comes back with quantifiers.
    for name in ["xform.inline_eager", "xform.inline_linear", "xform.slice"] {
        params.set_bool(name, false);
    }
    solver.set_params(&params);
    let model =
        is_satisfiable(&solver, tuning::HORN_STEP, budget).ok()?.then(|| solver.get_model())??;
    let mut answer = |relation: Term| {
        let formula = model.eval(&encoder.encode(terms, relation)?, false)?;
        let named = |symbol| (script::symbol_name(terms, symbol), terms.symbol(symbol));
        let symbols = terms.symbols(&[relation]).into_iter().map(named).collect();
        Reader { terms, symbols, nodes: 0 }.term(&formula)
    };
    Some(relations.iter().map(|&relation| answer(relation).unwrap_or(Term::TRUE)).collect())
}

struct Reader<'t> {
    terms: &'t mut Terms,
    symbols: Vec<(String, Term)>,
    nodes: usize,
}

impl Reader<'_> {
    /// Goes by names, since z3's versions number their operators differently.
    fn term(&mut self, node: &Dynamic) -> Option<Term> {
        self.nodes += 1;
        let name = node.safe_decl().ok().filter(|_| self.nodes <= LARGEST_ANSWER)?.name();
        let mut operands: Vec<Term> =
            node.children().iter().map(|child| self.term(child)).collect::<Option<_>>()?;
        let op = match (&name[..], operands.len()) {
            ("true" | "false", 0) => return Some(Terms::truth(name == "true")),
            (_, 0) => {
                let symbol =
                    self.symbols.iter().find(|(own, _)| *own == name).map(|&(_, term)| term);
                return symbol
                    .or_else(|| Some(self.terms.int(Int::from(node.as_int()?.as_i64()?))));
            }

            ("-", 2) => {
                operands[1] = self.terms.fold(Op::Neg, &operands[1..]);
                Op::Add
            }
            ("if", 3) => Op::Ite,
            ("-" | "distinct", 3..) => return None,
            _ => script::OPERATORS.iter().find(|own| own.1 == name)?.0,
        };
        Some(self.terms.fold(op, &operands))
    }
}
