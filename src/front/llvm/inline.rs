//! Puts the bodies of a module's own functions in place of their calls.

use super::{
    Module, Read,
    attributes::{Attributes, lists},
    function::{Block, Function, Local},
    instruction::{Instruction, Operand, Value},
    promises::added,
    types::Type,
    unsupported,
};
use crate::base::limits;

impl Module<'_> {
    /// The function `name`, with each callee that is `wanted` written out unless it is recursive. Also
    /// whether a promise was lost on the way: one about a call or its arguments, or of a callee that is not
    /// `vouched` for.
    pub fn inlined(
        &self,
        name: &str,
        wanted: &dyn Fn(&str) -> bool,
        vouched: &dyn Fn(&str) -> bool,
    ) -> Read<(Function, bool)> {
        let (mut function, mut has_lost) = (self.function(name)?, false);
        // By block, the functions whose bodies it is from.
        let (mut open, mut size) =
            (vec![vec![name.to_owned()]; function.blocks.len()], function.instructions().count());
        let mut block = 0;
        while block < function.blocks.len() {
            let is_wanted = |own: &Instruction| {
                own.callee().is_some_and(|name| {
                    wanted(name) && self.defines(name) && open[block].iter().all(|own| own != name)
                })
            };
            if let Some(at) = function.blocks[block].instructions.iter().position(is_wanted) {
                let call = &function.blocks[block].instructions[at];
                let name = call.callee().unwrap_or_default().to_owned();
                let callee = self.function(&name)?;
                size += callee.instructions().count() + call.operands.len();
                if size > limits::INSTRUCTIONS
                    || callee.signature.is_variadic
                    || callee.signature.result_attributes.is_replaceable
                {
                    return Err(unsupported(
                        call.span,
                        "a call of a function that is too large, variadic or replaceable",
                    ));
                }
                let parameters = callee.signature.parameters.iter().map(|own| &own.attributes);
                let declared = parameters
                    .chain([&callee.signature.attributes, &callee.signature.result_attributes]);
                for (declared, own) in
                    declared.zip(call.attributes.iter().chain([&call.result_attributes]))
                {
                    let mut known = if vouched(&name) {
                        declared.clone()
                    } else {
                        Attributes { conventions: own.conventions.clone(), ..Attributes::default() }
                    };
                    known.promises.extend(
                        function.signature.attributes.has("nounwind").then(|| "nounwind".into()),
                    );
                    has_lost |= added(&known, own).is_some()
                        || own.promises.iter().any(|own| {
                            lists("noalias writable dead_on_unwind dead_on_return", own)
                                || own.starts_with("initializes")
                        });
                }
                if callee.blocks[1..]
                    .iter()
                    .flat_map(|own| &own.instructions)
                    .any(|own| own.opcode == "alloca")
                {
                    return Err(unsupported(
                        call.span,
                        "a callee with an `alloca` after its first block",
                    ));
                }
                open.extend(std::iter::repeat_n(
                    [&open[block][..], &[name]].concat(),
                    callee.blocks.len(),
                ));
                open.push(open[block].clone());
                splice(&mut function, (block, at), callee);
            }
            block += 1;
        }
        Ok((function, has_lost))
    }
}

fn shift(operand: &mut Operand, by: usize) {
    if let Value::Local(own) = &mut operand.value {
        *own += by;
    }
}

/// The block ends at the call. The callee's blocks come last, and then the rest of that block.
fn splice(function: &mut Function, (block, at): (usize, usize), callee: Function) {
    let (locals, first) = (function.locals.len(), function.blocks.len());
    let (last, mut rest) =
        (first + callee.blocks.len(), function.blocks[block].instructions.split_off(at));
    let call = rest.remove(0);
    let (span, name) = (call.span, call.callee().unwrap_or_default());
    let bind = |result, operand: Operand, result_attributes| Instruction {
        result,
        ty: operand.ty.clone(),
        opcode: "bind",
        operands: vec![operand],
        result_attributes,
        span,
        ..Instruction::default()
    };
    let jump =
        |to, span| Instruction { opcode: "br", targets: vec![to], span, ..Instruction::default() };
    for next in rest.last().map_or(Vec::new(), |own| own.targets.clone()) {
        let phis = function.blocks[next].instructions.iter_mut().filter(|own| own.opcode == "phi");
        phis.flat_map(|own| &mut own.targets)
            .filter(|own| **own == block)
            .for_each(|own| *own = last);
    }
    function.locals.extend(
        callee
            .locals
            .iter()
            .map(|own| Local { name: format!("{}.{}", own.name, &name[1..]), ty: own.ty.clone() }),
    );
    let arguments = call.arguments().iter().zip(&call.attributes).enumerate();
    let arguments = arguments
        .map(|(at, (own, attributes))| bind(Some(locals + at), own.clone(), attributes.clone()));
    function.blocks[block].instructions.extend(arguments.chain([jump(first, span)]));
    let end = |local| {
        let operands = [Value::Local(locals + local), Value::Global("@llvm.lifetime.end".into())]
            .map(|value| Operand { ty: Type::Pointer, value });
        Instruction {
            opcode: "call",
            operands: operands.into(),
            attributes: vec![Attributes::default(); 2],
            span,
            ..Instruction::default()
        }
    };
    rest.splice(
        ..0,
        callee
            .instructions()
            .filter(|own| own.opcode == "alloca")
            .filter_map(|own| own.result)
            .map(end),
    );
    let must_progress =
        ["mustprogress", "willreturn"].iter().any(|own| callee.signature.attributes.has(own));
    let mut returned = Instruction {
        result: Some(function.locals.len()),
        ty: call.ty.clone(),
        opcode: "phi",
        span,
        ..Instruction::default()
    };
    for (number, mut own) in (first..).zip(callee.blocks) {
        for instruction in &mut own.instructions {
            instruction.result.iter_mut().for_each(|own| *own += locals);
            instruction.operands.iter_mut().for_each(|own| shift(own, locals));
            instruction.targets.iter_mut().for_each(|own| *own += first);
            instruction.must_progress |= must_progress;
            instruction.flags.retain(|own| *own != "tail");
            if instruction.opcode == "ret" {
                returned.targets.push(number);
                returned.operands.append(&mut instruction.operands);
                *instruction = jump(last, instruction.span);
            }
        }
        function.blocks.push(own);
    }
    if call.attributes.last().is_some_and(|own| own.has("noreturn")) {
        rest = vec![Instruction { opcode: "unreachable", span, ..Instruction::default() }];
    } else if call.ty != Type::Void {
        let value = Operand { ty: call.ty.clone(), value: Value::Local(function.locals.len()) };
        function.locals.push(Local { name: format!("%{}", &name[1..]), ty: call.ty.clone() });
        rest.splice(..0, [returned, bind(call.result, value, call.result_attributes.clone())]);
    }
    function.blocks.push(Block { span, instructions: rest });
}
