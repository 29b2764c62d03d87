//! Calls, and the two ways in which a run ends: it returns, or it stops in a call.

use super::{
    Read,
    attributes::{READ, WRITE, lists},
    build::Word,
    instruction::Instruction,
    interface::Region,
    lower::{Lowering, RETURN},
    promises::identity,
    survey::is_block_operation,
    types::Scalar,
    unsupported,
};
use crate::{
    ir::{Keyword, Statement},
    logic::{Op, Term, Terms},
};

impl Lowering<'_, '_> {
    /// LangRef, "'call' Instruction"
    pub fn call(&mut self, own: &Instruction) -> Read<Vec<Word>> {
        let (t, mut words) = (self.t, Vec::new());
        for (operand, attributes) in own.arguments().iter().zip(&own.attributes) {
            let plain = self.words(operand)?;
            // The address of a variable is only ever given to a lifetime marker.
            let is_marker = own.intrinsic().is_some_and(|own| own.starts_with("lifetime."));
            words.extend(if is_marker {
                plain
            } else {
                self.constrained(plain, attributes, &self.provenance.of(operand))
            });
        }
        if own.has("tail") && (own.is_opaque_call() || is_block_operation(own)) {
            let roots = own.arguments().iter().flat_map(|own| self.provenance.of(own));
            let passes =
                Terms::truth(roots.into_iter().any(|own| self.setting.survey.is_alloca(own)));
            let reaches = t.any(
                [passes].into_iter().chain(own.is_opaque_call().then(|| t.of(self.has_escaped))),
            );
            self.doubtful(reaches, "a `tail` call may reach an `alloca`");
        }
        let result = match own.intrinsic() {
            _ if own.is_opaque_call() => self.opaque(own, words)?,
            Some(name) if is_block_operation(own) => {
                self.fill(own, name, &words).map(|()| Vec::new())?
            }
            Some(name @ ("lifetime.start" | "lifetime.end")) => {
                self.mark(own, name == "lifetime.start").map(|()| Vec::new())?
            }
            // LangRef, "'llvm.assume' Intrinsic"
            Some("assume") if words.len() == 1 && words[0].width.bits == 1 => {
                self.undefined(
                    t.any([words[0].poison, t.not(words[0].value)]),
                    "what it assumes is false or poison",
                );
                Vec::new()
            }
            Some("donothing") => Vec::new(),
            Some("threadlocal.address")
                if own.arguments().len() == 1 && own.ty == own.operands[0].ty =>
            {
                words
            }
            name => {
                let is_numeric =
                    own.arguments().iter().all(|own| matches!(own.ty, super::types::Type::Int(_)))
                        && !own.ty.scalars(own.span)?.contains(&Scalar::Pointer);
                let result = self
                    .intrinsic(name.unwrap_or_default(), &words, &self.widths(&own.ty, own.result)?)
                    .filter(|_| is_numeric);
                result.ok_or_else(|| {
                    unsupported(own.span, &format!("`{}`", own.callee().unwrap_or_default()))
                })?
            }
        };
        let whole = &own.attributes[own.attributes.len() - 1];
        let forbids = |at: usize, kind| {
            own.attributes
                .get(at)
                .is_some_and(|own| own.barred[0] & kind != 0 || !own.promises.is_empty())
        };
        let is_overstated = whole.barred[0] != 0 || forbids(0, WRITE) || forbids(1, READ);
        let is_usual = |own: &String| {
            lists(
                "nounwind willreturn nofree nosync nocallback mustprogress speculatable norecurse noreturn",
                own,
            )
        };
        if result.len() != own.ty.scalars(own.span)?.len()
            || !own.is_opaque_call()
                && (!whole.promises.iter().all(is_usual)
                    || is_block_operation(own) && is_overstated)
        {
            return Err(unsupported(own.span, "this form of an intrinsic"));
        }
        self.undefined(
            Terms::truth(
                whole.has("noreturn") || lists("trap ubsantrap", own.intrinsic().unwrap_or("call")),
            ),
            "a `noreturn` call returns",
        );
        Ok(result)
    }

    /// An abstract action. What it returns and writes depends only on how many calls came before, which
    /// is right as long as those were the same.
    fn opaque(&mut self, own: &Instruction, mut words: Vec<Word>) -> Read<Vec<Word>> {
        let (t, setting, identity) = (self.t, self.setting, identity(own)?);
        let (Some(calls), Some((number, _, promised))) =
            (&setting.interface.calls, setting.callees.get_full(&identity))
        else {
            return Ok(Vec::new());
        };
        if own.callee().is_none() {
            words.push(self.word(&own.operands[own.operands.len() - 1])?);
            self.undefined(words[words.len() - 1].poison, "it calls poison");
        }

        let (whole, count) = (&promised[promised.len() - 2], t.of(calls.count));
        let may = |kind: u8| whole.barred[0] & whole.barred[2] & kind == 0;
        self.assign([(calls.count, t.plus(count, 1))].into_iter().chain(self.outcome(
            number + 1,
            &identity.1,
            &words,
        )));
        // The caller sees its memory again if the call unwinds.
        let unwinds = !whole.has("nounwind") && !setting.interface.is_concrete;
        let stops = self.nested(|this| {
            this.end(|own| {
                own.is_exposed && (may(READ) || may(WRITE)) || unwinds && own.unset.is_none()
            });
            Ok(())
        })?;
        self.out.push(Statement::If(
            self.guard(t.op(Op::Eq, [count, t.of(calls.stop)]), Keyword::If),
            stops,
            Vec::new(),
        ));
        if may(WRITE) {
            let changes =
                calls.changes.iter().filter(|own| *own.0 != calls.freed || !whole.has("nofree"));
            let set = setting
                .interface
                .regions
                .iter()
                .filter(|own| own.is_exposed)
                .filter_map(|own| Some((own.unset?, t.everywhere(Term::FALSE))));
            self.assign(changes.map(|(&array, &table)| (array, t.at(table, count))).chain(set));
        }
        let result = |(width, &[value, poison, object]): (_, &[_; 3])| Word {
            object: t.at(object, count),
            ..t.word(width, t.at(value, count), t.at(poison, count))
        };
        Ok(self.widths(&own.ty, own.result)?.into_iter().zip(&calls.results).map(result).collect())
    }

    /// Says how a run ends, should it end now.
    fn outcome(
        &self,
        ending: usize,
        scalars: &[Scalar],
        words: &[Word],
    ) -> Vec<(crate::logic::Symbol, Term)> {
        let (t, interface) = (self.t, &self.setting.interface);
        let value = |(at, &slot): (usize, &super::build::Slot)| {
            let word = words.get(at).map_or(t.word(slot.width, Term::ZERO, Term::FALSE), |&own| {
                let object = if scalars[at] == Scalar::Pointer { own.object } else { Term::ZERO };
                Word {
                    object,
                    ..t.word(
                        slot.width,
                        t.number(own, matches!(scalars[at], Scalar::Int(2..))),
                        own.poison,
                    )
                }
            });
            t.writes(slot, word)
        };
        [(interface.ending, t.int(ending))]
            .into_iter()
            .chain(interface.values.iter().enumerate().flat_map(value))
            .collect()
    }

    /// Memory that is not seen becomes poison, which anything refines.
    fn end(&mut self, is_seen: impl Fn(&Region) -> bool) {
        let (t, regions) = (self.t, &self.setting.interface.regions);
        self.assign(
            regions
                .iter()
                .filter(|own| own.is_written && !is_seen(own))
                .map(|own| (own.poison, t.everywhere(Term::TRUE))),
        );
        self.assign(
            regions
                .iter()
                .filter(|own| own.is_exposed && !is_seen(own))
                .filter_map(|own| Some((own.dead?, Term::TRUE))),
        );
        self.out.push(Statement::Exit(RETURN, self.span));
    }

    /// LangRef, "'ret' Instruction"
    pub fn leave(&mut self, own: &Instruction) -> Read<()> {
        let (t, signature, interface, mut words) =
            (self.t, &self.function.signature, &self.setting.interface, Vec::new());
        if let Some(operand) = own.operands.first() {
            words = self.words(operand)?;
            let returned = signature
                .parameters
                .iter()
                .zip(&interface.arguments)
                .filter(|own| own.0.attributes.has("returned") && own.0.ty == operand.ty);
            for argument in returned.map(|own| t.content(own.1.slot)) {
                let differs = [
                    t.op(Op::Ne, [argument.value, t.read(words[0], argument.width)]),
                    t.op(Op::Ne, [argument.object, words[0].object]),
                    words[0].poison,
                ];
                self.doubtful(
                    t.all([t.not(argument.poison), t.any(differs)]),
                    "it does not return its `returned` parameter",
                );
            }
            words =
                self.constrained(words, &signature.result_attributes, &self.provenance.of(operand));
        }
        self.undefined(
            Terms::truth(signature.attributes.has("noreturn")),
            "a `noreturn` function returns",
        );
        self.assign(self.outcome(0, &interface.result, &words));
        self.end(|own| own.unset.is_none());
        Ok(())
    }
}
