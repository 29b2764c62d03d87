//! Terms as z3's own. Operators map one to one here, as they do in `script.rs`.

use rustc_hash::FxHashMap;
use z3::{
    FuncDecl,
    ast::{self, Ast, Dynamic},
};

use crate::{
    logic::{FunctionId, Int, Node, Op, Sort, Term, Terms},
    smt::script,
};

#[derive(Default)]
pub struct Encoder {
    encoded: FxHashMap<Term, Dynamic>,
    functions: FxHashMap<FunctionId, FuncDecl>,
}

fn z3_sort(sort: Sort) -> z3::Sort {
    match sort.element() {
        Some(element) => z3::Sort::array(&z3::Sort::int(), &z3_sort(element)),
        None if sort == Sort::Bool => z3::Sort::bool(),
        None => z3::Sort::int(),
    }
}

fn numeral(value: &Int) -> Option<ast::Int> {
    i64::try_from(value).map(ast::Int::from_i64).ok().or_else(|| value.to_string().parse().ok())
}

impl Encoder {
    /// `None` only for a term that is not well sorted, or not expanded.
    pub fn encode(&mut self, terms: &Terms, term: Term) -> Option<Dynamic> {
        if let Some(known) = self.encoded.get(&term) {
            return Some(known.clone());
        }
        let encoded = match terms.node(term) {
            Node::Int(value) => numeral(value)?.into(),
            Node::Bool(value) => ast::Bool::from_bool(*value).into(),
            Node::Symbol(symbol) => {
                Dynamic::new_const(script::symbol_name(terms, *symbol), &z3_sort(terms.sort(term)))
            }
            Node::App(op, operands) => {
                let operands: Vec<Dynamic> = operands
                    .iter()
                    .map(|&operand| self.encode(terms, operand))
                    .collect::<Option<_>>()?;
                self.application(terms, *op, &operands)?
            }
        };
        self.encoded.insert(term, encoded.clone());
        Some(encoded)
    }

    fn application(&mut self, terms: &Terms, op: Op, operands: &[Dynamic]) -> Option<Dynamic> {
        let (int, bool) = (|at: usize| operands[at].as_int(), |at: usize| operands[at].as_bool());
        let ints = || operands.iter().map(Dynamic::as_int).collect::<Option<Vec<_>>>();
        let bools = || operands.iter().map(Dynamic::as_bool).collect::<Option<Vec<_>>>();
        Some(match op {
            Op::Not => bool(0)?.not().into(),
            Op::And => ast::Bool::and(&bools()?).into(),
            Op::Or => ast::Bool::or(&bools()?).into(),
            Op::Implies => bool(0)?.implies(bool(1)?).into(),
            Op::Iff | Op::Eq => operands[0].eq(&operands[1]).into(),
            Op::Ne => operands[0].eq(&operands[1]).not().into(),
            Op::Lt => int(0)?.lt(int(1)?).into(),
            Op::Le => int(0)?.le(int(1)?).into(),
            Op::Gt => int(0)?.gt(int(1)?).into(),
            Op::Ge => int(0)?.ge(int(1)?).into(),
            Op::Add => ast::Int::add(&ints()?).into(),
            Op::Neg => int(0)?.unary_minus().into(),
            Op::Mul => ast::Int::mul(&ints()?).into(),
            Op::Div => int(0)?.div(int(1)?).into(),
            Op::Mod => int(0)?.modulo(int(1)?).into(),
            Op::Ite => bool(0)?.ite(&operands[1], &operands[2]),
            Op::Select => operands[0].as_array()?.select(&operands[1]),
            Op::Store => operands[0].as_array()?.store(&operands[1], &operands[2]).into(),
            Op::SameList | Op::Slice | Op::List | Op::Aggregate(_) | Op::Lambda(_) => return None,
            Op::Call(id) => {
                let declaration = self.functions.entry(id).or_insert_with(|| {
                    let function = terms.function(id);
                    let sorts = function.parameters.iter().map(|&own| z3_sort(terms.sort_of(own)));
                    let (domain, name) = (Vec::from_iter(sorts), script::function_name(terms, id));
                    FuncDecl::new(name, &Vec::from_iter(&domain), &z3_sort(function.result))
                });
                declaration
                    .apply(&operands.iter().map(|operand| operand as &dyn Ast).collect::<Vec<_>>())
            }
            Op::Forall(bound) | Op::Exists(bound) => {
                let bind =
                    if op == Op::Forall(bound) { ast::forall_const } else { ast::exists_const };
                bind(&[&self.encode(terms, terms.symbol(bound))?], &[], &bool(0)?).into()
            }
        })
    }
}
