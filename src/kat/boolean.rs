//! The Boolean algebra of tests, as a shared and-inverter graph.
//!
//! Each gate also carries its value on a fixed sample of atoms, one to a bit. Most satisfiable
//! formulas are seen to be so from that alone. BDDs would stall on hundreds of tests, and depend on
//! their order.

use std::ops::Not;

use rustc_hash::FxHashMap;

/// A primitive test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Test(pub u32);

/// A gate, or its negation if the lowest bit is set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bool(u32);

impl Bool {
    pub const FALSE: Bool = Bool(0);
    pub const TRUE: Bool = Bool(1);

    pub fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// All ones if negated, for applying the negation to many bits at once.
    pub fn mask(self) -> u64 {
        u64::from(self.0 & 1).wrapping_neg()
    }
}

impl Not for Bool {
    type Output = Bool;

    fn not(self) -> Bool {
        Bool(self.0 ^ 1)
    }
}

#[derive(Clone, Copy)]
pub enum Gate {
    False,
    Test(Test),
    And(Bool, Bool),
}

/// A formula's value on each atom of the sample.
pub type Signature = [u64; 4];

pub struct Booleans {
    gates: Vec<Gate>,
    signatures: Vec<Signature>,
    conjunctions: FxHashMap<(Bool, Bool), Bool>,
    tests: Vec<Bool>,
    random: fastrand::Rng,
}

impl Default for Booleans {
    fn default() -> Self {
        Booleans {
            gates: vec![Gate::False],
            signatures: vec![Signature::default()],
            conjunctions: FxHashMap::default(),
            tests: Vec::new(),
            random: fastrand::Rng::with_seed(1),
        }
    }
}

impl Booleans {
    fn add(&mut self, gate: Gate, signature: Signature) -> Bool {
        self.gates.push(gate);
        self.signatures.push(signature);
        Bool((self.gates.len() as u32 - 1) << 1)
    }

    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    /// One more than the highest test in use.
    pub fn tests(&self) -> usize {
        self.tests.len()
    }

    pub fn test(&mut self, test: Test) -> Bool {
        while self.tests.len() <= test.0 as usize {
            let mut word = || self.random.u64(..);
            // Atom 0 makes every test false, which gives the plainest witnesses.
            let signature = [word() & !1, word(), word() & word(), word() | word()];
            let formula = self.add(Gate::Test(Test(self.tests.len() as u32)), signature);
            self.tests.push(formula);
        }
        self.tests[test.0 as usize]
    }

    pub fn signature(&self, formula: Bool) -> Signature {
        self.signatures[formula.gate()].map(|word| word ^ formula.mask())
    }

    /// The value of `test` on an atom of the sample.
    pub fn sampled(&self, test: Test, atom: usize) -> bool {
        self.signature(self.tests[test.0 as usize])[atom / 64] >> (atom % 64) & 1 == 1
    }

    /// The value of `formula` on the atom with these true tests, which are in order.
    pub fn value(&self, formula: Bool, atom: &[Test]) -> bool {
        self.gate_value(formula.gate(), atom, &mut FxHashMap::default()) != formula.is_negated()
    }

    fn gate_value(&self, gate: usize, atom: &[Test], values: &mut FxHashMap<usize, bool>) -> bool {
        match self.gates[gate] {
            Gate::False => false,
            Gate::Test(test) => atom.binary_search(&test).is_ok(),
            Gate::And(a, b) => values.get(&gate).copied().unwrap_or_else(|| {
                let value = [a, b].iter().all(|operand| {
                    self.gate_value(operand.gate(), atom, values) != operand.is_negated()
                });
                values.insert(gate, value);
                value
            }),
        }
    }

    pub fn and(&mut self, a: Bool, b: Bool) -> Bool {
        let (a, b) = (a.min(b), a.max(b));
        if a == Bool::FALSE || a == !b {
            return Bool::FALSE;
        }
        if a == Bool::TRUE || a == b {
            return b;
        }
        // Only the later gate can have the other as an operand.
        if let Gate::And(x, y) = self.gates[b.gate()] {
            if a == !x || a == !y {
                return if b.is_negated() { a } else { Bool::FALSE };
            }
            if (a == x || a == y) && !b.is_negated() {
                return b;
            }
        }
        if let Some(&known) = self.conjunctions.get(&(a, b)) {
            return known;
        }
        let (left, right) = (self.signature(a), self.signature(b));
        let new = self.add(Gate::And(a, b), std::array::from_fn(|word| left[word] & right[word]));
        self.conjunctions.insert((a, b), new);
        new
    }

    pub fn or(&mut self, a: Bool, b: Bool) -> Bool {
        !self.and(!a, !b)
    }

    pub fn all(&mut self, formulas: impl IntoIterator<Item = Bool>) -> Bool {
        formulas.into_iter().fold(Bool::TRUE, |so_far, next| self.and(so_far, next))
    }

    pub fn any(&mut self, formulas: impl IntoIterator<Item = Bool>) -> Bool {
        !self.all(formulas.into_iter().map(Not::not))
    }
}

/// The gates that one formula depends on, renumbered from 0. It is reused from query to query.
#[derive(Default)]
pub struct Cone {
    pub tests: Vec<Test>,
    /// Numbered after the tests, each after its operands.
    pub conjunctions: Vec<(Bool, Bool)>,
    pub root: Bool,
    members: Vec<usize>,
    /// By gate: its new number plus one, or 0 outside the cone.
    numbers: Vec<u32>,
}

impl Cone {
    /// `formula` must not be a constant.
    pub fn gather(&mut self, booleans: &Booleans, formula: Bool) {
        self.members.drain(..).for_each(|gate| self.numbers[gate] = 0);
        self.numbers.resize(booleans.gates.len(), 0);
        self.tests.clear();
        self.conjunctions.clear();

        self.members.push(formula.gate());
        let mut next = 0;
        while let Some(&gate) = self.members.get(next) {
            next += 1;
            match booleans.gates[gate] {
                Gate::And(a, b) => {
                    for operand in [a.gate(), b.gate()] {
                        if std::mem::replace(&mut self.numbers[operand], 1) == 0 {
                            self.members.push(operand);
                        }
                    }
                }
                Gate::Test(test) => self.tests.push(test),
                Gate::False => {}
            }
        }
        for (number, test) in (1..).zip(&self.tests) {
            self.numbers[booleans.tests[test.0 as usize].gate()] = number;
        }
        self.members.sort_unstable();
        let renumber =
            |numbers: &[u32], old: Bool| Bool((numbers[old.gate()] - 1) << 1 | old.0 & 1);
        for &gate in &self.members {
            if let Gate::And(a, b) = booleans.gates[gate] {
                self.conjunctions.push((renumber(&self.numbers, a), renumber(&self.numbers, b)));
                self.numbers[gate] = (self.tests.len() + self.conjunctions.len()) as u32;
            }
        }
        self.root = renumber(&self.numbers, formula);
    }
}
