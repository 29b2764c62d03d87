//! From a syntax tree to a [`Program`]: names, types and well-formedness.

mod abstraction;
mod expression;
mod function;
mod inference;
mod lint;
mod pair;
mod statement;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

pub use self::pair::read_pair;
use self::{expression::Context, function::Signature, inference::Uses};
use crate::{
    logic::{Role, Sort, Symbol, Terms},
    program::{Program, Type, Variable},
    report::{Finding, Kind},
    syntax::{self, Source, Span, ast},
};

const PRELUDE: &str = include_str!("../../lang/prelude.imp");

pub struct Typed {
    pub program: Program,
    pub terms: Terms,
    pub warnings: Vec<Finding>,
}

/// Parses and checks a file. Whether its functions terminate is left to the verifier.
pub fn read(source: &Source) -> Result<Typed, Vec<Finding>> {
    check(source, &syntax::parse(source)?, &[]).map(|(typed, _)| typed)
}

/// `others` are more programs under the same declarations.
fn check(
    source: &Source,
    file: &ast::File,
    others: &[Vec<ast::Statement>],
) -> Result<(Typed, Vec<Program>), Vec<Finding>> {
    let prelude = syntax::parse(&Source::new("prelude", PRELUDE))?;
    let uses = Uses::infer(file, others, &prelude);
    let mut checker = Checker::new(source, &uses);
    checker.prelude(&prelude);
    checker.functions(file);
    checker.variables(file);
    checker.abstractions(&file.declarations);
    let first = checker.program(&file.body);
    let others: Vec<_> = others.iter().map(|body| checker.program(body)).collect();

    let Checker { program, terms, mut errors, .. } = checker;
    if errors.is_empty() {
        let others = others
            .into_iter()
            .map(|(precondition, body)| Program { precondition, body, ..program.clone() })
            .collect();
        let declarations = Span::new(0, file.body.first().map_or(0, |first| first.span.start));
        let program = Program { declarations, precondition: first.0, body: first.1, ..program };
        let warnings = lint::warnings(&program, &uses, file);
        return Ok((Typed { program, terms, warnings }, others));
    }
    errors.sort_by_key(Finding::span);
    errors.dedup_by_key(|error| error.span());
    errors.truncate(syntax::MOST_ERRORS);
    Err(errors)
}

struct Checker<'a> {
    source: &'a Source,
    uses: &'a Uses,
    terms: Terms,
    program: Program,
    errors: Vec<Finding>,
    signatures: IndexMap<String, Signature>,
    /// The program's variables, or a function's parameters.
    scope: FxHashMap<String, Variable>,
    /// One symbol for each bound name, so that equal assertions are equal terms.
    binders: FxHashMap<String, Symbol>,
    bound: Vec<String>,
    /// Each abstract action's number, and where it is declared.
    abstracts: FxHashMap<String, (usize, Span)>,
    olds: FxHashMap<Symbol, Symbol>,
    context: Context,
    statements: usize,
    open_arms: usize,
}

impl<'a> Checker<'a> {
    fn new(source: &'a Source, uses: &'a Uses) -> Self {
        Checker {
            source,
            uses,
            terms: Terms::default(),
            program: Program { lengths: uses.lengths, ..Program::default() },
            errors: Vec::new(),
            signatures: IndexMap::new(),
            scope: FxHashMap::default(),
            binders: FxHashMap::default(),
            bound: Vec::new(),
            abstracts: FxHashMap::default(),
            olds: FxHashMap::default(),
            context: Context::Function,
            statements: 0,
            open_arms: 0,
        }
    }

    fn error(
        &mut self,
        kind: Kind,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) {
        self.errors.push(Finding::error(kind, span, message).hint(hint));
    }

    fn type_named(&mut self, name: &ast::Name) -> Type {
        type_named(name).unwrap_or_else(|| {
            let message = format!("there is no type `{}`", name.text);
            self.error(
                Kind::Type,
                name.span,
                message,
                "the types are `int`, `nat`, `bool` and `array`",
            );
            Type::Int
        })
    }

    fn new_variable(&mut self, name: &str, ty: Type) -> Variable {
        let symbol = self.terms.fresh(name, ty.sort(), Role::Free);
        let has_length = ty == Type::Array && self.program.lengths;
        let length =
            has_length.then(|| self.terms.fresh(&format!("len({name})"), Sort::Int, Role::Length));
        Variable { name: name.into(), ty, symbol, length }
    }

    fn variables(&mut self, file: &ast::File) {
        let mut declared: FxHashMap<&str, (Type, Span)> = FxHashMap::default();
        for declaration in &file.declarations {
            let (names, ty) = match declaration {
                ast::Declaration::Variables(names, ty) => (names, self.type_named(ty)),
                ast::Declaration::Tests(names) => (names, Type::Bool),
                _ => continue,
            };
            for name in names {
                if let Some((_, first)) = declared.insert(&name.text, (ty, name.span)) {
                    self.errors.push(declared_twice(name, first));
                }
            }
        }
        self.scope.clear();
        for name in self.uses.names() {
            let inferred = match self.uses.sort(name) {
                Sort::Int => Type::Int,
                Sort::Bool => Type::Bool,
                Sort::Array => Type::Array,
            };
            let variable =
                self.new_variable(name, declared.get(name).map_or(inferred, |&(ty, _)| ty));
            self.program.symbols.extend(variable.symbols());
            self.program
                .naturals
                .extend(variable.length.or((variable.ty == Type::Nat).then_some(variable.symbol)));
            self.program.variables.push(variable.clone());
            self.scope.insert(name.into(), variable);
        }
    }
}

fn type_named(name: &ast::Name) -> Option<Type> {
    let types =
        [("int", Type::Int), ("nat", Type::Nat), ("bool", Type::Bool), ("array", Type::Array)];
    types.into_iter().find(|(word, _)| name.spells(word)).map(|(_, ty)| ty)
}

fn declared_twice(name: &ast::Name, first: Span) -> Finding {
    Finding::error(Kind::Definition, name.span, format!("`{}` is declared twice", name.text))
        .related(first, "first declared here")
        .hint("remove one, or rename it")
}
