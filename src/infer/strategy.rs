//! Fixed rules for the choices of a program, under which it has one run for each input.

use fastrand::Rng;

use crate::{
    base::Span,
    ir::{Keyword, Program, Statement, each_block},
    logic::{Int, Op, Printer, Sort, Symbol, Term, Terms},
};

/// A program without choices. Each of its runs is one of the original's.
pub struct Strategy {
    pub program: Program,
    /// For each choice, its place and the rule for it in words.
    pub rules: Vec<(Span, String)>,
}

impl Strategy {
    /// `None` if the program has steps whose outcome cannot be picked: calls, abstract actions or threads.
    pub fn random(
        program: &Program,
        constants: &[Int],
        random: &mut Rng,
        terms: &mut Terms,
    ) -> Option<Self> {
        if program.lowering.is_some() || program.is_abstract() {
            return None;
        }
        let (mut program, mut rules) = (program.clone().bare(), Vec::new());
        for id in Vec::from_iter(program.statements().into_iter().filter_map(Statement::action)) {
            let action = &mut program.actions[id.0];
            if action.effect.is_some() || action.call.is_some() {
                return None;
            }
            for (symbol, value) in action.writes.iter_mut().filter(|own| own.1.is_none()) {
                let picked = *value.insert(any_value(
                    *symbol,
                    program.naturals.contains(symbol),
                    constants,
                    random,
                    terms,
                ));
                rules.push((
                    action.span,
                    format!(
                        "`{}` becomes `{}` each time",
                        terms.name(*symbol),
                        Printer::show(terms, picked)
                    ),
                ));
            }
        }
        each_block(&mut program.body, &mut |block| {
            for statement in block {
                let is_loop = statement.as_loop().is_some();
                let guard = match statement {
                    Statement::If(guard, ..) => guard,
                    Statement::Loop(parts) => &mut parts.guard,
                    _ => continue,
                };
                if guard.test.is_some() {
                    continue;
                }
                let holds = random.bool() || is_loop && random.bool();
                let (test, rule) = match guard.keyword {
                    // The last arm leaves no choice.
                    Keyword::Arm([own, Term::FALSE]) => {
                        (guard.test, guard.keyword) = (Some(own), Keyword::If);
                        continue;
                    }
                    Keyword::Arm([own, _]) if holds => {
                        (own, "this arm is taken whenever it can be".into())
                    }
                    Keyword::Arm([own, later]) => {
                        let sides = [own, terms.not(later)];
                        (terms.all(&sides), "this arm is taken only if no later one can be".into())
                    }
                    _ => (
                        if holds { Term::TRUE } else { Term::FALSE },
                        format!("this is {} each time", holds != guard.is_negated()),
                    ),
                };
                guard.test = Some(test);
                // As an arm it would still be left to the interpreter's chooser.
                if matches!(guard.keyword, Keyword::Arm(_)) {
                    guard.keyword = Keyword::If;
                }
                rules.push((guard.span, rule));
            }
        });
        Some(Strategy { program, rules })
    }
}

/// A term whose value is always one that `havoc` may give the symbol.
fn any_value(
    symbol: Symbol,
    is_natural: bool,
    constants: &[Int],
    random: &mut Rng,
    terms: &mut Terms,
) -> Term {
    let (same, width) = (terms.symbol(symbol), terms.width(symbol));
    match terms.sort(same) {
        Sort::Int => {}
        Sort::Bool => return if random.bool() { Term::TRUE } else { Term::FALSE },
        _ => return same,
    }
    let (op, number) = match random.u8(..if width.is_some() { 7 } else { 10 }) {
        0..5 => (None, Int::from(random.i8(-1..=2))),
        5 => (None, random.choice(constants).cloned().unwrap_or_default() + random.i8(-1..=1)),
        6 => return same,
        7 => (Some(Op::Mul), Int::from(2)),
        _ => (Some(Op::Add), Int::from(if random.bool() { 1 } else { -1 })),
    };
    let number = if is_natural && number < Int::ZERO { -number } else { number };
    let number = terms.int(width.map_or(number.clone(), |width| width.wrap(&number)));
    op.map_or(number, |op| {
        let value = terms.apply(op, &[same, number]);
        terms.readable_sum(value)
    })
}
