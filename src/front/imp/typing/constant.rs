//! Constants. Each is worked out once, and its value stands wherever its name does.

use super::{Checker, declared_twice, expression::Context};
use crate::{
    base::{Budget, Kind, tuning},
    front::imp::ast::{Declaration, File},
    ir::Type,
    logic::{Evaluator, Int, Value},
};

impl Checker<'_> {
    /// Call this before the file's functions have their bodies, which may use the constants.
    pub fn constants(&mut self, file: &File) {
        for declaration in &file.declarations {
            let Declaration::Constant(name, ty, value) = declaration else { continue };
            let variable = super::declared(file).map(|own| own.0).find(|own| own.text == name.text);
            if let Some(first) =
                self.constants.get(&name.text).map(|own| own.1).or(variable.map(|own| own.span))
            {
                self.errors.push(declared_twice(name, first));
            }
            self.scope.clear();
            self.context = Context::Function;
            let ty = ty.as_ref().map(|own| self.type_named(own));
            let known = self.errors.len();
            let mut operand = self.operand(
                value,
                ty.map(Type::sort)
                    .or(self.callees.constant(name))
                    .unwrap_or(crate::logic::Sort::Int),
            );
            if let Some(ty @ Type::Machine(_)) = ty {
                operand = self.converted(operand.term, ty);
            }
            let result = Evaluator::new(&self.terms, Budget::of(tuning::MODEL)).value(operand.term);
            if result.is_err()
                || self.errors[known..].iter().any(|own| own.kind == Kind::Definition)
            {
                self.errors.truncate(known);
                let hint =
                    "a constant is made of numbers, earlier constants and the prelude's functions";
                self.error(Kind::Definition, value.span, "this has no fixed value", hint);
            } else if ty == Some(Type::Nat)
                && matches!(&result, Ok(Value::Int(own)) if *own < Int::ZERO)
            {
                self.error(
                    Kind::Type,
                    value.span,
                    "this is negative",
                    "declare the constant `int`",
                );
            }
            operand.term =
                result.ok().and_then(|own| self.terms.literal(own)).unwrap_or(operand.term);
            self.constants.insert(name.text.clone(), (operand, name.span));
        }
    }
}
