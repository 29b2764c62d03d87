//! z3's engine for Horn clauses, which looks for the relations that make them true.
//!
//! Its answers are only proposals, so reading one wrongly costs a proof and no more.

use z3::{
    Params, Solver,
    ast::{self, Ast, Dynamic},
};

use super::{Prover, alarm, script};
use crate::{
    base::limits::Deadline,
    logic::{Int, Op, Sort, Term, Terms},
};

/// Nodes in one formula of an answer.
const LARGEST_ANSWER: usize = 5_000;

impl Prover {
    /// A formula for each of `relations`, which are calls on distinct symbols. Each clause is some
    /// facts and what follows from them. Only linear arithmetic is taken on.
    pub fn solve_horn(
        &mut self,
        terms: &mut Terms,
        clauses: &[(Vec<Term>, Term)],
        relations: &[Term],
        deadline: Deadline,
    ) -> Option<Vec<Term>> {
        let unknowns = terms.callees(relations);
        let is_linear = |terms: &Terms, formula: Term| {
            terms.subterms(&[formula]).into_iter().all(|part| match terms.as_app(part) {
                Some((Op::Call(function), _)) => unknowns.contains(&function),
                _ => {
                    terms.sort(part) != Sort::Array
                        && terms.loose(part).is_empty()
                        && !terms.is_nonlinear(part)
                }
            })
        };
        let solver = Solver::new_for_logic("HORN")?;
        for (facts, conclusion) in clauses {
            let conclusion = self.expander.expand(terms, *conclusion, deadline);
            is_linear(terms, conclusion).then_some(())?;
            let mut facts: Vec<Term> =
                facts.iter().map(|&fact| self.expander.expand(terms, fact, deadline)).collect();
            facts.retain(|&fact| is_linear(terms, fact));
            let sides = [terms.all(&facts), conclusion];
            let rule = terms.app(Op::Implies, &sides);
            let free = terms.symbols(&[rule]).into_iter();
            let free: Vec<Dynamic> = free
                .map(|symbol| self.backend.encode(terms, terms.symbol(symbol)))
                .collect::<Option<_>>()?;
            let bound: Vec<&dyn Ast> = free.iter().map(|symbol| symbol as &dyn Ast).collect();
            solver.assert(ast::forall_const(
                &bound,
                &[],
                &self.backend.encode(terms, rule)?.as_bool()?,
            ));
        }
        let mut params = Params::new();
        params.set_bool("ctrl_c", false);
        // A relation that is inlined comes back with quantifiers.
        ["xform.inline_eager", "xform.inline_linear", "xform.slice"]
            .into_iter()
            .for_each(|name| params.set_bool(name, false));
        solver.set_params(&params);
        let model =
            alarm::is_satisfiable(&solver, deadline).ok()?.then(|| solver.get_model())??;

        let mut answer = |relation: Term| {
            let formula = model.eval(&self.backend.encode(terms, relation)?, false)?;
            let named = |symbol| (script::symbol_name(terms, symbol), terms.symbol(symbol));
            let symbols = terms.symbols(&[relation]).into_iter().map(named).collect();
            Reader { terms, symbols, nodes: 0 }.term(&formula)
        };
        Some(relations.iter().map(|&relation| answer(relation).unwrap_or(Term::TRUE)).collect())
    }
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
            ("-", 1) => Op::Neg,
            ("-", 2) => {
                operands[1] = self.terms.fold(Op::Neg, &operands[1..]);
                Op::Add
            }
            ("+", _) => Op::Add,
            ("*", 2..) => Op::Mul,
            ("and", _) => Op::And,
            ("or", _) => Op::Or,
            ("not", 1) => Op::Not,
            ("=>", 2) => Op::Implies,
            ("=", 2) => Op::Eq,
            ("<", 2) => Op::Lt,
            ("<=", 2) => Op::Le,
            (">", 2) => Op::Gt,
            (">=", 2) => Op::Ge,
            ("div", 2) => Op::Div,
            ("mod", 2) => Op::Mod,
            ("if" | "ite", 3) => Op::Ite,
            _ => return None,
        };
        Some(self.terms.fold(op, &operands))
    }
}
