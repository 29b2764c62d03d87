//! Live variables: those whose values some path may still read before it writes them.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    ir::{Cfg, ClaimId, Concurrent, Instruction, Program, Statement, Variable},
    logic::{Symbol, Term, Terms},
};

/// Neighbouring nodes share most of theirs.
type Live = rpds::RedBlackTreeSet<Symbol>;

/// The variables whose initial values may matter.
pub fn inputs(program: &Program, terms: &Terms) -> Vec<Variable> {
    let liveness = Liveness { program, terms };
    let mut live = liveness.before(&program.body, Live::new());
    liveness.read(&mut live, program.precondition.map(|given| given.condition));
    program.olds.iter().for_each(|&(_, now)| live.insert_mut(now));
    let matters = |variable: &&Variable| variable.symbols().any(|own| live.contains(&own));
    program.variables.iter().filter(matters).cloned().collect()
}

/// For each loop of a sequential program, what is live where its invariant holds.
pub fn live_at_loops(program: &Program, terms: &Terms) -> BTreeMap<ClaimId, BTreeSet<Symbol>> {
    let entries: BTreeSet<ClaimId> = program.loops().iter().map(|parts| parts.entry).collect();
    let cfg = Cfg::new(&program.body);
    let live = Liveness { program, terms }.solve(&cfg, Live::new());
    let at_entry = |((instruction, _), live): (&(Instruction, _), Live)| match instruction {
        Instruction::Check(claim) if entries.contains(claim) => {
            Some((*claim, live.iter().copied().collect()))
        }
        _ => None,
    };
    cfg.nodes.iter().zip(live).filter_map(at_entry).collect()
}

struct Liveness<'a> {
    program: &'a Program,
    terms: &'a Terms,
}

impl Liveness<'_> {
    fn before(&self, block: &[Statement], after: Live) -> Live {
        let cfg = Cfg::new(block);
        self.solve(&cfg, after).swap_remove(cfg.start)
    }

    /// By node. Another pass is needed only if something has grown at the head of a loop.
    fn solve(&self, cfg: &Cfg, at_end: Live) -> Vec<Live> {
        let mut live = vec![Live::new(); cfg.nodes.len()];
        live[0] = at_end;
        loop {
            let mut heads = Vec::new();
            for (node, &(instruction, [yes, no])) in cfg.nodes.iter().enumerate().skip(1) {
                heads.extend((yes > node).then(|| (yes, live[yes].size())));
                let mut own = live[yes].clone();
                match instruction {
                    Instruction::Run(statement) => own = self.through(statement, own),
                    Instruction::Check(id) => {
                        self.read(&mut own, [self.program.claim(id).condition])
                    }
                    Instruction::Test(guard, _) => {
                        include(&mut own, live[no].iter().copied());
                        self.read(&mut own, guard.test);
                    }
                    Instruction::End => {}
                }
                live[node] = own;
            }
            if heads.iter().all(|&(head, size)| live[head].size() == size) {
                return live;
            }
        }
    }

    fn through(&self, statement: &Statement, mut live: Live) -> Live {
        let program = self.program;
        match statement {
            Statement::Act(action) => {
                let action = program.action(*action);
                action.writes.iter().for_each(|(symbol, _)| _ = live.remove_mut(symbol));
                self.read(&mut live, action.writes.iter().filter_map(|write| write.1));
                self.read(&mut live, action.effect.as_ref().map(|effect| effect.relation));
                self.read(&mut live, action.call.iter().flat_map(|call| call.arguments.clone()));
                self.read(&mut live, program.axioms(action).iter().map(|axiom| axiom.before));
            }
            Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                live = self.before(&atomic.checks, self.before(&atomic.body, live));
            }
            // Any branch may run first, and all have run by the end.
            Statement::Concurrent(Concurrent::Par(par)) => {
                live = par.branches.iter().fold(live, |live, own| self.before(&own.body, live));
                for branch in &par.branches {
                    include(&mut live, self.before(&branch.body, Live::new()).iter().copied());
                    let promises = [branch.rely, branch.guarantee].into_iter().flatten();
                    include(
                        &mut live,
                        promises.flat_map(|own| program.related_by(own, self.terms)),
                    );
                }
            }
            _ => {}
        }
        self.read(&mut live, statement.condition());
        live
    }

    fn read(&self, live: &mut Live, roots: impl IntoIterator<Item = Term>) {
        include(live, self.terms.symbols(&Vec::from_iter(roots)));
    }
}

fn include(live: &mut Live, symbols: impl IntoIterator<Item = Symbol>) {
    for symbol in symbols {
        if !live.contains(&symbol) {
            live.insert_mut(symbol);
        }
    }
}
