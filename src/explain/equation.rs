//! The KAT half of a proof, as a `.kat` file and as a certificate.

use std::collections::BTreeMap;

use super::conditions;
use crate::{
    base::{Budget, Source, Span, limits, list, one_line},
    checker::format::{self, Condition},
    ir,
    kat::{self, Exhausted, Names},
    logic::{Printer, Terms},
    vc::{
        Proof,
        skeleton::{Equation, Hypothesis, Predicate, Rule, Skeleton, TestId},
    },
    verify::{Evidence, Schema},
};

/// By its number in KAT, the name of each letter and what it stands for. A program's own names
/// could be keywords of `.kat` files, so none is used.
#[derive(Default)]
struct Legend {
    actions: Vec<(String, String)>,
    tests: BTreeMap<usize, (String, String)>,
}

impl Names for Legend {
    fn test(&self, test: kat::Test) -> String {
        self.tests[&(test.0 as usize)].0.clone()
    }

    fn action(&self, action: kat::Action) -> String {
        self.actions[action.0 as usize].0.clone()
    }
}

impl Legend {
    fn of_schema(Schema { tests, actions, .. }: &Schema) -> Self {
        let numbered = |letter, meanings: &[String]| {
            Vec::from_iter((1..).map(|at| format!("{letter}{at}")).zip(meanings.to_vec()))
        };
        let tests = numbered('b', tests).into_iter().enumerate().collect();
        Legend { actions: numbered('p', actions), tests }
    }

    /// Formulas are `b1`, `b2`, ...; what the proof needs at a point is `w1`, `w2`, ...; what a loop
    /// keeps is `k1`, `k2`, ... Those of a procedure or lemma end in its number, as in `b1_2`.
    fn of_proof(source: &Source, Proof { program, skeleton, .. }: &Proof, terms: &Terms) -> Self {
        let mut legend = Legend::default();
        let suffix = program.unit.map_or(String::new(), |unit| format!("_{}", unit + 1));
        let line = |span: Span| source.line(span.start);
        for (at, action) in program.actions.iter().enumerate() {
            let verb = match action {
                _ if at >= program.runnable().actions.len() => "as seen from elsewhere: ",
                _ if action.is_pause() => "skip",
                _ if action.is_added() => "save ",
                _ if action.text == ir::Text::Part => "part of ",
                _ => "",
            };
            let code = one_line(&source.excerpt(action.span));
            let meaning = format!("{verb}{code}  (line {})", line(action.span));
            legend.actions.push((format!("p{}{suffix}", at + 1), meaning));
        }
        let is_entry = |own: &Hypothesis| own.before.contains(&(Skeleton::ENTRY, true));
        let has_entry = skeleton.hypotheses.is_empty() || skeleton.hypotheses.iter().any(is_entry);
        let (mut names, mut counts) = (vec!["1".to_owned(); skeleton.predicates.len()], [0; 3]);
        // Tests were made from the end of the program backwards.
        let tests = skeleton.predicates.iter().enumerate().skip(if has_entry { 1 } else { 2 });
        for (at, predicate) in tests.clone().rev() {
            let (letter, count) = match predicate {
                Predicate::Formula(_) | Predicate::Entry => ('b', &mut counts[0]),
                Predicate::Kept(_) => ('k', &mut counts[1]),
                _ => ('w', &mut counts[2]),
            };
            *count += 1;
            names[at] = format!("{letter}{count}{suffix}");
        }
        let (of, show) = (|test: &TestId| &names[test.0], |formula| Printer::show(terms, formula));
        for (at, predicate) in tests {
            let meaning = match predicate {
                Predicate::Formula(formula) => show(*formula),
                Predicate::Entry => "each old(x) equals x".into(),
                Predicate::Before(action, next) => {
                    format!("{} holds after {}", of(next), legend.actions[action.0].0)
                }
                Predicate::Check(claim, next) => {
                    let own =
                        format!("the claim on line {} holds", line(program.claim(*claim).span));
                    if *next == Skeleton::TRUE { own } else { format!("{own}, and {}", of(next)) }
                }
                Predicate::Given(own, next) => {
                    format!("if {} then {}", show(own.condition), of(next))
                }
                Predicate::Branch(guard, yes, no) => match guard.test {
                    Some(test) => format!("if {} then {} else {}", show(test), of(yes), of(no)),
                    None => format!("{} and {}", of(yes), of(no)),
                },
                Predicate::Kept(written) => {
                    let lost = list(written.iter().map(|&symbol| terms.name(symbol).into()));
                    let less = if written.is_empty() { "" } else { ", less all about " };
                    format!("what is known before the loop{less}{lost}")
                }
            };
            legend.tests.insert(at, (names[at].clone(), meaning));
        }
        legend
    }

    /// The actions, and the tests by letter and then by number.
    fn entries(&self) -> [Vec<(String, String)>; 2] {
        let mut tests: Vec<_> = self.tests.values().cloned().collect();
        tests.sort_by_key(|(name, _)| (name.chars().next(), name.len(), name.clone()));
        [self.actions.clone(), tests]
    }
}

fn equation<'e>(
    source: &Source,
    evidence: &'e mut Evidence,
    terms: &Terms,
) -> (Legend, &'e mut Equation) {
    match evidence {
        Evidence::Proof(proof) => (Legend::of_proof(source, proof, terms), &mut proof.equation),
        Evidence::Schema(schema) => (Legend::of_schema(schema), &mut schema.equation),
    }
}

/// Why each hypothesis is true.
fn reasons(source: &Source, evidence: &Evidence) -> Vec<String> {
    let proof = match evidence {
        Evidence::Proof(proof) => proof,
        Evidence::Schema(schema) => return vec!["axiom".into(); schema.equation.hypotheses.len()],
    };
    let is_call = |action| proof.program.action(action).call.is_some();
    let reason = |hypothesis: &Hypothesis| {
        let rule = match hypothesis.rule {
            Rule::Assignment if hypothesis.action.is_some_and(is_call) => "by the contract",
            Rule::Assignment => "assignment axiom",
            Rule::Frame => "frame axiom",
            Rule::Definition => "by definition",
            Rule::Consequence(_) => "by the side conditions",
        };
        format!("{rule}, line {}", source.line(hypothesis.span.start))
    };
    proof.skeleton.hypotheses.iter().map(reason).collect()
}

pub fn file(source: &Source, evidence: &mut Evidence, terms: &Terms) -> String {
    let title = super::title(evidence.program()).unwrap_or_else(|| one_line(source.name()));
    let reasons = reasons(source, evidence);
    let (legend, Equation { algebra, hypotheses, goal }) = equation(source, evidence, terms);
    let mut out = format!("// The control flow of {title}, as an equation of KAT.\n//\n");
    let [actions, tests] = legend.entries().map(|entries| {
        out.extend(entries.iter().map(|(name, meaning)| format!("// {name:>5}  {meaning}\n")));
        entries.into_iter().map(|(name, _)| name).collect::<Vec<_>>()
    });
    let print = |expr| algebra.print(&[expr], &legend, limits::FILE_BYTES);
    let hypotheses: Vec<String> = hypotheses.iter().map(|&r| print(r)).collect();
    let sum = |terms: &[String]| if terms.is_empty() { "0".into() } else { terms.join(" + ") };
    out += "//\n// The hypotheses entail `goal = 0` exactly when `goal + u r u = u r u`, where\n";
    out += &format!("//   u = ({})*\n//   r = {}\n\n", sum(&actions), sum(&hypotheses));
    for (keyword, names) in [("tests", tests), ("actions", actions)] {
        out.extend((!names.is_empty()).then(|| format!("{keyword} {}\n", names.join(" "))));
    }
    out += "\n";
    for (r, reason) in hypotheses.iter().zip(reasons) {
        out += &format!("{:<30} // {reason}\n", format!("assume {r} = 0"));
    }
    out += "\n// No run from the precondition reaches a claim when it is false.\n";
    out + &format!("check {} = 0\n", print(*goal))
}

/// The proof of one piece's control flow, with the side conditions that it leaves to a solver.
pub fn certified(
    source: &Source,
    evidence: &mut Evidence,
    terms: &Terms,
    budget: Budget,
) -> Result<(format::Proof, format::Program), Exhausted> {
    let mut conditions = Vec::new();
    if let Evidence::Proof(proof) = &evidence {
        let queries = conditions::queries(source, proof, terms);
        conditions.extend(queries.map(|(purpose, smt)| Condition { purpose, smt }));
    }
    let (legend, Equation { algebra, hypotheses, goal }) = equation(source, evidence, terms);
    let proof = kat::certify_zero(algebra, &legend, hypotheses, *goal, budget)?;
    Ok((proof, format::Program { legend: legend.entries().concat(), conditions }))
}
