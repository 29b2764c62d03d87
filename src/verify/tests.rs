//! Labelled exits, which no reader makes yet. Here `assume break` and `assume continue` stand for them.

use crate::{
    base::{
        Budget, Options, Source,
        Verdict::{self, *},
    },
    front::imp::typing,
    ir::{Label, Program, Statement, each_block},
    smt::Prover,
    vc::Reasoner,
};

fn with_exits(mut program: Program, source: &Source) -> Program {
    each_block(&mut program.body, &mut |block| {
        for statement in block {
            let Statement::Loop(parts) = statement else { continue };
            let [out, on] = [0, 1].map(|which| Label(2 * parts.entry.0 + which));
            each_block(&mut parts.second, &mut |inner| {
                for own in inner {
                    let Statement::Assume(marker) = own else { continue };
                    *own = Statement::Exit(if source.excerpt(marker.span) == "break" {
                        out
                    } else {
                        on
                    });
                }
            });
            // `continue` owes the measure, whose claim ends the body.
            let fall = parts.second.pop_if(|own| matches!(own, Statement::Check(_)));
            parts.second =
                [Statement::Block(on, parts.second.clone())].into_iter().chain(fall).collect();
            *statement = Statement::Block(out, vec![statement.clone()]);
        }
    });
    program
}

fn verdict(texts: &[&str]) -> Verdict {
    let sources = Vec::from_iter(texts.iter().map(|text| Source::new("", text)));
    let source = &sources.into_iter().reduce(|a, b| Source::join(&a, &b)).unwrap();
    let (typed, second) = typing::read_pair(source)
        .map_or_else(|_| (typing::read(source).ok().unwrap(), None), |own| (own.0, Some(own.1)));
    let (mut terms, mut prover, options) = (typed.terms, Prover::default(), &Options::default());
    let (first, reasoner) = (
        with_exits(typed.program, source),
        Reasoner::new(&mut terms, &mut prover, Budget::of(options.work())),
    );
    match second {
        None => super::verify(source, first, options, reasoner).0.verdict,
        Some(second) => crate::equiv::equiv(source, [first, second], options, reasoner).verdict,
    }
}

#[test]
fn an_exit_skips_the_rest_of_its_block_and_no_more() {
    let leaves =
        "i := 0; while i < 9 invariant i <= 5 do if i = 5 then assume break fi; i := i + 1 end";
    let goes_on = "{ n >= 0 } i, s := 0, 0; while i < n decreases n - i do @; if i > 3 then assume continue fi; s := s + 1 end { s <= 3 }";
    let nested = "k := 0; while * do while * do if x = 7 * k + 123 then assume break fi; x := x - k end; k := k + 1 end";
    for (text, right, wrong) in [
        (&*format!("{leaves} {{ i = @ }}"), "5", "9"),
        (goes_on, "i := i + 1", "i := i + 1; s := s + i / 7"),
        (goes_on, "i := i + 1", "i := i + (if i = 4 then 0 else 1)"),
        (&format!("{nested} {{ k @ }}"), ">= 0", "= 0"),
    ] {
        assert_eq!(
            [right, wrong].map(|own| verdict(&[&text.replace('@', own)])),
            [Verified, Refuted],
            "{text}"
        );
    }
    let search = "while i < n do if a[i] = v then assume break fi; i := i + 1 end";
    let plain =
        |guard| verdict(&[search, &format!("while {guard} && a[i] != v do i := i + 1 end")]);
    assert_eq!(["i < n", "i <= n"].map(plain), [Equivalent, Different]);
}
