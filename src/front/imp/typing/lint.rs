//! Warnings that need no solver.

use super::{
    Checker,
    inference::{Use, Uses},
};
use crate::{
    base::{Finding, Kind, Span},
    front::imp::ast::{Declaration, Name},
    front::{
        self,
        imp::ast::{self, Binary, Expr, ExprKind, Series},
    },
    ir::Program,
    logic::Sort,
};

/// Comparing every lone name with every name is quadratic, so only this many are tried.
const MOST_SINGLES: usize = 200;

pub fn misspellings(uses: &Uses) -> Vec<Finding> {
    let singles = uses.all().filter(|own| own.1.count == 1);
    let misspelt = singles.take(MOST_SINGLES).filter_map(|(name, Use { first: span, .. })| {
        let truth = [("T", "true"), ("F", "false")]
            .into_iter()
            .find(|own| own.0 == name && uses.sort(name) == Sort::Bool);
        let namesake = || {
            uses.all().find(|(other, own)| resembles(name, other) && own.count > 1).map(|own| own.0)
        };
        let other = truth.map(|own| own.1).or_else(namesake)?;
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

impl Checker<'_> {
    fn mislead(&mut self, span: Span, message: &str, label: &str, hint: &str) {
        self.warnings
            .push(Finding::warning(Kind::Misleading, span, message).label(label).hint(hint));
    }

    /// `exists k. A -> B`, and a quantifier that takes in later lines. Its variables must be bound.
    /// A conjunct of what is counted that ignores the index was most likely meant to follow the count.
    pub fn lint_count(&mut self, whole: &Expr, index: &Name, body: &Expr) {
        let ExprKind::Series(Series::And, conjuncts) = &body.kind else { return };
        let is_bare = !self.source.text()[whole.span.range()].starts_with('(')
            && body.span.start == conjuncts[0].span.start;
        if let Some(last) = conjuncts.last().filter(|own| is_bare && !own.mentions(&index.text)) {
            self.mislead(
                last.span,
                "this is part of what is counted",
                "`count` reaches as far right as it can",
                "put the count in parentheses",
            );
        }
    }

    pub fn lint_quantifier(&mut self, whole: &Expr, is_universal: bool, body: &Expr) {
        if !is_universal && matches!(body.kind, ExprKind::Binary(Binary::Implies, _)) {
            let hint = "write `exists k. A && B`, for a `k` of which both hold";
            self.mislead(
                body.span,
                "under `exists`, an implication says almost nothing",
                "true as soon as one value makes the left side false",
                hint,
            );
        }
        if self.is_past_prelude && !self.source.text()[whole.span.range()].starts_with('(') {
            self.lint_reach(body, "quantifier");
        }
    }

    /// A conjunction after an operator that takes all it can, where a later line starts further left and
    /// has no bound variable.
    pub fn lint_reach(&mut self, reach: &Expr, operator: &str) {
        let ExprKind::Series(Series::And, conjuncts) = &reach.kind else { return };
        if !self.is_past_prelude {
            return;
        }
        let place = |own: &Expr| self.source.position(own.span.start);
        let is_apart = |pair: &&[Expr]| {
            self.source.line(pair[0].span.end) < self.source.line(pair[1].span.start)
                && place(&pair[1]).1 < place(reach).1
                && self.bound.iter().all(|own| !pair[1].mentions(&own.0))
        };
        if let Some(pair) = conjuncts
            .windows(2)
            .find(is_apart)
            .filter(|_| reach.span.start == conjuncts[0].span.start)
        {
            let message = format!("this line is part of the {operator} above it");
            self.mislead(
                pair[1].span,
                &message,
                "not a conjunct of the whole",
                &format!("put the {operator} in parentheses"),
            );
        }
    }

    /// `old(a[i])`, where `i` is assigned and nothing is said of its first value.
    pub fn lint_old(&mut self, whole: Span, argument: &Expr) {
        let ExprKind::Binary(Binary::Index, parts) = &argument.kind else { return };
        let given =
            self.terms.symbols(self.program.precondition.map(|own| own.condition).as_slice());
        let is_late = |own: &Expr| {
            own.as_name().is_some_and(|name| {
                self.bound.iter().all(|own| own.0 != name.text)
                    && self.uses.get(&name.text).is_some_and(|own| own.is_written)
                    && self.scope.get(&name.text).is_some_and(|own| !given.contains(&own.symbol))
            })
        };
        if parts[1].contains(&is_late) {
            let [array, index] = [0, 1].map(|at| self.source.excerpt(parts[at].span));
            let hint =
                format!("for the old element at the present index, write `old({array})[{index}]`");
            self.mislead(
                whole,
                "`old` applies to the index too",
                &format!("this reads at the value that `{index}` had at the start"),
                &hint,
            );
        }
    }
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

/// A function as Dafny writes it, which here has no body and is followed by a precondition.
pub fn body_in_braces(file: &ast::File) -> Option<Finding> {
    let Some(Declaration::Function(function)) = file.declarations.last() else { return None };
    let assertion = file.body.first()?.annotation().filter(|_| function.body.is_none())?;
    let is_parameter = |own: &Expr| {
        own.as_name().map(|name| function.parameters.iter().any(|own| own.0.text == name.text))
    };
    let (message, hint) = front::imp::BODY_IN_BRACES;
    // A precondition that a program follows is most often meant as one.
    let is_doubtful = function.result.spells("bool")
        || file.body.get(1).is_none_or(|next| next.annotation().is_some())
        || !matches!(
            assertion.kind,
            ExprKind::Chain(..) | ExprKind::Series(Series::And | Series::Or, _)
        );
    let calls_it = |own: &Expr| matches!(&own.kind, ExprKind::Call(name, _) if name.text == function.name.text);
    let is_own = assertion.contains(&|own| is_parameter(own) == Some(true))
        && !assertion.contains(&|own| is_parameter(own) == Some(false));
    (is_doubtful
        && is_own
        && (!assertion.contains(&calls_it) || matches!(assertion.kind, ExprKind::Cases(..))))
    .then(|| Finding::warning(Kind::Misleading, assertion.span, message).hint(hint))
}
