//! Actions and tests that stand for any statement and any condition, their axioms, and `local`.
//!
//! An abstract test is a Boolean variable that every action overwrites with any value. An abstract
//! action overwrites all variables.

use super::{Checker, declared_twice, expression::Context, statement::Writes};
use crate::{
    base::Kind,
    front::imp::ast::{self, Declaration},
    ir::{Abstract, Action, Axiom, Statement},
    logic::Sort,
};

impl Checker<'_> {
    /// Call this once the variables are known.
    pub fn abstractions(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            let symbol = |name: &ast::Name| self.scope[&name.text].symbol;
            match declaration {
                Declaration::Actions(names) => {
                    names.iter().for_each(|name| self.declare_action(name))
                }
                Declaration::Tests(names) => self.program.tests.extend(names.iter().map(symbol)),
                Declaration::Locals(names) => self.program.locals.extend(names.iter().map(symbol)),
                _ => {}
            }
        }
        for declaration in declarations {
            let Declaration::Axiom(before, action, after) = declaration else { continue };
            self.context = Context::Axiom;
            let axiom = Axiom {
                before: self.expect(before, Sort::Bool),
                after: self.expect(after, Sort::Bool),
                span: before.span.to(after.span),
            };
            match self.abstracts.get(&action.text) {
                Some(&(index, _)) => self.program.abstracts[index].axioms.push(axiom),
                None => self.error(
                    Kind::Definition,
                    action.span,
                    format!("`{}` is not an action", action.text),
                    &format!("declare it with `action {}`", action.text),
                ),
            }
        }
    }

    fn declare_action(&mut self, name: &ast::Name) {
        if let Some(&(_, first)) = self.abstracts.get(&name.text) {
            return self.errors.push(declared_twice(name, first));
        }
        self.abstracts.insert(name.text.clone(), (self.program.abstracts.len(), name.span));
        self.program.abstracts.push(Abstract { name: name.text.clone(), axioms: Vec::new() });
    }

    pub fn perform(&mut self, ast::Name { text, span }: &ast::Name) -> Statement {
        if self.program.unit.is_some() {
            let message =
                format!("`{text}` may change any variable, so it cannot stand in a procedure");
            self.error(Kind::Type, *span, message, "describe it by a procedure with a contract");
        }
        let symbols = self.program.named();
        let writes = symbols.map(|symbol| (symbol, None)).collect();
        let stands_for = self.abstracts.get(text).map(|&(index, _)| index);
        self.program.add_action(Action { stands_for, ..Action::new(writes, *span, false) })
    }

    /// The writes of a statement that names its targets, and what it may do to the abstract tests.
    pub fn upsetting_tests<'n>(
        &mut self,
        targets: impl Iterator<Item = &'n ast::Name>,
        mut writes: Writes,
    ) -> Writes {
        for name @ ast::Name { text, span } in targets {
            self.forbid_read_only(name);
            if self.program.tests.contains(&self.scope[text].symbol) {
                let message = format!("`{text}` is a test, so it cannot be assigned");
                let hint = format!("for a variable, write `var {text}: bool` in place of `test`");
                self.error(Kind::Type, *span, message, &hint);
            }
        }
        writes.extend(self.program.tests.iter().map(|&test| (test, None)));
        writes
    }
}
