//! First-order terms over integers, booleans and arrays, shared by interpreter and verifier.

mod aggregate;
mod array;
mod bounds;
mod congruences;
mod context;
mod evaluate;
mod machine;
mod normal;
mod order;
mod polynomial;
mod print;
pub mod products;
mod quantifier;
mod readable;
mod rewrite;
mod safety;
mod sort;
mod term;
mod tidy;
mod value;

pub use aggregate::{Aggregate, Fold};
pub use array::Array;
pub use bounds::{Bounds, signed_bits};
pub use congruences::congruences;
pub use context::Context;
pub use evaluate::{Evaluator, Stuck};
pub use machine::{Bit, Width, two_to};

pub use normal::{LONGEST_POWER, is_reflexive};
pub use order::falls;
pub use polynomial::{Polynomial, gcd};
pub use print::Printer;
pub use rewrite::Values;
pub use safety::Hazard;
pub use sort::{Scalar, Sort};
pub use term::{Function, FunctionId, Lemma, Node, Op, Role, Standing, Symbol, Term, Terms, Trust};
pub use tidy::{Tidier, assuming};
pub use value::{Int, Value};
