//! Cuts a list of reasons down to those that are needed.

/// A part of `candidates` that suffices and from which nothing can be dropped. Early ones are
/// preferred. `suffices` is asked about some chosen ones together with a prefix of the list, and
/// must hold of the whole list and of anything larger than what it holds of.
pub fn minimal<T: Copy, E>(
    mut candidates: &[T],
    mut suffices: impl FnMut(&[T], &[T]) -> Result<bool, E>,
) -> Result<Vec<T>, E> {
    let mut chosen = Vec::new();
    while !candidates.is_empty() && !suffices(&chosen, &[])? {
        let (mut too_few, mut enough) = (0, candidates.len());
        while too_few + 1 < enough {
            let middle = too_few.midpoint(enough);
            if suffices(&chosen, &candidates[..middle])? {
                enough = middle
            } else {
                too_few = middle
            }
        }
        chosen.push(candidates[too_few]);
        candidates = &candidates[..too_few];
    }
    chosen.reverse();
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_earliest_needed_ones_stay() {
        let suffices = |chosen: &[u32], first: &[u32]| {
            let has = |wanted| chosen.contains(&wanted) || first.contains(&wanted);
            Ok::<_, ()>(has(2) && (has(5) || has(8)))
        };
        assert_eq!(super::minimal(&(0..10).collect::<Vec<_>>(), suffices), Ok(vec![2, 5]));
    }
}
