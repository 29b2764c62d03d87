//! Whether each integer is read as signed. Either reading is exact, but under the right one a counter
//! never wraps, and the relations between the loops are linear.

use petgraph::unionfind::UnionFind;

use super::{
    attributes::lists,
    function::Function,
    instruction::{BINARY, Instruction},
    types::Type,
};

/// An optimiser adds unsigned comparisons of its own, so the first function's word counts for more.
const WEIGHTS: [i32; 2] = [4, 1];

/// Above 0 if it treats its operands as signed, and below if as unsigned.
fn vote(own: &Instruction) -> i32 {
    let word = own
        .intrinsic()
        .or(own.flags.last().copied().filter(|_| own.opcode == "icmp"))
        .unwrap_or(own.opcode);
    match word {
        "zext" if own.has("nneg") => 0,
        _ if lists("sext sdiv srem ashr slt sle sgt sge smin smax abs", word) => 1,
        _ if lists("zext udiv urem lshr ult ule ugt uge umin umax ptrtoint", word) => -1,
        "getelementptr" | "trunc" => 0,
        _ => i32::from(own.has("nsw")) - i32::from(own.has("nuw")),
    }
}

/// A variable, or else a region.
type Cell = Result<usize, usize>;

/// By function and local, and then by region. `cell` says which variable or region an access is to.
pub fn read(
    functions: [&Function; 2],
    regions: usize,
    cell: &dyn Fn(usize, &Instruction) -> Option<Cell>,
) -> ([Vec<bool>; 2], Vec<bool>) {
    let starts = [0, functions[0].locals.len()];
    let result = starts[1] + functions[1].locals.len();
    let (mut classes, mut votes) = (UnionFind::new(result + 1 + regions), Vec::new());
    (0..functions[0].signature.parameters.len())
        .for_each(|at| _ = classes.union(at, starts[1] + at));
    for (side, own) in
        (0..2).flat_map(|side| functions[side].instructions().map(move |own| (side, own)))
    {
        let numbers = own
            .operands
            .iter()
            .filter(|own| matches!(own.ty, Type::Int(2..)))
            .filter_map(|own| Some(starts[side] + own.local()?));
        let (mut alike, value) = (
            Vec::from_iter(numbers),
            own.result.filter(|_| matches!(own.ty, Type::Int(2..))).map(|own| starts[side] + own),
        );
        votes.extend(
            alike.first().copied().or(value).map(|first| (first, WEIGHTS[side] * vote(own))),
        );
        match own.opcode {
            "ret" => alike.push(result),
            "load" | "store" => alike.extend(value.into_iter().chain(cell(side, own).map(|own| {
                own.map_or_else(|region| result + 1 + region, |local| starts[side] + local)
            }))),
            // A trip count may be compared for equality with a counter of either kind.
            "icmp" if !own.has("eq") && !own.has("ne") => {}
            "sext" | "zext" => {
                votes.extend(value.map(|own| (own, 1)));
                continue;
            }
            opcode
                if lists(BINARY, opcode)
                    || lists("phi select freeze bind", opcode)
                    || own.intrinsic().is_some() =>
            {
                alike.extend(value)
            }
            _ => continue,
        }
        alike.windows(2).for_each(|own| _ = classes.union(own[0], own[1]));
    }
    let mut totals = vec![0; result + 1 + regions];
    votes.into_iter().for_each(|(node, vote)| totals[classes.find(node)] += vote);
    let signs = |nodes: std::ops::Range<usize>| {
        Vec::from_iter(nodes.map(|own| totals[classes.find(own)] > 0))
    };
    ([signs(0..starts[1]), signs(starts[1]..result)], signs(result + 1..totals.len()))
}
