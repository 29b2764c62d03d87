//! A side condition as a lemma of its own, with the hypotheses that it needs and its proof.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Export, Law, Refusal,
    command::{Goal, Purpose},
    derivation::Script,
    facts::{self, Argument, Fact},
    names::{comment, identifier},
    print::{Mode, binders},
    tactics::Tactics,
};
use crate::{
    base::{Budget, limits, tuning},
    ir::ClaimKind,
    logic::{Op, Symbol, Term},
    verify::purpose,
};

impl Purpose {
    fn stem(self) -> &'static str {
        let Purpose::Claim(kind) = self else { return "in_type" };
        match kind {
            ClaimKind::Postcondition => "postcondition",
            ClaimKind::InvariantEntry => "invariant_entry",
            ClaimKind::InvariantPreserved => "invariant_preserved",
            ClaimKind::Division => "divisor",
            ClaimKind::Index => "index",
            ClaimKind::Nat | ClaimKind::Length => "not_negative",
            ClaimKind::Precondition => "requires",
            ClaimKind::Termination => "measure_falls",
            ClaimKind::Guard => "some_guard",
            ClaimKind::Lemma => "conclusion",
            _ => "assertion",
        }
    }
}

impl Export<'_> {
    /// The term that proves a goal from `facts`, by a lemma that is stated now unless it has been.
    pub fn condition(
        &mut self,
        goal: Goal,
        facts: &[(String, Term)],
        script: &Script,
    ) -> Result<String, Refusal> {
        self.conditions += 1;
        if self.conditions > limits::COQ_CONDITIONS {
            let what = format!(
                "a proof with over {} side conditions, counted path by path,",
                limits::COQ_CONDITIONS
            );
            return Err(Refusal::too_large(goal.span, &what));
        }
        let mut given = Vec::from_iter(facts.iter().map(|own| own.1).unique());
        if given
            .iter()
            .chain([&goal.formula])
            .any(|&own| self.terms.size(own) > limits::COQ_FORMULA)
        {
            return Err(Refusal::too_large(
                goal.span,
                &format!("a formula of over {} symbols", limits::COQ_FORMULA),
            ));
        }
        let laws = Vec::from_iter(self.laws.iter().chain(&script.induction).cloned());
        // Once the budget is spent, the easy ones still get their proofs.
        let budget = Budget::of(self.budget.left().clamp(tuning::STEP, tuning::COQ_CONDITION));
        let argument = facts::search(&given, goal.formula, &laws, self, budget);
        argument.iter().for_each(|own| given.retain(|fact| own.given.contains(fact)));
        let is_cited = |law: &&Law| argument.as_ref().is_none_or(|own| own.cites(&law.name));
        let induction = script.induction.as_ref().filter(is_cited);

        let mut symbols = self.terms.symbols(&[&given[..], &[goal.formula]].concat());
        symbols
            .extend(self.terms.symbols(&argument.iter().flat_map(Argument::terms).collect_vec()));
        symbols.extend(self.terms.symbols(induction.map(|own| own.statement).as_slice()));
        let symbols = Vec::from_iter(
            symbols.into_iter().filter(|own| script.symbols.contains_key(own)).sorted().dedup(),
        );
        let key = (given.clone(), goal.formula, symbols.clone());
        let name = match self.stated.get(&key) {
            Some(known) => known.clone(),
            None => self.state(goal, (&symbols, induction, &given), argument.as_ref(), script),
        };
        self.stated.insert(key, name.clone());
        let values = symbols.iter().map(|own| &script.symbols[own]);
        let hypotheses = given
            .iter()
            .filter_map(|fact| facts.iter().find(|own| own.1 == *fact))
            .map(|own| &own.0);
        let this = self.own_function.iter().map(|own| &own.1);
        Ok([&name]
            .into_iter()
            .chain(this)
            .chain(values)
            .chain(induction.map(|own| &own.name))
            .chain(hypotheses)
            .join(" "))
    }

    /// The names of some symbols as binders: the user's own where that is unambiguous.
    pub fn plain_names(
        &self,
        symbols: &[Symbol],
        taken: &mut FxHashSet<String>,
    ) -> FxHashMap<Symbol, String> {
        let name = |&symbol: &Symbol| {
            let (own, plain) = (self.terms.name(symbol), identifier(self.terms.name(symbol)));
            let is_alone =
                symbols.iter().filter(|&&other| self.terms.name(other) == own).count() == 1;
            let is_free = is_alone && self.names.can_bind(&plain) && taken.insert(plain.clone());
            (symbol, if is_free { plain } else { self.names.numbered(own, 0, taken) })
        };
        symbols.iter().map(name).collect()
    }

    pub fn binders(&self, symbols: &[Symbol], names: &FxHashMap<Symbol, String>) -> String {
        binders(symbols.iter().map(|own| (names[own].clone(), self.terms.sort_of(*own))))
    }

    /// `forall parameters, statement`, beside the symbols that have `names`.
    pub fn law_text(&self, law: &Law, names: &FxHashMap<Symbol, String>) -> String {
        let mut all = self.plain_names(&law.parameters, &mut names.values().cloned().collect());
        all.extend(names.clone());
        let statement = self.printer(&all).whole(law.statement, Mode::Proposition);
        if law.parameters.is_empty() {
            statement
        } else {
            format!("forall{}, {statement}", self.binders(&law.parameters, &all))
        }
    }

    fn state(
        &mut self,
        goal: Goal,
        (symbols, induction, given): (&[Symbol], Option<&Law>, &[Term]),
        argument: Option<&Argument>,
        script: &Script,
    ) -> String {
        let line = self.source.line(goal.span.start);
        let name = self.names.fresh(&format!("{}_{line}", goal.purpose.stem()));
        let mut taken = FxHashSet::from_iter(script.induction.iter().map(|own| own.name.clone()));
        let mut names = self.plain_names(symbols, &mut taken);
        let what = match goal.purpose {
            Purpose::Claim(kind) => purpose(kind).trim_start_matches("that "),
            Purpose::Typing => "a variable is in the range of its type",
        };
        let mut text = comment(&format!("Line {line}: {what}. {}", self.source.excerpt(goal.span)));
        let this = self.own_function.as_ref().map_or("", |own| &own.0);
        text += &format!("\nLemma {name}{this}{} :\n", self.binders(symbols, &names));
        let printer = self.printer(&names);
        let premises = induction
            .map(|own| format!("({})", self.law_text(own, &names)))
            .into_iter()
            .chain(given.iter().map(|&own| printer.premise(own)));
        text.extend(premises.map(|own| format!("  {own} ->\n")));
        let claim = printer.whole(goal.formula, Mode::Proposition);
        text += &if self.terms.is(Op::Iff, goal.formula) {
            format!("  ({claim}).\nProof.\n")
        } else {
            format!("  {claim}.\nProof.\n")
        };

        let exercises = [name.clone(), line.to_string()]
            .map(|own| self.exercises.get_mut(&own).map(|is_met| *is_met = true));
        if exercises.iter().any(Option::is_some) {
            self.text += &format!("{text}  (* Exercise. *)\nAdmitted.\n\n");
            return name;
        }
        let mut hypotheses =
            Vec::from_iter(given.iter().map(|&own| (own, self.names.numbered("H", 1, &mut taken))));
        let introduced = induction
            .map(|own| &own.name)
            .into_iter()
            .chain(hypotheses.iter().map(|own| &own.1))
            .join(" ");
        let mut lines =
            Vec::from_iter((!introduced.is_empty()).then(|| format!("intros {introduced}.")));
        if let Some(argument) = argument {
            for witness in argument.facts.iter().filter_map(Fact::witness) {
                names.insert(witness, self.names.numbered(self.terms.name(witness), 0, &mut taken));
            }
            let denied = self.terms.app(Op::Not, &[argument.goal]);
            let printer = self.printer(&names);
            let mut writer = Tactics {
                printer: &printer,
                hypotheses: std::mem::take(&mut hypotheses),
                taken,
                lines,
            };
            writer.argument(argument, denied);
            lines = writer.lines;
            self.nonlinear.extend((!argument.is_linear).then(|| name.clone()));
            self.cited.extend(argument.facts.iter().filter_map(Fact::law).map(String::from));
        } else {
            self.open.push(name.clone());
            lines.extend(["(* No proof was found. *)".into(), "nonlinear.".into()]);
        }
        self.text += &format!("{text}  {}\nQed.\n\n", lines.join("\n  "));
        name
    }
}
