//! What is claimed of each lemma, each procedure and the program, with the frame of its proof.

use std::rc::Rc;

use itertools::Itertools;

use super::{
    Callee, Export, Law, Refusal,
    command::{Goal, Purpose, Unit},
    derivation::{Script, introducing},
    forms,
    print::Mode,
};
use crate::{
    base::Span,
    ir::ClaimKind,
    logic::{Op, Role, Symbol, Term},
};

impl Export<'_> {
    fn conjunction(&mut self, goals: &[Goal]) -> Term {
        self.terms.all(&Vec::from_iter(goals.iter().map(|own| own.formula)))
    }

    /// The precondition, and the postcondition on the first state and the last. In that, a variable
    /// that is not among the `results` is read from the first.
    pub fn contract_text(&mut self, unit: &Unit, results: &[Symbol]) -> [String; 2] {
        let [requires, ensures] = [&unit.requires, &unit.ensures].map(|own| self.conjunction(own));
        let (before, mut after) =
            (self.reading(&unit.variables, "s "), self.reading(&unit.variables, "old "));
        after.extend(Vec::from_iter(
            unit.olds.iter().filter_map(|(old, now)| Some((*old, after.get(now)?.clone()))),
        ));
        after.extend(self.reading(results, "s "));
        [("s", requires, before), ("old s", ensures, after)].map(|(states, formula, names)| {
            format!(
                "(fun {states} : state => {})",
                self.printer(&names).whole(formula, Mode::Proposition)
            )
        })
    }

    /// A lemma of the user's, which later proofs may cite.
    pub fn lemma(
        &mut self,
        name: &str,
        number: usize,
        unit: &Unit,
        measure: &[Term],
    ) -> Result<String, Refusal> {
        let [given, conclusion] = [&unit.requires, &unit.ensures].map(|own| self.conjunction(own));
        let statement =
            forms::implying(self.terms, &[given][..unit.requires.len().min(1)], conclusion);
        let law = Law {
            unit: Some(number),
            ..Law::new(self.names.fresh(name), unit.variables.clone(), statement)
        };
        self.by_induction(&law, unit, measure)?;
        self.laws.push(law.clone());
        Ok(law.name)
    }

    /// A fact about a function, by induction on its measure.
    pub fn function_fact(
        &mut self,
        law: &Law,
        measure: &[Term],
        span: Span,
    ) -> Result<(), Refusal> {
        let goal = |formula| Goal { formula, purpose: Purpose::Claim(ClaimKind::Lemma), span };
        let (requires, ensures) = match self.terms.as_app(law.statement) {
            Some((Op::Implies, &[given, conclusion])) => {
                (vec![goal(given)], vec![goal(conclusion)])
            }
            _ => (Vec::new(), vec![goal(law.statement)]),
        };
        self.by_induction(
            law,
            &Unit {
                variables: law.parameters.clone(),
                olds: Vec::new(),
                requires,
                ensures,
                body: Vec::new(),
            },
            measure,
        )
    }

    fn by_induction(&mut self, law: &Law, unit: &Unit, measure: &[Term]) -> Result<(), Refusal> {
        let mut script = Script::default();
        script.is_logical = true;
        let (point, values, pattern) = self.start(unit, &mut script);
        if measure.is_empty() {
            if !values.is_empty() {
                script.line(&format!("intros {values}."));
            }
        } else {
            let names = self.plain_names(&law.parameters, &mut Default::default());
            let (binders, printer) = (self.binders(&law.parameters, &names), self.printer(&names));
            let (list, statement) =
                (printer.list(measure), printer.whole(law.statement, Mode::Proposition));
            let listed = law.parameters.iter().map(|own| &names[own]).join(" ");
            script.line(&format!("enough (all' : forall m'{binders}, m' = {list} -> ({statement})) by exact (fun{binders} => all' _ {listed} eq_refl)."));
            script.line(&format!(
                "refine (by_measure {} (fun m' => m') _ _); intros m' lower' {values} ->.",
                measure.len()
            ));

            let parameters = Vec::from_iter(
                law.parameters.iter().map(|&own| self.terms.fresh_like(own, Role::Free)),
            );
            let others = law
                .parameters
                .iter()
                .copied()
                .zip(parameters.iter().map(|&own| self.terms.symbol(own)))
                .collect();
            let [old, new] = [&point.values, &others]
                .map(|values| self.values_of(measure.iter().copied(), values));
            let (falls, statement) = (
                forms::falls(self.terms, &old, &new),
                self.forms.value(self.terms, law.statement, &others),
            );
            let hypothesis = Law::new(
                "IH'".into(),
                parameters,
                forms::implying(self.terms, &[falls], statement),
            );
            let statement = self.law_text(&hypothesis, &script.symbols);
            script.line(&format!("assert (IH' : {statement}) by exact (fun{binders} fall' => lower' {list} fall' {listed} eq_refl)."));
            let here = law.parameters.iter().map(|own| point.values[own]).collect();
            script.induction = Some(Law { here, ..hypothesis });
        }
        if !unit.requires.is_empty() {
            script.line(&format!("intros {pattern}."));
        }
        self.derive(unit, point, &mut script)?;
        self.text += &format!(
            "Lemma {} :\n  {}.\nProof.\n{}Qed.\n\n",
            law.name,
            self.law_text(law, &Default::default()),
            script.text
        );
        Ok(())
    }

    /// The definitions of the procedures and of their contracts.
    pub fn procedures_text(&mut self) -> String {
        let (mut text, callees) = (String::new(), Vec::from_iter(self.callees.values().cloned()));
        if callees.is_empty() {
            return text;
        }
        for Callee { name, unit, .. } in callees.iter().map(Rc::as_ref) {
            text += &format!("Definition {name} : com :=\n{}.\n\n", self.program_text(unit));
        }
        text += &format!("Definition {} (name' : string) :=\n", self.table);
        for Callee { name, unit, .. } in callees.iter().map(Rc::as_ref) {
            text += &format!(
                "  if String.eqb name' \"{name}\" then Procedure {} {name} else\n",
                self.variable_list(&unit.variables)
            );
        }
        text += "  no_procedures name'.\n\n";
        for Callee { name, contract, unit, results, group, measure, .. } in
            callees.iter().map(Rc::as_ref)
        {
            let [requires, ensures] = self.contract_text(unit, results);
            let (names, measure) = (
                self.reading(&unit.variables, "s "),
                [vec![self.terms.int(*group)], measure.clone()].concat(),
            );
            let measure =
                self.printer(&names).list(if self.options.total { &measure } else { &[] });
            text += &format!(
                "Definition {contract} := Contract \"{name}\"\n  {requires}\n  {ensures}\n  (fun s : state => {measure}).\n\n"
            );
        }
        text
    }

    /// Proves each body from the contracts, and then all together. Returns the names of the theorems, and
    /// of the lemma that the program may rely on.
    pub fn procedures(&mut self) -> Result<(Vec<String>, String), Refusal> {
        let callees = Vec::from_iter(self.callees.values().cloned());
        let Some(width) = callees.first().map(|own| own.measure.len() + 1) else {
            return Ok(Default::default());
        };
        let (table, contracts, known) = (
            self.table.clone(),
            self.names.fresh("contracts"),
            self.names.fresh("calls_meet_contracts"),
        );
        self.text += &format!(
            "Definition {contracts} := [{}].\n\n",
            callees.iter().map(|own| &own.contract).join("; ")
        );
        let (depth, mode) =
            if self.options.total { ("", "Total") } else { (" depth'", "(Partial depth')") };
        let mut bodies = Vec::new();
        for Callee { name, contract, unit, group, measure, .. } in callees.iter().map(Rc::as_ref) {
            let mut script = Script::default();
            let (point, values, pattern) = self.start(unit, &mut script);
            script.caller = self
                .options
                .total
                .then(|| (*group, self.values_of(measure.iter().copied(), &point.values)));
            script.line(&format!(
                "enter_procedure {contract} {name}; {}intro calls'; know {pattern}.",
                introducing(&values)
            ));
            self.derive(unit, point, &mut script)?;
            let (lemma, variables) = (
                self.names.fresh(&format!("{name}_meets_contract")),
                self.variable_list(&unit.variables),
            );
            self.text += &format!(
                "Lemma {lemma}{depth} : for_all_states {variables} (fun s =>\n  may_call {table} {mode} {contracts} (falls {width} (decreases {contract} s)) ->\n  meets {table} {mode} {contract} s).\nProof.\n{}Qed.\n\n",
                script.text
            );
            bodies.push(lemma);
        }
        let each =
            bodies.iter().map(|own| format!("apply Forall_cons; [apply {own}|]")).join(";\n  ");
        self.text += &format!(
            "Lemma {known}{depth} : may_call {table} {mode} {contracts} (fun _ => True).\nProof.\n  apply (rule_recursion _ _ {width}); intro; cbv zeta;\n  {each};\n  apply Forall_nil.\nQed.\n\n"
        );

        let (mut theorems, correctness) = (Vec::new(), self.options.correctness());
        for Callee { name, contract, unit, results, .. } in callees.iter().map(Rc::as_ref) {
            let theorem = self.names.fresh(&format!("{name}_correct"));
            let proof = format!(
                "  refine (contract_{correctness} {table} {contracts} {contract} {known} _); listed.\n"
            );
            self.theorem(&theorem, (unit, name, results), &proof);
            theorems.push(theorem);
        }
        Ok((theorems, known))
    }

    pub fn program(&mut self, unit: &Unit, body: &str, known: &str) -> Result<String, Refusal> {
        let mut script = Script::default();
        let (point, values, pattern) = self.start(unit, &mut script);
        let calls = match known {
            "" => String::new(),
            _ => format!(
                "pose proof ({known}{}) as calls'; ",
                if self.options.total { "" } else { " depth'" }
            ),
        };
        let rule = if self.options.total {
            "apply rule_total"
        } else {
            "apply rule_partial; intro depth'"
        };
        script.line(&format!("{rule}; {calls}unfold {body}; open_values."));
        script.line(&format!("{}know {pattern}.", introducing(&values)));
        self.derive(unit, point, &mut script)?;
        let name = self.names.fresh("correct");
        self.theorem(&name, (unit, body, &unit.variables), &script.text);
        Ok(name)
    }

    fn theorem(
        &mut self,
        name: &str,
        (unit, body, results): (&Unit, &str, &[Symbol]),
        proof: &str,
    ) {
        let results = Vec::from_iter(
            results.iter().copied().filter(|own| unit.olds.iter().all(|old| old.0 != *own)),
        );
        let ([requires, ensures], variables) =
            (self.contract_text(unit, &results), self.variable_list(&unit.variables));
        let (correctness, table) = (self.options.correctness(), &self.table);
        self.text += &format!(
            "Theorem {name} : {correctness}ly_correct {table} {variables}\n  {requires}\n  {body}\n  {ensures}.\nProof.\n{proof}Qed.\n\n"
        );
    }
}
