//! Actions and tests that stand for any statement and any condition, their axioms, and `local`.
//!
//! An abstract test is a Boolean variable that every action overwrites with any value. An abstract
//! action overwrites all variables.

use indexmap::IndexMap;

use super::{Checker, declared_twice, expression::Context};
use crate::{
    base::Kind,
    front::imp::ast::{self, Declaration},
    ir::{Abstract, Axiom, Statement},
    logic::{Sort, Symbol, Term},
};

impl Checker<'_> {
    /// Call this once the variables are known.
    pub(super) fn abstractions(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            match declaration {
                Declaration::Actions(names) => {
                    for name in names {
                        match self.abstracts.get(&name.text) {
                            Some(&(_, first)) => self.errors.push(declared_twice(name, first)),
                            None => {
                                self.abstracts.insert(
                                    name.text.clone(),
                                    (self.program.abstracts.len(), name.span),
                                );
                                self.program
                                    .abstracts
                                    .push(Abstract { name: name.text.clone(), axioms: Vec::new() });
                            }
                        }
                    }
                }
                Declaration::Tests(names) => self
                    .program
                    .tests
                    .extend(names.iter().map(|name| self.scope[&name.text].symbol)),
                Declaration::Locals(names) => self
                    .program
                    .locals
                    .extend(names.iter().map(|name| self.scope[&name.text].symbol)),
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
                    format!("declare it with `action {}`", action.text),
                ),
            }
        }
    }

    pub(super) fn perform(&mut self, name: &ast::Name) -> Statement {
        if self.program.unit.is_some() {
            let message = format!(
                "`{}` may change any variable, so it cannot stand in a procedure",
                name.text
            );
            self.error(
                Kind::Type,
                name.span,
                message,
                "describe it by a procedure with a contract",
            );
        }
        let writes = self
            .program
            .variables
            .iter()
            .flat_map(|variable| variable.symbols())
            .map(|symbol| (symbol, None))
            .collect();
        let statement = self.action(writes, name.span, false);
        if let Some(action) = self.program.actions.last_mut() {
            action.stands_for = self.abstracts.get(&name.text).map(|&(index, _)| index);
        }
        statement
    }

    /// The writes of a statement that names its targets, and what it may do to the abstract tests.
    pub(super) fn upsetting_tests<'n>(
        &mut self,
        targets: impl Iterator<Item = &'n ast::Name>,
        mut writes: IndexMap<Symbol, Option<Term>>,
    ) -> IndexMap<Symbol, Option<Term>> {
        for name in targets {
            self.forbid_parameter(name);
            if self.program.tests.contains(&self.scope[&name.text].symbol) {
                let hint =
                    format!("for a variable, write `var {}: bool` in place of `test`", name.text);
                self.error(
                    Kind::Type,
                    name.span,
                    format!("`{}` is a test, so it cannot be assigned", name.text),
                    hint,
                );
            }
        }
        writes.extend(self.program.tests.iter().map(|&test| (test, None)));
        writes
    }
}
