//! Reads LLVM's textual IR, and lowers a pair of its functions to the program form.
//!
//! `docs/llvm.md` says what is modelled. What is not is named and refused, and never skipped.

mod arithmetic;
mod attributes;
mod build;
mod calls;
mod function;
mod graph;
mod inline;
mod instruction;
mod interface;
pub mod lexer;
mod literal;
mod lower;
mod memory;
mod module;
mod promises;
mod provenance;
mod sample;
mod setting;
mod signs;
mod survey;
mod types;

use self::{build::Build, function::Function, setting::Setting, survey::Survey};
pub use self::{
    interface::{Interface, unrefined},
    module::{Extract, Module},
};
use crate::{
    base::{Finding, Kind, Reason, Source, Span},
    ir::Program,
    logic::Terms,
};

/// The finding is an error in the text, or else is `unknown` for something that is not modelled.
pub type Read<T> = Result<T, Box<Finding>>;

fn malformed(at: Span, message: &str) -> Box<Finding> {
    Finding::error(Kind::Syntax, at, message).into()
}

fn unsupported(at: Span, what: &str) -> Box<Finding> {
    Finding::unknown(Reason::Unsupported, Kind::Limit, at, format!("{what} is not modelled")).into()
}

/// By the name of the file, or else by how its text starts, which no IMP program does.
pub fn is_module(source: &Source) -> bool {
    let extension = source.name().rsplit_once('.').map_or("", |own| own.1);
    extension.eq_ignore_ascii_case("ll")
        || !extension.eq_ignore_ascii_case("imp") && looks_like_module(source.text())
}

pub fn looks_like_module(text: &str) -> bool {
    let opens = [";", "define ", "declare ", "source_filename", "target ", "@", "%"]
        .iter()
        .any(|own| text.trim_start().starts_with(own));
    opens && text.lines().any(|own| own.trim_start().starts_with("define ") && own.contains('@'))
}

pub struct Lowered {
    pub programs: [Program; 2],
    pub interface: Interface,
}

/// A function, by its module and its name.
pub type Named<'a> = (&'a Module<'a>, &'a str);

fn lowered(
    modules: [&Module; 2],
    functions: [&Function; 2],
    is_concrete: bool,
    terms: &mut Terms,
) -> Read<(Lowered, Option<(String, bool)>)> {
    let [before, after] = functions.map(|own| &own.signature);
    let kinds = |own: &function::Signature| {
        own.parameters
            .iter()
            .map(|own| &own.ty)
            .chain([&own.result])
            .map(|ty| ty.scalars(own.span))
            .collect::<Read<Vec<_>>>()
    };
    if kinds(before)? != kinds(after)? || before.is_variadic != after.is_variadic {
        return Err(unsupported(after.span, "a change in the parameters or the result"));
    }
    if modules[0].layout != modules[1].layout || !modules[0].layout.is_plain {
        return Err(unsupported(after.span, "this data layout, or a change in it,"));
    }
    let (t, survey) = (Build::new(terms), Survey::new(modules, functions)?);
    if !is_concrete {
        promises::check(functions, &survey.provenance[1])?;
    }
    let setting = Setting::new(survey, &modules[0].layout, is_concrete, &t)?;
    // A run by itself takes one meaning, as the second function does in the search for a difference.
    let programs =
        [lower::lower(&setting, 0, is_concrete, &t)?, lower::lower(&setting, 1, !is_concrete, &t)?];
    // A loop that calls counts as making progress, which is right only if it has to on both sides.
    let calling = |side: usize, must_end: bool| {
        let count = setting.interface.calls.as_ref()?.count;
        programs[side]
            .loops()
            .into_iter()
            .find(|own| own.must_end == must_end && own.written(&programs[side]).contains(&count))
            .map(|own| own.guard.span)
    };
    if let Some(span) = calling(0, false).and(calling(1, true)).filter(|_| !is_concrete) {
        return Err(unsupported(span, "`mustprogress` on only one side of a loop with calls"));
    }
    let doubt = is_concrete
        .then(|| setting.doubt(&|name| modules.iter().any(|own| own.defines(name))))
        .flatten();
    Ok((Lowered { programs, interface: setting.interface }, doubt))
}

/// For proofs. A callee that the modules define is written out if the two do not call it alike.
pub fn for_proofs(sides: [Named; 2], terms: &mut Terms) -> Read<Lowered> {
    let (modules, plain) = (
        sides.map(|own| own.0),
        [sides[0].0.function(sides[0].1)?, sides[1].0.function(sides[1].1)?],
    );
    let calls = |name: &str| {
        plain.each_ref().map(|own| {
            Vec::from_iter(
                own.instructions()
                    .filter(|own| own.callee() == Some(name))
                    .map(|own| &own.attributes),
            )
        })
    };
    let is_unlike = |name: &str| {
        let [a, b] = calls(name);
        a != b || a.first().is_none_or(|own| own[own.len() - 1].barred != [0; 3])
    };
    // The attributes of a callee are checked in its own verdict, or else the first function relies on them too.
    let is_vouched = |name: &str| {
        if std::ptr::eq(modules[0], modules[1]) {
            !calls(name)[0].is_empty()
        } else {
            modules[0].defines(name)
        }
    };
    let inlined =
        sides[0].0.inlined(sides[0].1, &is_unlike, &|_| true).and_then(|first| {
            match sides[1].0.inlined(sides[1].1, &is_unlike, &is_vouched)? {
                (_, true) => Err(unsupported(
                    plain[1].signature.span,
                    "an attribute of a call that would have to be written out",
                )),
                (second, false) => Ok([first.0, second]),
            }
        });
    let first = inlined.and_then(|own| lowered(modules, own.each_ref(), false, terms));
    first
        .or_else(|fault| lowered(modules, plain.each_ref(), false, terms).map_err(|_| fault))
        .map(|own| own.0)
}

/// For runs, with every callee written out that the modules define. Also why a difference between such
/// runs would prove nothing, and whether they are not even runs of the functions.
pub fn for_runs(sides: [Named; 2], terms: &mut Terms) -> Read<(Lowered, Option<(String, bool)>)> {
    let [first, second] = [
        sides[0].0.inlined(sides[0].1, &|_| true, &|_| true)?,
        sides[1].0.inlined(sides[1].1, &|_| true, &|_| true)?,
    ];
    let (lowered, doubt) = lowered(sides.map(|own| own.0), [&first.0, &second.0], true, terms)?;
    Ok((
        lowered,
        doubt.or(first
            .1
            .then(|| ("a call of the module's own function has attributes".into(), false))),
    ))
}
