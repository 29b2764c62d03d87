//! Which loops of the two programs do the same work, judged by the values that they go through.

use std::{collections::BTreeMap, hash::BuildHasher};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::side::Side;
use crate::{
    logic::Symbol,
    vc::flow::{Head, Place, Trace, Visit},
};

/// For each side's loops, the most similar loop of the other at the same depth, if any is similar.
pub struct Partners([BTreeMap<Place, Place>; 2]);

impl Partners {
    pub fn new(sides: &[Side; 2], traces: &[[Trace; 2]]) -> Self {
        let mut values: [BTreeMap<Place, FxHashSet<u64>>; 2] = Default::default();
        for (run, pair) in traces.iter().enumerate() {
            for (side, Visit { place, state, .. }) in
                (0..2).flat_map(|side| pair[side].iter().map(move |visit| (side, visit)))
            {
                let Some(head) = sides[side].flow.head(*place) else { continue };
                let names = sides[1].own.keys().map(|&symbol| (symbol, sides[side].symbol(symbol)));
                let written = names.filter(|(_, own)| head.written.contains(own));
                let seen = written.filter_map(|(symbol, own)| {
                    Some(FxBuildHasher.hash_one((run, symbol, state.int(own)?)))
                });
                values[side].entry(*place).or_default().extend(seen);
            }
        }
        let depth = |side: usize, place| sides[side].flow.around(place).count();
        Partners([0, 1].map(|side| {
            let best = |(&place, own): (&Place, &FxHashSet<u64>)| {
                let others = values[1 - side]
                    .iter()
                    .filter(|(other, _)| depth(1 - side, **other) == depth(side, place));
                let likeness = others.map(|(&other, theirs)| {
                    let common = own.intersection(theirs).count();
                    (
                        1_000 * common / (own.len() + theirs.len() - common).max(1),
                        std::cmp::Reverse(other),
                    )
                });
                likeness.max().filter(|best| best.0 > 0).map(|best| (place, best.1.0))
            };
            values[side].iter().filter_map(best).collect()
        }))
    }

    /// If each of two loops has its partner elsewhere, the side that has further to go.
    pub fn behind(&self, [a, b]: [Place; 2]) -> Option<usize> {
        let (of_a, of_b) = (*self.0[0].get(&a)?, *self.0[1].get(&b)?);
        (of_a != b && of_b != a).then_some(usize::from(of_b < a))
    }
}

/// Whether two loops write nothing in common, though each has a loop on the other side that does.
pub fn are_strangers(sides: &[Side; 2], places: [Place; 2]) -> bool {
    let are_related = |a: &Head, b: &Head| {
        a.written.iter().any(|&symbol| b.written.contains(&sides[1].symbol(symbol)))
    };
    sides[0].flow.head(places[0]).zip(sides[1].flow.head(places[1])).is_some_and(|(a, b)| {
        !are_related(a, b)
            && sides[1].flow.heads().any(|(_, other)| are_related(a, other))
            && sides[0].flow.heads().any(|(_, other)| are_related(other, b))
    })
}

/// The side, if any, that gets to the `wanted` variables of the other's loop only in a later one.
pub fn lagging(sides: &[Side; 2], places: [Place; 2], wanted: &[Symbol]) -> Option<usize> {
    let writes = |side: usize, place| {
        let written = sides[side].flow.head(place).map(|head| &head.written);
        Vec::from_iter(
            wanted
                .iter()
                .filter(|&&own| written.is_some_and(|all| all.contains(&sides[side].symbol(own)))),
        )
    };
    (0..2).find(|&side| {
        let theirs = writes(1 - side, places[1 - side]);
        let mut later = sides[side].flow.heads().filter(|own| own.0 > places[side]);
        writes(side, places[side]).is_empty()
            && later.any(|own| writes(side, own.0).iter().any(|own| theirs.contains(own)))
    })
}
