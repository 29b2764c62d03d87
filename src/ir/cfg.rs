//! The control-flow graph of a block, for what must stop and go on anywhere in it.

use rustc_hash::FxHashMap;

use super::{ClaimId, Guard, Label, Loop, Statement};

#[derive(Clone, Copy)]
pub enum Instruction<'p> {
    /// An action, an assumption, a `par` or an `atomic`.
    Run(&'p Statement),
    Check(ClaimId),
    /// The guard of an `if`, or of the given loop.
    Test(&'p Guard, Option<&'p Loop>),
    End,
}

/// Nodes are numbered from the end of the text backwards. So each edge leads to a lower number,
/// except the one that starts a loop again.
pub struct Cfg<'p> {
    /// Each with the next node, which for a test is that if it is true and that if it is false.
    pub nodes: Vec<(Instruction<'p>, [usize; 2])>,
    pub start: usize,
}

impl<'p> Cfg<'p> {
    pub fn new(block: &'p [Statement]) -> Self {
        let mut cfg = Cfg { nodes: vec![(Instruction::End, [0; 2])], start: 0 };
        cfg.start = cfg.block(block, 0, &mut FxHashMap::default());
        cfg
    }

    /// Each loop, with the node of its guard, in the order of the text.
    pub fn loops(&self) -> Vec<(usize, &'p Loop)> {
        let guard = |node: usize| match self.nodes[node].0 {
            Instruction::Test(_, parts) => Some((node, parts?)),
            _ => None,
        };
        let mut loops: Vec<_> = (0..self.nodes.len()).rev().filter_map(guard).collect();
        // The guard of a `repeat` comes after the loops in it.
        let starts: FxHashMap<ClaimId, usize> = (self.nodes.iter().enumerate())
            .filter_map(
                |(at, node)| {
                    if let Instruction::Check(id) = node.0 { Some((id, at)) } else { None }
                },
            )
            .collect();
        loops.sort_by_key(|(_, parts)| std::cmp::Reverse(starts[&parts.entry]));
        loops
    }

    fn add(&mut self, instruction: Instruction<'p>, next: [usize; 2]) -> usize {
        self.nodes.push((instruction, next));
        self.nodes.len() - 1
    }

    fn block(
        &mut self,
        block: &'p [Statement],
        after: usize,
        exits: &mut FxHashMap<Label, usize>,
    ) -> usize {
        block.iter().rfold(after, |after, statement| match statement {
            Statement::Act(_) | Statement::Assume(_) | Statement::Concurrent(_) => {
                self.add(Instruction::Run(statement), [after; 2])
            }
            Statement::Check(claim) => self.add(Instruction::Check(*claim), [after; 2]),
            Statement::If(guard, yes, no) => {
                let no = self.block(no, after, exits);
                let yes = self.block(yes, after, exits);
                self.add(Instruction::Test(guard, None), [yes, no])
            }
            Statement::Loop(parts) => {
                let latch = self.add(Instruction::Check(parts.preserved), [after; 2]);
                let body = self.block(&parts.second, latch, exits);
                let test = self.add(Instruction::Test(&parts.guard, Some(parts)), [body, after]);
                let head = self.block(&parts.first, test, exits);
                self.nodes[latch].1 = [head; 2];
                self.add(Instruction::Check(parts.entry), [head; 2])
            }
            Statement::Block(label, body) => {
                exits.insert(*label, after);
                self.block(body, after, exits)
            }
            Statement::Exit(label, _) => exits[label],
        })
    }
}
