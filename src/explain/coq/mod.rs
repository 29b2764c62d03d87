//! A proof as one file for Coq.
//!
//! Coq checks all of it but the statement: that the program, its assertions and its functions are
//! the user's. So only `command`, `forms`, `print` and `code` matter to what an accepted file means.

mod code;
mod command;
mod condition;
mod derivation;
mod facts;
mod forms;
mod functions;
mod library;
mod names;
mod print;
mod tactics;
mod theorems;

use std::{
    cell::Cell,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::{
    command::Unit,
    facts::Oracle,
    forms::Forms,
    names::{Names, comment},
    print::{Printer, type_name},
};
use super::Context;
use crate::{
    base::{Budget, Finding, Kind, Options, Reason, Source, Span, Verdict, count, list},
    ir::{Concurrent, Program, Statement},
    logic::{FunctionId, Symbol, Term, Terms},
    report::Report,
    verify::Evidence,
};

const LINE_WIDTH: usize = 100;

/// A lemma, a procedure or the program, with the invariants and measures of its proof.
pub struct Proved {
    program: Rc<Program>,
    induction: Vec<Term>,
}

/// Why there is no file.
pub struct Refusal(Box<Finding>);

/// A formula that Coq knows by now for all values of its parameters.
#[derive(Clone)]
struct Law {
    name: String,
    parameters: Vec<Symbol>,
    statement: Term,
    /// Which of the user's lemmas it is.
    unit: Option<usize>,
    /// Whether a proof does without it if it can.
    is_late: bool,
    /// For the hypothesis of an induction, the values that it is below.
    here: Vec<Term>,
}

/// A procedure, with the names that it has in the file.
struct Callee {
    name: String,
    contract: String,
    unit: Unit,
    results: Vec<Symbol>,
    group: usize,
    measure: Vec<Term>,
}

struct Export<'e> {
    source: &'e Source,
    options: &'e Options,
    terms: &'e mut Terms,
    budget: Budget,
    forms: Forms,
    names: Names,
    oracle: Oracle,
    /// What is written so far of the part at hand.
    text: String,
    callees: BTreeMap<usize, Rc<Callee>>,
    /// The function from names to procedures.
    table: String,
    /// By function, the lemma that it equals its body.
    unfoldings: FxHashMap<FunctionId, String>,
    /// While functions are being defined: they as binders of a lemma, and as its arguments.
    own_function: Option<(String, String)>,
    laws: Vec<Law>,
    cited: BTreeSet<String>,
    /// The side conditions by hypotheses, goal and parameters; how many were asked for; those without a proof.
    stated: FxHashMap<(Vec<Term>, Term, Vec<Symbol>), String>,
    conditions: usize,
    open: Vec<String>,
    /// Those that rest on `nia`.
    nonlinear: Vec<String>,
    /// Whether each has been met.
    exercises: BTreeMap<String, bool>,
    is_stuck: Cell<bool>,
}

impl Law {
    fn new(name: String, parameters: Vec<Symbol>, statement: Term) -> Self {
        Law { name, parameters, statement, unit: None, is_late: false, here: Vec::new() }
    }
}

impl Refusal {
    fn unsupported(span: Span, what: &str) -> Self {
        let message = format!("{what} cannot be exported to Coq");
        Refusal(Finding::unknown(Reason::Unsupported, Kind::Export, span, message).into())
    }

    fn too_large(span: Span, what: &str) -> Self {
        let message = format!("{what} is past the limit of the export to Coq");
        Refusal(
            Finding::unknown(Reason::Size, Kind::Export, span, message)
                .hint("split the program into procedures")
                .into(),
        )
    }

    /// In place of the verifier's report, whose verdict would pass for the export's.
    pub fn report(self, source: &Source) -> Report {
        match self.0.reason {
            Some(reason) => Report::unknown(source, reason, self.0.message.clone()).with_findings(
                source,
                vec![*self.0],
                Vec::new(),
            ),
            None => Report::rejected(source, vec![*self.0]),
        }
    }
}

impl Proved {
    pub fn new(evidence: &Evidence) -> Result<Self, Refusal> {
        let program = evidence.program();
        let first =
            |program: &Program| program.actions.first().map_or(Span::default(), |own| own.span);
        if program.lowering.is_some() {
            let source = program.runnable();

            let par = source.statements().into_iter().find_map(|own| match own {
                Statement::Concurrent(Concurrent::Par(par)) => Some(par.span),
                _ => None,
            });
            return Err(Refusal::unsupported(par.unwrap_or(first(source)), "a parallel program"));
        }
        match evidence {
            Evidence::Proof(proof) if !program.is_abstract() => {
                Ok(Proved { program: proof.program.clone(), induction: proof.induction.clone() })
            }
            _ => {
                let action = program.actions.iter().find(|own| own.stands_for.is_some());
                Err(Refusal::unsupported(
                    action.map_or(first(program), |own| own.span),
                    "a program with abstract actions or tests",
                ))
            }
        }
    }

    fn terms(&self) -> impl Iterator<Item = Term> {
        let Program { claims, actions, .. } = &*self.program;
        let written = actions.iter().flat_map(|own| &own.writes).filter_map(|own| own.1);
        let arguments = self.program.calls().flat_map(|own| own.arguments.iter().copied());
        let measure = self.program.own_procedure().into_iter().flat_map(|own| own.proved_measure());
        let claims = claims.iter().map(|own| own.condition);
        claims
            .chain(written)
            .chain(arguments)
            .chain(self.program.conditions())
            .chain(measure.chain(&self.induction).copied())
    }
}

/// The file, and notes if Coq may stop at a side condition.
pub fn export(
    context: &Context,
    options: &Options,
    pieces: &[Proved],
    terms: &mut Terms,
) -> Result<(String, Vec<String>), Refusal> {
    let mut export = Export {
        source: context.source,
        options,
        forms: Forms::new(terms),
        terms,
        budget: context.budget,
        names: Names::default(),
        oracle: Oracle::default(),
        text: String::new(),
        callees: BTreeMap::new(),
        table: "no_procedures".into(),
        unfoldings: FxHashMap::default(),
        own_function: None,
        laws: Vec::new(),
        cited: BTreeSet::new(),
        stated: FxHashMap::default(),
        conditions: 0,
        open: Vec::new(),
        nonlinear: Vec::new(),
        exercises: options.exercises.iter().map(|own| (own.clone(), false)).collect(),
        is_stuck: Cell::new(false),
    };
    let proof = export.file(pieces)?;
    if let Some((unmet, _)) = export.exercises.iter().find(|own| !own.1) {
        let message = format!("no side condition has the name or the line `{unmet}`");
        let error = Finding::unplaced(Kind::Export, message);
        return Err(Refusal(
            error
                .hint("the file without `--exercise` has each as a `Lemma`, under its line")
                .into(),
        ));
    }
    let named = |all: &[String]| {
        format!(
            "{} ({})",
            count(all.len(), "side condition"),
            list(all.iter().take(8).map(|own| format!("`{own}`")))
        )
    };
    let notes = [
        (!export.open.is_empty()).then(|| match context.report.verdict == Verdict::Verified {
            true => format!(
                "no proof for Coq was found of {}; `--exercise` leaves one open",
                named(&export.open)
            ),
            false => format!(
                "the program is not verified, and Coq has no proof of {}, which may be false",
                named(&export.open)
            ),
        }),
        (!export.nonlinear.is_empty()).then(|| {
            format!("Coq's `nia` is left with {}, and may fail", named(&export.nonlinear))
        }),
    ];
    let heading = comment(&format!(
        "{}. The program and its proof come after `Import Imp`.",
        context.heading()
    ));
    Ok((
        format!(
            "{heading}\n\n{}\n{}",
            library::for_proof(&proof, !options.exercises.is_empty()),
            wrapped(&proof)
        ),
        notes.into_iter().flatten().collect(),
    ))
}

impl Export<'_> {
    fn printer<'p>(&'p self, symbols: &'p FxHashMap<Symbol, String>) -> Printer<'p> {
        let Export { terms, forms, names, is_stuck, .. } = self;
        Printer { terms, forms, names, symbols, bound: Default::default(), is_stuck }
    }

    fn check_printed(&self, span: Span) -> Result<(), Refusal> {
        let what = "a quantifier whose value is needed, but which has no range `in lo..hi`,";
        if self.is_stuck.get() { Err(Refusal::unsupported(span, what)) } else { Ok(()) }
    }

    fn part(&mut self, title: &str) -> String {
        let text = std::mem::take(&mut self.text);
        if text.is_empty() { text } else { format!("(** * {title} *)\n\n{text}") }
    }

    /// All that comes after the library.
    fn file(&mut self, pieces: &[Proved]) -> Result<String, Refusal> {
        let mut units = Vec::from_iter(
            pieces.iter().map(|own| (own, Unit::new(&own.program, self.terms, &mut self.forms))),
        );
        for (_, unit) in
            units.iter().filter(|own| own.0.program.own_procedure().is_none_or(|own| !own.is_lemma))
        {
            self.variable_list(&unit.variables);
        }
        let facts =
            self.define_functions(&Vec::from_iter(pieces.iter().flat_map(Proved::terms)))?;
        let functions = self.part("Functions");
        let first_fact = self.laws.len();
        self.laws.extend(facts.iter().map(|own| own.0.clone()));

        let main = units.pop_if(|own| own.0.program.unit.is_none()).map(|own| own.1);
        let mut theorems = self.lemmas_and_callees(units)?;
        let lemmas = self.part("Lemmas");

        for ((_, sort), name) in self.names.variables.clone() {
            self.text +=
                &format!("Notation {name} := (Name {} \"{name}\").\n", type_name(&[], sort));
        }
        let (procedures, name) = (self.procedures_text(), self.names.fresh("program"));
        self.text += &format!("\n{procedures}");
        if let Some(main) = &main {
            let text = self.program_text(main);
            self.text += &format!("Definition {name} : com :=\n{text}.\n\n");
        }
        let program = self.part("The program");

        let (proved, known) = self.procedures()?;
        theorems.extend(proved);
        theorems.extend(main.map(|own| self.program(&own, &name, &known)).transpose()?);
        self.check_printed(Span::default())?;
        let proof = self.part("The side conditions, and the derivation from them");

        // Each may cite only those before it.
        let mut needed = Vec::new();
        for (at, (law, measure, span)) in facts.iter().enumerate().rev() {
            self.laws.truncate(first_fact + at);
            if self.cited.contains(&law.name) {
                self.stated.clear();
                self.function_fact(law, measure, *span)?;
                needed.push(std::mem::take(&mut self.text));
            }
        }
        let (facts, section) = (needed.into_iter().rev().join(""), self.names.fresh("Exported"));
        let all = match &theorems[..] {
            [only] => format!("Print Assumptions {only}.\n"),
            _ => {
                let (name, both) =
                    (self.names.fresh("everything"), |rest, own| format!("(conj {own} {rest})"));
                let all = theorems.into_iter().rev().reduce(both).unwrap_or_default();
                format!("Definition {name} := {all}.\nPrint Assumptions {name}.\n")
            }
        };
        Ok(format!(
            "Section {section}.\n\n{functions}{facts}{lemmas}{program}{proof}End {section}.\n\n{all}"
        ))
    }

    /// Proves the lemmas and returns their names. The procedures are kept for later.
    fn lemmas_and_callees(&mut self, units: Vec<(&Proved, Unit)>) -> Result<Vec<String>, Refusal> {
        let procedures = units.iter().filter_map(|own| own.0.program.own_procedure());
        let width = procedures
            .filter(|own| !own.is_lemma)
            .map(|own| own.proved_measure().len().max(1))
            .max();
        if width.is_some() {
            self.table = self.names.fresh("procedures");
        }
        let mut lemmas = Vec::new();
        for (Proved { program, induction }, unit) in units {
            let (Some(number), Some(own)) = (program.unit, program.own_procedure()) else {
                continue;
            };
            let measure = if own.is_lemma { induction } else { own.proved_measure() };
            let mut measure =
                Vec::from_iter(measure.iter().map(|&own| self.forms.lower(self.terms, own, None)));
            if own.is_lemma {
                lemmas.push(self.lemma(&own.name, number, &unit, &measure)?);
                self.check_printed(own.span)?;
                continue;
            }
            measure.resize(width.unwrap_or(1), Term::ZERO);
            let name = self.names.fresh(&own.name);
            let contract = self.names.fresh(&format!("{name}_contract"));
            let callee = Callee {
                name,
                contract,
                unit,
                results: own.result_symbols(),
                group: own.group,
                measure,
            };
            self.callees.insert(number, callee.into());
        }
        Ok(lemmas)
    }
}

/// Long lines are broken at spaces, and go on further in.
fn wrapped(text: &str) -> String {
    let wrap = |line: &str| {
        let indent = &line[..line.len() - line.trim_start().len()];
        let (mut out, mut width) = (indent.to_owned(), indent.len());
        for (at, word) in line.split_whitespace().enumerate() {
            let gap = match at {
                0 => String::new(),
                _ if width + 1 + word.len() > LINE_WIDTH => format!("\n{indent}    "),
                _ => " ".into(),
            };
            width = if gap.len() > 1 { gap.len() - 1 } else { width + gap.len() } + word.len();
            out += &(gap + word);
        }
        out + "\n"
    };
    text.lines().map(wrap).collect()
}
