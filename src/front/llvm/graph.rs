//! The control-flow graph of a function: an order of its blocks, and its natural loops.

use petgraph::{algo::dominators, graphmap::DiGraphMap, visit::DfsPostOrder};

use super::{
    Read,
    function::Function,
    instruction::{Operand, Value},
    malformed, unsupported,
};

pub struct Graph {
    /// The blocks that can be reached. Only an edge to the header of a loop leads backwards.
    pub order: Vec<usize>,
    /// By block, the header of the innermost loop that it is in. That of a header is itself.
    pub header: Vec<Option<usize>>,
    /// By header, that of the loop around it, and the blocks that lead back to it.
    pub parent: Vec<Option<usize>>,
    pub latches: Vec<Vec<usize>>,
}

impl Operand {
    /// It and the operands within it.
    pub fn parts(&self) -> Vec<&Operand> {
        let inner = match &self.value {
            Value::Aggregate(members) => &members[..],
            Value::Expression(own) => &own.operands,
            _ => &[],
        };
        [self].into_iter().chain(inner.iter().flat_map(Operand::parts)).collect()
    }

    pub fn local(&self) -> Option<usize> {
        if let Value::Local(own) = self.value { Some(own) } else { None }
    }
}

impl Graph {
    /// It also checks that the function is in SSA form (LangRef, "Well-Formedness").
    pub fn new(function: &Function) -> Read<Self> {
        let blocks = &function.blocks;
        let mut graph = DiGraphMap::<usize, ()>::from_edges(
            blocks
                .iter()
                .enumerate()
                .flat_map(|(from, own)| own.successors().iter().map(move |&to| (from, to))),
        );
        graph.add_node(0);
        let mut walk = DfsPostOrder::new(&graph, 0);
        let mut order = Vec::from_iter(std::iter::from_fn(|| walk.next(&graph)));
        order.reverse();
        let (tree, mut rank) = (dominators::simple_fast(&graph, 0), vec![usize::MAX; blocks.len()]);
        order.iter().enumerate().for_each(|(at, &block)| rank[block] = at);
        let dominates = |a: usize, b: usize| {
            tree.dominators(b).into_iter().flatten().find(|&own| rank[own] <= rank[a]) == Some(a)
        };
        let predecessors = |block| {
            graph
                .neighbors_directed(block, petgraph::Incoming)
                .filter(|&own| rank[own] != usize::MAX)
        };
        if predecessors(0).next().is_some() {
            return Err(malformed(blocks[0].span, "nothing may branch to the first block"));
        }
        check_definitions(function, &order, &dominates, &|block| predecessors(block).collect())?;
        let (header, parent, latches) =
            (vec![None; blocks.len()], vec![None; blocks.len()], vec![Vec::new(); blocks.len()]);
        let mut loops = Graph { order, header, parent, latches };
        // An inner loop comes after those around it, and so has the last word.
        for &header in &loops.order {
            loops.latches[header] =
                predecessors(header).filter(|&own| rank[own] >= rank[header]).collect();
            let mut waiting = loops.latches[header].clone();
            if waiting.iter().any(|&latch| !dominates(header, latch)) {
                return Err(unsupported(blocks[header].span, "a loop with more than one way in"));
            }
            if !waiting.is_empty() {
                loops.parent[header] = loops.header[header].replace(header);
            }
            while let Some(block) = waiting.pop() {
                if loops.header[block].replace(header) != Some(header) {
                    waiting.extend(predecessors(block));
                }
            }
        }
        Ok(loops)
    }
}

fn check_definitions(
    function: &Function,
    order: &[usize],
    dominates: &dyn Fn(usize, usize) -> bool,
    predecessors: &dyn Fn(usize) -> Vec<usize>,
) -> Read<()> {
    let mut defined = vec![None; function.locals.len()];
    for (block, own) in function.blocks.iter().enumerate() {
        own.instructions
            .iter()
            .enumerate()
            .filter_map(|(at, own)| Some((own.result?, at)))
            .for_each(|(local, at)| defined[local] = Some((block, at)));
    }
    for &block in order {
        for (at, own) in function.blocks[block].instructions.iter().enumerate() {
            let from = if own.opcode == "phi" { predecessors(block) } else { Vec::new() };
            if own.opcode == "phi"
                && (block == 0 || !from.iter().all(|from| own.targets.contains(from)))
            {
                return Err(malformed(
                    own.span,
                    "this `phi` needs a value for each block that leads here",
                ));
            }
            for (number, operand) in own.operands.iter().enumerate() {
                let used = if own.opcode == "phi" {
                    (own.targets[number], usize::MAX)
                } else {
                    (block, at)
                };
                let is_late = |local: &usize| {
                    defined[*local].is_some_and(|own| {
                        if own.0 == used.0 { own.1 >= used.1 } else { !dominates(own.0, used.0) }
                    })
                };
                if let Some(local) =
                    operand.parts().into_iter().filter_map(Operand::local).find(is_late)
                    && (own.opcode != "phi" || from.contains(&used.0))
                {
                    return Err(malformed(
                        own.span,
                        &format!(
                            "`{}` is not defined on every way here",
                            function.locals[local].name
                        ),
                    ));
                }
            }
        }
    }
    Ok(())
}
