//! One function for each command. Each runs its job under a guard, and gives it a budget.

pub mod equations;
pub mod llvm;
mod run;
pub mod template;

use self::{
    equations::{Certified, Request},
    template::Template,
};
use crate::{
    base::{Budget, Finding, Kind, Options, Reason, RunOptions, Source, Verdict, guard},
    explain::{self as views, Context, View, coq},
    front::{
        self,
        imp::typing::{self, Typed},
        llvm::is_module,
    },
    infer,
    ir::Program,
    logic::{FunctionId, Terms},
    report::Report,
    smt::{self, Prover},
    vc::Reasoner,
    verify::Evidence,
};

/// Proves a program's claims for all inputs, or says why not.
pub fn verify(source: &Source, options: &Options) -> Report {
    look(source, options, |_, _, _| Ok(()), |_, _, _| ()).0
}

/// Verifies a program, and shows the proof unless the input was rejected or time ran out.
pub fn explain(source: &Source, view: View, options: &Options) -> (Report, Option<String>) {
    let (report, shown) = show(source, (view, false), options);
    (report, shown.map(|own| own.0))
}

/// With the view's drawing as well, if that is asked for and it has one.
pub fn show(
    source: &Source,
    wanted: (View, bool),
    options: &Options,
) -> (Report, Option<(String, Option<String>)>) {
    if wanted.0 == View::Coq {
        let (report, text) = export(source, options);
        return (report, text.map(|own| (own, None)));
    }
    look(
        source,
        options,
        move |context, evidence, terms| views::piece(wanted, context, evidence, terms),
        move |context, pieces, _| views::show(wanted, context, pieces),
    )
}

fn export(source: &Source, options: &Options) -> (Report, Option<String>) {
    let own = options.clone();
    let whole = move |context: &Context, pieces: Vec<_>, terms: &mut Terms| {
        coq::export(context, &own, &pieces.into_iter().collect::<Result<Vec<_>, _>>()?, terms)
    };
    match look(source, options, |_, evidence, _| Ok(coq::Proved::new(evidence)), whole) {
        (mut report, Some(Ok((text, notes)))) => {
            report.notes.extend(notes);
            (report, Some(text))
        }
        (_, Some(Err(refusal))) => (refusal.report(source), None),
        (report, None) => (report, None),
    }
}

/// Verifies a file, and makes something of the proof of each piece and then of those together. If
/// that fails, a note says why.
pub fn look<Piece, T: Send + 'static>(
    source: &Source,
    options: &Options,
    each: impl Fn(&Context, &mut Evidence, &mut Terms) -> Result<Piece, String> + Send + 'static,
    whole: impl FnOnce(&Context, Vec<Piece>, &mut Terms) -> T + Send + 'static,
) -> (Report, Option<T>) {
    timely(source, options, move |source, options, budget| {
        let Typed { program, mut terms, mut warnings, called } = typing::read(source)?;
        smt::watched(|| {
            let prover = &mut admitted(&program, &called, &mut terms, budget)?;
            // That it ends is a claim.
            warnings.retain(|warning| !options.total || warning.kind != Kind::NoClaim);
            let (report, pieces) = crate::verify::verify(
                source,
                program,
                options,
                Reasoner::new(&mut terms, prover, budget),
            );
            let mut report = report.with_findings(source, Vec::new(), warnings);
            report.warnings.sort_by_key(Finding::span);
            report.explain_by_slips(options);
            report.correctness = Some(options.correctness().into());
            // A view has some budget of its own, so that it can show a proof that used the first one up.
            let (strict, budget) =
                (options.strict, Budget::of(budget.left().max(options.work() / 4)));
            let view = |piece: crate::verify::Piece| {
                let context = Context { source, report: &piece.report, strict, budget };
                Some(each(&context, &mut piece.evidence?, &mut terms))
            };
            let views = pieces.into_iter().map(view).collect::<Option<Result<Vec<_>, _>>>();
            let views = views.and_then(|views| views.map_err(|why| report.notes.push(why)).ok());
            let shown = views.map(|views| {
                whole(&Context { source, report: &report, strict, budget }, views, &mut terms)
            });
            Ok((report, shown))
        })
    })
}

/// Verifies a program, and if that succeeds makes a certificate.
pub fn certify(source: &Source, options: &Options) -> (Report, Certified) {
    let timeout = options.timeout;
    let each = |context: &Context, evidence: &mut Evidence, terms: &mut Terms| {
        Ok((context.report.verdict == Verdict::Verified)
            .then(|| views::certified(context.source, evidence, terms, context.budget)))
    };
    let whole = move |context: &Context, pieces: Vec<Option<_>>, _: &mut Terms| {
        let made = pieces.into_iter().collect::<Option<Result<Vec<_>, crate::kat::Exhausted>>>()?;
        Some(
            made.map(|pieces| views::certificate(context.source, pieces))
                .map_err(|exhausted| exhausted.words(timeout)),
        )
    };
    let (report, certificate) = look(source, options, each, whole);
    (report, certificate.flatten())
}

/// Runs a program once, checking its claims on the way.
pub fn run(source: &Source, run: &RunOptions, options: &Options) -> Report {
    if is_module(source) {
        return llvm::run(source, run, options);
    }
    let run = run.clone();
    let job = move |source: &Source, options: &Options, budget| {
        let mut typed = typing::read(source)?;
        // Starting z3 would take most of the time of a short run.
        if !typed.program.definitions.is_empty() {
            smt::watched(|| admitted(&typed.program, &[], &mut typed.terms, budget))?;
        }
        Ok((run::run(source, typed, &run, options, budget), None::<()>))
    };
    timely(source, options, job).0
}

/// Proves that two programs have the same outcome on every input, or finds an input that tells them
/// apart. [`render_pair`](crate::render_pair) prints the report.
///
/// For two LLVM modules, whose names end in `.ll`, it asks whether one [function](Options::function)
/// of the second refines its namesake in the first.
pub fn equiv(before: &Source, after: &Source, options: &Options) -> Report {
    if is_module(before) || is_module(after) {
        return llvm::refine(before, Some(after), options);
    }
    let (report, _) = timely(&Source::join(before, after), options, |source, options, budget| {
        let (Typed { program, mut terms, mut warnings, called }, second) =
            typing::read_pair(source)?;
        smt::watched(|| {
            let prover = &mut admitted(&program, &called, &mut terms, budget)?;
            warnings.retain(|warning| warning.kind != Kind::NoClaim);
            let reasoner = Reasoner::new(&mut terms, prover, budget);
            let report = crate::equiv::equiv(source, [program, second], options, reasoner);
            Ok((report.with_findings(source, Vec::new(), warnings), None::<()>))
        })
    });
    Report { other: Some(after.name().into()), ..report }
}

/// Decides each `check` of a `.kat` file. If the file has errors, there is one report on them all.
pub fn decide(source: &Source, options: &Options) -> Vec<Report> {
    let (decisions, _) = equations::decide(source, Request::default(), options);
    decisions.into_iter().map(|decision| decision.report).collect()
}

/// A `.imp` or `.kat` file in the standard layout, or the report on why it is not to be had.
pub fn format(source: &Source, is_kat: bool, options: &Options) -> Result<String, Box<Report>> {
    guarded(source, options, move |source, _, _| front::format::format(source, is_kat))
        .map_err(|reason| Report::aborted(source, reason, options))?
        .map_err(|errors| Report::rejected(source, errors).into())
}

/// The report on a submission that does not keep to its template.
pub fn against(source: &Source, template: &Source, options: &Options) -> Option<Report> {
    let template = template.clone();
    let job = move |source: &Source, _: &Options, _| {
        let errors = Template::read(source)
            .and_then(|own| Ok(Template::read(&template)?.compare(&own)))
            .unwrap_or_else(|errors| errors);
        (!errors.is_empty()).then(|| Report::rejected(source, errors))
    };
    guarded(source, options, job)
        .unwrap_or_else(|reason| Some(Report::aborted(source, reason, options)))
}

/// A prover that may use the file's functions, if they are well defined.
fn admitted(
    program: &Program,
    called: &[FunctionId],
    terms: &mut Terms,
    budget: Budget,
) -> Result<Prover, Vec<Finding>> {
    let mut prover = Prover::default();
    let mut reasoner = Reasoner::new(terms, &mut prover, budget);
    infer::admit(&program.definitions, &mut reasoner)?;
    infer::bound_calls(called, &mut reasoner);
    infer::close_forms(&program.definitions, called, &mut reasoner);
    Ok(prover)
}

/// The result of a job that may use z3. If the clock has had a part in it, it is `unknown`.
fn timely<T: Send + 'static>(
    source: &Source,
    options: &Options,
    job: impl FnOnce(&Source, &Options, Budget) -> Result<(Report, Option<T>), Vec<Finding>>
    + Send
    + 'static,
) -> (Report, Option<T>) {
    let job = |source: &Source, options: &Options, budget: Budget| {
        let (report, more) = job(source, options, budget).unwrap_or_else(|errors| {
            let is_cut =
                budget.left() == 0 && errors.iter().all(|own| own.kind == Kind::Definition);
            (
                if is_cut {
                    Report::aborted(source, Reason::Effort, options)
                } else {
                    Report::rejected(source, errors)
                },
                None,
            )
        });
        if Budget::is_late() {
            (report.undecided(Reason::Time, options), None)
        } else {
            (report, more)
        }
    };
    guarded(source, options, job)
        .unwrap_or_else(|reason| (Report::aborted(source, reason, options), None))
}

pub fn guarded<T: Send + 'static>(
    source: &Source,
    options: &Options,
    job: impl FnOnce(&Source, &Options, Budget) -> T + Send + 'static,
) -> Result<T, Reason> {
    let (source, options) = (source.clone(), options.clone());
    guard::guarded(options.timeout, move || job(&source, &options, Budget::of(options.work())))
}
