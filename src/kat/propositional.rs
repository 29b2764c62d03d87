//! Satisfying one formula: by its truth table if it has few tests, else with a SAT solver.
//!
//! Both prefer to leave each test at a given usual value, and return the tests that they flip.

use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::{
    Exhausted,
    boolean::{Bool, Cone, Test},
};
use crate::base::{Budget, tuning};

/// Beyond this many tests the SAT solver is faster.
const TABLE_TESTS: usize = 15;

/// The table is filled this many words at a time.
const WORDS: usize = 8;
const BLOCK_TESTS: usize = 9;

pub fn satisfy(
    cone: &Cone,
    usual: &[bool],
    budget: Budget,
) -> Result<Option<Vec<Test>>, Exhausted> {
    if cone.tests.len() <= TABLE_TESTS {
        Ok(by_table(cone, usual))
    } else {
        by_search(cone, usual, budget)
    }
}

/// The tests whose positions are the set bits.
pub fn chosen(tests: &[Test], bits: usize) -> Vec<Test> {
    (0..tests.len()).filter(|at| bits >> at & 1 == 1).map(|at| tests[at]).collect()
}

/// In row `n` of the table, the tests flipped are the bits of `n`.
fn by_table(cone: &Cone, usual: &[bool]) -> Option<Vec<Test>> {
    const COLUMNS: [u64; 6] = [
        0xAAAA_AAAA_AAAA_AAAA,
        0xCCCC_CCCC_CCCC_CCCC,
        0xF0F0_F0F0_F0F0_F0F0,
        0xFF00_FF00_FF00_FF00,
        0xFFFF_0000_FFFF_0000,
        0xFFFF_FFFF_0000_0000,
    ];
    let spread = |bit: bool| u64::from(bit).wrapping_neg();
    let mut values: Vec<[u64; WORDS]> =
        Vec::with_capacity(cone.tests.len() + cone.conjunctions.len());
    for block in 0..1usize << cone.tests.len().saturating_sub(BLOCK_TESTS) {
        values.clear();
        for (at, test) in cone.tests.iter().enumerate() {
            let column = |word| match COLUMNS.get(at) {
                Some(&column) => column,
                None => spread((block * WORDS + word) >> (at - 6) & 1 == 1),
            };
            values.push(std::array::from_fn(|word| column(word) ^ spread(usual[test.0 as usize])));
        }
        for &(a, b) in &cone.conjunctions {
            let (left, right) = (&values[a.gate()], &values[b.gate()]);
            values.push(std::array::from_fn(|word| {
                (left[word] ^ a.mask()) & (right[word] ^ b.mask())
            }));
        }
        let root = values[cone.root.gate()].map(|word| word ^ cone.root.mask());
        if root != [0; WORDS] {
            let rows = (0..1 << cone.tests.len().min(BLOCK_TESTS))
                .filter(|row| root[row / 64] >> (row % 64) & 1 == 1);
            let row = block << BLOCK_TESTS | rows.min_by_key(|row: &usize| row.count_ones())?;
            return Some(chosen(&cone.tests, row));
        }
    }
    None
}

/// The solver asks once for each decision.
impl Callbacks for Budget {
    fn stop(&self) -> bool {
        Budget::spend(10 * tuning::KAT_NODE);
        self.is_spent()
    }
}

fn by_search(cone: &Cone, usual: &[bool], budget: Budget) -> Result<Option<Vec<Test>>, Exhausted> {
    let mut solver = Solver::new(SolverOpts::default(), budget);
    let preferring = |test: &Test| solver.new_var(lbool::new(usual[test.0 as usize]), true);
    let mut variables: Vec<_> = cone.tests.iter().map(preferring).collect();
    variables.extend(cone.conjunctions.iter().map(|_| solver.new_var_default()));
    let literal = |formula: Bool| Lit::new(variables[formula.gate()], !formula.is_negated());

    let mut clause = Vec::new();
    let mut add = |literals: &[Lit]| {
        clause.clear();
        clause.extend(literals);
        solver.add_clause_reuse(&mut clause)
    };
    // From the root down, so that what the root forces simplifies the later clauses.
    let mut consistent = add(&[literal(cone.root)]);
    for (&(a, b), &gate) in cone.conjunctions.iter().zip(&variables[cone.tests.len()..]).rev() {
        let (a, b, gate) = (literal(a), literal(b), Lit::new(gate, true));
        consistent = consistent && add(&[!gate, a]) && add(&[!gate, b]) && add(&[gate, !a, !b]);
    }
    match if consistent { solver.solve_limited(&[]) } else { lbool::FALSE } {
        answer if answer == lbool::FALSE => Ok(None),
        answer if answer == lbool::TRUE => {
            let flipped = |&(test, variable): &(&Test, &_)| {
                solver.value_var(*variable) == lbool::new(!usual[test.0 as usize])
            };
            Ok(Some(
                cone.tests.iter().zip(&variables).filter(flipped).map(|(&test, _)| test).collect(),
            ))
        }
        _ => Err(Exhausted::Effort),
    }
}

struct Learning(Budget, Vec<Vec<i32>>);

impl Callbacks for Learning {
    fn on_new_clause(&mut self, clause: &[Lit], _: batsat::ClauseKind) {
        let number =
            |literal: &Lit| (literal.var().idx() as i32 + 1) * if literal.sign() { 1 } else { -1 };
        self.1.push(clause.iter().map(number).collect());
    }

    fn stop(&self) -> bool {
        self.0.stop()
    }
}

/// The clauses that the solver learns on its way to showing that `clauses` are contradictory.
pub fn refute(clauses: &[Vec<i32>], budget: Budget) -> Option<Vec<Vec<i32>>> {
    let mut solver = Solver::new(SolverOpts::default(), Learning(budget, Vec::new()));
    let consistent = clauses.iter().all(|clause| {
        let literal =
            |&number: &i32| Lit::new(solver.var_of_int(number.unsigned_abs() - 1), number > 0);
        let mut clause = clause.iter().map(literal).collect();
        solver.add_clause_reuse(&mut clause)
    });
    (!consistent || solver.solve_limited(&[]) == lbool::FALSE)
        .then(|| std::mem::take(&mut solver.cb_mut().1))
}
