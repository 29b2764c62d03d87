//! Takes out the choices that are none, so that each program has one run from each state.

use rustc_hash::FxHashMap;

use crate::{
    ir::{ActionId, Guard, Keyword, Program, Provenance, Statement, each_block},
    logic::{Op, Role, Term},
    vc::Reasoner,
};

/// Guards that exclude one another make an `if`. The first contents of a new array become an input of
/// their own, which the other program does not share, unless the array is made in a loop.
pub fn settle(programs: &mut [Program; 2], reasoner: &mut Reasoner) {
    let mut contents = FxHashMap::<ActionId, Term>::default();
    for program in programs.iter_mut() {
        each_block(&mut program.body, &mut |block| {
            block.iter_mut().for_each(|statement| _ = exclusive(statement, reasoner));
        });
        let repeated = Vec::from_iter(
            program.loops().iter().flat_map(|own| own.statements()).filter_map(Statement::action),
        );
        for action in program.statements().into_iter().filter_map(Statement::action) {
            if program.action(action).allocated(reasoner.terms).is_some()
                && !repeated.contains(&action)
            {
                let input =
                    reasoner.terms.fresh_like(program.action(action).writes[0].0, Role::Free);
                contents.insert(action, reasoner.terms.symbol(input));
            }
        }
    }
    for program in programs {
        for (action, &input) in &contents {
            program.actions[action.0].writes[0].1 = Some(input);
            program.symbols.extend(reasoner.terms.as_symbol(input));
        }
    }
}

fn exclusive(statement: &mut Statement, reasoner: &mut Reasoner) -> Option<()> {
    let Statement::If(guard, arm, later) = statement else { return None };
    let Keyword::Arm(guards) = guard.keyword else { return None };
    let both = reasoner.terms.fold(Op::And, &guards);
    let never = reasoner.terms.not(both);
    reasoner.proves(&Default::default(), never).then_some(())?;
    *guard = Guard { test: Some(guards[0]), keyword: Keyword::If, ..*guard };
    arm.remove(0);
    // No run gets past the last arm.
    later.retain(
        |own| !matches!(own, Statement::Assume(own) if own.provenance == Provenance::Meaning),
    );
    Some(())
}
