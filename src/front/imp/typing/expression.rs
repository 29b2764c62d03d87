//! Expressions become terms. In program code they also leave behind the checks that make them safe.

use super::Checker;
use crate::{
    base::{Finding, Kind, Span, limits},
    front::imp::ast::*,
    ir::{ClaimId, ClaimKind, Part},
    logic::{FunctionId, Int, Op, Role, Sort, Symbol, Term, Terms, Width},
};

/// Where an expression stands.
pub enum Context {
    /// `reached` says when the part at hand is evaluated at all.
    Code {
        reached: Term,
        checks: Vec<ClaimId>,
    },
    Assertion {
        old: bool,
    },
    Function,
    Axiom,
    /// A `requires` or a `decreases`, where `old(e)` is just `e`.
    Contract,
    Ensures {
        old: bool,
    },
    /// A `rely` or a `guarantee`.
    Relation {
        primed: bool,
    },
}

/// A term, with its lengths if it is an array that has them.
#[derive(Clone)]
pub struct Operand {
    pub term: Term,
    pub lengths: Vec<Term>,
    /// Its type, if it is a machine integer.
    pub width: Option<Width>,
}

impl Operand {
    pub fn terms(&self) -> impl Iterator<Item = Term> + use<> {
        std::iter::once(self.term).chain(self.lengths.clone())
    }
}

impl From<Term> for Operand {
    fn from(term: Term) -> Self {
        Operand { term, lengths: Vec::new(), width: None }
    }
}

fn describe(sort: Sort) -> String {
    let name = sort.names().0;
    format!("{} `{name}`", if name.starts_with(['a', 'i']) { "an" } else { "a" })
}

impl Checker<'_> {
    pub fn expect(&mut self, expr: &Expr, sort: Sort) -> Term {
        self.operand(expr, sort).term
    }

    /// After an error the result is a stand-in of the right sort, so that checking can go on.
    pub fn operand(&mut self, expr: &Expr, sort: Sort) -> Operand {
        if matches!(&expr.kind, ExprKind::List(none) if none.is_empty())
            && sort.is_array()
            && sort != Sort::ARRAY
        {
            return self.empty(sort);
        }
        match self.expression(expr) {
            Some(operand) if self.terms.sort(operand.term) == sort => return operand,
            Some(operand) => {
                self.mismatch(expr.span, expr.as_name(), self.terms.sort(operand.term), sort);
            }
            None => {}
        }
        let stand_in = self.terms.fresh("?", sort, Role::Free);
        Operand {
            term: self.terms.symbol(stand_in),
            lengths: vec![Term::ZERO; if self.program.lengths { sort.rank() } else { 0 }],
            width: None,
        }
    }

    pub fn mismatch(&mut self, span: Span, name: Option<&Name>, found: Sort, wanted: Sort) {
        let text = self.source.excerpt(span);
        let message =
            format!("`{text}` is {}, but {} is needed here", describe(found), describe(wanted));
        let mut error = Finding::error(Kind::Type, span, message);
        let in_program = !matches!(self.context, Context::Function);
        let variable =
            name.filter(|name| in_program && self.bound.iter().all(|own| own.0 != name.text));
        if let Some(reason) = variable.and_then(|name| self.uses.reason(&name.text)) {
            error = error.related(reason, format!("this makes `{text}` {}", describe(found)));
        }
        let written = self.source.text();
        let glued = written[span.end..].starts_with("!=")
            || written[..span.start].trim_end().ends_with("!=");
        self.errors.push(error.hint(match (found, wanted) {
            _ if glued || found == Sort::Bool && text.contains("!=") && !text.contains(" !=") => {
                "`x!=y` means \"not equal\"; for the factorial leave a space, as in `x! = y`".into()
            }
            (Sort::Int, Sort::Bool) => format!("compare it with something, as in `{text} != 0`"),
            (Sort::Bool, Sort::Int) => format!("for a number, write `if {text} then 1 else 0`"),
            (Sort::Matrix(_), _) => format!("for one element, write `{text}[i, j]`"),
            (Sort::Array(_), Sort::Int | Sort::Bool) if text.ends_with(']') => {
                "a matrix takes two indices".into()
            }
            (Sort::Array(_), Sort::Int | Sort::Bool) => {
                format!("for one element, write `{text}[i]`")
            }
            _ if text.ends_with(']') => {
                "an array takes the same number of indices throughout, and at most two".into()
            }
            _ => "a variable keeps one type throughout; use another name for the array".to_owned(),
        }));
    }

    /// Adds a check, if this is program code.
    pub fn require(
        &mut self,
        kind: ClaimKind,
        span: Span,
        condition: Term,
        function: Option<FunctionId>,
    ) {
        let Context::Code { reached, .. } = self.context else { return };
        let condition = self.terms.fold(Op::Implies, &[reached, condition]);
        let condition = self.terms.closure(condition);
        if condition != Term::TRUE {
            let claim = self.claim(kind, span, vec![Part { condition, span, leads: true }], false);
            self.program.claims[claim.0].function = function;
            if let Context::Code { checks, .. } = &mut self.context {
                checks.push(claim);
            }
        }
    }

    pub fn require_natural(&mut self, value: Term, span: Span) {
        let natural = self.terms.fold(Op::Ge, &[value, Term::ZERO]);
        self.require(ClaimKind::Nat, span, natural, None);
    }

    /// Notes that what follows is evaluated only if `condition` has the given value.
    pub fn only_if(&mut self, condition: Term, value: bool) {
        if let Context::Code { reached, .. } = &mut self.context {
            let condition = if value { condition } else { self.terms.not(condition) };
            *reached = self.terms.fold(Op::And, &[*reached, condition]);
        }
    }

    /// Runs `check`, and then undoes its calls of `only_if`.
    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let before =
            if let Context::Code { reached, .. } = self.context { reached } else { Term::TRUE };
        let result = check(self);
        if let Context::Code { reached, .. } = &mut self.context {
            *reached = before;
        }
        result
    }

    /// `None` after an error.
    pub fn expression(&mut self, expr: &Expr) -> Option<Operand> {
        self.scoped(|this| this.form(expr))
    }

    fn form(&mut self, expr: &Expr) -> Option<Operand> {
        let term = match &expr.kind {
            ExprKind::Number(digits) => self.number(digits, expr.span)?,
            ExprKind::Truth(value) => Terms::truth(*value),
            ExprKind::Variable(name) => return self.variable(name),
            ExprKind::Call(name, arguments)
                if name.spells("old") || self.callees.dimension(name).is_some() =>
            {
                return self.built_in(name, arguments, expr.span);
            }
            ExprKind::Call(name, arguments) => {
                return match self.callees.built_in(name) {
                    Some(function) => self.on_bits(name, function, arguments, expr.span),
                    None => self.call(name, arguments, expr.span),
                };
            }
            ExprKind::Unary(Unary::Minus, operand) => return Some(self.minus(operand)),
            ExprKind::Unary(Unary::Prime, operand) => return self.primed(operand, expr.span),
            ExprKind::Unary(operator, operand) => {
                let sort = if *operator == Unary::Not { Sort::Bool } else { Sort::Int };
                let operand = [self.expect(operand, sort)];
                match operator {
                    Unary::Not => self.terms.app(Op::Not, &operand),

                    _ => self.terms.app(Op::Call(self.terms.factorial?), &operand),
                }
            }
            ExprKind::Binary(Binary::Index, operands) => return self.element(operands, expr.span),
            ExprKind::Slice(operands) => return self.slice(operands, expr.span),
            ExprKind::List(elements) => return self.list(elements, expr.span),
            ExprKind::New(..) => {
                self.error(
                    Kind::Type,
                    expr.span,
                    "`new` stands alone on the right of an assignment",
                    "write `a := new int[n]`, and use `a`",
                );
                return None;
            }
            ExprKind::Wrong(message, hint) => {
                self.error(Kind::Syntax, expr.span, *message, hint);
                return None;
            }
            ExprKind::Ranged(binder, name, parts) => self.ranged(expr, *binder, name, parts),
            ExprKind::Binary(Binary::Divide, operands) => {
                return Some(self.division(Op::Div, operands));
            }
            ExprKind::Binary(Binary::Remainder, operands) => {
                return Some(self.division(Op::Mod, operands));
            }
            ExprKind::Binary(own @ (Binary::Left | Binary::Right), operands) => {
                return Some(self.shift(*own, operands));
            }
            ExprKind::Series(Series::Add, operands) => {
                return Some(self.arithmetic(Op::Add, operands));
            }
            ExprKind::Series(Series::Multiply, operands) => {
                return Some(self.arithmetic(Op::Mul, operands));
            }
            ExprKind::Binary(operator, operands) => self.binary(*operator, operands, expr.span)?,
            ExprKind::Update(operands) => return self.update(operands, expr.span),
            ExprKind::Series(operator, operands) => self.series(*operator, operands),
            ExprKind::Chain(operands, relations) => {
                let links: Vec<Term> =
                    self.links(operands, relations)?.into_iter().map(|(link, _)| link).collect();
                self.terms.all(&links)
            }
            ExprKind::Cases(cases, otherwise) => return self.cases(cases, otherwise, expr.span),
            ExprKind::Quantifier { all, names, body } => self.quantifier(expr, *all, names, body),
            ExprKind::TooDeep => {
                self.too_deep(expr.span);
                return None;
            }
        };
        Some(term.into())
    }

    pub fn too_deep(&mut self, span: Span) {
        let (levels, arms) = (limits::NESTING, limits::ARMS);
        let message = format!("this passes the limit of {levels} levels of nesting or {arms} arms");
        self.error(Kind::Limit, self.first_character(span), message, "break it into smaller parts");
    }

    fn first_character(&self, Span { start, .. }: Span) -> Span {
        Span::new(
            start,
            start + self.source.text()[start..].chars().next().map_or(0, char::len_utf8),
        )
    }

    fn number(&mut self, digits: &str, span: Span) -> Option<Term> {
        if digits.len() > limits::LITERAL_DIGITS {
            let message =
                format!("this number passes the limit of {} digits", limits::LITERAL_DIGITS);
            let hint = "write it as a power or a product";
            self.error(Kind::Limit, self.first_character(span), message, hint);
            return None;
        }
        Some(self.terms.int(digits.parse::<Int>().ok()?))
    }

    fn variable(&mut self, name: &Name) -> Option<Operand> {
        if let Some(own) = self.bound.iter().rfind(|own| own.0 == name.text) {
            return Some(self.terms.symbol(own.1).into());
        }
        let Some(variable) = self.scope.get(&name.text) else {
            if let Some((value, _)) = self.constants.get(&name.text) {
                return Some(value.clone());
            }
            let (owner, hint) = match self.context {
                Context::Contract | Context::Ensures { .. } => (
                    "here",
                    "a contract sees only the parameters and what `modifies` shares, and its `ensures` also the results",
                ),
                _ => ("of this function", "a function sees only its parameters; pass the value in"),
            };
            let message = format!("`{}` is not a parameter {owner}", name.text);
            self.error(Kind::Definition, name.span, message, hint);
            return None;
        };
        let (symbol, lengths, width) =
            (variable.symbol, variable.lengths.clone(), variable.ty.width());
        self.forbid_ghost(name, symbol);
        Some(Operand {
            term: self.read(symbol),
            lengths: lengths.into_iter().map(|own| self.read(own)).collect(),
            width,
        })
    }

    fn read(&mut self, now: Symbol) -> Term {
        let symbol = match self.context {
            Context::Relation { primed: true } => return self.prime(now),
            Context::Ensures { old: true } => self.olds.get(&now).copied().unwrap_or(now),
            Context::Assertion { old: true } => {
                *self.olds.entry(now).or_insert_with(|| self.program.add_old(now, &mut self.terms))
            }
            _ => now,
        };
        self.terms.symbol(symbol)
    }

    fn built_in(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Option<Operand> {
        let [argument] = arguments else {
            let message = format!("`{}` takes one argument", name.text);
            self.error(Kind::Type, span, message, &format!("write `{}(a)`", name.text));
            return None;
        };
        if let Some(dimension) = self.callees.dimension(name) {
            return self.length(argument, dimension);
        }
        if matches!(self.context, Context::Contract | Context::Ensures { .. }) {
            return self.old_parameter(argument);
        }
        let Context::Assertion { old } = self.context else {
            let hint = "keep the value in a variable or a parameter";
            self.error(Kind::Type, span, "`old` may stand only in assertions", hint);
            return None;
        };
        self.lint_old(span, argument);
        self.context = Context::Assertion { old: true };
        let operand = self.expression(argument);
        self.context = Context::Assertion { old };
        operand
    }

    fn binary(&mut self, operator: Binary, [left, right]: &[Expr; 2], span: Span) -> Option<Term> {
        let (op, sort) = match operator {
            Binary::Iff => (Op::Iff, Sort::Bool),
            Binary::Implies => (Op::Implies, Sort::Bool),

            Binary::Power => (Op::Call(self.terms.power?), Sort::Int),
            _ => return None,
        };
        let a = self.expect(left, sort);
        if op == Op::Implies {
            self.only_if(a, true);
            if span.start == left.span.start {
                self.lint_reach(right, "implication");
            }
        }
        let b = self.expect(right, sort);

        Some(self.terms.app(op, &[a, b]))
    }

    fn series(&mut self, operator: Series, operands: &[Expr]) -> Term {
        let (op, mut terms) = (if operator == Series::And { Op::And } else { Op::Or }, Vec::new());
        for operand in operands {
            let term = self.expect(operand, Sort::Bool);
            self.only_if(term, op == Op::And);
            terms.push(term);
        }
        self.terms.app(op, &terms)
    }

    /// Each comparison of a chain, with its span.
    pub fn links(
        &mut self,
        operands: &[Expr],
        relations: &[Relation],
    ) -> Option<Vec<(Term, Span)>> {
        let is_empty = |own: &Expr| matches!(&own.kind, ExprKind::List(none) if none.is_empty());
        let mut left = if is_empty(&operands[0]) && !is_empty(&operands[1]) {
            let other = self.expression(&operands[1])?;
            self.operand(&operands[0], self.terms.sort(other.term))
        } else if is_ordered(relations) {
            self.operand(&operands[0], Sort::Int)
        } else {
            self.expression(&operands[0])?
        };
        let mut links = Vec::new();
        for (pair, &op) in operands.windows(2).zip(relations) {
            let right = self.operand(&pair[1], self.terms.sort(left.term));
            let link = match left.lengths.len() {
                1.. if left.lengths.len() == right.lengths.len() => {
                    let same = self
                        .terms
                        .app(Op::SameList, &Vec::from_iter(left.terms().chain(right.terms())));
                    if op == Op::Eq { same } else { self.terms.not(same) }
                }
                _ => self.terms.app(op, &[left.term, right.term]),
            };
            self.only_if(link, true);
            links.push((link, pair[0].span.to(pair[1].span)));
            left = right;
        }
        Some(links)
    }

    fn cases(&mut self, cases: &[(Expr, Expr)], otherwise: &Expr, span: Span) -> Option<Operand> {
        let Some(((test, value), rest)) = cases.split_first() else {
            return self.expression(otherwise);
        };
        if self.open_arms >= limits::ARMS {
            self.too_deep(span);
            return None;
        }
        let test = self.expect(test, Sort::Bool);
        let yes = self.scoped(|this| {
            this.only_if(test, true);
            this.expression(value)
        })?;
        self.only_if(test, false);
        self.open_arms += 1;
        let no = self.cases(rest, otherwise, span);
        self.open_arms -= 1;
        let no = no?;
        let (wanted, found) = (self.terms.sort(yes.term), self.terms.sort(no.term));
        if wanted != found {
            let value = rest.first().map_or(otherwise, |(_, value)| value);
            self.mismatch(value.span, None, found, wanted);
            return None;
        }
        self.either(test, &yes, &no)
    }
}
