//! Types, and their sizes by the data layout (LangRef, "Type System" and "Data Layout").

use std::{collections::BTreeMap, rc::Rc};

use super::{
    Module, Read,
    lexer::{self, Cursor, Token},
    malformed, unsupported,
};
use crate::{
    base::{Span, limits},
    logic::Width,
};

/// In a value of an aggregate type.
const MOST_SCALARS: usize = 64;
const FLOATS: [(&str, u16); 7] = [
    ("half", 16),
    ("bfloat", 16),
    ("float", 32),
    ("double", 64),
    ("x86_fp80", 80),
    ("fp128", 128),
    ("ppc_fp128", 128),
];
const WORDS: [&str; 8] =
    ["void", "ptr", "label", "metadata", "token", "x86_mmx", "x86_amx", "target"];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Type {
    #[default]
    Void,
    Int(u16),
    Pointer,
    Array(u64, Rc<Type>),
    /// The members with their offsets, and the extent if they all have one.
    Struct(Rc<[(Type, u64)]>, Option<Extent>),
    /// It may stand in memory, but no value of it is modelled.
    Other(&'static str, Option<Extent>),
}

/// In bytes. The size includes the padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub size: u64,
    pub align: u64,
}

/// What a value is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Int(u16),
    Pointer,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub is_big_endian: bool,
    pub pointer: Width,
    /// In bytes, by the letter and the bits of a type. Those of `p` and `a` have no bits.
    aligns: BTreeMap<(char, u16), u64>,
    /// False if the indices of a pointer are narrower than it is.
    pub is_plain: bool,
}

impl Default for Layout {
    fn default() -> Self {
        let ints =
            [(1, 1), (8, 1), (16, 2), (32, 4), (64, 4)].map(|(bits, align)| (('i', bits), align));
        Layout {
            is_big_endian: false,
            pointer: Width::unsigned(64),
            aligns: ints.into_iter().chain([(('p', 0), 8), (('a', 0), 1)]).collect(),
            is_plain: true,
        }
    }
}

impl Layout {
    pub fn read(mut cursor: Cursor) -> Read<Self> {
        let (text, mut layout) = (
            cursor.take(Token::Text).ok_or_else(|| cursor.expected("a string"))?,
            Layout::default(),
        );
        for part in text.trim_matches('"').split('-') {
            let letter = part.chars().next().unwrap_or_default();
            layout.is_big_endian |= part == "E";
            if !"pifa".contains(letter) {
                continue;
            }
            let numbers = part[1..]
                .split(':')
                .map(|own| if own.is_empty() { Some(0) } else { own.parse::<u16>().ok() });
            let bytes = |bits: u16| u64::from(bits / 8).max(1).next_power_of_two();
            match (letter, numbers.collect::<Option<Vec<_>>>().as_deref()) {
                ('p', Some(&[0, bits, align, ref rest @ ..])) => {
                    layout.is_plain =
                        [32, 64].contains(&bits) && rest.get(1).is_none_or(|&own| own == bits);
                    layout.pointer.bits = if layout.is_plain { bits } else { 64 };
                    layout.aligns.insert(('p', 0), bytes(align));
                }
                ('p', _) => {}
                (_, Some(&[bits, align, ..])) => {
                    _ = layout.aligns.insert((letter, bits), bytes(align))
                }
                _ => {
                    return Err(malformed(
                        cursor.last,
                        &format!("`{part}` is not part of a data layout"),
                    ));
                }
            }
        }
        Ok(layout)
    }

    fn padded(bits: u16, align: u64) -> Extent {
        Extent { size: u64::from(bits.div_ceil(8)).next_multiple_of(align), align }
    }

    pub fn extent(&self, ty: &Type) -> Option<Extent> {
        match ty {
            Type::Void => None,
            &Type::Int(bits) => {
                let ints = || self.aligns.iter().filter(|own| own.0.0 == 'i');
                Some(Layout::padded(
                    bits,
                    *ints().find(|own| own.0.1 >= bits).or(ints().next_back())?.1,
                ))
            }
            Type::Pointer => Some(Layout::padded(self.pointer.bits, self.aligns[&('p', 0)])),
            Type::Array(count, element) => self
                .extent(element)
                .and_then(|own| Some(Extent { size: own.size.checked_mul(*count)?, ..own })),
            Type::Struct(_, extent) | Type::Other(_, extent) => *extent,
        }
    }

    fn of_members(&self, members: Vec<Type>, is_packed: bool) -> Type {
        let mut whole =
            Some(Extent { size: 0, align: if is_packed { 1 } else { self.aligns[&('a', 0)] } });
        let place = |member: Type| {
            let own = self
                .extent(&member)
                .map(|own| if is_packed { Extent { align: 1, ..own } } else { own });
            let offset = whole
                .zip(own)
                .and_then(|(whole, own)| whole.size.checked_next_multiple_of(own.align));
            whole = whole.zip(own).and_then(|(whole, own)| {
                Some(Extent {
                    size: offset?.checked_add(own.size)?,
                    align: whole.align.max(own.align),
                })
            });
            (member, offset.unwrap_or(0))
        };
        let members = members.into_iter().map(place).collect();
        Type::Struct(
            members,
            whole.and_then(|own| {
                Some(Extent { size: own.size.checked_next_multiple_of(own.align)?, ..own })
            }),
        )
    }
}

impl Type {
    pub fn starts(cursor: &Cursor) -> bool {
        let word = cursor.peek();
        let is_int = word
            .strip_prefix('i')
            .is_some_and(|own| !own.is_empty() && own.bytes().all(|own| own.is_ascii_digit()));
        is_int || WORDS.contains(&word) || FLOATS.iter().any(|own| own.0 == word)
    }

    /// The member or element with this index.
    pub fn member(&self, index: u64) -> Option<&Type> {
        match self {
            Type::Struct(members, _) => Some(&members.get(usize::try_from(index).ok()?)?.0),
            Type::Array(count, element) if index < *count => Some(element),
            _ => None,
        }
    }

    /// What a value of it is made of, in order.
    pub fn scalars(&self, at: Span) -> Read<Vec<Scalar>> {
        let (mut scalars, mut waiting) = (Vec::new(), vec![self]);
        for _ in 0..4 * MOST_SCALARS {
            match waiting.pop() {
                None => return Ok(scalars),
                Some(Type::Void) => {}
                Some(&Type::Int(bits)) => scalars.push(Scalar::Int(bits)),
                Some(Type::Pointer) => scalars.push(Scalar::Pointer),
                Some(Type::Other(what, _)) => return Err(unsupported(at, what)),
                Some(Type::Struct(members, _)) => {
                    waiting.extend(members.iter().rev().map(|own| &own.0))
                }
                Some(&Type::Array(count, ref element)) => {
                    waiting.extend((0..count.min(4 * MOST_SCALARS as u64)).map(|_| &**element))
                }
            }
        }
        Err(unsupported(at, &format!("a value with more than {MOST_SCALARS} parts")))
    }
}

impl Module<'_> {
    /// The type of a function is read as that of its result, and any pointer of LLVM 14 as `ptr`.
    pub fn ty(&self, cursor: &mut Cursor) -> Read<Type> {
        let (mut first, mut ty) = (*cursor, None);
        if cursor.skip() == "target" {
            cursor.skip();
        }
        loop {
            let mut after = *cursor;
            let is_far = after.eat("addrspace") && after.skip() != "(0)";
            let is_pointer =
                after.eat("*") || after.rest.len() < cursor.rest.len() && first.peek() == "ptr";
            if is_pointer {
                (ty, *cursor) = (
                    Some(if is_far {
                        Type::Other("a pointer into another address space", None)
                    } else {
                        Type::Pointer
                    }),
                    after,
                );
            } else if cursor.enter(Token::Parentheses).is_none() {
                return ty.map_or_else(|| self.plain_type(&mut first), Ok);
            }
        }
    }

    fn plain_type(&self, cursor: &mut Cursor) -> Read<Type> {
        let members = |inner: Cursor, is_packed| {
            Ok(self.layout.of_members(inner.list(|own| self.ty(own))?, is_packed))
        };
        if let Some(inner) = cursor.enter(Token::Braces) {
            return members(inner, false);
        }
        if let Some(mut inner) = cursor.enter(Token::Angles) {
            return inner
                .enter(Token::Braces)
                .map_or(Ok(Type::Other("a vector", None)), |own| members(own, true));
        }
        if let Some(mut inner) = cursor.enter(Token::Brackets) {
            let count = inner.number()?;
            inner.expect("x")?;
            return Ok(Type::Array(count, self.ty(&mut inner)?.into()));
        }
        if let Some(name) = cursor.take(Token::Local) {
            return self.named_type(name, cursor);
        }
        if !Type::starts(cursor) {
            return Err(cursor.expected("a type"));
        }
        let word = cursor.skip();
        if let Some(&(_, bits)) = FLOATS.iter().find(|own| own.0 == word) {
            let align = self
                .layout
                .aligns
                .get(&('f', bits))
                .copied()
                .unwrap_or(u64::from(bits / 8).next_power_of_two());
            return Ok(Type::Other("floating point", Some(Layout::padded(bits, align))));
        }
        Ok(match (word, word[1..].parse()) {
            ("void", _) => Type::Void,
            ("ptr", _) => Type::Pointer,
            (_, Ok(0)) => return Err(malformed(cursor.last, "an integer needs at least one bit")),
            (_, Ok(bits)) if bits <= limits::INTEGER_WIDTH => Type::Int(bits),
            _ if word.starts_with('i') => Type::Other("an integer of more than 4096 bits", None),
            _ => Type::Other("a value of this type", None),
        })
    }

    fn named_type(&self, name: &str, at: &Cursor) -> Read<Type> {
        let (mut item, name) = (self.referred(name, at)?.ahead().ahead(), lexer::name(name));
        let open = self.types.borrow().get(&name).cloned();
        match open {
            Some(known) => {
                return known
                    .ok_or_else(|| malformed(at.last, &format!("`{name}` contains itself")));
            }
            None if self.open_types.get() > limits::NESTING => {
                return Err(malformed(
                    at.last,
                    &format!("types pass the limit of {} deep", limits::NESTING),
                ));
            }
            None => item.expect("type")?,
        }
        self.types.borrow_mut().insert(name.clone(), None);
        self.open_types.set(self.open_types.get() + 1);
        let ty = if item.eat("opaque") {
            Type::Other("an opaque type", None)
        } else {
            self.ty(&mut item)?
        };
        self.open_types.set(self.open_types.get() - 1);
        self.types.borrow_mut().insert(name, Some(ty.clone()));
        Ok(ty)
    }
}
