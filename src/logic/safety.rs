//! Well-definedness: when a call divides by no zero and reads nothing out of range.

use indexmap::IndexSet;

use super::{Fold, Function, FunctionId, Node, Op, Role, Sort, Term, Terms};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hazard {
    Division,
    Index,
    /// A call that breaks the `requires` of its function.
    Precondition,
}

impl Terms {
    /// Each application in `term` that is `wanted`, with the conditions under which it is evaluated.
    /// A quantifier's variable becomes a new symbol in the given `role`.
    pub fn evaluations(
        &mut self,
        term: Term,
        role: Role,
        wanted: &dyn Fn(Op) -> bool,
    ) -> Vec<(Vec<Term>, Term)> {
        let mut found = Vec::new();
        self.visit(term, (role, wanted), &mut Vec::new(), &mut found);
        found
    }

    fn visit(
        &mut self,
        term: Term,
        (role, wanted): (Role, &dyn Fn(Op) -> bool),
        path: &mut Vec<Term>,
        found: &mut Vec<(Vec<Term>, Term)>,
    ) {
        let Node::App(op, operands) = self.node(term).clone() else { return };
        if let Op::Forall(bound) | Op::Exists(bound) = op {
            let any = self.fresh_like(bound, role);
            let body = self.instantiate(operands[0], &[bound], &[self.symbol(any)]);
            return self.visit(body, (role, wanted), path, found);
        }
        let outer = path.len();
        if let Some(own) = self.as_aggregate(op, &operands) {
            let any = self.fresh_like(own.index, role);
            let body = self.instantiate(own.body, &[own.index], &[self.symbol(any)]);
            self.visit(own.start, (role, wanted), path, found);
            self.visit(own.end, (role, wanted), path, found);
            path.push(self.within(self.symbol(any), [own.start, own.end]));
            self.visit(body, (role, wanted), path, found);
            path.pop();
            return found.extend(wanted(op).then(|| (path.clone(), term)));
        }
        for (at, &operand) in operands.iter().enumerate() {
            self.visit(operand, (role, wanted), path, found);
            match (op, at) {
                (Op::And | Op::Implies, _) | (Op::Ite, 0) => path.push(operand),
                (Op::Or, _) => path.push(self.not(operand)),
                (Op::Ite, 1) => path[outer] = self.not(operands[0]),
                _ => {}
            }
        }
        path.truncate(outer);
        found.extend(wanted(op).then(|| (path.clone(), term)));
    }

    /// `formula` for all values of its loose variables.
    pub fn closure(&mut self, formula: Term) -> Term {
        let loose = self.loose(formula).to_vec();
        loose.into_iter().rfold(formula, |body, bound| self.app(Op::Forall(bound), &[body]))
    }

    pub fn in_range(&mut self, index: Term, length: Term) -> Term {
        self.within(index, [Term::ZERO, length])
    }

    /// That a slice lies inside its array, if that has a length.
    pub fn is_slice(&mut self, [start, end]: [Term; 2], length: Option<Term>) -> Term {
        let ends = length.map_or(vec![start, end], |length| vec![Term::ZERO, start, end, length]);
        let order = Vec::from_iter(ends.windows(2).map(|pair| self.fold(Op::Le, pair)));
        self.fold(Op::And, &order)
    }

    /// What a call on these arguments owes.
    pub fn required(&mut self, id: FunctionId, arguments: &[Term]) -> Term {
        let Function { requires, parameters, .. } = self.function(id);
        self.instantiate(requires.unwrap_or(Term::TRUE), &parameters.clone(), arguments)
    }

    /// The predicate on a function's arguments that the call is safe, or `None` if it plainly is.
    /// It recurses only where the function does, so it is well defined if that is.
    pub fn safety(&mut self, id: FunctionId, hazard: Hazard) -> Option<FunctionId> {
        if let Some(known) = self.function(id).safety[hazard as usize] {
            return known;
        }
        let (mut reached, mut next) = (IndexSet::from([id]), 0);
        while let Some(&function) = reached.get_index(next)
            && self.demands(function, hazard, false).is_empty()
        {
            reached.extend(self.callees(self.function(function).body.as_slice()));
            next += 1;
        }
        if next == reached.len() {
            reached
                .iter()
                .for_each(|&own| self.function_mut(own).safety[hazard as usize] = Some(None));
            return None;
        }
        let Function { name, parameters, recursive, .. } = self.function(id);
        let shell =
            Function::uninterpreted(&format!("safe_{name}"), parameters.clone(), Sort::Bool);
        let predicate = self.declare(Function { recursive: *recursive, ..shell });
        self.function_mut(id).safety[hazard as usize] = Some(Some(predicate));
        let demands = self.demands(id, hazard, true);
        self.function_mut(predicate).body = Some(self.all(&demands));
        Some(predicate)
    }

    /// What a function's own operations need, and `with_calls` what its calls do.
    fn demands(&mut self, id: FunctionId, hazard: Hazard, with_calls: bool) -> Vec<Term> {
        let wanted = |op| match op {
            Op::Div | Op::Mod => hazard == Hazard::Division,
            Op::Select | Op::Slice | Op::Aggregate(Fold::Min | Fold::Max) => {
                hazard == Hazard::Index
            }
            op => (with_calls || hazard == Hazard::Precondition) && matches!(op, Op::Call(_)),
        };
        let (body, mut demands) = (self.function(id).body.unwrap_or(Term::TRUE), Vec::new());
        for (path, part) in self.evaluations(body, Role::Bound, &wanted) {
            let Node::App(op, operands) = self.node(part).clone() else { continue };
            let demand = match (op, &operands[..]) {
                (Op::Call(callee), _) => {
                    let mut owed = Vec::from_iter(
                        (hazard == Hazard::Precondition).then(|| self.required(callee, &operands)),
                    );
                    let inside = with_calls.then(|| self.safety(callee, hazard)).flatten();
                    owed.extend(inside.map(|safe| self.app(Op::Call(safe), &operands)));
                    Some(self.fold(Op::And, &owed))
                }
                (Op::Slice, _) => {
                    Some(self.is_slice([operands[1], operands[2]], operands.get(3).copied()))
                }
                (Op::Aggregate(_), _) => Some(self.fold(Op::Lt, &operands[..2])),
                (Op::Select, &[_, index, length]) => Some(self.in_range(index, length)),
                (Op::Select, _) => None,
                _ => Some(self.fold(Op::Ne, &[operands[1], Term::ZERO])),
            };
            let Some(demand) = demand.filter(|&demand| demand != Term::TRUE) else { continue };
            if !path.iter().any(|&known| self.normal(known) == self.normal(demand)) {
                let sides = [self.all(&path), demand];
                let rule = self.fold(Op::Implies, &sides);
                demands.push(self.closure(rule));
            }
        }
        demands
    }
}
