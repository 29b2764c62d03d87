//! The KAT half of a proof, as a `.kat` file and as a certificate.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::conditions;
use crate::{
    base::{Budget, Source, Span, limits, list, one_line, tuning},
    checker::format::{self, Condition},
    ir::{self, ClaimKind, Provenance, Statement},
    kat::{self, Exhausted, Names},
    logic::{Printer, Term, Terms},
    vc::{
        Proof,
        skeleton::{Equation, Literal, Predicate, Skeleton, TestId},
        triples::{Letter, Triple},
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

    /// A test is named for its part, as `inv` or `guard2`. The names of a procedure or lemma end in its
    /// number, as in `pre_2`.
    fn of_proof(
        source: &Source,
        Proof { program, skeleton, equation, .. }: &Proof,
        terms: &Terms,
    ) -> Self {
        let mut legend = Legend::default();
        let suffix = program.unit.map_or(String::new(), |unit| format!("_{}", unit + 1));
        let line = |span: Span| source.line(span.start);
        for (at, action) in program.actions.iter().enumerate() {
            let writes = action
                .writes
                .iter()
                .filter_map(|own| Some((terms.name(own.0), Printer::show(terms, own.1?))));
            let (targets, values): (Vec<&str>, Vec<String>) = writes.unzip();
            let code = one_line(&source.excerpt(action.span));
            let code = match action {
                _ if at >= program.runnable().actions.len() => {
                    format!("as seen from elsewhere: {code}")
                }
                _ if action.is_pause() => "skip".into(),
                _ if action.text != ir::Text::Whole && !targets.is_empty() => {
                    format!("{} := {}", targets.join(", "), values.join(", "))
                }
                _ => code,
            };
            let meaning = format!("{code}  (line {})", line(action.span));
            legend.actions.push((format!("p{}{suffix}", at + 1), meaning));
        }
        let roots = equation.hypotheses.iter().copied().chain([equation.goal]);
        let (mut used, _) = equation.algebra.alphabet(&equation.algebra.parts(roots));
        // Tests were made from the end of the program backwards.
        used.sort_by_key(|own| std::cmp::Reverse(own.0));
        let (roles, places) = (roles(program), places(program, skeleton));
        let describe = |test: kat::Test| {
            let (role, meaning) = match &skeleton.predicates[test.0 as usize] {
                Predicate::Formula(formula) => {
                    (roles.get(formula).copied().unwrap_or("test"), Printer::show(terms, *formula))
                }
                Predicate::Entry => ("old", "each old(x) equals x".into()),
                Predicate::Kept(written) => {
                    let lost =
                        list(written.iter().map(|&symbol| terms.name(symbol).into()).unique());
                    let less = if written.is_empty() { "" } else { ", less all about " };
                    ("frame", format!("what is known before the loop{less}{lost}"))
                }
                _ => {
                    let place = places
                        .get(&TestId(test.0 as usize))
                        .map_or(String::new(), |&own| format!(" at line {}", line(own)));
                    ("wp", format!("the weakest precondition{place}"))
                }
            };
            (test.0 as usize, role, meaning)
        };
        let described = Vec::from_iter(used.into_iter().map(describe));
        let (totals, mut counts) = (described.iter().map(|own| own.1).counts(), BTreeMap::new());
        for (at, role, meaning) in described {
            let count = counts.entry(role).and_modify(|own| *own += 1).or_insert(1);
            let number = if totals[role] > 1 { count.to_string() } else { String::new() };
            legend.tests.insert(at, (format!("{role}{number}{suffix}"), meaning));
        }
        legend
    }

    /// The actions, and the tests by part and then by number.
    fn entries(&self) -> [Vec<(String, String)>; 2] {
        let mut tests: Vec<_> = self.tests.values().cloned().collect();
        let part = |name: &str| ROLES.iter().position(|own| name.starts_with(own));
        tests.sort_by_key(|(name, _)| (part(name), name.len(), name.clone()));
        [self.actions.clone(), tests]
    }

    /// `{inv guard} p3 p4 {inv}`, or `inv ~guard <= post` if it has no action.
    fn triple(&self, Triple { before, path, after, .. }: &Triple) -> String {
        let test = |(test, holds): Literal| {
            let name = self.tests.get(&test.0).map_or("1", |own| &own.0);
            format!("{}{name}", if holds { "" } else { "~" })
        };
        let all = |literals: &mut dyn Iterator<Item = Literal>| {
            let literals = literals.filter(|&own| own != (Skeleton::TRUE, true)).unique();
            let is_frame = |own: &Literal| {
                self.tests.get(&own.0.0).is_some_and(|own| own.0.starts_with("frame"))
            };
            Some(literals.sorted_by_key(is_frame).map(test).join(" "))
                .filter(|own| !own.is_empty())
                .unwrap_or("1".into())
        };
        let (before, after) =
            (all(&mut before.iter().copied()), all(&mut after.iter().map(|&own| (own, true))));
        let mut path = path.iter().map(|letter| match *letter {
            Letter::Test(literal) => test(literal),
            Letter::Action(action) => self.actions[action.0].0.clone(),
        });
        if path.len() == 0 {
            format!("{before} <= {after}")
        } else {
            format!("{{{before}}} {} {{{after}}}", path.join(" "))
        }
    }
}

/// The parts that tests play, in the order of a legend.
const ROLES: [&str; 12] = [
    "old", "pre", "assumed", "range", "guard", "inv", "frame", "claim", "safe", "falls", "wp",
    "post",
];

/// A formula that plays several parts is named for the first of them here.
fn roles(program: &ir::Program) -> FxHashMap<Term, &'static str> {
    let claims = program.claims.iter().map(|own| {
        let role = match own.kind {
            ClaimKind::InvariantEntry | ClaimKind::InvariantPreserved => "inv",
            ClaimKind::Postcondition | ClaimKind::Lemma => "post",
            ClaimKind::Termination => "falls",
            _ if own.is_prelude() => "safe",
            _ => "claim",
        };
        (own.condition, role)
    });
    let conditions = program.statements().into_iter().filter_map(|own| {
        let role = match own {
            Statement::Assume(own) if own.provenance == Provenance::Range => "range",
            Statement::Assume(_) => "assumed",
            _ => "guard",
        };
        Some((own.condition()?, role))
    });
    let all =
        claims.chain(program.precondition.map(|own| (own.condition, "pre"))).chain(conditions);
    all.collect_vec().into_iter().rev().collect()
}

/// Where each weakest precondition is needed.
fn places(program: &ir::Program, skeleton: &Skeleton) -> FxHashMap<TestId, Span> {
    let place = |predicate: &Predicate| match predicate {
        Predicate::Before(action, _) => Some(program.action(*action).span),
        Predicate::Check(claim, _) => Some(program.claim(*claim).span),
        Predicate::Given(own, _) => Some(own.span),
        Predicate::Branch(guard, ..) => Some(guard.span),
        _ => None,
    };
    skeleton
        .predicates
        .iter()
        .enumerate()
        .filter_map(|(at, own)| Some((TestId(at), place(own)?)))
        .collect()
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

pub fn file(source: &Source, evidence: &mut Evidence, terms: &Terms) -> String {
    let title = super::title(evidence.program()).unwrap_or_else(|| one_line(source.name()));
    let triples = if let Evidence::Proof(proof) = evidence {
        proof.skeleton.triples.clone()
    } else {
        Vec::new()
    };
    let (legend, Equation { algebra, hypotheses, goal }) = equation(source, evidence, terms);
    let mut out = format!("// The control flow of {title}, as an equation of KAT.\n//\n");
    let entries = legend.entries();
    let width = entries.iter().flatten().map(|own| own.0.len()).max().unwrap_or(0);
    let [actions, tests] = entries.map(|entries| {
        out.extend(
            entries.iter().map(|(name, meaning)| format!("//   {name:width$}  {meaning}\n")),
        );
        entries.into_iter().map(|(name, _)| name).collect::<Vec<_>>()
    });
    out += "\n";
    for (keyword, names) in [("tests", &tests), ("actions", &actions)] {
        out.extend((!names.is_empty()).then(|| format!("{keyword} {}\n", names.join(" "))));
    }
    let print = |expr| algebra.print(&[expr], &legend, limits::FILE_BYTES);
    let zeros: Vec<String> = hypotheses.iter().map(|&r| print(r)).collect();
    if triples.is_empty() {
        out.extend((!zeros.is_empty()).then_some("\n// The axioms.\n"));
        out.extend(zeros.iter().map(|r| format!("assume {r} = 0\n")));
    }
    for (is_frame, group) in &triples.iter().chunk_by(|own| own.is_frame) {
        out += match is_frame {
            true => "\n// These actions write nothing that their loops keep.\n",
            false => {
                "\n// The steps from each assertion to the next. The side conditions are what these owe.\n"
            }
        };
        out.extend(group.map(|own| format!("assume {}\n", legend.triple(own))));
    }
    out += "\n// The goal: no run from the precondition reaches a claim when it is false.\n";
    out += &format!("check {} = 0\n", print(*goal));
    let sum = |terms: &[String]| if terms.is_empty() { "0".into() } else { terms.join(" + ") };
    out += "\n// That follows exactly when `goal + u r u = u r u`, which EQUIVKAT decides, where\n";
    out + &format!("//   u = ({})*\n//   r = {}\n", sum(&actions), sum(&zeros))
}

/// The bisimulation that shows `goal <= u r u`, as HTML.
pub fn picture(source: &Source, evidence: &mut Evidence, terms: &Terms, budget: Budget) -> String {
    let (legend, Equation { algebra, hypotheses, goal }) = equation(source, evidence, terms);
    match kat::explore_zero(algebra, &legend, hypotheses, *goal, budget.within(tuning::GLANCE)) {
        Ok(exploration) => super::bisimulation::svg(&exploration),
        Err(_) => "<p>The bisimulation is too large to draw.</p>".into(),
    }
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
