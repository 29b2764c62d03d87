//! From a syntax tree to a [`Program`]: names, types and well-formedness.

mod abstraction;
mod array;
mod binder;
mod call;
mod callees;
mod concurrent;
mod constant;
mod control;
mod expression;
mod function;
mod inference;
mod lint;
mod loops;
mod machine;
mod pair;
mod procedure;
mod sharing;
mod statement;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::{
    callees::Callees,
    expression::{Context, Operand},
    function::Signature,
    inference::Uses,
    sharing::Globals,
};
use super::ast::{self, Declaration};
use crate::{
    base::{Finding, Kind, Source, Span},
    front::{MOST_ERRORS, imp},
    ir::{Part, Procedure, Program, Type, Variable},
    logic::{FunctionId, Scalar, Sort, Symbol, Terms, Width},
};

pub use self::pair::read_pair;

const PRELUDE: &str = include_str!("../../../../lang/prelude.imp");

pub struct Typed {
    pub program: Program,
    pub terms: Terms,
    pub warnings: Vec<Finding>,
    /// The functions that the file calls, each after those that it calls.
    pub called: Vec<FunctionId>,
}

/// Parses and checks a file. Whether its functions terminate is left to the verifier.
pub fn read(source: &Source) -> Result<Typed, Vec<Finding>> {
    check(source, &imp::parse(source)?, &[]).map(|(typed, _)| typed)
}

/// `others` are more programs under the same declarations.
fn check(
    source: &Source,
    file: &ast::File,
    others: &[Vec<ast::Statement>],
) -> Result<(Typed, Vec<Program>), Vec<Finding>> {
    let prelude = imp::parse(&Source::new("prelude", PRELUDE))?;
    let callees = Callees::new(source, file, &prelude);
    let empty = ast::File::default();
    let standard = Callees::new(source, &empty, &prelude);
    let uses = Uses::infer(file, others, &callees);
    let (globals, mut warnings) = (sharing::globals(file, others), Vec::new());
    let sharings = sharing::analyse(file, &globals, &uses, &callees, &mut warnings);
    let standard = sharing::analyse(&prelude, &Globals::new(), &uses, &standard, &mut warnings);
    let all_uses = || sharings.iter().map(|own| &own.uses).chain([&uses]);

    let mut checker = Checker::new(source, &callees, &globals, &uses);
    checker.program.lengths = all_uses().any(|uses| uses.lengths);
    checker.prelude(&prelude, &standard);
    checker.functions(file);
    checker.procedures(file, &sharings);
    checker.uses = &uses;
    checker.variables(declared(file));
    checker.abstractions(&file.declarations);
    checker.ghosts(&file.declarations);
    if file.body.is_empty() && sharings.is_empty() {
        checker.errors.push(imp::no_program(Span::default()));
    }
    let mut first = checker.program(&file.body);
    first.1 = checker.in_environment(file, first.1);
    checker.forbid_in_parallel(&first.1);
    let others: Vec<_> = others.iter().map(|body| checker.program(body)).collect();

    warnings.extend(std::mem::take(&mut checker.warnings).into_iter().unique_by(Finding::span));
    let Checker { mut program, terms, mut errors, procedures, called, .. } = checker;
    if let Some(slip) = lint::body_in_braces(file) {
        for error in errors.iter_mut().filter(|own| own.span() == slip.span()) {
            *error = Finding { verdict: error.verdict, kind: Kind::Syntax, ..slip.clone() };
        }
        warnings.push(slip);
    }
    if errors.is_empty() {
        program.procedures = procedures.into();
        let mut called = Vec::from_iter(called);
        called.sort_by_cached_key(|&id| {
            program.definitions.iter().position(|own| own.function == id)
        });
        let others = others
            .into_iter()
            .map(|(precondition, body)| Program { precondition, body, ..program.clone() })
            .collect();
        let program = Program { precondition: first.0, body: first.1, ..program };
        warnings.extend(all_uses().flat_map(lint::misspellings));
        warnings.extend(lint::no_claim(&program, file));
        return Ok((Typed { program, terms, warnings, called }, others));
    }
    errors.sort_by_key(Finding::span);
    errors.dedup_by_key(|error| error.span());
    errors.truncate(MOST_ERRORS);
    Err(errors)
}

struct Checker<'a> {
    source: &'a Source,
    callees: &'a Callees<'a>,
    globals: &'a Globals<'a>,
    uses: &'a Uses,
    terms: Terms,
    /// The one at hand.
    program: Program,
    procedures: Vec<Procedure>,
    errors: Vec<Finding>,
    warnings: Vec<Finding>,
    constants: FxHashMap<String, (Operand, Span)>,
    signatures: IndexMap<String, Vec<Signature>>,
    is_past_prelude: bool,
    called: BTreeSet<FunctionId>,
    /// The program's variables, or a function's parameters.
    scope: FxHashMap<String, Variable>,
    /// One symbol for each bound name, so that equal assertions are equal terms.
    binders: FxHashMap<String, Symbol>,
    bound: Vec<(String, Symbol)>,
    /// The names that the open blocks have declared with a first value.
    declared: Vec<ast::Name>,
    control: control::Control,
    /// Each abstract action's number, and where it is declared.
    abstracts: FxHashMap<String, (usize, Span)>,
    olds: FxHashMap<Symbol, Symbol>,
    context: Context,
    surroundings: concurrent::Surroundings,
    /// In an `ensures`, the symbols of the results.
    results: Vec<Symbol>,
    statements: usize,
    open_arms: usize,
}

impl<'a> Checker<'a> {
    fn new(
        source: &'a Source,
        callees: &'a Callees<'a>,
        globals: &'a Globals<'a>,
        uses: &'a Uses,
    ) -> Self {
        Checker {
            source,
            callees,
            globals,
            warnings: Vec::new(),
            constants: FxHashMap::default(),
            declared: Vec::new(),
            control: Default::default(),
            uses,
            procedures: Vec::new(),
            terms: Terms::default(),
            program: Program::default(),
            errors: Vec::new(),
            signatures: IndexMap::new(),
            is_past_prelude: false,
            called: BTreeSet::new(),
            scope: FxHashMap::default(),
            binders: FxHashMap::default(),
            bound: Vec::new(),
            abstracts: FxHashMap::default(),
            olds: FxHashMap::default(),
            context: Context::Function,
            surroundings: Default::default(),
            results: Vec::new(),
            statements: 0,
            open_arms: 0,
        }
    }

    fn error(&mut self, kind: Kind, span: Span, message: impl Into<String>, hint: &str) {
        self.errors.push(Finding::error(kind, span, message).hint(hint));
    }

    /// Makes these the only variables in scope.
    fn bring_into_scope(&mut self, variables: impl IntoIterator<Item = Variable>) {
        self.scope = variables.into_iter().map(|own| (own.name.clone(), own)).collect();
    }

    fn type_named(&mut self, name: &ast::Name) -> Type {
        type_named(name).unwrap_or_else(|| {
            let message = format!("there is no type `{}`", name.text);
            let hint =
                "the types are `int`, `nat`, `bool`, `array`, `bool[]`, `int[,]`, `bool[,]`, `i8` to `i64` and `u8` to `u64`";
            self.error(Kind::Type, name.span, message, hint);
            Type::Of(Sort::Int)
        })
    }

    fn new_variable(&mut self, name: &str, ty: Type) -> Variable {
        Variable::new(name, ty, self.program.lengths, &mut self.terms)
    }

    /// Makes the variables of the program at hand. A name without a type is an abstract test.
    fn variables<'n>(
        &mut self,
        names: impl Iterator<Item = (&'n ast::Name, Option<&'n ast::Name>)>,
    ) {
        let mut declared: FxHashMap<&str, (Type, Span)> = FxHashMap::default();
        for (name, ty) in names {
            let ty = ty.map_or(Type::Of(Sort::Bool), |ty| self.type_named(ty));
            if let Some((_, first)) = declared.insert(&name.text, (ty, name.span)) {
                self.errors.push(declared_twice(name, first));
            }
        }
        for (name, ty) in &self.uses.declared {
            let typed = ty.as_ref().and_then(type_named).map(|ty| (ty, name.span));
            typed.map(|own| declared.entry(&name.text).or_insert(own));
        }
        self.scope.clear();
        for (name, _) in self.uses.all() {
            let inferred = Type::Of(self.uses.sort(name));
            let variable =
                self.new_variable(name, declared.get(name).map_or(inferred, |&(ty, _)| ty));
            self.terms.confine(variable.symbol, variable.ty.width());
            self.program.symbols.extend(variable.symbols());
            self.program
                .naturals
                .extend(variable.lengths.iter().copied().chain(natural_symbol(&variable)));
            self.program.variables.push(variable.clone());
            self.scope.insert(name.into(), variable);
        }
    }
}

fn declared(file: &ast::File) -> impl Iterator<Item = (&ast::Name, Option<&ast::Name>)> {
    file.declarations.iter().flat_map(|declaration| {
        let (names, ty): (&[_], _) = match declaration {
            Declaration::Variables(names, ty) | Declaration::Ghosts(names, ty) => (names, Some(ty)),
            Declaration::Tests(names) => (names, None),
            _ => (&[], None),
        };
        names.iter().map(move |name| (name, ty))
    })
}

fn natural_symbol(variable: &Variable) -> Option<Symbol> {
    (variable.ty == Type::Nat).then_some(variable.symbol)
}

/// From the first to the last, if there are any.
fn extent(parts: &[Part]) -> Option<Span> {
    Some(parts.first()?.span.to(parts.last()?.span))
}

fn type_named(name: &ast::Name) -> Option<Type> {
    let (word, indices) = name.text.split_at(name.text.find('[').unwrap_or(name.text.len()));
    let sorts = [
        ("int", Sort::Int),
        ("bool", Sort::Bool),
        ("array", Sort::ARRAY),
        ("matrix", Sort::Matrix(Scalar::Int)),
    ];
    let Some((_, sort)) = sorts.into_iter().find(|own| imp::lexer::spells(word, own.0)) else {
        return name
            .spells("nat")
            .then_some(Type::Nat)
            .or(Width::named(&name.text).map(Type::Machine));
    };
    indices.matches('[').try_fold(sort, |own, _| own.array()).map(Type::Of)
}

fn declared_twice(name: &ast::Name, first: Span) -> Finding {
    Finding::error(Kind::Definition, name.span, format!("`{}` is declared twice", name.text))
        .related(first, "first declared here")
        .hint("remove one, or rename it")
}
