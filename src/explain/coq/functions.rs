//! The functions that a file calls, as definitions that Coq accepts without an axiom.

use indexmap::IndexSet;
use itertools::Itertools;
use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};
use rustc_hash::FxHashSet;

use super::{
    Export, Law, Refusal,
    command::{Goal, Purpose},
    derivation::{Point, Script},
    forms, library,
    print::{Mode, sort_name},
};
use crate::{
    base::Span,
    ir::ClaimKind,
    logic::{Function, FunctionId, Op, Sort, Standing, Term, Terms, Values},
};

/// `(a, (b, c))`, or with other brackets and signs its type or its pattern.
fn tuple(parts: &[String], [open, between, close, none]: [&str; 4]) -> String {
    let nested = parts
        .iter()
        .rev()
        .cloned()
        .reduce(|rest, own| format!("{open}{own}{between}{rest}{close}"));
    nested.unwrap_or(none.into())
}

/// One of `count` alternatives, in nested sums.
fn tagged(text: &str, at: usize, count: usize) -> String {
    let last = if at + 1 < count { format!("(inl {text})") } else { text.into() };
    (0..at).fold(last, |inner, _| format!("(inr {inner})"))
}

impl Export<'_> {
    /// Defines all that `roots` call, each after its callees. Returns what is true of them by induction.
    pub fn define_functions(
        &mut self,
        roots: &[Term],
    ) -> Result<Vec<(Law, Vec<Term>, Span)>, Refusal> {
        let roots =
            Vec::from_iter(roots.iter().map(|&own| self.forms.lower(self.terms, own, None)));
        let (mut all, mut calls) = (
            IndexSet::<FunctionId>::from_iter(self.callees_in(&roots)),
            DiGraphMap::<FunctionId, ()>::new(),
        );
        let (mut bodies, mut next) = (rustc_hash::FxHashMap::default(), 0);
        while let Some(&id) = all.get_index(next) {
            next += 1;
            calls.add_node(id);
            let Function { body, widened, measure, .. } = self.terms.function(id);
            let (body, measure) = (widened.map(|own| own.0).or(*body), measure.clone());
            let parts = Vec::from_iter(
                body.into_iter().chain(measure).map(|own| self.forms.lower(self.terms, own, None)),
            );
            bodies.extend(body.map(|_| (id, parts[0])));

            for callee in self.callees_in(&parts) {
                all.insert(callee);
                calls.add_edge(id, callee, ());
            }
        }
        let mut facts = Vec::new();
        for mut group in kosaraju_scc(&calls) {
            group.sort_unstable();
            let Some(own) =
                group.iter().map(|id| bodies.get(id).copied()).collect::<Option<Vec<_>>>()
            else {
                self.declare_function(group[0]);
                continue;
            };
            let (first, span) = (self.terms.function(group[0]), self.span_of(group[0], &all));
            let name = first.name.clone();
            if first.is_prelude && library::is_in_prelude(&name) {
                let known = self.names.in_prelude(&name);
                self.names.functions.insert(group[0], known);
                self.unfoldings.insert(group[0], self.names.in_prelude(&format!("{name}_unfolds")));
            } else {
                for &id in &group {
                    let name = self.names.fresh(&self.terms.function(id).name);
                    self.unfoldings.insert(id, self.names.fresh(&format!("{name}_unfolds")));
                    self.names.functions.insert(id, name);
                }
                let measures = Vec::from_iter(group.iter().map(|&id| self.measure_of(id, &all)));
                if calls.contains_edge(group[0], group[0]) || group.len() > 1 {
                    self.define_recursive(&group, &own, &measures, span)?;
                } else {
                    self.define_plain(group[0], own[0]);
                }
                for (&id, measure) in group.iter().zip(measures) {
                    facts.extend(
                        self.inductive_facts(id)
                            .into_iter()
                            .map(|law| (law, measure.clone(), span)),
                    );
                }
            }
            self.forms.bodies.extend(group.into_iter().zip(own));
            self.check_printed(span)?;
        }
        self.cite_prelude(&all);
        Ok(facts)
    }

    fn callees_in(&self, roots: &[Term]) -> Vec<FunctionId> {
        let mut all = self.terms.callees(roots);
        all.retain(|&id| self.forms.builtin(Op::Call(id)).is_none());
        all
    }

    /// For the predicate that a call is safe, the function that is called.
    fn origin(&self, id: FunctionId, all: &IndexSet<FunctionId>) -> FunctionId {
        all.iter()
            .copied()
            .find(|&own| self.terms.function(own).safety.contains(&Some(Some(id))))
            .unwrap_or(id)
    }

    fn span_of(&self, id: FunctionId, all: &IndexSet<FunctionId>) -> Span {
        self.terms.function(self.origin(id, all)).span
    }

    fn measure_of(&mut self, id: FunctionId, all: &IndexSet<FunctionId>) -> Vec<Term> {
        let measure = self.terms.function(self.origin(id, all)).measure.clone();
        measure.into_iter().map(|own| self.forms.lower(self.terms, own, None)).collect()
    }

    fn own_call(&mut self, id: FunctionId) -> Term {
        let parameters = Vec::from_iter(
            self.terms.function(id).parameters.iter().map(|&own| self.terms.symbol(own)),
        );
        self.terms.app(Op::Call(id), &parameters)
    }

    fn signature(&self, id: FunctionId) -> String {
        let Function { parameters, result, .. } = self.terms.function(id);
        let domain = parameters.iter().map(|&own| self.terms.sort_of(own));
        let name = |sort: Sort| {
            if sort.is_array() { format!("({})", sort_name(sort)) } else { sort_name(sort) }
        };
        domain.chain([*result]).map(name).join(" -> ")
    }

    /// The theorem is about every function in its place.
    fn declare_function(&mut self, id: FunctionId) {
        let Function { name, is_outside, natural, parameters, .. } = self.terms.function(id);
        let (natural, parameters) = (*natural, parameters.clone());
        let name = self.names.fresh(&if *is_outside {
            format!("{name}_outside_its_domain")
        } else {
            name.clone()
        });
        self.text += &format!("Variable {name} : {}.\n", self.signature(id));
        self.names.functions.insert(id, name.clone());
        if natural {
            let call = self.own_call(id);
            let law = Law::new(
                self.names.fresh(&format!("{name}_natural")),
                parameters,
                self.terms.app(Op::Ge, &[call, Term::ZERO]),
            );
            self.text += &format!(
                "Hypothesis {} : {}.\n",
                law.name,
                self.law_text(&law, &Default::default())
            );
            self.laws.push(law);
        }
        self.text += "\n";
    }

    fn define_plain(&mut self, id: FunctionId, body: Term) {
        let (parameters, result) =
            (self.terms.function(id).parameters.clone(), self.terms.function(id).result);
        let is_proposition = result == Sort::Bool && !self.forms.is_computable(self.terms, body);
        let names = self.plain_names(&parameters, &mut FxHashSet::default());
        let (name, binders) = (&self.names.functions[&id], self.binders(&parameters, &names));
        let (kind, mode) = if is_proposition {
            ("Prop".into(), Mode::Proposition)
        } else {
            (sort_name(result), Mode::Value)
        };
        self.text += &format!(
            "Definition {name}{binders} : {kind} :=\n  {}.\n\n",
            self.printer(&names).whole(body, mode)
        );
        if is_proposition {
            self.forms.propositions.push(id);
        } else {
            self.state_unfolding(id, body, "reflexivity");
        }
    }

    fn state_unfolding(&mut self, id: FunctionId, body: Term, proof: &str) {
        let (parameters, call) = (self.terms.function(id).parameters.clone(), self.own_call(id));
        let names = self.plain_names(&parameters, &mut FxHashSet::default());
        let [call, body] = [call, body].map(|own| self.printer(&names).whole(own, Mode::Value));
        let (name, binders) = (&self.unfoldings[&id], self.binders(&parameters, &names));
        self.text +=
            &format!("Lemma {name}{binders} :\n  {call} = ({body}).\nProof. {proof}. Qed.\n\n");
    }

    /// As one function of a tagged tuple, by `recursion` in `Laws.v`.
    fn define_recursive(
        &mut self,
        group: &[FunctionId],
        bodies: &[Term],
        measures: &[Vec<Term>],
        span: Span,
    ) -> Result<(), Refusal> {
        let result = self.terms.function(group[0]).result;
        if group.iter().any(|&id| self.terms.function(id).result != result) {
            return Err(Refusal::unsupported(
                span,
                "a cycle of functions whose results differ in type",
            ));
        }
        let width = measures.iter().map(Vec::len).max().unwrap_or(0).max(1);
        let measures = Vec::from_iter(
            measures
                .iter()
                .map(|own| own.iter().copied().pad_using(width, |_| Term::ZERO).collect_vec()),
        );
        let stem = self.names.functions[&group[0]].clone();
        let [measure, step, descent] =
            ["measure", "step", "descends"].map(|own| self.names.fresh(&format!("{stem}_{own}")));

        let (mut types, mut calls, mut arms) =
            (Vec::new(), Vec::new(), [String::new(), String::new()]);
        for (at, &id) in group.iter().enumerate() {
            let parameters = &self.terms.function(id).parameters;
            let names = self.plain_names(parameters, &mut FxHashSet::default());
            let sorts = Vec::from_iter(parameters.iter().map(|&own| self.terms.sort_of(own)));
            let sorts = sorts.into_iter().map(|own| {
                if own.is_array() { format!("({})", sort_name(own)) } else { sort_name(own) }
            });
            types.push(tuple(&sorts.collect_vec(), ["(", " * ", ")", "unit"]));
            let listed = Vec::from_iter(parameters.iter().map(|own| names[own].clone()));
            calls.push((
                self.binders(parameters, &names),
                tagged(&tuple(&listed, ["(", ", ", ")", "tt"]), at, group.len()),
            ));
            // A pattern would take a parameter called `left` for a constructor.
            let opening = String::from_iter(listed.iter().enumerate().map(|(at, name)| {
                if at + 1 < listed.len() {
                    format!("let ({name}, x') := x' in ")
                } else {
                    format!("let {name} := x' in ")
                }
            }));
            let printer = self.printer(&names);
            for (arms, text) in arms
                .iter_mut()
                .zip([printer.list(&measures[at]), printer.whole(bodies[at], Mode::Value)])
            {
                *arms += &match group.len() {
                    1 => format!("  {opening}\n  {text}"),
                    count => format!("  | {} => {opening}{text}\n", tagged("x'", at, count)),
                };
            }
        }
        let [measure_text, body] = arms
            .map(|own| if group.len() == 1 { own } else { format!("  match x' with\n{own}  end") });
        let (domain, range) = (tuple(&types, ["(", " + ", ")", ""]), sort_name(result));
        self.text += &format!("Definition {measure} (x' : {domain}) :=\n{measure_text}.\n\n");
        self.text +=
            &format!("Definition {step} (f' : {domain} -> {range}) (x' : {domain}) : {range} :=\n");
        for (id, (binders, argument)) in group.iter().zip(&calls) {
            self.text +=
                &format!("  let {}{binders} := f' {argument} in\n", self.names.functions[id]);
        }
        self.text += &format!("{body}.\n\n");

        let proof = self.descent(group, bodies, &measures, (&calls, span))?;
        self.text += &format!(
            "Lemma {descent} : descends {width} {measure} {step}.\nProof.\n  intros x' f' g' same'; unfold {measure} in same'; unfold {step}.\n{proof}Qed.\n\n"
        );
        let other = if result == Sort::Int { "0" } else { "false" };
        for (id, (binders, argument)) in group.iter().zip(&calls) {
            self.text += &format!(
                "Definition {}{binders} : {range} := recursion {width} {measure} {other} {step} {argument}.\n\n",
                self.names.functions[id]
            );
        }
        for ((&id, &body), (_, argument)) in group.iter().zip(bodies).zip(&calls) {
            self.state_unfolding(
                id,
                body,
                &format!("exact (recursion_unfolds {other} {descent} {argument})"),
            );
        }
        Ok(())
    }

    /// The proof that each call in the bodies lowers the measure. Its lemmas hold whatever the functions are.
    fn descent(
        &mut self,
        group: &[FunctionId],
        bodies: &[Term],
        measures: &[Vec<Term>],
        (calls, span): (&[(String, String)], Span),
    ) -> Result<String, Refusal> {
        let binders = group
            .iter()
            .map(|id| format!(" ({} : {})", self.names.functions[id], self.signature(*id)));
        let mut values =
            calls.iter().map(|(binders, argument)| format!("(fun{binders} => g' {argument})"));
        self.own_function = Some((binders.collect(), values.join(" ")));
        let (mut script, mut patterns, mut starts) = (Script::default(), Vec::new(), Vec::new());
        for &id in group {
            let (parameters, mut point) =
                (self.terms.function(id).parameters.clone(), Point::default());
            patterns.push(tuple(
                &self.name_values(&parameters, &mut point.values, &mut script),
                ["[", " ", "]", "[]"],
            ));
            starts.push(point);
        }
        let pattern = tuple(&patterns, ["[", "|", "]", ""]);
        script.line(&if pattern.starts_with('[') {
            format!("destruct x' as {pattern}.")
        } else {
            format!("rename x' into {pattern}.")
        });
        for ((mut point, &body), old) in starts.into_iter().zip(bodies).zip(measures) {
            let mut claim = |terms: &mut Terms, part| {
                let (Op::Call(callee), arguments) = terms.as_app(part)? else { return None };
                let new = &measures[group.iter().position(|&own| own == callee)?];
                let values = Values::from_iter(
                    terms
                        .function(callee)
                        .parameters
                        .iter()
                        .copied()
                        .zip(arguments.iter().copied()),
                );
                let new =
                    Vec::from_iter(new.iter().map(|&own| self.forms.value(terms, own, &values)));
                Some(forms::falls(terms, old, &new))
            };
            let purpose = Purpose::Claim(ClaimKind::Termination);
            let goals = Vec::from_iter(
                forms::owed(self.terms, body, &mut claim).into_iter().map(|formula| Goal {
                    formula,
                    purpose,
                    span,
                }),
            );
            self.prove(&goals, &point.values.clone(), &mut point, &mut script)?;
            script.line("same_calls f' same'.");
        }
        self.own_function = None;
        Ok(script.text)
    }

    /// What the verifier has shown of a function by induction: its sign, that it is a sum, that a call is safe.
    fn inductive_facts(&mut self, id: FunctionId) -> Vec<Law> {
        let call = self.own_call(id);
        let Function { natural, closed_form, widened, parameters, .. } = self.terms.function(id);
        let (natural, closed_form, widened, parameters) =
            (*natural, *closed_form, *widened, parameters.clone());
        let all = [
            natural.then_some(("natural", Op::Ge, [call, Term::ZERO])),
            closed_form.map(|form| ("closed_form", Op::Eq, [call, form])),
            widened.map(|(_, condition)| ("within_bounds", Op::Implies, [condition, call])),
        ];
        let law = |(suffix, op, sides): (&str, Op, [Term; 2])| {
            let (name, statement) =
                (format!("{}_{suffix}", self.names.functions[&id]), self.terms.app(op, &sides));
            Law::new(
                self.names.fresh(&name),
                parameters.clone(),
                self.forms.lower(self.terms, statement, None),
            )
        };
        all.into_iter().flatten().map(law).collect()
    }

    /// The lemmas of the prelude about the functions that are defined.
    fn cite_prelude(&mut self, defined: &IndexSet<FunctionId>) {
        for lemma in
            self.terms.lemmas.clone().into_iter().filter(|own| own.standing == Standing::Prelude)
        {
            let statement = self.forms.lower(self.terms, lemma.statement, None);
            if self.callees_in(&[statement]).iter().all(|own| defined.contains(own)) {
                self.laws.push(Law {
                    is_late: true,
                    ..Law::new(self.names.in_prelude(&lemma.name), lemma.parameters, statement)
                });
            }
        }
    }
}
