//! What each branch is exposed to, and what it owes.
//!
//! A branch follows only the symbols that it mentions. Its values of the other symbols that change
//! go stale, so a foreign step that reads one of those forgets it first.

use std::rc::Rc;

use super::{
    Reading,
    plan::{Item, Thread},
};
use crate::{
    base::Span,
    ir::{Branch, ClaimId, Par, Program, Statement, Symbols},
    logic::Terms,
};

/// A step that something else may take.
#[derive(Clone)]
pub struct Interference<'p> {
    pub transition: Transition<'p>,
    pub writes: Symbols,
    /// At least all that it reads.
    pub reads: Rc<Symbols>,
    /// Where it is written, and the words for it.
    pub cause: (Span, String),
}

#[derive(Clone, Copy)]
pub enum Transition<'p> {
    /// A statement, from where a claim holds.
    Step(ClaimId, &'p Statement),
    /// Anything that a `rely` or a `guarantee` allows.
    Relation(ClaimId),
}

#[derive(Clone)]
pub struct Setting<'p> {
    pub name: &'p str,
    pub mentions: Symbols,
    /// What an inferred assertion may speak of: those, and what nothing changes meanwhile.
    pub scope: Rc<Symbols>,
    /// What the others may write, and what they mention.
    pub foreign: Symbols,
    watched: Symbols,
    /// All that the others may do, in the words of the branch's `rely` if it has one.
    pub interferences: Vec<Interference<'p>>,
    /// Its own, or else the nearest around it.
    pub guarantee: Option<ClaimId>,
    /// Whether its points matter, to it or to the others.
    pub has_points: bool,
}

/// That something keeps a promise.
pub type Compatibility<'p> = (Interference<'p>, ClaimId);

impl<'p> Setting<'p> {
    pub fn alone(program: &Program, reading: Reading) -> Self {
        let all = Symbols::from_iter(program.symbols.iter().copied());
        Setting {
            name: "the program",
            mentions: all.clone(),
            scope: Rc::new(all),
            foreign: Symbols::new(),
            watched: Symbols::new(),
            interferences: Vec::new(),
            guarantee: None,
            has_points: reading == Reading::Outline,
        }
    }

    /// What the others may change of what this branch mentions.
    pub fn shared(&self) -> Symbols {
        &self.mentions & &self.foreign
    }

    pub fn felt(&self) -> impl Iterator<Item = &Interference<'p>> {
        self.interferences.iter().filter(|own| !own.writes.is_disjoint(&self.mentions))
    }

    /// The settings of the branches of `par`, which stands in this one, and what must be shown for
    /// their promises to fit together.
    pub fn fork(
        &self,
        par: &'p Par,
        threads: &'p [Thread],
        program: &Program,
        reading: Reading,
        terms: &Terms,
    ) -> (Vec<Setting<'p>>, Vec<Compatibility<'p>>) {
        let mut changing = self.foreign.clone();
        changing.extend(
            threads
                .iter()
                .flat_map(|thread| &thread.writes)
                .chain(program.exposed.iter().filter(|_| par.is_whole)),
        );
        let constant = &*self.scope - &changing;
        let start = |(branch, thread): (&'p Branch, &Thread)| {
            let guarantee = branch.guarantee.or(self.guarantee);
            let mut mentions = thread.mentions.clone();
            mentions
                .extend(guarantee.iter().flat_map(|&promise| program.related_by(promise, terms)));
            Setting {
                name: &branch.name,
                scope: Rc::new(&mentions | &constant),
                mentions,
                guarantee,
                ..self.clone()
            }
        };
        let mut settings: Vec<Setting> = par.branches.iter().zip(threads).map(start).collect();
        let relation = |promise: ClaimId, writes: &Symbols, words: String| Interference {
            transition: Transition::Relation(promise),
            writes: writes.clone(),
            reads: Rc::new(program.related_by(promise, terms)),
            cause: (program.claim(promise).span, words),
        };

        let (mut compatibilities, mut offers) = (Vec::new(), Vec::new());
        for ((branch, thread), setting) in par.branches.iter().zip(threads).zip(&settings) {
            let mut own = Vec::new();
            match branch.guarantee {
                Some(promise) => {
                    own.push(relation(
                        promise,
                        &thread.writes,
                        format!("a step that this guarantee of {} allows", branch.name),
                    ));
                    compatibilities.extend(
                        self.guarantee
                            .filter(|_| !thread.writes.is_empty())
                            .map(|outer| (own[0].clone(), outer)),
                    );
                }
                None => steps(&thread.items, &branch.name, &setting.scope, program, &mut own),
            }
            offers.push((own, setting.mentions.clone()));
        }
        for (at, (branch, setting)) in par.branches.iter().zip(&mut settings).enumerate() {
            for (_, (thread, (offered, mentions))) in
                threads.iter().zip(&offers).enumerate().filter(|&(other, _)| other != at)
            {
                setting.foreign.extend(&thread.writes);
                setting.watched.extend(mentions);
                setting.interferences.extend(
                    offered
                        .iter()
                        .filter(|own| !own.writes.is_disjoint(&setting.mentions))
                        .cloned(),
                );
            }
            if let Some(rely) = branch.rely {
                setting.foreign.extend(program.exposed.iter().filter(|_| par.is_whole));
                compatibilities.extend(setting.felt().map(|felt| (felt.clone(), rely)));
                setting.interferences =
                    vec![relation(rely, &setting.foreign, "a step that this rely allows".into())];
            }
            setting.has_points = reading == Reading::Outline
                || setting.felt().next().is_some()
                || !threads[at].writes.is_disjoint(&setting.watched);
        }
        (settings, compatibilities)
    }
}

/// The steps that write, at any depth.
fn steps<'p>(
    items: &'p [Item],
    name: &str,
    scope: &Rc<Symbols>,
    program: &Program,
    found: &mut Vec<Interference<'p>>,
) {
    for item in items {
        match item {
            Item::Point(_) | Item::Instant(_) => {}
            Item::Step(before, statement, span) => found.push(Interference {
                transition: Transition::Step(*before, statement),
                writes: program.written_in(&[std::slice::from_ref(statement)]),
                reads: scope.clone(),
                cause: (*span, format!("this step of {name}")),
            }),
            Item::If(_, blocks) | Item::Loop(_, blocks) => {
                blocks.iter().for_each(|block| steps(block, name, scope, program, found))
            }
            Item::Par(par, threads) => {
                for (branch, thread) in par.branches.iter().zip(threads) {
                    steps(&thread.items, &branch.name, scope, program, found);
                }
            }
        }
    }
}
