//! Whether a submission is its template with other annotations, and nothing else.
//!
//! Both are read and printed again, so layout, spelling, comments and spare parentheses do not count.

use indexmap::IndexMap;

use crate::{
    base::{Finding, Kind, Source, Span},
    front::{
        self,
        imp::{
            self, ast,
            typing::{self, Typed},
        },
    },
    ir::{Assumption, ClaimKind, Concurrent, Keyword, Part, Program, Statement, Variable},
    logic::{Printer, Term, Terms},
};

const HINT: &str = "only invariants, `{ }` assertions and measures may differ from the template, and an `assert` may be added";

/// All of a file that a submission must leave alone.
pub struct Template {
    source: Source,
    /// By what is declared, what is said of it and where.
    declarations: IndexMap<String, (String, Span)>,
    precondition: (String, Option<Span>),
    postcondition: (String, Option<Span>),
    code: Vec<Item>,
    program: Program,
}

struct Item {
    text: String,
    span: Span,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Code,
    Assumption,
    /// A submission may add these, but not take them away.
    Demand,
}

impl Template {
    pub fn read(source: &Source) -> Result<Self, Vec<Finding>> {
        let (file, Typed { program, terms, .. }) = (imp::parse(source)?, typing::read(source)?);
        let condition = |own: Option<(Term, Span)>| {
            (Printer::source(&terms, own.map_or(Term::TRUE, |own| own.0)), own.map(|own| own.1))
        };
        let post = program.postcondition();
        let mut code = Vec::new();
        let mut units: Vec<usize> = (0..program.procedures.len()).collect();
        units.sort_by_key(|&unit| &program.procedures[unit].name);
        for own in units.into_iter().map(|unit| program.unit(unit)) {
            list(&own, &terms, &own.body, &mut code);
            let span = own.own_procedure().map_or(Span::default(), |own| own.span);
            code.push(Item { text: "end of a procedure".into(), span, role: Role::Code });
        }
        list(&program, &terms, &program.body, &mut code);
        Ok(Template {
            source: source.clone(),
            declarations: declarations(&file, &program, &terms),
            precondition: condition(program.precondition.map(|own| (own.condition, own.span))),
            postcondition: condition(post.map(|claim| (claim.condition, claim.span))),
            code,
            program,
        })
    }

    /// The ways in which `submission` departs from this.
    pub fn compare(&self, submission: &Template) -> Vec<Finding> {
        let error = |span: Option<Span>, message: String, original: Option<Span>| {
            let error = span.map_or_else(
                || Finding::unplaced(Kind::Template, &message),
                |span| Finding::error(Kind::Template, span, &message),
            );
            let quote = |span: Span| {
                format!(
                    "line {} of {} has `{}`",
                    self.source.line(span.start),
                    self.source.name(),
                    self.source.excerpt(span)
                )
            };
            original.map(quote).into_iter().fold(error, Finding::note).hint(HINT)
        };
        let mut errors = Vec::new();
        for (name, (meaning, span)) in &submission.declarations {
            match self.declarations.get(name) {
                None => errors.push(error(
                    Some(*span),
                    "the template has no such declaration".into(),
                    None,
                )),
                Some((own, _)) if own == meaning => {}
                Some((_, own)) => errors.push(error(
                    Some(*span),
                    "this declaration differs from the template's".into(),
                    Some(*own),
                )),
            }
        }
        for (_, (_, span)) in self
            .declarations
            .iter()
            .filter(|(name, _)| !submission.declarations.contains_key(*name))
        {
            errors.push(error(
                None,
                "a declaration of the template is missing".into(),
                Some(*span),
            ));
        }
        for (name, own, other) in [
            ("precondition", &self.precondition, &submission.precondition),
            ("postcondition", &self.postcondition, &submission.postcondition),
        ] {
            if own.0 != other.0 {
                errors.push(error(
                    other.1,
                    format!("the {name} differs from the template's"),
                    own.1,
                ));
            }
        }
        // An annotation can change what the same code means.
        if errors.is_empty() && self.program.lengths != submission.program.lengths {
            let message = "only one of this file and the template mentions `len`, which changes what arrays are";
            return vec![error(None, message.into(), None)];
        }
        errors.extend(self.first_change(submission).map(|(own, other)| match other {
            Some(item) if item.role == Role::Assumption => {
                error(Some(item.span), "this `assume` is not in the template".into(), None)
            }
            Some(item) => error(
                Some(item.span),
                "the code differs from the template's".into(),
                own.map(|own| own.span),
            ),
            None => error(
                None,
                "part of the template's code is missing".into(),
                own.map(|own| own.span),
            ),
        }));
        let types: IndexMap<_, _> =
            variables(&submission.program).map(|(key, own)| (key, own.ty)).collect();
        let retyped = variables(&self.program)
            .find(|(key, own)| types.get(key).is_some_and(|&ty| ty != own.ty))
            .map(|(_, own)| own);
        if let Some(variable) = retyped.filter(|_| errors.is_empty()) {
            errors.push(error(
                None,
                format!(
                    "the annotations give `{}` another type than it has in the template",
                    variable.name
                ),
                None,
            ));
        }
        errors.truncate(front::MOST_ERRORS);
        errors
    }

    fn first_change<'s>(
        &'s self,
        submission: &'s Template,
    ) -> Option<(Option<&'s Item>, Option<&'s Item>)> {
        let mut expected = self.code.iter().peekable();
        for item in &submission.code {
            if expected.next_if(|own| own.text == item.text).is_none() && item.role != Role::Demand
            {
                return Some((expected.next(), Some(item)));
            }
        }
        Some((Some(expected.next()?), None))
    }
}

/// Each with the name of its procedure and its own.
fn variables(program: &Program) -> impl Iterator<Item = ((&str, &str), &Variable)> {
    let units = program
        .procedures
        .iter()
        .map(|own| (own.name.as_str(), &own.program))
        .chain([("", program)]);
    units.flat_map(|(unit, own)| {
        own.variables.iter().map(move |variable| ((unit, variable.name.as_str()), variable))
    })
}

fn declarations(
    file: &ast::File,
    program: &Program,
    terms: &Terms,
) -> IndexMap<String, (String, Span)> {
    let mut all = IndexMap::new();
    let mut add = |what: &str, names: &[ast::Name], meaning: String| {
        all.extend(
            names
                .iter()
                .map(|name| (format!("{what} {}", name.text), (meaning.clone(), name.span))),
        );
    };
    for declaration in &file.declarations {
        match declaration {
            ast::Declaration::Variables(names, ty) => add("var", names, ty.text.to_lowercase()),
            ast::Declaration::Locals(names) => add("local", names, String::new()),
            ast::Declaration::Tests(names) => add("test", names, String::new()),
            ast::Declaration::Actions(names) => add("action", names, String::new()),
            ast::Declaration::Function(function) => {
                let definition =
                    program.definitions.iter().find(|own| own.name == function.name.span);
                let body = definition.and_then(|own| {
                    Some(Printer::source(terms, terms.function(own.function).body?))
                });
                let parameters: Vec<_> = function
                    .parameters
                    .iter()
                    .map(|(name, ty)| (&name.text, ty.text.to_lowercase()))
                    .collect();
                let meaning =
                    format!("{parameters:?} {} {body:?}", function.result.text.to_lowercase());
                add("function", std::slice::from_ref(&function.name), meaning);
            }
            ast::Declaration::Procedure(written) => {
                let typed =
                    written.typed_names().map(|(name, ty)| (&name.text, ty.text.to_lowercase()));
                let contract =
                    program.procedures.iter().find(|own| own.span == written.name.span).map(
                        |own| {
                            let show = |parts: &Vec<Part>| {
                                parts
                                    .iter()
                                    .map(|part| Printer::source(terms, part.condition))
                                    .collect::<Vec<_>>()
                            };
                            (
                                own.is_lemma,
                                own.parameters.len(),
                                own.results.len(),
                                [&own.requires, &own.ensures].map(show),
                            )
                        },
                    );
                add(
                    "procedure",
                    std::slice::from_ref(&written.name),
                    format!("{:?} {contract:?}", typed.collect::<Vec<_>>()),
                );
            }
            ast::Declaration::Ghosts(names, ty) => add("ghost", names, ty.text.to_lowercase()),
            ast::Declaration::Axiom(..) | ast::Declaration::Promise(_) => {}
        }
    }
    for action in &program.abstracts {
        for axiom in &action.axioms {
            let [before, after] =
                [axiom.before, axiom.after].map(|side| Printer::source(terms, side));
            all.insert(
                format!("axiom {{{before}}} {} {{{after}}}", action.name),
                (String::new(), axiom.span),
            );
        }
    }
    all
}

fn list(program: &Program, terms: &Terms, block: &[Statement], items: &mut Vec<Item>) {
    let show = |term: Option<Term>| term.map_or("*".into(), |term| Printer::source(terms, term));
    let code = |text: String, span| Item { text, span, role: Role::Code };
    for statement in block {
        match statement {
            Statement::Act(id) => {
                let action = program.action(*id);
                let write =
                    |&(symbol, value)| format!("{} := {};", terms.name(symbol), show(value));
                let call = action.call.as_ref().map(|call| {
                    let arguments: Vec<String> =
                        call.arguments.iter().map(|&own| show(Some(own))).collect();
                    let targets = action
                        .effect
                        .iter()
                        .flat_map(|own| &own.outcomes)
                        .map(|own| terms.name(own.1));
                    format!(
                        "call {:?} {} {arguments:?}",
                        targets.collect::<Vec<_>>(),
                        program.procedures[call.procedure].name
                    )
                });
                let name = call.or(action.stands_for.map(|at| program.abstracts[at].name.clone()));
                // The order in which abstract tests are upset follows the declarations.
                let mut writes: Vec<String> = action.writes.iter().map(write).collect();
                writes.sort();
                items.extend(
                    (!action.ghost).then(|| code(name.unwrap_or(writes.concat()), action.span)),
                );
            }
            Statement::Check(id) => {
                let claim = program.claim(*id);
                let text = match claim.kind {
                    ClaimKind::Assertion if !claim.cuts => {
                        format!("assert {}", show(Some(claim.condition)))
                    }
                    ClaimKind::Assertion
                    | ClaimKind::Postcondition
                    | ClaimKind::Precondition
                    | ClaimKind::Lemma => {
                        continue;
                    }
                    _ if claim.parts.is_empty() => continue,
                    kind => Kind::from(kind).to_string(),
                };
                items.push(Item {
                    text,
                    span: claim.span,
                    role: if claim.is_fatal() { Role::Code } else { Role::Demand },
                });
            }
            &Statement::Assume(Assumption { condition, span, .. }) => {
                items.push(Item {
                    text: format!("assume {}", show(Some(condition))),
                    span,
                    role: Role::Assumption,
                });
            }
            Statement::Concurrent(Concurrent::Atomic(atomic)) => {
                items.push(code(
                    format!("await {}", show(atomic.guard.map(|guard| guard.condition))),
                    atomic.span,
                ));
                list(program, terms, &atomic.body, items);
                items.push(code("end of a step".into(), atomic.span));
            }
            Statement::Concurrent(Concurrent::Par(par)) => {
                for branch in &par.branches {
                    let promises = [branch.rely, branch.guarantee].map(|own| {
                        own.filter(|_| par.is_whole)
                            .map(|own| show(Some(program.claim(own).condition)))
                    });
                    items.push(code(format!("branch {promises:?}"), par.span));
                    list(program, terms, &branch.body, items);
                }
                items.push(code("end of the branches".into(), par.span));
            }
            Statement::Block(_, body) => list(program, terms, body, items),
            Statement::Exit(_) => {}
            Statement::If(guard, yes, no) => {
                items.push(code(format!("if {}", show(guard.test)), guard.span));
                for arm in [yes, no] {
                    list(program, terms, arm, items);
                    items.push(code("end of an arm".into(), guard.span));
                }
            }
            Statement::Loop(parts) => {
                let (word, span) = (
                    if parts.guard.keyword == Keyword::While { "while" } else { "repeat" },
                    parts.guard.span,
                );
                items.push(code(format!("{word} {}", show(parts.guard.test)), span));
                [&parts.first, &parts.second]
                    .into_iter()
                    .for_each(|block| list(program, terms, block, items));
                items.push(code("end of a loop".into(), span));
            }
        }
    }
}
