//! The hypotheses that can be eliminated without loss.
//!
//! `b e c <= b' e c'` says that `~b' b e c` and `b e c ~c'` are 0. Implications between tests,
//! triples, `b e = e c`, `e = e c` and `e = c e` are all of that kind. `c p = c` says that `p` does
//! nothing where `c` holds, so `~c p + c` can stand for `p` (Hardin and Kozen). `p c = c` is its
//! mirror.

use rustc_hash::FxHashMap;

use super::{
    boolean::Bool,
    model::Model,
    statement::{Comparison, Statement},
    term::{Algebra, Expr, Node},
};

/// `before smaller after` is 0, because `before larger after` plainly is.
#[derive(Clone, Copy)]
pub struct Zero {
    pub hypothesis: usize,
    /// Which of its inclusions is `smaller <= larger`.
    pub inclusion: usize,
    pub before: Expr,
    pub after: Expr,
}

impl Zero {
    /// The term that is 0, and the one that plainly is.
    pub fn terms(&self, algebra: &mut Algebra, statement: &Statement) -> (Expr, Expr) {
        let Comparison { left, right, .. } = statement.hypotheses[self.hypothesis];
        let (smaller, larger) = if self.inclusion == 0 { (left, right) } else { (right, left) };
        let mut framed = |term| match (self.before, self.after) {
            (Expr::ONE, Expr::ONE) => term,
            (before, after) => algebra.sequence(&[before, term, after]),
        };
        (framed(smaller), framed(larger))
    }
}

/// A statement's hypotheses, by what can be done with them.
#[derive(Default)]
pub struct Sorted {
    pub zeros: Vec<Zero>,
    /// The positions of those of the form `c p = c` or `p c = c`.
    pub idle: Vec<usize>,
    /// The inclusions that are not among `zeros`: hypothesis, which inclusion, and its two sides.
    pub others: Vec<(usize, usize, Expr, Expr)>,
}

impl Sorted {
    pub fn new(algebra: &mut Algebra, statement: &Statement) -> Self {
        let mut sorted = Sorted::default();
        for (hypothesis, comparison) in statement.hypotheses.iter().enumerate() {
            if idle(algebra, comparison).is_some() {
                sorted.idle.push(hypothesis);
            }
            for (inclusion, (smaller, larger)) in comparison.inclusions().enumerate() {
                let zero = |(before, after)| Zero { hypothesis, inclusion, before, after };
                match frames(algebra, smaller, larger) {
                    Some(frames) => sorted.zeros.extend(frames.into_iter().map(zero)),
                    None => sorted.others.push((hypothesis, inclusion, smaller, larger)),
                }
            }
        }
        sorted
    }

    /// Whether nothing is lost by using only `zeros` and `idle`.
    pub fn is_complete(&self) -> bool {
        self.others.iter().all(|(hypothesis, ..)| self.idle.binary_search(hypothesis).is_ok())
    }

    /// Makes a string a model of the idle hypotheses: where an action does nothing, it is a loop.
    pub fn add_idle_arrows(&self, algebra: &Algebra, statement: &Statement, model: &mut Model) {
        for (test, action, _) in
            self.idle.iter().filter_map(|&at| idle(algebra, &statement.hypotheses[at]))
        {
            let &Node::Action(action) = algebra.node(action) else { continue };
            for (point, (atom, arrows)) in model.atoms.iter().zip(&mut model.arrows).enumerate() {
                if algebra.booleans.value(algebra.accepted(test), atom)
                    && !arrows.contains(&(action, point))
                {
                    arrows.push((action, point));
                }
            }
        }
    }

    /// The statement with each action replaced by what the idle hypotheses make of it. The
    /// certificate checker builds the same terms, so none is simplified.
    pub fn substitute(&self, algebra: &mut Algebra, statement: &Statement) -> Statement {
        let mut images: FxHashMap<Expr, Expr> = FxHashMap::default();
        for &at in &self.idle {
            let Some((test, action, test_first)) = idle(algebra, &statement.hypotheses[at]) else {
                continue;
            };
            let (busy, image) =
                (algebra.test(!algebra.accepted(test)), *images.get(&action).unwrap_or(&action));
            let acts = algebra.sequence(&if test_first { [busy, image] } else { [image, busy] });
            images.insert(action, algebra.intern(Node::Sum([acts, test].into())));
        }
        let parts = if images.is_empty() { Vec::new() } else { algebra.parts(statement.terms()) };
        for part in parts {
            let image = |operand: &Expr| *images.get(operand).unwrap_or(operand);
            let node = match algebra.node(part) {
                Node::Test(_) | Node::Action(_) => continue,
                Node::Sum(operands) => Node::Sum(operands.iter().map(image).collect()),
                Node::Product(operands) => Node::Product(operands.iter().map(image).collect()),
                Node::Star(body) => Node::Star(image(body)),
            };
            images.insert(part, algebra.intern(node));
        }
        let image = |term: Expr| *images.get(&term).unwrap_or(&term);
        let replaced = |&old: &Comparison| Comparison {
            left: image(old.left),
            right: image(old.right),
            ..old
        };
        Statement {
            hypotheses: statement.hypotheses.iter().map(replaced).collect(),
            claim: replaced(&statement.claim),
        }
    }
}

/// For `c p = c` or `p c = c`: `c`, `p`, and whether `c` comes first.
fn idle(algebra: &Algebra, hypothesis: &Comparison) -> Option<(Expr, Expr, bool)> {
    let is_action = |term| matches!(algebra.node(term), Node::Action(_));
    hypothesis.inclusions().filter(|_| hypothesis.is_equation).find_map(|(product, test)| {
        algebra.as_test(test)?;
        match algebra.node(product) {
            Node::Action(_) if test == Expr::ONE => Some((test, product, true)),
            Node::Product(factors) => match factors[..] {
                [first, action] if first == test && is_action(action) => Some((test, action, true)),
                [action, last] if last == test && is_action(action) => Some((test, action, false)),
                _ => None,
            },
            _ => None,
        }
    })
}

/// Pairs of tests such that `smaller <= larger` exactly when `smaller` is 0 between each pair.
pub fn frames(algebra: &mut Algebra, smaller: Expr, larger: Expr) -> Option<Vec<(Expr, Expr)>> {
    if smaller == Expr::ZERO || smaller == larger {
        return Some(Vec::new());
    }
    if larger == Expr::ZERO {
        return Some(vec![(Expr::ONE, Expr::ONE)]);
    }
    let (small, large) = (Word::new(algebra, smaller), Word::new(algebra, larger));
    let inner = small.steps.len().saturating_sub(1);
    if small.steps != large.steps || small.tests[1..=inner] != large.tests[1..=inner] {
        return None;
    }
    let mut frames = Vec::new();
    let mut broken = |at: usize| {
        let differs = large.tests[at] != Bool::TRUE && large.tests[at] != small.tests[at];
        differs.then(|| algebra.test(!large.tests[at]))
    };
    frames.extend(broken(0).map(|before| (before, Expr::ONE)));
    if !small.steps.is_empty() {
        frames.extend(broken(small.steps.len()).map(|after| (Expr::ONE, after)));
    }
    Some(frames)
}

/// A product without its brackets: a test, then a factor that is none, and so on, and a last test.
struct Word {
    tests: Vec<Bool>,
    steps: Vec<Expr>,
}

impl Word {
    fn new(algebra: &mut Algebra, term: Expr) -> Self {
        let (mut tests, mut steps, mut test, mut waiting) =
            (Vec::new(), Vec::new(), Bool::TRUE, vec![term]);
        while let Some(factor) = waiting.pop() {
            match algebra.node(factor) {
                Node::Product(factors) => waiting.extend(factors.iter().rev()),
                &Node::Test(next) => test = algebra.booleans.and(test, next),
                _ => {
                    tests.push(std::mem::replace(&mut test, Bool::TRUE));
                    steps.push(factor);
                }
            }
        }
        tests.push(test);
        Word { tests, steps }
    }
}
