//! What an atom is by definition: a quotient, an `if`, a read after a write, or a call.

use super::{Reason, Search, oracle::polynomial};
use crate::{
    base::tuning,
    explain::coq::forms::{self, Builtin, Forms, computed, implying, replace},
    logic::{Bit, Evaluator, FunctionId, Int, Node, Op, Role, Sort, Term, Terms, Value, two_to},
};

fn size_of(divisor: Term, forms: &Forms, terms: &mut Terms) -> Term {
    let is_positive = terms.as_int(divisor).is_some_and(|own| *own > Int::ZERO);
    if is_positive { divisor } else { forms.call(Builtin::Abs, &[divisor], terms) }
}

impl Search<'_> {
    pub(super) fn define(&mut self, atom: Term) {
        let Node::App(op, operands) = self.terms.node(atom).clone() else { return };
        match (op, &operands[..]) {
            (Op::Div | Op::Mod, &[a, b]) => self.division(a, b),
            (Op::Wrap(width), &[a]) => {
                let (least, size) = (width.range()[0].clone(), two_to(width.bits));
                let [least, size] = [least, size].map(|own| self.terms.int(own));
                let moved = [a, self.terms.app(Op::Neg, &[least])];
                let operands = [self.terms.app(Op::Add, &moved), size];
                let sum = [self.terms.app(Op::Mod, &operands), least];
                let value = self.terms.app(Op::Add, &sum);
                self.equate(atom, value, Reason::Tactic("reflexivity"));
            }
            (Op::Ite, &[test, yes, no]) => self.arms(atom, test, [yes, no]),
            (Op::Select, _) => self.read(atom),
            (Op::Mul, &[a, b]) if a == b => {
                let statement = self.terms.app(Op::Le, &[Term::ZERO, atom]);
                self.record(statement, Reason::Law("Z.square_nonneg".into(), vec![a]));
            }
            (Op::Bit(bit), &[a, b]) => self.bits(atom, bit, [a, b]),
            (Op::Aggregate(_), _) => self.aggregate_writes(atom),
            (Op::Call(id), _) if self.terms.sort(atom) == Sort::Int && !self.is_recursive(id) => {
                self.unfold(atom, &[])
            }
            _ => {}
        }
    }

    /// For a proposition that may have to have this value.
    pub(super) fn define_proposition(&mut self, formula: Term, value: bool) {
        match self.terms.node(formula).clone() {
            Node::App(Op::Call(id), _) if !self.is_recursive(id) => self.unfold(formula, &[value]),
            Node::App(op @ (Op::Forall(bound) | Op::Exists(bound)), body)
                if value == (op == Op::Exists(bound)) =>
            {
                let name = self.terms.fresh_like(bound, Role::Free);
                let witness = self.terms.symbol(name);
                let instance = forms::at(self.terms, body[0], bound, witness);
                let statement = self.terms.app(
                    Op::Implies,
                    &if value { [formula, instance] } else { [instance, formula] },
                );
                if self.record(statement, Reason::Witness(formula, name)) {
                    self.witnesses.push(witness);
                    self.note(instance, value);
                }
            }
            _ => {
                if let Some(meaning) = forms::as_computed(self.terms, formula) {
                    let statement = self.terms.app(Op::Iff, &[formula, meaning]);
                    self.record(statement, Reason::Tactic("deciding"));
                    self.note(meaning, value);
                }
            }
        }
    }

    fn is_recursive(&self, id: FunctionId) -> bool {
        let own = self.terms.function(id);
        own.recursive || own.widened.is_some()
    }

    fn equate(&mut self, atom: Term, value: Term, reason: Reason) {
        let value = computed(self.terms, value);
        let statement = self.same(atom, value);
        self.add(statement, reason);
    }

    /// A shift by a constant, or a mask of the lowest bits.
    fn bits(&mut self, atom: Term, bit: Bit, [a, b]: [Term; 2]) {
        let Some(constant) = self.terms.as_int(b) else { return };
        let (op, name, places) = match bit {
            Bit::Left => (Op::Mul, "shifted_left", u8::try_from(constant).ok()),
            Bit::Right => (Op::Div, "shifted_right", u8::try_from(constant).ok()),
            Bit::And => {
                (Op::Mod, "masked", (0..=u8::MAX).find(|&own| two_to(own) - 1 == *constant))
            }
            _ => return,
        };
        let Some(places) = places else { return };
        let operands = [a, self.terms.int(two_to(places))];
        let (value, places) = (self.terms.app(op, &operands), self.terms.int(places));
        self.equate(atom, value, Reason::Law(name.into(), vec![a, places]));
    }

    fn division(&mut self, a: Term, b: Term) {
        let terms = &mut *self.terms;
        let [quotient, remainder] = [Op::Div, Op::Mod].map(|op| terms.app(op, &[a, b]));
        let sum = [terms.app(Op::Mul, &[b, quotient]), remainder];
        let (sum, size) = (terms.app(Op::Add, &sum), size_of(b, self.forms, terms));
        let both = [terms.app(Op::Eq, &[a, sum]), terms.in_range(remainder, size)];
        let rule = [terms.app(Op::Ne, &[b, Term::ZERO]), terms.all(&both)];
        let statement = terms.app(Op::Implies, &rule);
        self.add(statement, Reason::Law("division".into(), vec![a, b]));
    }

    /// Each with its dividend and its divisor.
    fn found_remainders(&self) -> Vec<(Term, Term, Term)> {
        let operands = |&atom: &Term| {
            if let (Op::Mod, &[a, b]) = self.terms.as_app(atom)? {
                Some((atom, a, b))
            } else {
                None
            }
        };
        self.atoms.keys().filter_map(operands).collect()
    }

    /// In each dividend, a part and its remainder may stand for one another. A small one is its own remainder.
    pub(super) fn remainders(&mut self) {
        for (atom, dividend, divisor) in self.found_remainders() {
            let is_constant = self.terms.as_int(divisor).is_some();
            let reduced =
                replace(self.terms, dividend, &mut |terms, part| match terms.node(part) {
                    _ if part == divisor => Some(Term::ZERO),
                    Node::Int(_) | Node::App(Op::Add | Op::Neg | Op::Mul, _) => None,
                    Node::App(Op::Mod, operands) if operands[1] == divisor => Some(part),
                    _ => Some(terms.app(Op::Mod, &[part, divisor])),
                });
            if ![dividend, atom].contains(&reduced)
                && (!is_constant || self.terms.have_products(&[dividend]))
            {
                let sides = [atom, self.terms.app(Op::Mod, &[reduced, divisor])];
                let rule = [
                    self.terms.app(Op::Ne, &[divisor, Term::ZERO]),
                    self.terms.app(Op::Eq, &sides),
                ];
                let statement = self.terms.app(Op::Implies, &rule);
                self.add(statement, Reason::Tactic("(intro; same_remainder)"));
            }
        }
        for (atom, dividend, divisor) in self.found_remainders() {
            let size = size_of(divisor, self.forms, self.terms);
            let rule =
                [self.terms.in_range(dividend, size), self.terms.app(Op::Eq, &[atom, dividend])];
            let statement = self.terms.app(Op::Implies, &rule);
            self.add(statement, Reason::Law("small_remainder".into(), vec![dividend, divisor]));
        }
    }

    /// That an atom has one value where `test` holds, and the other elsewhere.
    pub(super) fn arms(&mut self, atom: Term, test: Term, values: [Term; 2]) {
        for (case, value) in [test, self.terms.app(Op::Not, &[test])].into_iter().zip(values) {
            let value = computed(self.terms, value);
            let same = self.same(atom, value);
            let statement = implying(self.terms, &[case], same);
            self.add(statement, Reason::Arm(test));
        }
    }

    fn read(&mut self, atom: Term) {
        let Some(((_, array), indices)) = self.atom(atom) else { return };
        let Node::App(op, operands) = self.terms.node(array[0]).clone() else { return };
        let terms = &mut *self.terms;
        let cell = |terms: &mut Terms, array, indices: &[Term]| {
            indices.iter().fold(array, |own, &index| terms.app(Op::Select, &[own, index]))
        };
        match (op, &operands[..]) {
            (Op::Store, &[before, index, value]) => {
                let (test, values) = (
                    terms.app(Op::Eq, &[indices[0], index]),
                    [cell(terms, value, &indices[1..]), cell(terms, before, &indices)],
                );
                self.arms(atom, test, values);
            }
            (Op::Ite, &[test, yes, no]) => {
                let values = [yes, no].map(|own| cell(terms, own, &indices));
                self.arms(atom, test, values);
            }
            (Op::Slice, &[whole, start]) => {
                let moved = [&[terms.app(Op::Add, &[indices[0], start])], &indices[1..]].concat();
                let value = cell(terms, whole, &moved);
                self.equate(atom, value, Reason::Tactic("reflexivity"));
            }
            (Op::Everywhere, &[value]) => {
                let value = cell(terms, value, &indices[1..]);
                self.equate(atom, value, Reason::Tactic("reflexivity"));
            }
            _ => {}
        }
    }

    /// Unfolds each call of a recursive function once more.
    pub(super) fn unfold_recursion(&mut self) {
        for atom in Vec::from_iter(self.atoms.keys().copied()) {
            if self.terms.callee(atom).is_some_and(|id| self.is_recursive(id))
                && !self.compute(atom)
            {
                self.unfold(atom, &[true, false]);
            }
        }
    }

    /// Gives a call on constants its value.
    fn compute(&mut self, call: Term) -> bool {
        let Some((Op::Call(id), arguments)) =
            self.terms.as_app(call).filter(|_| self.terms.symbols(&[call]).is_empty())
        else {
            return false;
        };
        let values =
            arguments.iter().map(|&own| polynomial(self.terms, own).as_constant().map(Value::Int));
        let mut evaluator = Evaluator::new(self.terms, self.budget.within(tuning::SAMPLE_RUN));
        let value = values.collect::<Option<_>>().filter(|_| self.forms.bodies.contains_key(&id));
        let Some(Ok(value)) = value.map(|own| evaluator.call(id, own)) else { return false };
        let statement = match (self.terms.literal(value), self.terms.sort(call)) {
            (Some(value), Sort::Int) => self.terms.app(Op::Eq, &[call, value]),
            (Some(Term::TRUE), _) => call,
            _ => self.terms.app(Op::Not, &[call]),
        };
        self.add(statement, Reason::Tactic("(vm_compute; congruence)"));
        true
    }

    /// One fact for each case of the body. A predicate may have to have these `values`.
    fn unfold(&mut self, call: Term, values: &[bool]) {
        let Node::App(Op::Call(id), arguments) = self.terms.node(call).clone() else { return };
        let Some(&body) = self.forms.bodies.get(&id) else { return };
        let parameters = self.terms.function(id).parameters.clone();
        let is_proposition = self.forms.propositions.contains(&id);
        let mut cases = vec![(Vec::new(), body)];
        while let Some((path, value)) = cases.pop() {
            if let (Some((Op::Ite, &[test, yes, no])), false) =
                (self.terms.as_app(value), is_proposition)
            {
                let not = self.terms.app(Op::Not, &[test]);
                cases.extend(
                    [(not, no), (test, yes)]
                        .map(|(test, arm)| ([&path[..], &[test]].concat(), arm)),
                );
                continue;
            }
            let mut own = Vec::from_iter(
                path.iter()
                    .chain([&value])
                    .map(|&own| self.forms.instance(self.terms, own, &parameters, &arguments)),
            );
            let value = own.pop().unwrap_or(value);
            let same = self.same(call, value);
            let statement = implying(self.terms, &own, same);
            let reason = if is_proposition {
                Reason::Tactic("reflexivity")
            } else {
                Reason::Unfolding(self.unfoldings[&id].clone(), arguments.to_vec())
            };
            self.record(statement, reason);
            own.into_iter().for_each(|test| self.note(test, false));
            values
                .iter()
                .chain([&true].into_iter().filter(|_| values.is_empty()))
                .for_each(|&own| self.note(value, own));
        }
    }
}
