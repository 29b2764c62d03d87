//! Random regular expressions, and rewritings of them.

use std::{fmt, rc::Rc};

use fastrand::Rng;

#[derive(Clone)]
pub enum Regex {
    One,
    Letter(usize),
    Sum(Rc<Regex>, Rc<Regex>),
    Product(Rc<Regex>, Rc<Regex>),
    Star(Rc<Regex>),
}

use Regex::{Letter, One, Product, Star, Sum};

fn sum(a: &Regex, b: &Regex) -> Regex {
    Sum(a.clone().into(), b.clone().into())
}

fn product(a: &Regex, b: &Regex) -> Regex {
    Product(a.clone().into(), b.clone().into())
}

fn star(a: &Regex) -> Regex {
    Star(a.clone().into())
}

impl Regex {
    pub fn random(random: &mut Rng, nodes: usize, letters: usize) -> Regex {
        if nodes == 1 {
            return Letter(random.usize(1..=letters));
        }
        if nodes == 2 || random.usize(..6) == 0 {
            return star(&Regex::random(random, nodes - 1, letters));
        }
        let left = random.usize(1..nodes - 1);
        let [a, b] = [left, nodes - 1 - left].map(|nodes| Regex::random(random, nodes, letters));
        if random.bool() { sum(&a, &b) } else { product(&a, &b) }
    }

    /// An equal term: a law of Kleene algebra is applied at about one node in five.
    pub fn rewritten(&self, random: &mut Rng) -> Regex {
        let term = match self {
            One | Letter(_) => return self.clone(),
            Sum(a, b) => sum(&a.rewritten(random), &b.rewritten(random)),
            Product(a, b) => product(&a.rewritten(random), &b.rewritten(random)),
            Star(a) => star(&a.rewritten(random)),
        };
        match &term {
            _ if random.usize(..5) > 0 => term,
            Sum(a, b) => sum(b, a),
            Product(a, b) => match (&**a, &**b) {
                (_, Sum(x, y)) => sum(&product(a, x), &product(a, y)),
                (Sum(x, y), _) => sum(&product(x, b), &product(y, b)),
                _ => term,
            },
            Star(body) => match &**body {
                Sum(a, b) => product(&star(a), &star(&product(b, &star(a)))),
                Product(a, b) => sum(&One, &product(a, &product(&star(&product(b, a)), b))),
                _ => sum(&One, &product(body, &term)),
            },
            One | Letter(_) => term,
        }
    }

    /// An unequal term: one letter, at the end of a random path, becomes one that is not in use.
    pub fn with_new_letter(&self, random: &mut Rng) -> Regex {
        match self {
            One | Letter(_) => Letter(0),
            Sum(a, b) if random.bool() => sum(&a.with_new_letter(random), b),
            Sum(a, b) => sum(a, &b.with_new_letter(random)),
            Product(a, b) if random.bool() => product(&a.with_new_letter(random), b),
            Product(a, b) => product(a, &b.with_new_letter(random)),
            Star(a) => star(&a.with_new_letter(random)),
        }
    }
}

impl fmt::Display for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            One => write!(f, "1"),
            Letter(number) => write!(f, "a{number}"),
            Sum(a, b) => write!(f, "({a} + {b})"),
            Product(a, b) => write!(f, "({a} {b})"),
            Star(a) => write!(f, "{a}*"),
        }
    }
}
