//! Function declarations and calls.

use itertools::Itertools;
use petgraph::{algo::kosaraju_scc, graph::DiGraph};

use super::{
    Checker,
    callees::meant,
    declared_twice,
    expression::{Context, Operand},
    natural_symbol,
    sharing::Sharing,
};
use crate::{
    base::{Kind, Span, count},
    front::imp::ast,
    ir::{ClaimKind, Definition, Type, Variable},
    logic::{Function, FunctionId, Hazard, Op, Sort, Standing, Symbol, Term, Trust},
};

#[derive(Clone)]
pub struct Signature {
    id: FunctionId,
    parameters: Vec<Variable>,
    result: Type,
    /// `None` in the prelude.
    declared: Option<Span>,
}

impl<'a> Checker<'a> {
    /// The prelude is trusted as it stands. A test proves it.
    pub fn prelude(&mut self, prelude: &ast::File, sharings: &'a [Sharing]) {
        self.functions(prelude);
        for definition in std::mem::take(&mut self.program.definitions) {
            self.terms.function_mut(definition.function).trust = Trust::Definition;
        }

        self.terms.factorial = self.signatures["fact"].first().map(|own| own.id);
        self.terms.power = self.signatures["pow"].first().map(|own| own.id);
        self.terms.geometric = self.signatures["geometric"].first().map(|own| own.id);
        let outer = self.uses;
        for (lemma, sharing) in prelude.procedures().zip(sharings) {
            let lemma =
                self.contract(lemma, sharing).statement(None, Standing::Prelude, &mut self.terms);
            self.terms.lemmas.push(lemma);
        }
        (self.uses, self.is_past_prelude) = (outer, true);
    }

    pub fn functions(&mut self, file: &ast::File) {
        let signatures: Vec<Signature> =
            file.functions().map(|function| self.declare(function)).collect();
        self.constants(file);

        for (function, signature) in file.functions().zip(signatures) {
            self.bring_into_scope(signature.parameters.clone());
            self.context = Context::Function;
            let requires =
                Vec::from_iter(function.requires.iter().map(|own| self.expect(own, Sort::Bool)));
            self.terms.function_mut(signature.id).requires =
                (!requires.is_empty()).then(|| self.terms.all(&requires));
            self.define(function, signature);
        }
        self.group_by_recursion();
    }

    fn declare(&mut self, function: &ast::Function) -> Signature {
        let name = &function.name;
        if name.spells("len") || name.spells("old") {
            let message = format!("`{}` is built in", name.text);
            self.error(Kind::Definition, name.span, message, "choose another name");
        }
        let mut parameters = Vec::new();
        for (at, (parameter, ty)) in function.parameters.iter().enumerate() {
            let first = function.parameters[..at].iter().find(|own| own.0.text == parameter.text);
            self.errors.extend(first.map(|(first, _)| declared_twice(parameter, first.span)));
            let ty = self.type_named(ty);
            // Some of the prelude's take slices in a file whose arrays have no lengths.
            let has_lengths = self.program.lengths || function.measures_arrays();
            parameters.push(Variable::new(&parameter.text, ty, has_lengths, &mut self.terms));
        }
        let mut result = self.type_named(&function.result);
        if result.sort().is_array() {
            let hint = "take the index as a parameter, and return that element";
            self.error(Kind::Type, function.result.span, "a function cannot return an array", hint);
            result = Type::Of(Sort::Int);
        }
        let symbols = parameters.iter().flat_map(Variable::symbols).collect();
        let id = self.terms.declare(Function {
            natural: result == Type::Nat,
            is_prelude: !self.is_past_prelude,
            span: if self.is_past_prelude { name.span } else { Span::default() },
            trust: if function.body.is_some() { Trust::Nothing } else { Trust::Definition },
            ..Function::uninterpreted(&name.text, symbols, result.sort())
        });
        let signature = Signature {
            id,
            parameters,
            result,
            declared: self.is_past_prelude.then_some(name.span),
        };
        let namesakes = self.signatures.entry(name.text.clone()).or_default();
        let is_own = |first: &Span| {
            self.source.part_at(first.start).0 == self.source.part_at(name.span.start).0
        };
        let first = namesakes.iter().filter_map(|own| own.declared).find(is_own);
        self.errors.extend(first.map(|first| declared_twice(name, first)));
        namesakes.retain(|_| !function.is_shared);
        namesakes.push(signature.clone());
        // What is inferred must be possible to write in the file.
        self.terms.geometric.take_if(|_| name.text == "geometric");
        signature
    }

    fn define(
        &mut self,
        function: &ast::Function,
        Signature { id, parameters, result, .. }: Signature,
    ) {
        let Some(body) = &function.body else { return };
        self.bring_into_scope(parameters.clone());
        self.context = Context::Function;
        let body = self.expect(body, result.sort());
        let mut body = self.converted(body, result).term;
        let measure: Vec<Term> =
            function.measure.iter().map(|component| self.expect(component, Sort::Int)).collect();

        // On a negative `nat` argument, the value is that of a function about which nothing is known.
        // A `nat` result may rest on lengths being at least 0, so then they count as such arguments.
        let natural = self.terms.function(id).natural;
        let lengths = parameters.iter().flat_map(|own| own.lengths.clone()).filter(|_| natural);
        let mut domain =
            self.never_negative(parameters.iter().filter_map(natural_symbol).chain(lengths));
        domain.extend(self.terms.function(id).requires);
        if !domain.is_empty() {
            let Function { name, parameters, result, natural, .. } = self.terms.function(id);
            let arguments: Vec<Term> =
                parameters.iter().map(|&parameter| self.terms.symbol(parameter)).collect();
            let outside = Function {
                natural: *natural,
                is_outside: true,
                ..Function::uninterpreted(name, parameters.clone(), *result)
            };
            let outside = self.terms.declare(outside);
            self.called.insert(outside);
            let operands =
                [self.terms.all(&domain), body, self.terms.app(Op::Call(outside), &arguments)];
            body = self.terms.app(Op::Ite, &operands);
        }
        self.terms.function_mut(id).body = Some(body);
        self.terms.function_mut(id).measure = measure.clone();
        let name = function.name.span;
        self.program.definitions.push(Definition { function: id, name, measure, group: 0 });
    }

    pub fn never_negative(&mut self, symbols: impl Iterator<Item = Symbol>) -> Vec<Term> {
        symbols.map(|own| self.terms.app(Op::Ge, &[self.terms.symbol(own), Term::ZERO])).collect()
    }

    /// Marks the recursive functions, and orders the definitions so that callees come first.
    fn group_by_recursion(&mut self) {
        let definitions = &mut self.program.definitions;
        let mut calls = DiGraph::<(), ()>::new();
        let nodes: Vec<_> = definitions.iter().map(|_| calls.add_node(())).collect();
        for (definition, &caller) in definitions.iter().zip(&nodes) {
            let body = self.terms.function(definition.function).body;
            for callee in self.terms.callees(body.as_slice()) {
                if let Ok(at) = definitions.binary_search_by_key(&callee, |own| own.function) {
                    calls.add_edge(caller, nodes[at], ());
                }
            }
        }
        for (group, members) in kosaraju_scc(&calls).into_iter().enumerate() {
            for &member in &members {
                let definition = &mut definitions[member.index()];
                definition.group = group;
                self.terms.function_mut(definition.function).recursive =
                    members.len() > 1 || calls.contains_edge(member, member);
            }
        }
        definitions.sort_by_key(|definition| definition.group);
    }

    pub fn call(
        &mut self,
        name: &ast::Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Option<Operand> {
        let namesakes = self.signatures.get(&name.text).map_or(&[][..], Vec::as_slice);
        let Some(Signature { id, parameters, result, .. }) =
            meant(self.source, name, namesakes, |own| own.declared).cloned()
        else {
            self.unknown_function(name);
            return None;
        };
        let values = self.arguments(name, &parameters, arguments, span)?;
        // The prelude's own calls do not count.
        if self.is_past_prelude {
            self.called.insert(id);
        }
        let required = self.terms.required(id, &values);
        self.require(ClaimKind::Precondition, span, required, Some(id));
        for (kind, hazard) in [
            (ClaimKind::Precondition, Hazard::Precondition),
            (ClaimKind::Division, Hazard::Division),
            (ClaimKind::Index, Hazard::Index),
        ] {
            if matches!(self.context, Context::Code { .. })
                && let Some(predicate) = self.terms.safety(id, hazard)
            {
                let safe = self.terms.app(Op::Call(predicate), &values);
                self.require(kind, span, safe, Some(id));
            }
        }
        let call = self.terms.app(Op::Call(id), &values);
        Some(self.converted(call, result))
    }

    /// A term for each symbol of the parameters.
    pub fn arguments(
        &mut self,
        name: &ast::Name,
        parameters: &[Variable],
        arguments: &[ast::Expr],
        span: Span,
    ) -> Option<Vec<Term>> {
        if arguments.len() != parameters.len() {
            let (name, taken) = (&name.text, count(parameters.len(), "argument"));
            let message = format!("`{name}` takes {taken}, not {}", arguments.len());
            let names = parameters.iter().map(|parameter| &parameter.name).join(", ");
            self.error(Kind::Type, span, message, &format!("call it as `{name}({names})`"));
            return None;
        }
        let mut values = Vec::new();
        for (argument, parameter) in arguments.iter().zip(parameters) {
            let mut operand = self.operand(argument, parameter.ty.sort());
            operand.term = self.converted(operand.term, parameter.ty).term;
            if parameter.ty == Type::Nat {
                self.require_natural(operand.term, argument.span);
            }
            // After an error there may be too few lengths.
            values.extend(operand.terms().chain([Term::ZERO; 2]).take(parameter.symbols().count()));
        }
        Some(values)
    }

    fn unknown_function(&mut self, name: &ast::Name) {
        let (text, lower) = (&name.text, name.text.to_lowercase());
        let known =
            self.signatures.keys().map(String::as_str).chain(["len", "old", "rows", "cols"]);
        let close = known.filter_map(|known| {
            let distance = strsim::damerau_levenshtein(&lower, &known.to_lowercase());
            let abbreviates = known.len() > 2 && lower.starts_with(known);
            (distance <= text.chars().count() / 3 || abbreviates).then_some((distance, known))
        });
        let hint = match close.min() {
            _ if self.callees.procedure(name).is_some_and(|(_, own)| !own.is_lemma) => { format!("`{text}` is a procedure, so its call is a statement: `call x := {text}(...)`"
                )
            }
            _ if text == "multiset" => "to say that two arrays have the same elements, write `perm(a, b)`; to count one, `count(a, v)`".into(),
_ if self.uses.sort(text).is_array() => {
                format!("`{text}` is an array; write `{text}[i]`")
            }
            Some((_, known)) => format!("did you mean `{known}`?"),
            None if self.scope.contains_key(text) => {
                format!("`{text}` is a variable; to multiply, write `{text} * (...)`")
            }
            None => format!("declare it at the top: `function {text}(n: int): int = ...`"),
        };
        self.error(Kind::Definition, name.span, format!("there is no function `{text}`"), &hint);
    }
}
