//! Whether a submission is its template with other annotations, and nothing else.
//!
//! Their syntax trees are compared, since a typed program leaves out what has no effect. Layout,
//! spelling, comments and spare parentheses do not count.

use indexmap::IndexMap;
use itertools::Itertools;
use sha2::{Digest, Sha256};

use crate::{
    base::{Finding, Kind, Source, Span},
    front::{
        self,
        imp::{self, ast::*, typing},
    },
    ir::Type,
};

const HINT: &str = "only invariants, `{ }` assertions and measures may differ from the template, and an `assert` or a call of a lemma may be added";

/// All of a file that a submission must leave alone.
pub struct Template {
    source: Source,
    /// By what is declared.
    declarations: IndexMap<String, Declared>,
    /// The precondition and the postcondition.
    conditions: [(String, Option<Span>); 2],
    code: Vec<Item>,
    /// By procedure and name. This and the next are inferred, also from the annotations.
    types: IndexMap<(String, String), Type>,
    has_lengths: bool,
}

struct Declared {
    text: String,
    span: Span,
    code: Vec<Item>,
}

struct Item {
    text: String,
    span: Span,
}

impl Item {
    /// Whether a submission may add it. It may not take it away.
    fn is_demand(&self) -> bool {
        self.text.starts_with("assert ") || self.text == "decreases"
    }
}

impl Template {
    pub fn read(source: &Source) -> Result<Self, Vec<Finding>> {
        let (file, program) = (imp::parse(source)?, typing::read(source)?.program);
        let units = program.procedures.iter().map(|own| (own.name.as_str(), &own.program));
        let types = units.chain([("", &program)]).flat_map(|(unit, own)| {
            own.variables.iter().map(move |each| ((unit.into(), each.name.clone()), each.ty))
        });
        let mut lister = Lister { file: &file, items: Vec::new() };
        // A lone assertion is the postcondition.
        let ends = [file.body.first().filter(|_| file.body.len() > 1), file.body.last()];
        let conditions = ends.map(|own| {
            let condition = own.and_then(Statement::annotation);
            (lister.all(condition), condition.map(|own| own.span))
        });
        let declarations = lister.declarations();
        lister.block(&file.body);
        let (source, code, types) = (source.clone(), lister.items, types.collect());
        Ok(Template { source, declarations, conditions, code, types, has_lengths: program.lengths })
    }

    /// The ways in which `submission` departs from this.
    pub fn compare(&self, submission: &Template) -> Vec<Finding> {
        let mut errors = Vec::new();
        for (name, other) in &submission.declarations {
            let error = |message, own| Some(self.error(Some(other.span), message, own));
            errors.extend(match self.declarations.get(name) {
                None => error("the template has no such declaration", None),
                Some(own) if own.text == other.text => self.first_change(&own.code, &other.code),
                Some(own) => error("this declaration differs from the template's", Some(own.span)),
            });
        }
        for (name, own) in &self.declarations {
            if !submission.declarations.contains_key(name) {
                let message = "a declaration of the template is missing";
                errors.push(self.error(None, message, Some(own.span)));
            }
        }
        for (at, name) in ["precondition", "postcondition"].into_iter().enumerate() {
            let (own, other) = (&self.conditions[at], &submission.conditions[at]);
            if own.0 != other.0 {
                let message = format!("the {name} differs from the template's");
                errors.push(self.error(other.1, &message, own.1));
            }
        }
        errors.extend(self.first_change(&self.code, &submission.code));
        if errors.is_empty() {
            let change = self.change_of_meaning(submission);
            errors.extend(change.map(|why| self.error(None, &why, None)));
        }
        errors.truncate(front::MOST_ERRORS);
        errors
    }

    fn first_change(&self, own: &[Item], other: &[Item]) -> Option<Finding> {
        let mut expected = own.iter().peekable();
        let stray = other.iter().find(|item| {
            expected.next_if(|own| own.text == item.text).is_none() && !item.is_demand()
        });
        let next = expected.next();
        let own = next.map(|own| own.span);
        Some(match stray {
            _ if next.is_some_and(|own| own.text == "decreases") => {
                let error =
                    self.error(stray.map(|item| item.span), "a `decreases` is missing", own);
                error.hint("the template asks for a measure here; what it says is up to you")
            }
            Some(item) if item.text.starts_with("assume ") => {
                self.error(Some(item.span), "this `assume` is not in the template", None)
            }
            Some(item) => self.error(Some(item.span), "the code differs from the template's", own),
            None => self.error(None, "part of the template's code is missing", Some(own?)),
        })
    }

    /// An annotation can change what the same code means.
    fn change_of_meaning(&self, submission: &Template) -> Option<String> {
        if self.has_lengths != submission.has_lengths {
            return Some("only one of this file and the template mentions `len`, which changes what arrays are".into());
        }
        let is_retyped =
            |&(key, own): &(_, &Type)| submission.types.get(key).is_some_and(|ty| ty != own);
        let ((_, name), _): (&(String, String), _) = self.types.iter().find(is_retyped)?;
        Some(format!("the annotations give `{name}` another type than it has in the template"))
    }

    fn error(&self, span: Option<Span>, message: &str, original: Option<Span>) -> Finding {
        let error = match span {
            Some(span) => Finding::error(Kind::Template, span, message),
            None => Finding::unplaced(Kind::Template, message),
        };
        let quote = |span: Span| {
            let (line, name) = (self.source.line(span.start), self.source.name());
            format!("line {line} of {name} has `{}`", self.source.excerpt(span))
        };
        original.map(quote).into_iter().fold(error, Finding::note).hint(HINT)
    }
}

/// Writes a file in one fixed notation.
struct Lister<'f> {
    file: &'f File,
    items: Vec<Item>,
}

impl Lister<'_> {
    fn declarations(&mut self) -> IndexMap<String, Declared> {
        let mut all = IndexMap::new();
        let mut add =
            |key: String, text: String, span, code| all.insert(key, Declared { text, span, code });
        for (declaration, &span) in self.file.declarations.iter().zip(&self.file.spans) {
            let one = std::slice::from_ref;
            let (what, names, text) = match declaration {
                Declaration::Variables(names, ty) => ("var", &names[..], ty.text.to_lowercase()),
                Declaration::Ghosts(names, ty) => ("ghost", &names[..], ty.text.to_lowercase()),
                Declaration::Locals(names) => ("local", &names[..], String::new()),
                Declaration::Tests(names) => ("test", &names[..], String::new()),
                Declaration::Actions(names) => ("action", &names[..], String::new()),
                Declaration::Constant(name, _, value) => ("const", one(name), self.expr(value)),
                Declaration::Function(own) => ("function", one(&own.name), self.function(own)),
                Declaration::Procedure(own) => ("procedure", one(&own.name), self.procedure(own)),
                Declaration::Axiom(before, action, after) => {
                    let key = format!("axiom {} {}", action.text, self.list([before, after]));
                    add(key, String::new(), span, Vec::new());
                    continue;
                }
                Declaration::Promise(_) => continue,
            };
            for name in names {
                let code = std::mem::take(&mut self.items);
                add(format!("{what} {}", name.text), text.clone(), name.span, code);
            }
        }
        for (key, is_rely) in [("rely", true), ("guarantee", false)] {
            let own =
                self.file.promises().filter(|own| own.is_rely == is_rely).map(|own| &own.relation);
            if let Some(first) = own.clone().next() {
                add(key.into(), self.all(own), first.span, Vec::new());
            }
        }
        all
    }

    fn function(
        &mut self,
        Function { parameters, result, body, requires, measure, .. }: &Function,
    ) -> String {
        self.measure(measure);
        format!(
            "({}) {} {} {}",
            typed(parameters),
            result.text.to_lowercase(),
            self.list(body),
            self.all(requires)
        )
    }

    fn procedure(&mut self, procedure: &Procedure) -> String {
        let (mut requires, mut ensures, mut locals) = (Vec::new(), Vec::new(), Vec::new());
        for clause in &procedure.clauses {
            match clause {
                Clause::Requires(condition) => requires.push(condition),
                Clause::Ensures(condition) => ensures.push(condition),
                Clause::Variables(names) => locals.extend(names.iter().cloned()),
                Clause::Decreases(measure) => self.measure(measure),
                Clause::Modifies(_) => {}
            }
        }
        // Several clauses make one measure.
        self.items.truncate(1);
        // The proof of a lemma is an annotation.
        self.block(procedure.body.as_deref().filter(|_| !procedure.is_lemma).unwrap_or_default());
        let modified = procedure.modified().map(|own| &own.text).sorted().dedup().join(" ");
        let names = [&procedure.parameters, &procedure.results, &locals].map(|own| typed(own));
        let contract = [requires, ensures].map(|own| self.all(own));
        format!("{names:?} {contract:?} {modified} {}", procedure.is_lemma)
    }

    fn push(&mut self, text: impl Into<String>, span: Span) {
        self.items.push(Item { text: text.into(), span });
    }

    fn measure(&mut self, measure: &[Expr]) {
        self.items
            .extend(measure.first().map(|own| Item { text: "decreases".into(), span: own.span }));
    }

    fn block(&mut self, block: &[Statement]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn nest(&mut self, (head, span): (String, Span), measure: &[Expr], body: &[Statement]) {
        self.push(head, span);
        self.measure(measure);
        self.block(body);
        self.push("end", span);
    }

    fn statement(&mut self, Statement { kind, span, .. }: &Statement) {
        let target = |own: &Target| format!("{}[{}]", own.name.text, self.list(&own.indices));
        match kind {
            StatementKind::Skip | StatementKind::Annotation(_) | StatementKind::TooDeep => {}
            StatementKind::Perform(name) => self.push(format!("perform {}", name.text), *span),
            StatementKind::Assign(targets, values) => {
                // Order matters only among the writes to one variable.
                let writes = targets.iter().zip(values).sorted_by_key(|(own, _)| &own.name.text);
                let writes = writes.map(|(own, value)| target(own) + &self.expr(value)).join(" ");
                self.push(format!("assign {writes}"), *span);
            }
            StatementKind::Declare(name, _, value) => {
                self.push(format!("declare {} {}", name.text, self.expr(value)), *span)
            }
            StatementKind::Call(_, name, _)
                if self.file.procedures().any(|own| own.is_lemma && own.name.text == name.text) => {
            }
            StatementKind::Exit(jump, values) => {
                self.push(format!("{} {}", jump.word(), self.list(values)), *span)
            }
            StatementKind::Guarded(arms) => self.arms("if", arms, *span),
            StatementKind::Call(targets, name, arguments) => {
                let (targets, arguments) =
                    (targets.iter().map(target).join(" "), self.list(arguments));
                self.push(format!("call {targets} := {} {arguments}", name.text), *span);
            }
            StatementKind::Assert(own) => self.push(format!("assert {}", self.expr(own)), own.span),
            StatementKind::Assume(own) => self.push(format!("assume {}", self.expr(own)), own.span),
            StatementKind::Havoc(names) => {
                let names = names.iter().map(|own| &own.text).sorted().dedup().join(" ");
                self.push(format!("havoc {names}"), *span);
            }
            // An `elif` comes out as an `if` within an `else`.
            StatementKind::If(arms, otherwise) => {
                for (guard, body) in arms {
                    self.nest(self.guard("if", guard, true), &[], body);
                }
                self.block(otherwise);
                arms.iter().for_each(|_| self.push("fi", *span));
            }
            StatementKind::Loop(parts) => {
                let head = match &parts.head {
                    Head::While(guard) => self.guard("while", guard, true),
                    Head::Repeat { guard, again_if } => self.guard("repeat", guard, *again_if),
                    Head::Counted { counter, ends, rises } => {
                        (format!("for {} {rises} {}", counter.text, self.list(ends)), parts.header)
                    }
                    Head::Stepped { first, guard, step } => {
                        [first, step]
                            .into_iter()
                            .for_each(|own| self.nest(("for".into(), parts.header), &[], own));
                        self.guard("for", guard, true)
                    }
                    Head::Guarded(arms) => {
                        self.arms("do", arms, parts.header);
                        ("od".into(), parts.header)
                    }
                };
                self.nest(head, &parts.measure, &parts.body);
            }
            StatementKind::Par(branches) => {
                self.push(format!("par {}", branches.len()), *span);
                branches.iter().for_each(|own| self.nest(("branch".into(), *span), &[], &own.body));
            }
            StatementKind::Atomic(guard, body) => {
                self.nest((format!("await {}", self.list(guard)), *span), &[], body)
            }
        }
    }

    fn arms(&mut self, keyword: &str, arms: &[(Expr, Vec<Statement>)], span: Span) {
        self.push(format!("guarded {keyword} {}", arms.len()), span);
        arms.iter().for_each(|(guard, body)| {
            self.nest((format!("arm {}", self.expr(guard)), guard.span), &[], body)
        });
    }

    fn guard(&self, keyword: &str, guard: &Guard, holds: bool) -> (String, Span) {
        match guard {
            Guard::Any(span) => (format!("{keyword} *"), *span),
            Guard::Test(test) => match &test.kind {
                ExprKind::Unary(Unary::Not, inner) => {
                    (format!("{keyword} {} {}", !holds, self.expr(inner)), test.span)
                }
                _ => (format!("{keyword} {holds} {}", self.expr(test)), test.span),
            },
        }
    }

    fn list<'e>(&self, all: impl IntoIterator<Item = &'e Expr>) -> String {
        all.into_iter().map(|own| self.expr(own)).join(" ")
    }

    /// The conjunction.
    fn all<'e>(&self, conditions: impl IntoIterator<Item = &'e Expr>) -> String {
        let mut parts = Vec::new();
        conditions.into_iter().for_each(|own| self.spread(Series::And, own, &mut parts));
        match &parts[..] {
            [] => "(true)".into(),
            [only] => only.clone(),
            _ => format!("(And {})", parts.join(" ")),
        }
    }

    /// The operands of an associative operator, however they are grouped.
    fn spread(&self, series: Series, expr: &Expr, parts: &mut Vec<String>) {
        match &expr.kind {
            ExprKind::Series(own, operands) if *own == series => {
                operands.iter().for_each(|own| self.spread(series, own, parts))
            }
            ExprKind::Chain(operands, relations) if series == Series::And => {
                // A middle operand stands twice. Its digest keeps nested chains from doubling.
                let operands: Vec<_> =
                    operands.iter().map(|own| Sha256::digest(self.expr(own))).collect();
                let link = |(relation, pair): (_, &[_])| format!("({relation:?} {:x?})", pair);
                parts.extend(relations.iter().zip(operands.windows(2)).map(link));
            }
            _ => parts.push(self.expr(expr)),
        }
    }

    fn nested(&self, openings: impl ExactSizeIterator<Item = String>, inner: &Expr) -> String {
        let closings = ")".repeat(openings.len());
        openings.chain([self.expr(inner), closings]).collect()
    }

    fn expr(&self, expr: &Expr) -> String {
        let is_standard = |name: &Name, word| {
            name.text == word && self.file.functions().all(|own| own.name.text != word)
        };
        let text = match &expr.kind {
            ExprKind::Series(Series::And, _) | ExprKind::Chain(..) => return self.all([expr]),
            ExprKind::Series(series, _) => {
                let mut parts = Vec::new();
                self.spread(*series, expr, &mut parts);
                format!("{series:?} {}", parts.join(" "))
            }
            ExprKind::Number(digits) => format!("0{}", digits.trim_start_matches('0')),
            ExprKind::Truth(value) => value.to_string(),
            ExprKind::Variable(name) => format!("${}", name.text),
            ExprKind::Call(name, arguments) => match self.list(arguments) {
                own if is_standard(name, "fact") => format!("{:?} {own}", Unary::Factorial),
                own if is_standard(name, "pow") => format!("{:?} {own}", Binary::Power),
                own if name.spells("len") || name.spells("old") => name.text.to_lowercase() + &own,
                own => format!("${} of {own}", name.text),
            },
            ExprKind::Unary(operator, operand) => format!("{operator:?} {}", self.expr(operand)),
            ExprKind::Binary(operator, operands) => {
                format!("{operator:?} {}", self.list(&**operands))
            }
            ExprKind::Update(operands) => format!("update {}", self.list(operands)),
            ExprKind::Slice(operands) => format!("slice {}", self.list(&**operands)),
            ExprKind::List(elements) => format!("list {}", self.list(elements)),
            ExprKind::New(ty, lengths) => {
                format!("new {} {}", ty.text.to_lowercase(), self.list(lengths))
            }
            ExprKind::Ranged(binder, name, parts) => {
                format!("{binder:?} {} {}", name.text, self.list(&**parts))
            }
            ExprKind::Cases(cases, otherwise) => {
                let opened = cases.iter().map(|(a, b)| format!("(if {} ", self.list([a, b])));
                return self.nested(opened, otherwise);
            }
            ExprKind::Quantifier { all, names, body } => {
                let opened = names.iter().map(|name| format!("(bind {all} {} ", name.text));
                return self.nested(opened, body);
            }
            ExprKind::Wrong(..) | ExprKind::TooDeep => String::new(),
        };
        format!("({text})")
    }
}

fn typed(names: &[(Name, Name)]) -> String {
    names.iter().map(|(name, ty)| format!("{}:{}", name.text, ty.text.to_lowercase())).join(" ")
}
