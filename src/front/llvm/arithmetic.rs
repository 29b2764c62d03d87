//! What each operation on integers gives, when that is poison, and when it is undefined.
//!
//! The comment on each names its section of the Language Reference.

use super::{attributes::lists, build::Word, instruction::Instruction, lower::Lowering};
use crate::logic::{Bit, Int, Op, Term, Width, two_to};

impl Lowering<'_, '_> {
    /// "Binary Operations" and "Bitwise Binary Operations". The result is read as `width` says.
    pub fn binary(&mut self, own: &Instruction, [a, b]: [Word; 2], width: Width) -> Word {
        let t = self.t;
        let (both, as_width) =
            (|signed| [a, b].map(|own| t.number(own, signed)), |signed| Width { signed, ..width });
        let mut poison = vec![a.poison, b.poison];
        let number = match own.opcode {
            // "'and' Instruction", "'or' Instruction" and "'xor' Instruction"
            "and" | "or" | "xor" if width.bits == 1 => {
                let common = t.all([a.value, b.value]);
                poison.extend(own.has("disjoint").then_some(common));
                let value = match own.opcode {
                    "and" => common,
                    "or" => t.any([a.value, b.value]),
                    _ => t.choose(b.value, t.not(a.value), a.value),
                };
                return t.flag(value, t.any(poison));
            }
            "or" if own.has("disjoint") => {
                poison.push(t.not(t.is(t.op(Op::Bit(Bit::And), both(width.signed)), 0)));
                t.sum(both(width.signed))
            }
            "and" | "or" | "xor" => {
                let bit = match own.opcode {
                    "and" => Bit::And,
                    "or" => Bit::Or,
                    _ => Bit::Xor,
                };
                return Word {
                    value: t.op(Op::Bit(bit), both(width.signed)),
                    width,
                    poison: t.any(poison),
                    object: Term::ZERO,
                };
            }
            // "'udiv' Instruction" to "'srem' Instruction"
            "udiv" | "sdiv" | "urem" | "srem" => {
                let (signed, op) = (
                    own.opcode.starts_with('s'),
                    if own.opcode.ends_with("div") { Op::Div } else { Op::Mod },
                );
                let [x, y] = both(signed);
                self.undefined(t.any([b.poison, t.is(y, 0)]), "it divides by zero or by poison");
                if signed {
                    // Poison may be replaced by the least number.
                    self.undefined(
                        t.all([t.is(y, -1), t.any([a.poison, t.is(x, -two_to(width.bits - 1))])]),
                        "the quotient overflows",
                    );
                }
                let divide = |op| {
                    let result = t.terms().truncated(op, as_width(signed), [x, y]);
                    t.terms().normal(result)
                };
                poison = Vec::from_iter(
                    own.has("exact")
                        .then(|| t.not(t.is(divide(Op::Mod), 0)))
                        .into_iter()
                        .chain([a.poison]),
                );
                divide(op)
            }
            // "'shl' Instruction", "'lshr' Instruction" and "'ashr' Instruction"
            "shl" | "lshr" | "ashr" => {
                let amount = t.number(b, false);
                poison.push(t.op(Op::Ge, [amount, t.int(width.bits)]));
                let places = t.op(Op::Mod, [amount, t.int(width.bits.next_power_of_two())]);
                let moved = |bit, number| t.op(Op::Bit(bit), [number, places]);
                for (flag, signed) in [("nsw", true), ("nuw", false)] {
                    poison.extend(own.has(flag).then(|| {
                        t.overflows(as_width(signed), moved(Bit::Left, t.number(a, signed)))
                    }));
                }
                let number = t.number(
                    a,
                    if own.opcode == "shl" { width.signed } else { own.opcode == "ashr" },
                );
                poison.extend(
                    own.has("exact").then(|| {
                        t.op(Op::Ne, [moved(Bit::Left, moved(Bit::Right, number)), number])
                    }),
                );
                moved(if own.opcode == "shl" { Bit::Left } else { Bit::Right }, number)
            }
            // "'add' Instruction", "'sub' Instruction" and "'mul' Instruction"
            _ => {
                for (flag, signed) in [("nsw", true), ("nuw", false)] {
                    poison.extend(own.has(flag).then(|| {
                        t.overflows(as_width(signed), self.exact(own.opcode, both(signed)))
                    }));
                }
                self.exact(own.opcode, both(width.signed))
            }
        };
        t.word(width, number, t.any(poison))
    }

    fn exact(&self, opcode: &str, [x, y]: [Term; 2]) -> Term {
        match opcode {
            "add" => self.t.sum([x, y]),
            "sub" => self.t.minus(x, y),
            _ => self.t.op(Op::Mul, [x, y]),
        }
    }

    /// "'icmp' Instruction". Pointers are compared by their addresses.
    pub fn comparison(&self, own: &Instruction, [a, b]: [Word; 2]) -> Word {
        let (t, predicate) = (self.t, own.flags.last().copied().unwrap_or_default());
        let op = match &predicate[predicate.len() - 2..] {
            "eq" => Op::Eq,
            "ne" => Op::Ne,
            "gt" => Op::Gt,
            "ge" => Op::Ge,
            "lt" => Op::Lt,
            _ => Op::Le,
        };
        let is_constant = t.terms().as_int(a.value).is_some();
        let signed = if matches!(op, Op::Eq | Op::Ne) {
            if is_constant { b } else { a }.width.signed
        } else {
            predicate.starts_with('s')
        };
        let signs = || [a, b].map(|own| t.op(Op::Lt, [t.number(own, true), Term::ZERO]));
        let poison = [a.poison, b.poison]
            .into_iter()
            .chain(own.has("samesign").then(|| t.op(Op::Ne, signs())));
        t.flag(t.op(op, [a, b].map(|own| t.number(own, signed))), t.any(poison))
    }

    /// "Conversion Operations"
    pub fn cast(&self, own: &Instruction, from: Word, width: Width) -> Word {
        let (t, mut poison) = (self.t, vec![from.poison]);
        for (flag, signed) in [("nsw", true), ("nuw", false)] {
            poison.extend(
                own.has(flag)
                    .then(|| t.overflows(Width { signed, ..width }, t.number(from, signed))),
            );
        }
        poison.extend(own.has("nneg").then(|| t.op(Op::Lt, [t.number(from, true), Term::ZERO])));
        let signed =
            own.opcode == "sext" || from.width.signed && (own.opcode == "trunc" || own.has("nneg"));
        t.word(width, t.number(from, signed), t.any(poison))
    }

    /// "Standard C/C++ Library Intrinsics", "Bit Manipulation Intrinsics", "Arithmetic with Overflow
    /// Intrinsics" and "Saturation Arithmetic Intrinsics". `None` for any other, or for wrong operands.
    pub fn intrinsic(&self, name: &str, operands: &[Word], result: &[Width]) -> Option<Vec<Word>> {
        let (t, first, &width) = (self.t, *operands.first()?, result.first()?);
        let (bits, signed) = (first.width.bits, name.starts_with('s'));
        let (numbers, unsigned) = (
            Vec::from_iter(operands.iter().map(|&own| t.number(own, signed))),
            t.number(first, false),
        );
        let mut poison = Vec::from_iter(operands.iter().map(|own| own.poison));
        let sizes = Vec::from_iter(operands.iter().map(|own| own.width.bits));
        let has_flag = lists("abs ctlz cttz", name);
        let is_well_typed = sizes[1..].iter().all(|&own| own == if has_flag { 1 } else { bits })
            && (width.bits == bits || name.ends_with("cmp"));
        (is_well_typed
            && result.len() == 1 + usize::from(name.ends_with(".overflow"))
            && result.get(1).is_none_or(|own| own.bits == 1))
        .then_some(())?;
        let bit = |at: u16| t.op(Op::Mod, [t.shift(Bit::Right, unsigned, at), t.int(2)]);
        let number = match (name, &numbers[..]) {
            ("expect", [x, _]) | ("ssa.copy", [x]) => *x,
            ("smax" | "umax", &[x, y]) => t.choose(t.op(Op::Gt, [x, y]), x, y),
            ("smin" | "umin", &[x, y]) => t.choose(t.op(Op::Lt, [x, y]), x, y),
            ("scmp" | "ucmp", &[x, y]) => t.choose(
                t.op(Op::Lt, [x, y]),
                t.int(-1),
                t.choose(t.op(Op::Eq, [x, y]), Term::ZERO, t.int(1)),
            ),
            ("abs", [_, _]) => {
                let x = t.number(first, true);
                poison.push(t.all([operands[1].value, t.is(x, -two_to(bits - 1))]));
                t.choose(t.op(Op::Lt, [x, Term::ZERO]), t.times(x, -1), x)
            }
            ("ctpop", [_]) => t.sum((0..bits).map(bit)),
            ("bitreverse", [_]) => {
                t.sum((0..bits).map(|at| t.times(bit(at), two_to(bits - 1 - at))))
            }
            ("bswap", [_]) if bits % 16 == 0 => t.join(
                &Vec::from_iter(
                    t.split(unsigned, Width::unsigned(8), usize::from(bits / 8)).into_iter().rev(),
                ),
                8,
            ),
            ("ctlz" | "cttz", [_, _]) => {
                poison.push(t.all([operands[1].value, t.is(unsigned, 0)]));
                let ends_at = |at: u16| {
                    if name == "ctlz" {
                        t.op(Op::Ge, [unsigned, t.int(two_to(bits - 1 - at))])
                    } else {
                        t.is(bit(at), 1)
                    }
                };
                (0..bits).rfold(t.int(bits), |later, at| t.choose(ends_at(at), t.int(at), later))
            }
            ("fshl" | "fshr", &[x, y, amount]) => {
                let places = t.op(Op::Mod, [amount, t.int(bits)]);
                let (left, right) = if name == "fshl" {
                    (places, t.minus(t.int(bits), places))
                } else {
                    (t.minus(t.int(bits), places), places)
                };
                t.sum([t.op(Op::Bit(Bit::Left), [x, left]), t.op(Op::Bit(Bit::Right), [y, right])])
            }
            (_, &[x, y]) => {
                let (opcode, kind) = name
                    .strip_prefix(['s', 'u'])?
                    .split_once('.')
                    .filter(|own| lists("add sub mul", own.0))?;
                let (exact, range) = (self.exact(opcode, [x, y]), Width { bits, signed });
                if kind == "with.overflow" {
                    let poison = t.any(poison);
                    return Some(vec![
                        t.word(width, exact, poison),
                        t.flag(t.overflows(range, exact), poison),
                    ]);
                }
                let [least, greatest] = range.range().map(|own: Int| t.int(own));
                (kind == "sat").then(|| {
                    t.choose(
                        t.op(Op::Lt, [exact, least]),
                        least,
                        t.choose(t.op(Op::Gt, [exact, greatest]), greatest, exact),
                    )
                })?
            }
            _ => return None,
        };
        Some(vec![t.word(width, number, t.any(poison))])
    }
}
