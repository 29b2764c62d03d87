//! The KAT half of a proof, as a `.kat` file.

use std::collections::BTreeMap;

use crate::{
    base::{Source, Span, limits, list, one_line},
    kat::{self, Names},
    logic::{Printer, Terms},
    vc::{
        Proof,
        skeleton::{Predicate, Rule, Skeleton, TestId},
    },
};

/// Formulas are `b1`, `b2`, ...; what the proof needs at a point is `w1`, `w2`, ...; what a loop
/// keeps is `k1`, `k2`, ... Those of a procedure or lemma end in its number, as in `b1_2`.
pub struct Legend(BTreeMap<TestId, String>, String);

impl Legend {
    pub fn new(proof: &Proof) -> Self {
        let (skeleton, unit) = (&proof.skeleton, proof.program.unit);
        let suffix = unit.map_or(String::new(), |unit| format!("_{}", unit + 1));
        let mut counts: BTreeMap<char, usize> = BTreeMap::new();
        let mut names = BTreeMap::from([(Skeleton::TRUE, "1".to_owned())]);
        let has_entry = skeleton
            .hypotheses
            .iter()
            .any(|hypothesis| hypothesis.before.contains(&(Skeleton::ENTRY, true)));
        // Tests were made from the end of the program backwards.
        for (index, predicate) in skeleton.predicates.iter().enumerate().skip(1).rev() {
            let letter = match predicate {
                Predicate::Entry if !has_entry && !skeleton.hypotheses.is_empty() => continue,
                Predicate::Formula(_) | Predicate::Entry => 'b',
                Predicate::Kept(_) => 'k',
                _ => 'w',
            };
            let count = counts.entry(letter).and_modify(|count| *count += 1).or_insert(1);
            names.insert(TestId(index), format!("{letter}{count}{suffix}"));
        }
        Legend(names, suffix)
    }

    /// The tests, by letter and then by number.
    fn in_order(&self) -> Vec<(TestId, &str)> {
        let mut tests: Vec<_> =
            self.0.iter().skip(1).map(|(&test, name)| (test, name.as_str())).collect();
        tests.sort_by_key(|&(_, name)| (name.chars().next(), name.len(), name));
        tests
    }

    /// Each action and each test, with what it stands for.
    pub fn meanings(&self, source: &Source, proof: &Proof, terms: &Terms) -> Vec<(String, String)> {
        let program = &proof.program;
        let place = |span: Span| format!("line {}", source.line(span.start));
        let mut meanings = Vec::new();
        for (number, action) in (0..).zip(&program.actions) {
            let verb = match action {
                _ if number as usize >= program.runnable().actions.len() => {
                    "as seen from elsewhere: "
                }
                _ if action.is_pause() => "skip",
                _ if action.ghost && !action.is_skip() => "save the measure ",
                _ => "",
            };
            let meaning = format!(
                "{verb}{}  ({})",
                one_line(&source.excerpt(action.span)),
                place(action.span)
            );
            meanings.push((self.action(kat::Action(number)), meaning));
        }
        for (test, name) in self.in_order() {
            let (of, show) =
                (|test: &TestId| &self.0[test], |formula| Printer::show(terms, formula));
            let meaning = match &proof.skeleton.predicates[test.0] {
                Predicate::Formula(formula) => show(*formula),
                Predicate::Entry => "each old(x) equals x".into(),
                Predicate::Before(action, next) => {
                    format!(
                        "{} holds after {}",
                        of(next),
                        self.action(kat::Action(action.0 as u32))
                    )
                }
                Predicate::Check(claim, Skeleton::TRUE) => {
                    format!("the claim on {} holds", place(program.claim(*claim).span))
                }
                Predicate::Check(claim, next) => format!(
                    "the claim on {} holds, and {}",
                    place(program.claim(*claim).span),
                    of(next)
                ),
                Predicate::Given(assumption, next) => {
                    format!("if {} then {}", show(assumption.condition), of(next))
                }
                Predicate::Branch(guard, yes, no) => match guard.test {
                    Some(test) => format!("if {} then {} else {}", show(test), of(yes), of(no)),
                    None => format!("{} and {}", of(yes), of(no)),
                },
                Predicate::Kept(written) if written.is_empty() => {
                    "what is known before the loop".into()
                }
                Predicate::Kept(written) => {
                    format!(
                        "what is known before the loop, less all about {}",
                        list(written.iter().map(|&symbol| terms.name(symbol).into()))
                    )
                }
            };
            meanings.push((name.into(), meaning));
        }

        meanings
    }
}

impl Names for Legend {
    fn test(&self, test: kat::Test) -> String {
        self.0[&TestId(test.0 as usize)].clone()
    }

    fn action(&self, action: kat::Action) -> String {
        format!("p{}{}", action.0 + 1, self.1)
    }
}

pub fn kat_file(source: &Source, proof: &Proof, terms: &Terms) -> String {
    let program = &proof.program;
    let legend = Legend::new(proof);
    let place = |span: Span| format!("line {}", source.line(span.start));
    let mut out = format!(
        "// The control flow of {}, as an equation of KAT.\n//\n",
        super::title(program).unwrap_or_else(|| one_line(source.name()))
    );

    let actions: Vec<String> = (0..program.actions.len() as u32)
        .map(|action| legend.action(kat::Action(action)))
        .collect();
    for (name, meaning) in legend.meanings(source, proof, terms) {
        out += &format!("// {name:>5}  {meaning}\n");
    }

    let print = |expr| proof.equation.algebra.print(&[expr], &legend, limits::FILE_BYTES);
    let hypotheses: Vec<String> = proof.equation.hypotheses.iter().map(|&r| print(r)).collect();
    let sum = |terms: &[String]| if terms.is_empty() { "0".into() } else { terms.join(" + ") };
    out += "//\n// The hypotheses entail `goal = 0` exactly when `goal + u r u = u r u`, where\n";
    out += &format!("//   u = ({})*\n//   r = {}\n\n", sum(&actions), sum(&hypotheses));

    let tests: Vec<&str> = legend.in_order().into_iter().map(|(_, name)| name).collect();
    for (keyword, names) in [("tests", tests.join(" ")), ("actions", actions.join(" "))] {
        if !names.is_empty() {
            out += &format!("{keyword} {names}\n");
        }
    }
    out += "\n";
    for (r, hypothesis) in hypotheses.iter().zip(&proof.skeleton.hypotheses) {
        let rule = match hypothesis.rule {
            Rule::Assignment
                if hypothesis.action.is_some_and(|own| program.action(own).call.is_some()) =>
            {
                "by the contract"
            }
            Rule::Assignment => "assignment axiom",
            Rule::Frame => "frame axiom",
            Rule::Definition => "by definition",
            Rule::Consequence(_) => "by the side conditions",
        };
        out +=
            &format!("{:<30} // {rule}, {}\n", format!("assume {r} = 0"), place(hypothesis.span));
    }
    out + &format!(
        "\n// No run from the precondition reaches a claim when it is false.\ncheck {} = 0\n",
        print(proof.equation.goal)
    )
}
