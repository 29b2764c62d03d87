//! Well-definedness: when a call divides by no zero and reads nothing out of range.

use indexmap::IndexSet;

use super::{Function, FunctionId, Node, Op, Role, Sort, Term, Terms};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hazard {
    Division,
    Index,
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
        let bounds = [self.app(Op::Le, &[Term::ZERO, index]), self.app(Op::Lt, &[index, length])];
        self.all(&bounds)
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
            Op::Select => hazard == Hazard::Index,
            op => with_calls && matches!(op, Op::Call(_)),
        };
        let (body, mut demands) = (self.function(id).body.unwrap_or(Term::TRUE), Vec::new());
        for (path, part) in self.evaluations(body, Role::Bound, &wanted) {
            let Node::App(op, operands) = self.node(part).clone() else { continue };
            let demand = match (op, &operands[..]) {
                (Op::Call(callee), _) => {
                    self.safety(callee, hazard).map(|safe| self.app(Op::Call(safe), &operands))
                }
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
