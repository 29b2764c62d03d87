//! Candidates that a person would try: what is to be shown, said of the part that is done.

use indexmap::IndexSet;

use super::{
    clauses::{Head, Hole, System},
    site::{Site, read_back},
};
use crate::{
    ir::{ClaimKind, Program, Statement},
    logic::{Node, Op, Role, Sort, Symbol, Term, Terms},
};

const LARGEST: u32 = 150;
const MOST_SEEDS: usize = 60;

pub fn propose(
    program: &Program,
    system: &System,
    at: usize,
    site: &mut Site,
    index: Symbol,
    terms: &mut Terms,
) {
    let hole = &system.holes[at];
    let mut proposer = Proposer { terms, hole, site };
    let given =
        program.precondition.map_or(Vec::new(), |own| proposer.terms.conjuncts(own.condition));
    // What is given of a whole array that the loop leaves alone is no better said of a part.
    let is_settled = |&own: &Term| {
        !hole.is_changed(proposer.terms, own)
            && proposer
                .terms
                .subterms(&[own])
                .iter()
                .any(|&own| proposer.terms.sort(own).is_array())
    };
    let (settled, given): (Vec<Term>, Vec<Term>) = given.into_iter().partition(is_settled);
    let mut seeds = proposer.claims(program, given);
    let (goals, exits) = proposer.goals(system, at);
    seeds.extend(goals);
    seeds.retain(|&seed| proposer.terms.size(seed) <= LARGEST);
    seeds.truncate(MOST_SEEDS);
    let mut all = IndexSet::<Term>::from_iter(seeds.iter().copied().chain(settled));
    for pairs in proposer.swaps() {
        all.extend(seeds.iter().map(|&seed| swapped(proposer.terms, seed, &pairs)));
    }
    for range in proposer.ranges() {
        for &seed in &seeds {
            all.extend((0..2).map(|depth| narrowed(proposer.terms, seed, range, depth)));
        }
    }
    let seeds = Vec::from_iter(seeds);
    let bound = proposer
        .terms
        .subterms(&seeds)
        .into_iter()
        .find_map(|part| proposer.terms.loose(part).first().copied());

    all.extend(proposer.cells(program, bound.unwrap_or(index)));
    all.extend(proposer.progressions(program));

    site.exits = exits.into_iter().map(|exit| terms.normal(exit)).collect();
    site.exits.retain(|&exit| hole.can_say(terms, exit) && terms.size(exit) <= LARGEST);
    site.add_candidates(all, hole, terms);
    site.claims = seeds
        .into_iter()
        .map(|own| terms.normal(own))
        .filter(|own| site.candidates.contains_key(own))
        .collect();
}

/// Where a bound variable starts and where it stops. The second is not included.
type Range = [Option<Term>; 2];

struct Proposer<'a> {
    terms: &'a mut Terms,
    hole: &'a Hole<'a>,
    site: &'a Site,
}

impl Proposer<'_> {
    fn plus(&mut self, term: Term, offset: i8) -> Term {
        let operands = [term, self.terms.int(offset)];
        self.terms.fold(Op::Add, &operands)
    }

    /// What the program claims and assumes, and the statements about arrays in that.
    fn claims(&mut self, program: &Program, given: Vec<Term>) -> IndexSet<Term> {
        let claimed =
            program.claims.iter().rev().flat_map(|claim| &claim.parts).map(|part| part.condition);

        let mut seeds: IndexSet<Term> = claimed.chain(given).collect();
        seeds.retain(|&seed| {
            self.terms.symbols(&[seed]).iter().any(|symbol| self.hole.scope.contains(symbol))
        });
        for seed in seeds.clone() {
            let unfolded = self.terms.rewrite(seed, &mut predicate_body, &mut Default::default());
            seeds.extend(self.terms.conjuncts(unfolded));
            for part in self.terms.subterms(&[unfolded]) {
                if matches!(self.terms.as_app(part), Some((Op::Forall(_) | Op::Exists(_), _)))
                    && self.terms.loose(part).is_empty()
                {
                    seeds.extend([part, self.terms.not(part)]);
                }
            }
        }
        seeds
    }

    /// What must hold at the loop for each later claim: without the loop's guard, and with it.
    fn goals(&mut self, system: &System, at: usize) -> (Vec<Term>, Vec<Term>) {
        let (mut seeds, mut exits) = (Vec::new(), Vec::new());
        for clause in system.clauses.iter().filter(|clause| matches!(clause.head, Head::Goal(_))) {
            let Some(premise) =
                clause.facts.iter().rposition(|&fact| system.hole_at(self.terms, fact) == Some(at))
            else {
                continue;
            };
            let values = self.hole.values(self.terms, clause.facts[premise]);
            let Some(goal) = read_back(self.terms, clause.conclusion, &values) else { continue };
            let mut way = clause.facts[premise + 1..].to_vec();
            way.retain(|&fact| system.is_plain(self.terms, fact));
            let way: Vec<Term> =
                way.into_iter().filter_map(|fact| read_back(self.terms, fact, &values)).collect();
            let [alone, after, whole] = [way.len(), way.len().min(1), 0].map(|start| {
                let sides = [self.terms.all(&way[start..]), goal];
                self.terms.fold(Op::Implies, &sides)
            });
            seeds.extend([alone, after]);
            exits.extend((whole != after).then_some(whole));
        }
        (seeds, exits)
    }

    /// A counter in place of its bound, and variables in place of their values on entry.
    fn swaps(&mut self) -> Vec<Vec<(Term, Term)>> {
        let mut swaps = Vec::new();
        let compared = self.terms.comparisons(&self.hole.parts.exit_tests());
        for [counter, bound] in compared.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
            if self.hole.is_changed(self.terms, bound) {
                swaps.extend(
                    self.hole.is_changed(self.terms, counter).then(|| vec![(bound, counter)]),
                );
            } else if self.hole.is_changed(self.terms, counter) {
                let symbols = self.terms.symbols(&[bound]);
                let inner =
                    if let [only] = symbols[..] { Some(self.terms.symbol(only)) } else { None };
                for bound in [bound].into_iter().chain(inner.filter(|&inner| inner != bound)) {
                    swaps
                        .extend([0, -1, 1].map(|offset| vec![(bound, self.plus(counter, offset))]));
                }
            }
        }
        let entries = self.site.entries.iter().filter(|&(_, &entry)| {
            self.terms.as_value(entry).is_none() && self.terms.sort(entry) == Sort::Int
        });
        let all: Vec<(Term, Term)> =
            entries.map(|(&symbol, &entry)| (entry, self.terms.symbol(symbol))).collect();
        swaps.push(all.clone());
        for (entry, now) in all {
            swaps.push(vec![(entry, now)]);
            // A counter that falls has done `entry - now` iterations.
            let done = [entry, self.terms.app(Op::Neg, &[now])];
            swaps.push(vec![(entry, self.terms.app(Op::Add, &done))]);
        }
        swaps
    }

    /// The indices before a counter, those after it, and those between two.
    fn ranges(&mut self) -> Vec<Range> {
        let mut ranges = Vec::new();
        for &counter in &self.site.counters {
            for edge in [counter, self.plus(counter, 1)] {
                ranges.extend([[None, Some(edge)], [Some(edge), None]]);
            }
            for &other in self.site.counters.iter().filter(|&&other| other != counter) {
                ranges.extend([other, self.plus(other, 1)].map(|end| [Some(counter), Some(end)]));
            }
        }
        ranges
    }

    /// That a variable moves by equal steps, or by equal factors if the program also divides it so.
    fn progressions(&mut self, program: &Program) -> Vec<Term> {
        let (terms, mut found) = (&mut *self.terms, Vec::new());
        for now in self.site.changed() {
            let writes = program.actions.iter().flat_map(|own| &own.writes);
            let values = Vec::from_iter(
                writes.filter(|own| Some(own.0) == terms.as_symbol(now)).filter_map(|own| own.1),
            );
            let (steps, mut firsts): (Vec<Term>, Vec<Term>) =
                values.into_iter().partition(|&own| terms.subterms(&[own]).contains(&now));
            let entry = terms.as_symbol(now).and_then(|own| self.site.entries.get(&own).copied());
            for &step in &steps {
                let stride = terms.minus(step, now);
                if let Some(entry) = entry
                    && terms.as_symbol(stride).is_some()
                    && !self.hole.is_changed(terms, stride)
                {
                    let operands = [terms.minus(now, entry), stride];
                    let sides = [terms.app(Op::Mod, &operands), Term::ZERO];
                    found.push(terms.app(Op::Eq, &sides));
                }
            }
            let steps = Vec::from_iter(steps.into_iter().map(|own| terms.normal(own)));
            let operand = |op, part| match terms.as_app(part)? {
                (own, &[a, b]) if own == op && (a == now || b == now) => {
                    Some(if a == now { b } else { a })
                }
                _ => None,
            };
            let [up, down] = [Op::Mul, Op::Div].map(|op| {
                Vec::from_iter(
                    terms.subterms(&steps).into_iter().filter_map(|part| operand(op, part)),
                )
            });
            let ratio =
                up.into_iter().find(|own| down.contains(own) && terms.as_int(*own).is_some());
            if let Some((function, ratio)) = terms.geometric.zip(ratio) {
                firsts.push(terms.int(1));
                found.extend(
                    firsts
                        .into_iter()
                        .map(|first| terms.app(Op::Call(function), &[now, first, ratio])),
                );
            }
        }
        found
    }

    /// What the loop tests of one cell or puts there, said of all that it has passed. And that the
    /// other cells are as they were.
    fn cells(&mut self, program: &Program, bound: Symbol) -> Vec<Term> {
        let (cell, mut facts, mut found) = (self.terms.symbol(bound), Vec::new(), Vec::new());
        facts.extend(
            self.hole.parts.guard.test.iter().flat_map(|&guard| self.terms.conjuncts(guard)),
        );
        let length = |array: Symbol| {
            program
                .variables
                .iter()
                .find(|own| own.symbol == array)
                .and_then(|own| own.lengths.first().copied())
        };
        let select = |terms: &mut Terms, array: Term, index: Term, length: Option<Symbol>| {
            let operands: Vec<Term> = [array, index]
                .into_iter()
                .chain(length.map(|length| terms.symbol(length)))
                .collect();
            terms.app(Op::Select, &operands)
        };
        for statement in self.hole.parts.statements() {
            match statement {
                Statement::If(guard, ..) => facts
                    .extend(guard.test.into_iter().flat_map(|test| [test, self.terms.not(test)])),
                Statement::Act(action) => {
                    for &(array, value) in &program.action(*action).writes {
                        if let Some((Op::Store, &[_, index, value])) =
                            value.and_then(|value| self.terms.as_app(value))
                            && !self.terms.sort(value).is_array()
                        {
                            let sides = [
                                select(self.terms, self.terms.symbol(array), index, length(array)),
                                value,
                            ];
                            facts.push(self.terms.app(Op::Eq, &sides));
                        }
                    }
                }
                _ => {}
            }
        }
        // A later loop may check the cells one by one.
        for later in program
            .loops()
            .into_iter()
            .filter(|own| own.layout.opening > self.hole.parts.layout.opening)
        {
            let written = later.written(program);
            let counter = self
                .terms
                .symbols(later.guard.test.as_slice())
                .into_iter()
                .find(|own| written.contains(own));
            let Some((theirs, &ours)) = counter.zip(self.site.counters.first()) else { continue };
            for statement in later.statements() {
                if let &Statement::Check(id) = statement
                    && program.claim(id).kind == ClaimKind::Assertion
                {
                    let pairs = [(self.terms.symbol(theirs), ours)];
                    facts.push(swapped(self.terms, program.claim(id).condition, &pairs));
                }
            }
        }
        facts.retain(|&fact| {
            self.terms.subterms(&[fact]).iter().any(|&part| self.terms.sort(part).is_array())
        });
        for &counter in &self.site.counters {
            let Some(&first) =
                self.terms.as_symbol(counter).and_then(|own| self.site.entries.get(&own))
            else {
                continue;
            };
            let passed = [
                [first, counter],
                [self.plus(first, -1), counter],
                [self.plus(counter, 1), self.plus(first, 1)],
            ];
            let [rises, falls] = self.site.directions(counter, first, self.terms);
            let passed = passed
                .into_iter()
                .zip([rises, rises, falls])
                .filter_map(|(own, is_apt)| is_apt.then_some(own));
            for (range, &fact) in
                passed.flat_map(|range| facts.iter().map(move |fact| (range, fact)))
            {
                let body = swapped(self.terms, fact, &[(counter, cell)]);
                found.extend(
                    (body != fact).then(|| for_all(self.terms, bound, range.map(Some), body)),
                );
            }
        }
        for (&array, &entry) in &self.site.entries {
            if self.terms.sort(entry).rank() == 1 {
                let sides = [self.terms.symbol(array), entry]
                    .map(|own| select(self.terms, own, cell, length(array)));
                let whole = length(array)
                    .map_or([None; 2], |end| [Some(Term::ZERO), Some(self.terms.symbol(end))]);
                let same = self.terms.app(Op::Eq, &sides);
                for [start, end] in self.ranges() {
                    found.push(for_all(
                        self.terms,
                        bound,
                        [start.or(whole[0]), end.or(whole[1])],
                        same,
                    ));
                }
            }
        }
        found
    }
}

/// The body of a call that only gives a formula a name.
fn predicate_body(terms: &mut Terms, call: Term) -> Option<Term> {
    let id = terms.callee(call)?;
    let is_name = terms.sort(call) == Sort::Bool && !terms.function(id).recursive;
    (is_name && terms.loose(call).is_empty()).then(|| terms.unfolded(call))?
}

/// `term` with the second of each pair for the first. Arrays keep their lengths.
pub fn swapped(terms: &mut Terms, term: Term, pairs: &[(Term, Term)]) -> Term {
    if let Some(&(_, new)) = pairs.iter().find(|pair| pair.0 == term) {
        return new;
    }
    let Node::App(op, mut operands) = terms.node(term).clone() else { return term };
    let half = operands.len() / 2;
    for (at, operand) in operands.iter_mut().enumerate() {
        let is_length = match op {
            Op::Call(function) => {
                terms.role(terms.function(function).parameters[at]) == Role::Length
            }
            _ => {
                matches!((op, at), (Op::Select, 2) | (Op::Store | Op::Slice, 3))
                    || op == Op::SameList && at % half != 0
            }
        };
        if !is_length {
            *operand = swapped(terms, *operand, pairs);
        }
    }
    terms.app(op, &operands)
}

fn limits(terms: &mut Terms, variable: Term, [start, end]: Range) -> Range {
    let one = terms.int(1);
    // `i < k`, not `i + 1 <= k`
    let before = |edge: Term| match terms.as_app(edge) {
        Some((Op::Add, &[before, step])) if step == one => (before, true),
        _ => (edge, false),
    };
    let [start, end] = [start.map(before), end.map(before)];
    [
        start.map(|(start, is_out)| {
            terms.app(if is_out { Op::Lt } else { Op::Le }, &[start, variable])
        }),
        end.map(|(end, is_in)| terms.app(if is_in { Op::Le } else { Op::Lt }, &[variable, end])),
    ]
}

pub fn for_all(terms: &mut Terms, bound: Symbol, range: Range, body: Term) -> Term {
    let limits: Vec<Term> =
        limits(terms, terms.symbol(bound), range).into_iter().flatten().collect();
    let sides = [terms.all(&limits), body];
    let rule = terms.app(Op::Implies, &sides);
    terms.app(Op::Forall(bound), &[rule])
}

/// `formula` with new ends for the variables that are bound within `depth` others.
fn narrowed(terms: &mut Terms, formula: Term, range: Range, depth: usize) -> Term {
    let Node::App(op, mut operands) = terms.node(formula).clone() else { return formula };
    match (op, depth) {
        (Op::Forall(bound) | Op::Exists(bound), 0) => {
            operands[0] = confined(terms, operands[0], op, terms.symbol(bound), range)
        }
        _ => {
            let depth = depth - usize::from(matches!(op, Op::Forall(_) | Op::Exists(_)));
            operands
                .iter_mut()
                .for_each(|operand| *operand = narrowed(terms, *operand, range, depth));
        }
    }
    terms.app(op, &operands)
}

/// The body of a quantifier, with new ends in place of those that it gives `variable`.
fn confined(terms: &mut Terms, body: Term, quantifier: Op, variable: Term, range: Range) -> Term {
    let is_universal = matches!(quantifier, Op::Forall(_));
    let (mut conditions, rest) = match terms.as_app(body) {
        Some((op @ (Op::Forall(_) | Op::Exists(_)), &[inner]))
            if matches!(op, Op::Forall(_)) == is_universal =>
        {
            let inner = confined(terms, inner, quantifier, variable, range);
            return terms.app(op, &[inner]);
        }
        Some((Op::Implies, &[given, rest])) if is_universal => (terms.conjuncts(given), Some(rest)),
        _ if is_universal => (Vec::new(), Some(body)),
        _ => (terms.conjuncts(body), None),
    };
    for (end, limit) in limits(terms, variable, range).into_iter().enumerate() {
        let is_old = |&condition: &Term| {
            let sides = match terms.as_app(condition) {
                Some((Op::Le | Op::Lt, &[low, high])) => [low, high],
                Some((Op::Ge | Op::Gt, &[high, low])) => [low, high],
                _ => return false,
            };
            sides[1 - end] == variable && terms.loose(sides[end]).is_empty()
        };
        match (limit, conditions.iter().position(is_old)) {
            (Some(limit), Some(old)) => conditions[old] = limit,
            (limit, _) => conditions.extend(limit),
        }
    }
    let conditions = terms.all(&conditions);
    rest.map_or(conditions, |rest| terms.app(Op::Implies, &[conditions, rest]))
}
