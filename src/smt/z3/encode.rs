//! Terms as z3's own. Operators map one to one here, as they do in `script.rs`.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use z3::{
    FuncDecl,
    ast::{self, Ast, Dynamic},
};

use crate::{
    logic::{FunctionId, Int, Node, Op, Sort, Term, Terms, Width, two_to},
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

/// Cases are much easier for z3 than a remainder by a large number.
fn wrap(number: &ast::Int, width: Width, turns: Option<RangeInclusive<i8>>) -> Option<ast::Int> {
    let ([least, _], modulus) = (width.range(), two_to(width.bits));
    let Some(turns) = turns else {
        return Some((number - numeral(&least)?).modulo(numeral(&modulus)?) + numeral(&least)?);
    };
    let less = |turn: i8| Some(number - numeral(&(&modulus * turn))?);
    turns.clone().skip(1).try_fold(less(*turns.start())?, |below, turn| {
        Some(number.ge(numeral(&(&least + &modulus * turn))?).ite(&less(turn)?, &below))
    })
}

impl Encoder {
    /// What z3 must be told of the machine integers in `formulas`.
    pub fn bounds(&mut self, terms: &Terms, formulas: &[Term]) -> Option<Vec<ast::Bool>> {
        let within = |(term, [low, high]): (Term, [Int; 2])| {
            let number = self.encode(terms, term)?.as_int()?;
            Some(number.ge(numeral(&low)?) & number.le(numeral(&high)?))
        };
        terms.assumed_bounds(formulas).into_iter().map(within).collect()
    }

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
            Node::App(Op::Wrap(width), inner) => {
                wrap(&self.encode(terms, inner[0])?.as_int()?, *width, terms.turns(term))?.into()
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
        Some(match op {
            // Only its bounds are known here. `bits.rs` knows more.
            Op::Bit(bit) => {
                let int = z3::Sort::int();
                FuncDecl::new(format!("{bit:?}"), &[&int, &int], &int)
                    .apply(&[&operands[0], &operands[1]])
            }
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
                bind(&[&self.encode(terms, terms.symbol(bound))?], &[], &operands[0].as_bool()?)
                    .into()
            }
            _ => operator(op, operands)?,
        })
    }
}

/// Those that z3 has as they are.
pub fn operator(op: Op, operands: &[Dynamic]) -> Option<Dynamic> {
    let (int, bool) = (|at: usize| operands[at].as_int(), |at: usize| operands[at].as_bool());
    let ints = || operands.iter().map(Dynamic::as_int).collect::<Option<Vec<_>>>();
    let bools = || operands.iter().map(Dynamic::as_bool).collect::<Option<Vec<_>>>();
    Some(match op {
        Op::Not => bool(0)?.not().into(),
        Op::And => ast::Bool::and(&bools()?).into(),
        Op::Or => ast::Bool::or(&bools()?).into(),
        Op::Implies => bool(0)?.implies(bool(1)?).into(),
        Op::Iff | Op::Eq => operands[0].safe_eq(&operands[1]).ok()?.into(),
        Op::Ne => operands[0].safe_eq(&operands[1]).ok()?.not().into(),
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
        Op::Everywhere => ast::Array::const_array(&z3::Sort::int(), &operands[0]).into(),
        Op::Select => operands[0].as_array()?.select(&operands[1]),
        Op::Store => operands[0].as_array()?.store(&operands[1], &operands[2]).into(),
        _ => return None,
    })
}
