//! Random claims of KAT: the engines against one another, and against relations on a few points.

use std::fmt;

use fastrand::Rng;
use serde_json::Value;

use crate::support::{hoarekat, pick};

#[derive(Clone)]
enum Term {
    /// `0`, `1`, the tests `b` and `c`, or the actions `p` and `q`.
    Name(char),
    Not(Box<Term>),
    Sum(Box<[Term; 2]>),
    Product(Box<[Term; 2]>),
    Star(Box<Term>),
    Square(Box<Term>),
    If(Box<[Term; 3]>),
    While(Box<[Term; 2]>),
}

use Term::*;

fn sum(a: &Term, b: &Term) -> Term {
    Sum([a.clone(), b.clone()].into())
}

fn product(a: &Term, b: &Term) -> Term {
    Product([a.clone(), b.clone()].into())
}

fn star(a: &Term) -> Term {
    Star(a.clone().into())
}

fn not(a: &Term) -> Term {
    Not(a.clone().into())
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Name(name) => write!(f, "{name}"),
            Not(a) => write!(f, "~({a})"),
            Sum(x) => write!(f, "({} + {})", x[0], x[1]),
            Product(x) => write!(f, "({} {})", x[0], x[1]),
            Star(a) => write!(f, "{a}*"),
            Square(a) => write!(f, "{a}^2"),
            If(x) => write!(f, "if {} then {} else {} end", x[0], x[1], x[2]),
            While(x) => write!(f, "while {} do {} end", x[0], x[1]),
        }
    }
}

struct Maker {
    random: Rng,
    tests: bool,
}

/// The two sides, and whether it is an equation.
type Claim = (Term, Term, bool);

impl Maker {
    fn test(&mut self) -> Term {
        match self.random.usize(..if self.tests { 9 } else { 1 }) {
            0 => Name(pick(&mut self.random, &['0', '1', '1'])),
            1 => sum(&self.test(), &self.test()),
            2 => product(&self.test(), &self.test()),
            3 | 4 => not(&self.test()),
            _ => Name(pick(&mut self.random, &['b', 'c'])),
        }
    }

    fn action(&mut self) -> Term {
        Name(pick(&mut self.random, &['p', 'q']))
    }

    fn term(&mut self, depth: usize) -> Term {
        let below = depth.saturating_sub(1);
        match self.random.usize(..if depth == 0 { 3 } else { 13 }) {
            0 => self.test(),
            1 | 2 => self.action(),
            3 | 4 => sum(&self.term(below), &self.term(below)),
            5..=7 => product(&self.term(below), &self.term(below)),
            8 | 9 => star(&self.term(below)),
            10 => Square(self.term(below).into()),
            11 => If([self.test(), self.term(below), self.term(below)].into()),
            _ => While([self.test(), self.term(below)].into()),
        }
    }

    fn hypothesis(&mut self, eliminable: bool) -> Claim {
        let (b, c, e, p) = (self.test(), self.test(), self.term(1), self.action());
        match self.random.usize(..if eliminable { 9 } else { 16 }) {
            0 => (b, c, false),
            1 => (product(&product(&b, &e), &c), Name('0'), true),
            2 => (product(&b, &e), product(&e, &c), true),
            3 => (product(&b, &e), product(&e, &c), false),
            4 => (product(&e, &c), e, true),
            5 => (e.clone(), product(&c, &e), true),
            6 => (product(&c, &p), c, true),
            7 => (c.clone(), product(&p, &c), true),
            8 => (product(&p, &self.action()), Name('0'), false),
            9 | 10 => (product(&p, &e), product(&e, &p), true),
            11 | 12 => (product(&p, &e), self.action(), self.random.bool()),
            _ => (e, self.term(1), self.random.bool()),
        }
    }

    /// Two terms that are equal by laws and by `given`, except for a slip here and there.
    fn twins(&mut self, depth: usize, given: &[Claim]) -> (Term, Term) {
        if depth == 0 {
            return match self.random.usize(..8) {
                0 => (self.term(0), self.term(0)),
                1..=4 if !given.is_empty() => {
                    let (left, right, _) = given[self.random.usize(..given.len())].clone();
                    (left, right)
                }
                _ => [self.term(1)].map(|term| (term.clone(), term))[0].clone(),
            };
        }
        let ((a, x), (b, y), test) =
            (self.twins(depth - 1, given), self.twins(0, given), self.test());
        match self.random.usize(..7) {
            0 => (sum(&a, &b), sum(&y, &x)),
            1 => (product(&a, &b), product(&x, &y)),
            2 => (star(&sum(&a, &b)), product(&star(&x), &star(&product(&y, &star(&x))))),
            3 => (product(&star(&product(&a, &b)), &a), product(&x, &star(&product(&y, &x)))),
            4 => (star(&a), product(&sum(&Name('1'), &x), &star(&Square(x.into())))),
            5 => (If([test.clone(), a, b].into()), If([not(&test), y, x].into())),
            _ => (
                While([test.clone(), a].into()),
                While([test.clone(), product(&x, &If([test, x.clone(), Name('1')].into()))].into()),
            ),
        }
    }

    fn claim(&mut self, given: &[Claim]) -> Claim {
        let depth = self.random.usize(..3);
        match self.random.usize(..6) {
            0 => (self.term(2), self.term(3), false),
            1 => (product(&product(&self.test(), &self.term(3)), &self.test()), Name('0'), true),
            _ => [self.twins(depth, given)]
                .map(|(left, right)| (left, right, self.random.usize(..4) > 0))[0]
                .clone(),
        }
    }
}

/// For each point, the points that it is related to, as bits.
type Relation = Vec<u64>;

/// The relations for `b`, `c`, `p` and `q`.
struct Model([Relation; 4]);

fn compose(a: &Relation, b: &Relation) -> Relation {
    let image = |row: &u64| {
        (0..b.len()).filter(|point| row >> point & 1 == 1).fold(0, |all, point| all | b[point])
    };
    a.iter().map(image).collect()
}

impl Model {
    fn random(random: &mut Rng, in_a_row: bool) -> Self {
        let points = random.usize(1..=if in_a_row { 6 } else { 3 });
        let [b, c] =
            [(); 2].map(|()| (0..points).map(|point| u64::from(random.bool()) << point).collect());
        let [mut p, mut q]: [Relation; 2] = [(); 2]
            .map(|()| (0..points).map(|_| random.u64(..1 << points) & random.u64(..)).collect());
        for point in (0..points).filter(|_| in_a_row) {
            let (next, is_p) = (u64::from(point + 1 < points) << (point + 1), random.bool());
            (p[point], q[point]) = if is_p { (next, 0) } else { (0, next) };
        }
        Model([b, c, p, q])
    }

    fn reported(model: &Value) -> Self {
        let points = model["points"].as_array().unwrap();
        let test = |name: &str| {
            (0..)
                .zip(points)
                .map(|(at, atom)| u64::from(atom.as_array().unwrap().contains(&name.into())) << at)
                .collect()
        };
        let action = |name: &str| {
            let mut relation = vec![0; points.len()];
            for arrow in
                model["arrows"].as_array().unwrap().iter().filter(|arrow| arrow["action"] == name)
            {
                relation[arrow["from"].as_u64().unwrap() as usize] |=
                    1 << arrow["to"].as_u64().unwrap();
            }
            relation
        };
        Model([test("b"), test("c"), action("p"), action("q")])
    }

    /// The points of a guarded string, in a row.
    fn of_string(string: &[Value]) -> Self {
        let arrow =
            |(from, action)| serde_json::json!({"from": from, "action": action, "to": from + 1});
        let arrows: Vec<_> = (0..).zip(string.iter().skip(1).step_by(2)).map(arrow).collect();
        Model::reported(
            &serde_json::json!({"points": string.iter().step_by(2).collect::<Vec<_>>(), "arrows": arrows}),
        )
    }

    fn value(&self, term: &Term) -> Relation {
        let points = 0..self.0[0].len();
        match term {
            Name('0') => points.map(|_| 0).collect(),
            Name('1') => points.map(|point| 1 << point).collect(),
            Name(name) => self.0["bcpq".find(*name).unwrap()].clone(),
            Not(a) => points.zip(self.value(a)).map(|(point, row)| row ^ 1 << point).collect(),
            Sum(x) => self.value(&x[0]).iter().zip(self.value(&x[1])).map(|(a, b)| a | b).collect(),
            Product(x) => compose(&self.value(&x[0]), &self.value(&x[1])),
            Star(a) => {
                (0..6).fold(self.value(&sum(&Name('1'), a)), |near, _| compose(&near, &near))
            }
            Square(a) => self.value(&product(a, a)),
            If(x) => self.value(&sum(&product(&x[0], &x[1]), &product(&not(&x[0]), &x[2]))),
            While(x) => self.value(&product(&star(&product(&x[0], &x[1])), &not(&x[0]))),
        }
    }

    fn meets(&self, (left, right, is_equation): &Claim) -> bool {
        self.value(&if *is_equation { left.clone() } else { sum(left, right) }) == self.value(right)
    }

    fn tells_apart(
        &self,
        (left, right, _): &Claim,
        from: usize,
        to: usize,
        only_in: &Value,
    ) -> bool {
        let sides = [left, right].map(|side| self.value(side)[from] >> to & 1 == 1);
        sides == [only_in == "left", only_in == "right"]
    }
}

fn show((left, right, is_equation): &Claim) -> String {
    format!("{left} {} {right}", if *is_equation { "=" } else { "<=" })
}

fn confirm(result: &Value, given: &[Claim], claim: &Claim, random: &mut Rng) -> bool {
    if result["verdict"] == "fails" {
        let Value::Object(witness) = &result["witness"] else { return false };
        let (model, string) =
            (Model::reported(&witness["model"]), witness["string"].as_array().unwrap());
        let [from, to] = ["from", "to"].map(|end| witness["model"][end].as_u64().unwrap() as usize);
        return given.iter().all(|hypothesis| model.meets(hypothesis))
            && model.tells_apart(claim, from, to, &witness["only_in"])
            && Model::of_string(string).tells_apart(
                claim,
                0,
                string.len() / 2,
                &witness["only_in"],
            );
    }
    let refutes = |model: Model| {
        given.iter().all(|hypothesis| model.meets(hypothesis)) && !model.meets(claim)
    };
    result["verdict"] == "holds"
        && !(0..120).any(|round| refutes(Model::random(random, round % 2 == 0)))
}

/// Decides `count` claims with each engine, and returns the verdicts. All proofs are certified.
fn trial(count: usize, tests: bool, hypotheses: Option<bool>, engines: &[&str]) -> Vec<String> {
    let maker = &mut Maker { random: Rng::with_seed(count as u64), tests };
    let (mut text, mut cases) = (String::from("tests b c\n"), Vec::new());
    for _ in 0..count {
        let number = hypotheses.map_or(0, |_| maker.random.usize(1..=3));
        let given: Vec<Claim> =
            (0..number).map(|_| maker.hypothesis(hypotheses == Some(true))).collect();
        let claim = maker.claim(&given);
        let shown: Vec<String> = given.iter().map(show).collect();
        text += &format!(
            "check {}{}{}\n",
            show(&claim),
            if number > 0 { " given " } else { "" },
            shown.join(", ")
        );
        cases.push((given, claim));
    }
    let folder = tempfile::tempdir().unwrap();
    let certificate = folder.path().join("proofs.json");
    let certificate = certificate.to_str().unwrap();
    let run = |flags: &[&str]| {
        hoarekat(
            &[&["kat", "-", "--format=json", "--relations", "--timeout=3000"], flags].concat(),
            &text,
        )
    };
    let plain = run(&[]);
    let (verdicts, lines) = (plain.verdicts(), text.lines().skip(1));
    assert_eq!(verdicts.len(), count, "{}", plain.out);

    let others = engines
        .iter()
        .map(|engine| run(&["--engine", engine]))
        .chain([run(&["--certificate", certificate])]);
    for (round, outcome) in [plain].into_iter().chain(others).enumerate() {
        for (((result, (given, claim)), line), verdict) in
            outcome.json().iter().zip(&cases).zip(lines.clone()).zip(&verdicts)
        {
            assert_eq!(result["verdict"], **verdict, "{line}\n{result}");
            let is_open = hypotheses == Some(false)
                && result["summary"].as_str().unwrap().contains("bounded closure");
            let is_confirmed = round > 0 && verdict == "holds";
            assert!(
                is_open || is_confirmed || confirm(result, given, claim, &mut maker.random),
                "{line}\n{result}"
            );
        }
    }
    let holding = verdicts.iter().filter(|verdict| *verdict == "holds").count();
    let checked = hoarekat(&["check-proof", certificate, "--format=json", "--timeout=600"], "")
        .json()
        .remove(0);
    assert_eq!(checked["summary"], format!("{holding} proofs checked"), "{checked}");
    assert!(
        holding > count / 5
            && verdicts.iter().filter(|verdict| *verdict == "fails").count() > count / 10
    );
    verdicts
}

#[test]
fn four_engines_agree_on_regular_expressions() {
    trial(400, false, None, &["derivatives", "automata", "pointed"]);
    trial(200, false, Some(true), &["derivatives", "automata", "pointed"]);
}

#[test]
fn two_engines_agree_on_terms_with_tests() {
    trial(500, true, None, &["derivatives"]);
}

#[test]
fn eliminable_hypotheses_are_decided() {
    trial(600, true, Some(true), &["derivatives"]);
}

#[test]
fn other_hypotheses_get_no_wrong_answer() {
    let verdicts = trial(150, true, Some(false), &[]);
    assert!(verdicts.iter().filter(|verdict| *verdict == "unknown").count() < 8);
}
