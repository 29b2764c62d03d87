//! The proof of a side condition, as tactics.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{
    facts::{Argument, Fact, Reason, Refutation},
    print::{Mode, Printer},
};
use crate::logic::{Op, Term};

pub struct Tactics<'t> {
    pub printer: &'t Printer<'t>,
    pub hypotheses: Vec<(Term, String)>,
    pub taken: FxHashSet<String>,
    pub lines: Vec<String>,
}

impl Tactics<'_> {
    pub fn argument(&mut self, argument: &Argument, denied: Term) {
        for &example in &argument.examples {
            self.lines.push(format!("exists{}.", self.arguments(&[example])));
        }
        if argument.is_indirect {
            let name = self.name(denied);
            self.lines.push(format!("by_contradiction {name}."));
        }
        argument.facts.iter().for_each(|own| self.fact(own));
        let solver = if argument.is_linear { "lia" } else { "nonlinear" };
        if argument.refutation.steps.is_empty() {
            self.lines.push(format!(
                "{}{solver}.",
                if argument.is_indirect { "as_numbers; " } else { "" }
            ));
        } else {
            self.refutation(&argument.refutation, "");
        }
    }

    fn name(&mut self, formula: Term) -> String {
        let name = self.printer.names.numbered("H", self.hypotheses.len() + 1, &mut self.taken);
        self.hypotheses.push((formula, name.clone()));
        name
    }

    fn known(&self, formula: Term) -> Option<&str> {
        self.hypotheses.iter().rfind(|own| own.0 == formula).map(|own| own.1.as_str())
    }

    fn arguments(&self, all: &[Term]) -> String {
        all.iter().map(|&own| format!(" {}", self.printer.argument(own, Mode::Value))).collect()
    }

    fn fact(&mut self, Fact { statement, reason }: &Fact) {
        let (terms, mut shown) = (self.printer.terms, *statement);
        let by = match reason {
            &Reason::Witness(formula, witness) => {
                let Some((op @ (Op::Forall(bound) | Op::Exists(bound)), &[body])) =
                    terms.as_app(formula)
                else {
                    unreachable!("only a quantifier has a witness")
                };
                let word = if op == Op::Forall(bound) { "counterexample" } else { "witness" };
                let (property, name) =
                    (self.printer.function(bound, body, Mode::Proposition), self.name(*statement));
                return self
                    .lines
                    .push(format!("{word} {property} {} {name}.", self.printer.symbols[&witness]));
            }
            Reason::Instance(formula, values) => match terms.as_app(*statement) {
                Some((_, &[all, instance])) if all == *formula => match self.known(all) {
                    Some(name) => {
                        shown = instance;
                        format!("exact ({name}{})", self.arguments(values))
                    }
                    None => format!("exact (fun all' => all'{})", self.arguments(values)),
                },
                _ => format!(
                    "(intro; exists{}; assumption)",
                    values.iter().map(|&own| self.arguments(&[own])).join(",")
                ),
            },
            Reason::Law(name, values) => format!("exact ({name}{})", self.arguments(values)),
            Reason::Unfolding(name, values) => {
                format!("unfolding ({name}{})", self.arguments(values))
            }
            Reason::Arm(test) => format!("arm{}", self.arguments(&[*test])),
            Reason::Tactic(tactic) => (*tactic).into(),
        };
        let name = self.name(*statement);
        self.lines.push(format!(
            "assert ({name} : {}) by {by}.",
            self.printer.whole(shown, Mode::Proposition)
        ));
    }

    fn ending(&self, Refutation { last, is_tautology, .. }: &Refutation) -> String {
        let names = last.iter().filter_map(|&own| self.known(own)).unique().join(" ");
        format!("clear - {names}; {}.", if *is_tautology { "by_logic" } else { "by_arithmetic" })
    }

    fn refutation(&mut self, refutation: &Refutation, indent: &str) {
        for step in &refutation.steps {
            let [refuted, follows] = step.opposites;
            let is_positive = self.printer.terms.as_app(refuted) == Some((Op::Not, &[follows]));
            let (word, formula) =
                if is_positive { ("hence", follows) } else { ("rule_out", refuted) };
            let (outer, name) = (self.hypotheses.len(), self.name(refuted));
            let start = format!(
                "{indent}{word} {} {name}. {{",
                self.printer.argument(formula, Mode::Proposition)
            );
            if step.refutation.steps.is_empty() {
                self.lines.push(format!("{start} {} }}", self.ending(&step.refutation)));
            } else {
                self.lines.push(start);
                self.refutation(&step.refutation, &format!("{indent}  "));
                self.lines.push(format!("{indent}}}"));
            }
            self.hypotheses.truncate(outer);
            self.hypotheses.push((follows, name));
        }
        self.lines.push(format!("{indent}{}", self.ending(refutation)));
    }
}
