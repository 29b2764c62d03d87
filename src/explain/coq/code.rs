//! Commands as text: the program that the theorem is about.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{
    Export,
    command::{Call, Command, Unit},
    print::Mode,
};
use crate::{
    ir::Jump,
    logic::{Symbol, Term},
};

fn jump_name(jump: Jump) -> &'static str {
    ["Break", "Continue", "Return"][jump as usize]
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}")).join("\n")
}

/// How the variables are written in an expression, and in an assertion about the state `s`.
struct Scope {
    code: FxHashMap<Symbol, String>,
    assertion: FxHashMap<Symbol, String>,
}

impl Export<'_> {
    /// Each variable as `prefix` and its name.
    pub fn reading(&mut self, variables: &[Symbol], prefix: &str) -> FxHashMap<Symbol, String> {
        variables
            .iter()
            .map(|&own| (own, format!("{prefix}{}", self.names.variable(self.terms, own))))
            .collect()
    }

    pub fn variable_list(&mut self, variables: &[Symbol]) -> String {
        if variables.is_empty() {
            return "(@nil var)".into();
        }
        format!(
            "[{}]",
            variables.iter().map(|&own| self.names.variable(self.terms, own)).join("; ")
        )
    }

    pub fn program_text(&mut self, unit: &Unit) -> String {
        let scope = Scope {
            code: self.reading(&unit.variables, ""),
            assertion: self.reading(&unit.variables, "s "),
        };
        indented(&self.sequence(&unit.body, &scope))
    }

    fn sequence(&mut self, commands: &[Command], scope: &Scope) -> String {
        let text = commands.iter().filter_map(|own| self.command(own, scope)).join(" ;;\n");
        if text.is_empty() { "Skip".into() } else { text }
    }

    fn inside(&mut self, commands: &[Command], scope: &Scope) -> String {
        format!("\n{}\n", indented(&self.sequence(commands, scope)))
    }

    fn expression(&self, term: Term, scope: &Scope) -> String {
        self.printer(&scope.code).whole(term, Mode::Code)
    }

    fn assignments(&mut self, writes: &[(Symbol, Term)], scope: &Scope) -> String {
        let mut each = writes.iter().map(|&(target, value)| {
            let value = self.printer(&scope.code).argument(value, Mode::Code);
            format!("Gets {} {value}", self.names.variable(self.terms, target))
        });
        format!("[{}]", each.join("; "))
    }

    fn assertion(&mut self, word: &str, facts: &[Term], scope: &Scope) -> String {
        let formula = self.terms.all(facts);
        format!(
            "{word} (fun s => {})",
            self.printer(&scope.assertion).whole(formula, Mode::Proposition)
        )
    }

    fn command(&mut self, command: &Command, scope: &Scope) -> Option<String> {
        Some(match command {
            Command::Assign(writes, _) => match writes[..] {
                [(target, value)] => {
                    format!("{} ::= {}", scope.code[&target], self.expression(value, scope))
                }
                _ => format!("Assign {}", self.assignments(writes, scope)),
            },
            Command::Havoc(target, _) => format!("Havoc {}", scope.code[target]),
            Command::Assume(facts, _) => self.assertion("Assume", facts, scope),
            Command::Assert(goals, _) => self.assertion(
                "Assert",
                &Vec::from_iter(goals.iter().map(|own| own.formula)),
                scope,
            ),
            Command::If(None, yes, no, _) => {
                format!("Choice ({}) ({})", self.inside(yes, scope), self.inside(no, scope))
            }
            Command::If(Some(test), yes, no, _) => {
                let (test, yes) = (self.expression(*test, scope), self.inside(yes, scope));
                match &no[..] {
                    [Command::Assume(facts, _)] if facts[..] == [Term::FALSE] => {
                        format!("WHEN {test} THEN{yes}END")
                    }
                    [] => format!("IF {test} THEN{yes}ELSE Skip FI"),
                    _ => format!("IF {test} THEN{yes}ELSE{}FI", self.inside(no, scope)),
                }
            }
            Command::Catch(jump, body) => self.derived_loop(body, scope).unwrap_or_else(|| {
                format!("Catch {} ({})", jump_name(*jump), self.inside(body, scope))
            }),
            Command::Loop(own) => format!("Loop ({})", self.inside(&own.body, scope)),
            Command::Jump(jump) => format!("Jump {}", jump_name(*jump)),
            Command::Call(Call { procedure, arguments, results, .. }) => {
                let mut results = results.iter().map(|&(target, own)| {
                    let [target, own] =
                        [target, own].map(|own| self.names.variable(self.terms, own));
                    format!("Gets {target} {own}")
                });
                let (results, arguments) = (results.join("; "), self.assignments(arguments, scope));
                format!("Call \"{}\" {arguments} [{results}]", self.callees[procedure].name)
            }
            Command::Lemma(..) | Command::Snapshot(_) => return None,
        })
    }

    /// `WHILE` or `REPEAT`, if the body of a `Catch` is what one of those stands for.
    fn derived_loop(&mut self, body: &[Command], scope: &Scope) -> Option<String> {
        let [Command::Loop(own)] = body else { return None };
        let (Command::If(Some(test), yes, no, _), first) = own.body.split_last()? else {
            return None;
        };
        let test = self.expression(*test, scope);
        match (first, &yes[..], &no[..]) {
            ([], _, [Command::Jump(Jump::Break)]) => {
                Some(format!("WHILE {test} DO{}END", self.inside(yes, scope)))
            }
            (_, [Command::Jump(Jump::Break)], []) => {
                Some(format!("REPEAT{}UNTIL {test} END", self.inside(first, scope)))
            }
            _ => None,
        }
    }
}
