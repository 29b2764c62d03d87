//! The commands on LLVM modules, and how a module or a pipeline comes apart into one job for each function.

use super::timely;
use crate::{
    base::{
        Budget, Finding, Kind, Options, Reason, RunOptions, Source, Span, State, Step, Value,
        Verdict, count, limits, list,
    },
    front::llvm::{self, Extract, Module, Read},
    interp::{Ending, Machine, Moment, listed},
    ir::ClaimKind,
    logic::{self, Terms},
    report::Report,
    smt::{self, Prover},
    vc::Reasoner,
};

const UNDEF: &str = "inputs are values or poison; `undef` inputs are left out";
/// Of the calls of a run, so many are listed.
const MOST_CALLS: usize = 40;
const MOST_NAMES: usize = 12;

/// One question about two versions of a function.
pub struct Comparison {
    pub sides: [Extract; 2],
    pub function: String,
    /// The pass, and the line of the dump at which its output starts.
    pub pass: Option<(String, usize)>,
}

fn modules(source: &Source) -> Read<Vec<Module<'_>>> {
    source
        .parts()
        .into_iter()
        .map(|(start, own)| Module::read(source.text(), Span::new(start, start + own.text().len())))
        .collect()
}

/// The report on something that is not modelled, or else the error.
fn refusal(source: &Source, finding: Finding) -> Result<Report, Vec<Finding>> {
    if finding.is_error() {
        return Err(vec![finding]);
    }
    Ok(Report::unknown(source, Reason::Unsupported, finding.message.clone()).with_findings(
        source,
        vec![finding],
        Vec::new(),
    ))
}

fn undefined(message: String) -> Box<Finding> {
    Finding::unplaced(Kind::Definition, message).into()
}

/// With its `@`: the one that was asked for, or else the only one.
fn chosen(modules: &[Module], options: &Options) -> Read<String> {
    let all = indexmap::IndexSet::<&str>::from_iter(modules.iter().flat_map(Module::functions));
    let names = || {
        let is_alike =
            |own: &&&str| options.function.as_ref().is_some_and(|name| own.contains(name));
        let (alike, others): (Vec<&&str>, Vec<_>) = all.iter().partition(is_alike);
        let shown = alike.into_iter().chain(others).take(MOST_NAMES).map(|own| format!("`{own}`"));
        list(shown.chain((all.len() > MOST_NAMES || all.is_empty()).then(|| {
            if all.is_empty() { "none".into() } else { format!("{} more", all.len() - MOST_NAMES) }
        })))
    };
    match options.function.as_ref().map(|own| own.trim_start_matches('@')) {
        Some(name) => all
            .iter()
            .find(|own| plain(own) == name || own[1..] == *name)
            .map(|&own| own.into())
            .ok_or_else(|| {
                undefined(format!("no function `@{name}` is defined; there are {}", names()))
            }),
        None if all.len() == 1 => Ok(all[0].into()),
        None if all.is_empty() => Err(undefined("no function is defined".into())),
        None => {
            Err(undefined(format!("name one function with `--function`; there are {}", names())))
        }
    }
}

fn plain(name: &str) -> &str {
    name[1..].trim_matches('"')
}

/// Whether one function of `after` refines its namesake in `before`, or with no `after` whether `@tgt`
/// refines `@src`.
pub fn refine(before: &Source, after: Option<&Source>, options: &Options) -> Report {
    let source = after.map_or(before.clone(), |after| Source::join(before, after));
    let job = |source: &Source, options: &Options, budget| {
        compare(source, options, budget)
            .or_else(|own| refusal(source, *own))
            .map(|own| (own, None::<()>))
    };
    let report = timely(&source, options, job).0;
    Report {
        other: after.map(|own| own.name().into()),
        function: report.function.or(options.function.clone()),
        ..report
    }
}

fn compare(source: &Source, options: &Options, budget: Budget) -> Read<Report> {
    let (modules, mut terms) = (modules(source)?, Terms::default());
    let names = if modules.len() == 1 {
        ["@src", "@tgt"].map(String::from)
    } else {
        [chosen(&modules, options)?, chosen(&modules, options)?]
    };
    let (sides, function) = (
        [(&modules[0], &names[0][..]), (&modules[modules.len() - 1], &names[1][..])],
        (modules.len() == 2).then(|| plain(&names[0]).to_owned()),
    );
    if let Some(side) = sides.iter().position(|own| !own.0.defines(own.1)) {
        if modules.len() == 1 {
            return Err(undefined("a single file must define `@src` and `@tgt`".into())
                .hint("to compare two modules, name both files")
                .into());
        }
        let summary = format!("it is defined only in the {} file", ["second", "first"][side]);
        return Ok(Report { function, ..Report::unknown(source, Reason::Unsupported, summary) });
    }
    let proof = llvm::for_proofs(sides, &mut terms)?;
    let runs = llvm::for_runs(sides, &mut terms)
        .map_err(|own| own.message)
        .and_then(|(own, doubt)| doubt.map_or(Ok(own), |own| Err(own.0)));
    let options = Options { function: function.clone(), ..options.clone() };
    let mut report = smt::watched(|| {
        crate::equiv::refine(
            source,
            (proof, runs),
            &options,
            Reasoner::new(&mut terms, &mut Prover::default(), budget),
        )
    });
    report.notes.extend((report.verdict == Verdict::Refines).then(|| UNDEF.into()));
    Ok(Report { function, ..report })
}

/// A comparison for each function of two modules, or the report on why they cannot be read.
pub fn by_function(
    before: &Source,
    after: &Source,
    options: &Options,
) -> Result<Vec<Comparison>, Box<Report>> {
    let split = |source: &Source, options: &Options| {
        let modules = modules(source)?;
        let mut names = indexmap::IndexSet::<String>::from_iter(
            modules.iter().flat_map(Module::functions).map(String::from),
        );
        if options.function.is_some() || names.is_empty() {
            names = [chosen(&modules, options)?].into();
        }
        let (parts, mut comparisons) = (source.parts(), Vec::new());
        for name in names {
            modules.iter().try_for_each(|own| check(own, &name))?;
            comparisons.push(Comparison {
                sides: [0, 1]
                    .map(|side| modules[side].extract(&name, (parts[side].1, parts[side].0))),
                function: plain(&name).into(),
                pass: None,
            });
        }
        Ok(comparisons)
    };
    guarded(&Source::join(before, after), options, split)
        .map_err(|report| Report { other: Some(after.name().into()), ..*report }.into())
}

fn check(module: &Module, name: &str) -> Read<()> {
    module
        .defines(name)
        .then(|| module.function(name).err())
        .flatten()
        .filter(|own| own.is_error())
        .map_or(Ok(()), Err)
}

/// Reading takes no time to speak of, but may need a deep stack.
fn guarded(
    source: &Source,
    options: &Options,
    job: fn(&Source, &Options) -> Read<Vec<Comparison>>,
) -> Result<Vec<Comparison>, Box<Report>> {
    let patient = options.clone().timeout(
        options.timeout.max(limits::DEFAULT_TIMEOUT) * (1 + (source.text().len() >> 22) as u32),
    );
    match super::guarded(source, &patient, move |source, options, _| job(source, options)) {
        Ok(result) => result.map_err(|own| Report::rejected(source, vec![*own]).into()),
        Err(reason) => Err(Report::aborted(source, reason, &patient).into()),
    }
}

/// A comparison for each function that each pass changed, in a dump of `opt` or `clang`.
pub fn by_pass(dump: &Source, options: &Options) -> Result<Vec<Comparison>, Box<Report>> {
    guarded(dump, options, |dump, options| {
        let (text, mut comparisons) = (dump.text(), Vec::new());
        let is_header = |line: &str| line.trim_start_matches("; ").starts_with("*** IR ");
        let starts = text
            .split_inclusive('\n')
            .scan(0, |at, line| Some((std::mem::replace(at, *at + line.len()), line)));
        let headers =
            Vec::from_iter(starts.filter(|own| is_header(own.1)).chain([(text.len(), "")]));
        let mut last: Option<(Module, Span)> = None;
        for pair in headers.windows(2) {
            let (header, span) = (pair[0].1, Span::new(pair[0].0 + pair[0].1.len(), pair[1].0));
            let body = &text[span.range()];
            if body.trim().is_empty()
                || last.as_ref().is_some_and(|own| text[own.1.range()] == *body)
            {
                continue;
            }
            if !body
                .lines()
                .take(8)
                .any(|own| own.starts_with("; ModuleID") || own.starts_with("source_filename"))
            {
                let error = Finding::error(
                    Kind::Syntax,
                    Span::new(pair[0].0, pair[0].0 + header.trim_end().len()),
                    "what follows is not a whole module",
                );
                return Err(error
                    .hint("add `-print-module-scope`, or `-mllvm -print-module-scope` for clang")
                    .into());
            }
            let module = Module::read(text, span)?;
            let pass = header.split_once("After ").map_or("an unnamed pass", |own| {
                own.1.split(" on ").next().unwrap_or_default().trim_end_matches([' ', '*', '\n'])
            });
            for name in module.functions().filter(|own| {
                options
                    .function
                    .as_ref()
                    .is_none_or(|wanted| wanted.trim_start_matches('@') == plain(own))
            }) {
                let Some((before, _)) = last.as_ref().filter(|own| {
                    own.0.defines(name) && own.0.fingerprint(name) != module.fingerprint(name)
                }) else {
                    continue;
                };
                comparisons.push(Comparison {
                    sides: [before, &module].map(|own| own.extract(name, (dump, 0))),
                    function: plain(name).into(),
                    pass: Some((pass.into(), dump.line(pair[0].0))),
                });
            }
            last = Some((module, span));
        }
        if comparisons.is_empty() {
            let message = if last.is_some() {
                "no pass changes such a function"
            } else {
                "this is no dump of a pipeline"
            };
            return Err(undefined(message.into()).hint("make one with `opt -O2 -print-changed -print-module-scope -disable-output FILE 2> DUMP`").into());
        }
        Ok(comparisons)
    })
}

pub fn run(source: &Source, run: &RunOptions, options: &Options) -> Report {
    let run = run.clone();
    let job = move |source: &Source, options: &Options, budget| {
        execute(source, &run, options, budget)
            .or_else(|own| refusal(source, *own))
            .map(|own| (own, None::<()>))
    };
    timely(source, options, job).0
}

fn execute(source: &Source, run: &RunOptions, options: &Options, budget: Budget) -> Read<Report> {
    let (modules, mut terms) = (modules(source)?, Terms::default());
    let name = chosen(
        &modules,
        &Options {
            function: options.function.clone().or(run.procedure.clone()),
            ..options.clone()
        },
    )?;
    let (llvm::Lowered { programs: [_, program], interface }, doubt) =
        llvm::for_runs([(&modules[0], &name); 2], &mut terms)?;
    if let Some((why, true)) = doubt {
        return Ok(Report::unknown(
            source,
            Reason::Unsupported,
            format!("it cannot be run, since {why}"),
        ));
    }
    let inputs = interface
        .parse_inputs(&run.inputs, &terms)
        .map_err(|message| Finding::unplaced(Kind::Type, message))?;
    let (mut trace, mut calls) = (vec![Step::start(interface.show_inputs(&inputs))], Vec::new());
    let mut observer = |Moment { span, action, state, .. }: Moment| {
        let Some(action) = action
            .filter(|own| own.span != program.precondition.map_or(Span::default(), |own| own.span))
        else {
            return;
        };
        let writes = |symbol| action.writes.iter().any(|own| own.0 == symbol);
        if writes(interface.ending) && calls.len() <= MOST_CALLS {
            calls.extend(interface.show_call(&state()));
        }
        if run.trace && trace.len() < limits::TRACE_VALUES / 10 {
            let state = state();
            let value = |pair: &[(logic::Symbol, _)]| {
                let (name, is_poison) =
                    (terms.name(pair[0].0), state.0[&pair[1].0] == logic::Value::Bool(true));
                name.starts_with('%').then(|| {
                    (
                        name.to_owned(),
                        if is_poison {
                            Value::text("poison".into())
                        } else {
                            crate::ir::show(&state.0[&pair[0].0], &[])
                        },
                    )
                })
            };
            trace.push(Step {
                line: source.line(span.start),
                text: source.excerpt(span),
                branch: None,
                state: State::from_iter(action.writes.windows(2).filter_map(value)),
            });
        }
    };
    let result = Machine::new(&program, &terms, (run.steps, budget), &mut listed(&[]))
        .observed(&mut observer)
        .run(&inputs);
    let breach = |&(id, _): &crate::ir::PartId| {
        let ClaimKind::Defined(why) = program.claim(id).kind else { return None };
        Some(
            Finding::failure(
                Verdict::Refuted,
                Kind::Undefined,
                program.claim(id).span,
                "this run has undefined behaviour",
            )
            .label(why),
        )
    };
    let failure = result
        .breaches
        .keys()
        .find_map(breach)
        .or_else(|| super::run::stop(&program, &result, options));
    let summary =
        failure.as_ref().map_or(format!("after {}", count(result.steps as usize, "step")), |own| {
            own.message.clone()
        });
    let mut report = Report::new(
        source.name(),
        failure.as_ref().and_then(|own| own.verdict).unwrap_or(Verdict::Finished),
        summary,
    );
    (report.function, report.reason) =
        (Some(plain(&name).into()), failure.as_ref().and_then(|own| own.reason));
    report.state =
        (result.ending == Ending::Finished).then(|| interface.show_outcome(&inputs, &result.state));
    report.trace = if run.trace { trace } else { Vec::new() };
    calls.iter_mut().skip(MOST_CALLS).for_each(|own| *own = "more".into());
    report.notes.extend((!calls.is_empty()).then(|| format!("it calls {}", list(calls))));
    Ok(report.with_findings(source, Vec::from_iter(failure), Vec::new()))
}
