//! Warnings that need no solver.

use super::inference::Uses;
use crate::{
    base::{Finding, Kind, Span},
    front::{self, imp::ast},
    ir::Program,
};

/// Comparing every lone name with every name is quadratic, so only this many are tried.
const MOST_SINGLES: usize = 200;

pub fn misspellings(uses: &Uses) -> Vec<Finding> {
    let misspelt = uses.singles().take(MOST_SINGLES).filter_map(|(name, span)| {
        let other = uses.names().find(|other| resembles(name, other) && uses.count(other) > 1)?;
        let message = format!("`{name}` occurs only once and resembles `{other}`");
        let warning = Finding::warning(Kind::SimilarName, span, message)
            .label("a variable of its own, with any value");
        Some(warning.hint(format!("did you mean `{other}`?")).fix(span, other))
    });
    misspelt.take(front::MOST_ERRORS).collect()
}

pub fn no_claim(program: &Program, file: &ast::File) -> Option<Finding> {
    let units = || program.procedures.iter().map(|own| &own.program).chain([program]);
    let claims = || units().flat_map(|unit| &unit.claims);
    claims().all(|claim| claim.is_fatal() || claim.parts.is_empty()).then(|| {
        let last = file.body.last().map(|last| &last.span).or(file.spans.last());
        let end = last.map_or(0, |span| span.end);
        let proved =
            if claims().any(|claim| claim.is_fatal()) { "only its safety" } else { "nothing" };
        let message = format!("the program makes no claim, so {proved} is checked");
        Finding::warning(Kind::NoClaim, Span::new(end, end), message)
            .hint("end it with a postcondition in braces, such as `{ x > 0 }`")
    })
}

fn resembles(name: &str, other: &str) -> bool {
    let (a, b) = (skeleton(name), skeleton(other));
    // `x1` and `x2`, or `i` and `j`, differ on purpose.
    let stem = |name: &str| name.trim_end_matches(char::is_numeric).to_owned();
    let one_slip = || strsim::damerau_levenshtein(&a, &b) == 1 && stem(&a) != stem(&b);
    // One slip changes the length by at most one, which is cheaper to see.
    let (m, n) = (a.chars().count(), b.chars().count());
    name != other && (a == b || (3..=64).contains(&m.max(n)) && m.abs_diff(n) <= 1 && one_slip())
}

/// A name in lower case, with Greek and Cyrillic letters as the Latin ones that they look like.
fn skeleton(name: &str) -> String {
    let twins = || "аеіјорсѕухαινοκ".chars().zip("aeijopcsyxaivok".chars());
    let latin = |c| twins().find(|&(twin, _)| twin == c).map_or(c, |(_, latin)| latin);
    name.to_lowercase().chars().map(latin).collect()
}
