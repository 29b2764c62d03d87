//! The proof of a wholly abstract program, which is one equation of KAT.

use crate::{
    base::{Budget, Source, limits, one_line},
    checker::format::{Program, Proof},
    kat::{self, Exhausted, Names},
    vc::runs::Letters,
    verify::Schema,
};

/// The program's own names could be keywords of `.kat` files, so these are numbered.
struct Numbered;

impl Names for Numbered {
    fn test(&self, test: kat::Test) -> String {
        format!("b{}", test.0 + 1)
    }

    fn action(&self, action: kat::Action) -> String {
        format!("p{}", action.0 + 1)
    }
}

fn legend(letters: &Letters) -> [Vec<(String, String)>; 2] {
    let tests = (0..letters.tests.len() as u32)
        .map(kat::Test)
        .map(|test| (Numbered.test(test), Names::test(letters, test)));
    let actions = (0..letters.actions.len() as u32)
        .map(kat::Action)
        .map(|action| (Numbered.action(action), Names::action(letters, action)));
    [tests.collect(), actions.collect()]
}

pub fn kat_file(source: &Source, schema: &Schema) -> String {
    let name = one_line(source.name());
    let (mut out, legend) = (
        format!("// {name} and its axioms, as an equation of KAT.\n//\n"),
        legend(&schema.letters),
    );
    legend
        .iter()
        .flatten()
        .for_each(|(name, meaning)| out += &format!("// {name:>5}  {meaning}\n"));
    for (keyword, names) in ["tests", "actions"].into_iter().zip(legend) {
        out += &format!(
            "{keyword} {}\n",
            names.into_iter().map(|(name, _)| name).collect::<Vec<_>>().join(" ")
        );
    }
    let print = |term| schema.letters.algebra.print(&[term], &Numbered, limits::FILE_BYTES);
    schema.axioms.iter().for_each(|&axiom| out += &format!("assume {} = 0\n", print(axiom)));
    out + &format!("check {} = 0\n", print(schema.goal))
}

pub fn certified(schema: &mut Schema, budget: Budget) -> Result<(Proof, Program), Exhausted> {
    let program = Program { legend: legend(&schema.letters).concat(), conditions: Vec::new() };
    let proof = kat::certify_zero(
        &mut schema.letters.algebra,
        &Numbered,
        &schema.axioms,
        schema.goal,
        budget,
    )?;
    Ok((proof, program))
}
