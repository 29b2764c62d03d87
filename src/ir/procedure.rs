//! Procedures and lemmas. Each is a program of its own, and a call sees only its contract.

use std::collections::BTreeSet;

use super::{ClaimId, Part, Program, Variable};
use crate::{
    base::Span,
    logic::{self, Lemma, Op, Role, Standing, Symbol, Term, Terms, Values},
};

#[derive(Clone)]
pub struct Procedure {
    pub name: String,
    /// Of the name, and of all but the body.
    pub span: Span,
    pub header: Span,
    pub is_lemma: bool,
    /// The last `shared` of them are declared variables, which a call passes unasked.
    pub parameters: Vec<Variable>,
    pub shared: usize,
    pub results: Vec<Variable>,
    /// The symbols of the parameters that it may write. They count as further results.
    pub modified: Vec<Symbol>,
    pub requires: Vec<Part>,
    pub ensures: Vec<Part>,
    /// Empty if none is written.
    pub measure: Vec<Term>,
    /// The one that the verifier has found in its place.
    pub guessed: Vec<Term>,
    /// Procedures that call one another share a group.
    pub group: usize,
    /// Its precondition is the `requires`, and its last claim the `ensures`.
    pub program: Program,
}

#[derive(Clone)]
pub struct Call {
    pub procedure: usize,
    /// One for each symbol of the parameters. The action's first writes take the results.
    pub arguments: Vec<Term>,
    /// The claim just before it that a measure falls. It has no parts until there is one.
    pub fall: ClaimId,
}

/// A formula over the symbols before an action, and over stand-ins for some of them after it.
#[derive(Clone)]
pub struct Effect {
    pub relation: Term,
    /// Each stand-in, and the symbol that it stands for.
    pub outcomes: Vec<(Symbol, Symbol)>,
}

impl Procedure {
    /// "procedure `divide`"
    pub fn title(&self) -> String {
        format!("{} `{}`", if self.is_lemma { "lemma" } else { "procedure" }, self.name)
    }

    /// A copy without the body.
    pub fn contract(&self) -> Self {
        let Procedure { name, parameters, results, modified, requires, ensures, measure, .. } =
            self;
        Procedure {
            name: name.clone(),
            parameters: parameters.clone(),
            results: results.clone(),
            modified: modified.clone(),
            requires: requires.clone(),
            ensures: ensures.clone(),
            measure: measure.clone(),
            guessed: Vec::new(),
            program: Program::default(),
            ..*self
        }
    }

    pub fn proved_measure(&self) -> &[Term] {
        if self.measure.is_empty() { &self.guessed } else { &self.measure }
    }

    pub fn parameter_symbols(&self) -> Vec<Symbol> {
        self.parameters.iter().flat_map(Variable::symbols).collect()
    }

    pub fn result_symbols(&self) -> Vec<Symbol> {
        self.results.iter().flat_map(Variable::symbols).chain(self.modified.clone()).collect()
    }

    /// What a lemma says. With a measure, it says that only below the lemma's own parameters.
    pub fn statement(
        &self,
        below: Option<&[Term]>,
        standing: Standing,
        terms: &mut Terms,
    ) -> Lemma {
        let own = self.parameter_symbols();
        let parameters: Vec<Symbol> =
            own.iter().map(|&symbol| terms.fresh_like(symbol, Role::Free)).collect();
        let values: Vec<Term> = parameters.iter().map(|&symbol| terms.symbol(symbol)).collect();
        let statement = self.instance(below, &values, terms);
        let used = terms.symbols(&[statement]);
        Lemma {
            name: self.name.clone(),
            parameters: parameters.into_iter().filter(|own| used.contains(own)).collect(),
            statement,
            standing,
        }
    }

    /// As [`Procedure::statement`], for some values of the parameters.
    pub fn instance(&self, below: Option<&[Term]>, values: &[Term], terms: &mut Terms) -> Term {
        let own = self.parameter_symbols();
        let mut given = self.program.natural_bounds(terms);
        given.extend(self.requires.iter().map(|part| part.condition));
        let sides = [
            terms.all(&given),
            terms.all(&self.ensures.iter().map(|part| part.condition).collect::<Vec<_>>()),
        ];
        let rule = terms.fold(Op::Implies, &sides);
        let rule = terms.instantiate(rule, &own, values);
        let Some(measure) = below else { return rule };
        let lower: Vec<Term> =
            measure.iter().map(|&component| terms.instantiate(component, &own, values)).collect();
        let sides = [logic::falls(terms, measure, &lower, false), rule];
        terms.fold(Op::Implies, &sides)
    }
}

impl Program {
    /// The body of a procedure or lemma, as a program that can make calls.
    pub fn unit(&self, index: usize) -> Program {
        Program { procedures: self.procedures.clone(), ..self.procedures[index].program.clone() }
    }

    pub fn own_procedure(&self) -> Option<&Procedure> {
        self.procedures.get(self.unit?)
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.actions.iter().filter_map(|action| action.call.as_ref())
    }

    /// Claims that the measure `new` of the callee, whose parameters are given, is below `old`.
    pub fn claim_fall(
        &mut self,
        call: &Call,
        old: &[Term],
        (new, parameters): (&[Term], &[Symbol]),
        terms: &mut Terms,
    ) {
        let new: Vec<Term> =
            new.iter().map(|&own| terms.instantiate(own, parameters, &call.arguments)).collect();
        // A modified parameter counts with its value on entry.
        let written = if self.olds.is_empty() { BTreeSet::new() } else { self.written() };
        let pairs = self.olds.iter().filter(|pair| written.contains(&pair.1));
        let on_entry = Values::from_iter(pairs.map(|&(old, now)| (now, terms.symbol(old))));
        let old = Vec::from_iter(old.iter().map(|&own| terms.value_in(&on_entry, own)));
        let claim = &mut self.claims[call.fall.0];
        claim.condition = logic::falls(terms, &old, &new, false);
        claim.parts = vec![Part { condition: claim.condition, span: claim.span, leads: true }];
    }
}
