//! Instructions and their operands, as they are written (LangRef, "Instruction Reference").

use std::rc::Rc;

use super::{
    Read,
    attributes::{self, Attributes, lists},
    function::Reader,
    lexer::{self, Cursor, Token},
    malformed,
    types::Type,
    unsupported,
};
use crate::{
    base::{Span, limits},
    logic::Int,
};

pub const BINARY: &str = "add sub mul udiv sdiv urem srem shl lshr ashr and or xor";
const CASTS: &str = "trunc zext sext bitcast ptrtoint";
const TERMINATORS: &str = "ret br switch unreachable";
const OTHERS: &str = "icmp select phi freeze extractvalue insertvalue alloca load store getelementptr call tail notail";
/// By what they are about.
const REFUSED: [(&str, &str); 7] = [
    (
        "floating point",
        "fneg fadd fsub fmul fdiv frem fcmp fptrunc fpext fptoui fptosi uitofp sitofp",
    ),
    ("a vector", "extractelement insertelement shufflevector"),
    ("an atomic operation", "fence cmpxchg atomicrmw"),
    (
        "exception handling",
        "invoke resume landingpad catchswitch catchret catchpad cleanupret cleanuppad",
    ),
    ("this way of making or reading a pointer", "inttoptr addrspacecast ptrtoaddr"),
    ("a jump to an address", "indirectbr callbr musttail"),
    ("this part of the language", "va_arg uselistorder"),
];
const PREDICATES: &str = "eq ne ugt uge ult ule sgt sge slt sle";

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Local(usize),
    Global(String),
    Int(Int),
    /// Also `null`.
    Zero,
    Poison,
    Undef,
    Aggregate(Vec<Operand>),
    Expression(Rc<Instruction>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Operand {
    pub ty: Type,
    pub value: Value,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Instruction {
    pub result: Option<usize>,
    pub ty: Type,
    /// Besides LLVM's there is `bind`, which gives a value the attributes of an inlined parameter or result.
    pub opcode: &'static str,
    /// With the predicate of a comparison.
    pub flags: Vec<&'static str>,
    /// The last of a call is the callee.
    pub operands: Vec<Operand>,
    /// Blocks: where it leads, the default of a `switch` first, or where each operand of a `phi` is from.
    pub targets: Vec<usize>,
    /// Of `extractvalue` and `insertvalue`.
    pub indices: Vec<u64>,
    /// What is allocated or stepped over.
    pub element: Type,
    pub align: Option<u64>,
    pub result_attributes: Attributes,
    /// For a call: those of each argument, and then those of the callee.
    pub attributes: Vec<Attributes>,
    /// For type-based alias analysis, unless it may alias anything.
    pub tag: Option<String>,
    pub must_progress: bool,
    pub span: Span,
}

impl Instruction {
    pub fn has(&self, flag: &str) -> bool {
        self.flags.contains(&flag)
    }

    pub fn is_terminator(&self) -> bool {
        lists(TERMINATORS, self.opcode)
    }

    /// For a direct call, the name with its `@`.
    pub fn callee(&self) -> Option<&str> {
        match &self.operands.last()?.value {
            Value::Global(name) if self.opcode == "call" => Some(name),
            _ => None,
        }
    }

    /// The name of the intrinsic that it calls, without `llvm.` and the types.
    pub fn intrinsic(&self) -> Option<&str> {
        let mut name = self.callee()?.strip_prefix("@llvm.")?;
        while let Some((rest, last)) = name.rsplit_once('.')
            && last.contains(|own: char| own.is_ascii_digit())
        {
            name = rest;
        }
        Some(name)
    }

    /// Whether it calls a function whose effect is not known.
    pub fn is_opaque_call(&self) -> bool {
        self.opcode == "call" && self.intrinsic().is_none_or(|own| lists("trap ubsantrap", own))
    }

    pub fn arguments(&self) -> &[Operand] {
        &self.operands[..self.operands.len() - usize::from(self.opcode == "call")]
    }
}

fn known(words: &'static str, word: &str) -> Option<&'static str> {
    words.split(' ').find(|own| *own == word)
}

pub fn is_opcode(word: &str) -> bool {
    [BINARY, CASTS, TERMINATORS, OTHERS]
        .into_iter()
        .chain(REFUSED.map(|own| own.1))
        .any(|own| lists(own, word))
}

pub fn integer(cursor: &mut Cursor) -> Read<Option<Int>> {
    let word = cursor.peek();
    if word.len() > 2 * usize::from(limits::INTEGER_WIDTH) && cursor.is(Token::Integer) {
        return Err(malformed(cursor.span(), "this number is too long"));
    }
    let value = match word {
        "true" | "false" => Some(u8::from(word == "true").into()),
        _ if cursor.is(Token::Integer) => word.parse().ok(),
        _ => word.strip_prefix("u0x").and_then(|own| Int::from_str_radix(own, 16).ok()),
    };
    Ok(value.inspect(|_| _ = cursor.skip()))
}

/// The bytes of a string in quotes.
fn bytes(text: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (&text.as_bytes()[1..text.len() - 1], Vec::new());
    while let [first, more @ ..] = rest {
        let escaped = more
            .get(..2)
            .filter(|_| *first == b'\\')
            .and_then(|own| u8::from_str_radix(str::from_utf8(own).ok()?, 16).ok());
        bytes.push(escaped.unwrap_or(*first));
        rest = &more[if escaped.is_some() { 2 } else { usize::from(rest.starts_with(b"\\\\")) }..];
    }
    bytes
}

impl<'m> Reader<'m> {
    pub fn operand(&mut self, cursor: &mut Cursor<'m>) -> Read<Operand> {
        let ty = self.module.ty(cursor)?;
        self.value(ty, cursor)
    }

    /// LangRef, "Constants".
    pub fn value(&mut self, ty: Type, cursor: &mut Cursor<'m>) -> Read<Operand> {
        let (word, at) = (cursor.peek(), cursor.span());
        if let Type::Other(what, _) = ty
            && word != "zeroinitializer"
        {
            return Err(unsupported(at, what));
        }
        let members = |inner: Cursor<'m>, this: &mut Self| {
            inner.list(|own| this.operand(own)).map(Value::Aggregate)
        };
        let value = if cursor.take(Token::Local).is_some() {
            Value::Local(self.used(word, Some(ty.clone()), at))
        } else if cursor.take(Token::Global).is_some() {
            if !word.starts_with("@llvm.") {
                self.module.referred(word, cursor)?;
            }
            Value::Global(lexer::name(word))
        } else if let Some(number) = integer(cursor)? {
            Value::Int(number)
        } else if let Some(inner) = cursor
            .enter(Token::Braces)
            .or_else(|| cursor.enter(Token::Brackets))
            .or_else(|| cursor.enter(Token::Angles)?.enter(Token::Braces))
        {
            members(inner, self)?
        } else if word == "c" && cursor.ahead().is(Token::Text) {
            cursor.skip();
            Value::Aggregate(
                bytes(cursor.skip())
                    .into_iter()
                    .map(|own| Operand { ty: Type::Int(8), value: Value::Int(own.into()) })
                    .collect(),
            )
        } else if let Some(own) = [
            ("null", Value::Zero),
            ("zeroinitializer", Value::Zero),
            ("poison", Value::Poison),
            ("undef", Value::Undef),
        ]
        .into_iter()
        .find(|own| cursor.eat(own.0))
        {
            own.1
        } else if word == "getelementptr" || lists(CASTS, word) {
            let expression = self.operation(cursor, true)?;
            if expression.ty != ty {
                return Err(malformed(at, "this constant has another type"));
            }
            Value::Expression(expression.into())
        } else if is_opcode(word)
            && cursor.ahead().rest.iter().take(3).any(|own| own.token == Token::Parentheses)
            || lists("asm blockaddress dso_local_equivalent no_cfi ptrauth splat", word)
            || word.starts_with("s0x")
        {
            return Err(unsupported(at, &format!("`{word}` as an operand")));
        } else {
            return Err(cursor.expected("a value"));
        };
        let fits = match (&value, &ty) {
            (_, Type::Void) => false,
            (Value::Int(_), _) => matches!(ty, Type::Int(_)),
            (Value::Global(_), _) => ty == Type::Pointer,
            (Value::Aggregate(members), Type::Array(..) | Type::Struct(..)) => {
                ty.member(members.len() as u64).is_none()
                    && (0..).zip(members).all(|(at, own)| ty.member(at) == Some(&own.ty))
            }
            (Value::Aggregate(_), _) => false,
            _ => true,
        };
        if fits {
            Ok(Operand { ty, value })
        } else {
            Err(malformed(at, "this is not a value of the type before it"))
        }
    }

    fn label(&mut self, cursor: &mut Cursor) -> Read<usize> {
        let name =
            cursor.take(Token::Local).ok_or_else(|| cursor.expected("the name of a block"))?;
        Ok(self.used(name, None, cursor.last))
    }

    fn target(&mut self, cursor: &mut Cursor) -> Read<usize> {
        cursor.expect("label")?;
        self.label(cursor)
    }

    /// All of an instruction after `%name =`.
    pub fn instruction(&mut self, cursor: &mut Cursor<'m>) -> Read<Instruction> {
        let mut own = self.operation(cursor, false)?;
        while cursor.eat(",") {
            if cursor.eat("align") && lists("alloca load store", own.opcode) {
                own.align = Some(attributes::alignment(cursor)?);
                own.span = own.span.to(cursor.last);
            } else if cursor.is(Token::Metadata) {
                self.module.attachment(cursor, &mut own)?;
            } else if cursor.peek() == "addrspace" {
                return Err(unsupported(cursor.span(), "another address space"));
            } else {
                return Err(cursor.expected("metadata"));
            }
        }
        Ok(own)
    }

    /// A constant one has its operands in parentheses.
    fn operation(&mut self, cursor: &mut Cursor<'m>, is_constant: bool) -> Read<Instruction> {
        let (start, is_tail) = (cursor.span(), cursor.eat("tail"));
        cursor.eat("notail");
        let word = cursor.peek();
        if let Some((what, _)) = REFUSED.iter().find(|own| lists(own.1, word)) {
            return Err(unsupported(cursor.span(), what));
        }
        let opcode = [BINARY, CASTS, TERMINATORS, OTHERS]
            .into_iter()
            .find_map(|own| known(own, word))
            .ok_or_else(|| cursor.expected("an instruction"))?;
        let mut own = Instruction {
            opcode,
            flags: Vec::from_iter(is_tail.then_some("tail")),
            ..Instruction::default()
        };
        let flags = match cursor.skip() {
            "add" | "sub" | "mul" | "shl" | "trunc" => "nuw nsw",
            "udiv" | "sdiv" | "lshr" | "ashr" => "exact",
            "or" => "disjoint",
            "zext" => "nneg",
            "icmp" => "samesign",
            "getelementptr" => "inbounds nusw nuw",
            _ => "()",
        };
        while let Some(flag) = known(flags, cursor.peek()).filter(|_| cursor.is(Token::Word)) {
            own.flags.push(flag);
            cursor.skip();
        }
        if lists(
            "volatile atomic inalloca swifterror inrange fast nnan ninf nsz arcp contract afn reassoc",
            cursor.peek(),
        ) {
            return Err(unsupported(cursor.span(), &format!("`{}`", cursor.peek())));
        }
        if is_constant {
            let mut inner =
                cursor.enter(Token::Parentheses).ok_or_else(|| cursor.expected("`(`"))?;
            if inner.tokens().any(|own| own.1 == "inrange") {
                return Err(unsupported(start, "`inrange`"));
            }
            self.operands(&mut own, &mut inner)?;
            if !inner.is_empty() {
                return Err(inner.expected("`)`"));
            }
        } else {
            self.operands(&mut own, cursor)?;
        }
        own.span = start.to(cursor.last);
        own.ty.scalars(own.span)?;
        if self.is_well_typed(&own) {
            Ok(own)
        } else {
            Err(malformed(own.span, &format!("these types do not suit `{opcode}`")))
        }
    }

    fn operands(&mut self, own: &mut Instruction, cursor: &mut Cursor<'m>) -> Read<()> {
        let module = self.module;
        let goes_on = |cursor: &mut Cursor| {
            cursor.peek() == ","
                && !cursor.ahead().is(Token::Metadata)
                && !lists("align addrspace label", cursor.ahead().peek())
                && cursor.eat(",")
        };
        match own.opcode {
            "unreachable" => return Ok(()),
            "ret" if cursor.peek() == "void" && !cursor.ahead().is(Token::Parentheses) => {
                return cursor.expect("void");
            }
            "br" if cursor.peek() == "label" => {
                return self.target(cursor).map(|target| own.targets.push(target));
            }
            "call" => return self.call(own, cursor),
            "phi" => {
                own.ty = module.ty(cursor)?;
                while (own.operands.is_empty() || goes_on(cursor))
                    && let Some(mut inner) = cursor.enter(Token::Brackets)
                {
                    own.operands.push(self.value(own.ty.clone(), &mut inner)?);
                    inner.expect(",")?;
                    own.targets.push(self.label(&mut inner)?);
                }
                return Ok(());
            }
            "icmp" => {
                own.flags.push(
                    known(PREDICATES, cursor.peek())
                        .ok_or_else(|| cursor.expected("a comparison such as `eq`"))?,
                );
                cursor.skip();
            }
            "alloca" => {
                (own.element, own.ty) = (module.ty(cursor)?, Type::Pointer);
                if !goes_on(cursor) {
                    return Ok(());
                }
            }
            "load" | "getelementptr" => {
                own.element = module.ty(cursor)?;
                cursor.expect(",")?;
            }
            _ => {}
        }
        own.operands.push(self.operand(cursor)?);
        let first = own.operands[0].ty.clone();
        while goes_on(cursor) {
            match own.opcode {
                _ if own.opcode == "icmp" || lists(BINARY, own.opcode) => {
                    own.operands.push(self.value(first.clone(), cursor)?)
                }
                "extractvalue" | "insertvalue" if cursor.is(Token::Integer) => {
                    own.indices.push(cursor.number()?)
                }
                _ => own.operands.push(self.operand(cursor)?),
            }
        }
        for _ in 0..usize::from(own.opcode == "switch") + 2 * usize::from(own.opcode == "br") {
            cursor.expect(",")?;
            own.targets.push(self.target(cursor)?);
        }
        if own.opcode == "switch" {
            let mut cases = cursor.enter(Token::Brackets).ok_or_else(|| cursor.expected("`[`"))?;
            while !cases.is_empty() {
                own.operands.push(self.operand(&mut cases)?);
                cases.expect(",")?;
                own.targets.push(self.target(&mut cases)?);
            }
        }
        own.ty = match own.opcode {
            "icmp" => Type::Int(1),
            "load" => own.element.clone(),
            "alloca" | "getelementptr" => Type::Pointer,
            "select" => own.operands.get(1).map_or(first, |own| own.ty.clone()),
            "extractvalue" => own
                .indices
                .iter()
                .try_fold(&first, |ty, &at| ty.member(at))
                .cloned()
                .unwrap_or_default(),
            "store" | "ret" | "br" | "switch" => Type::Void,
            _ if lists(CASTS, own.opcode) => {
                cursor.expect("to").and_then(|()| module.ty(cursor))?
            }
            _ => first,
        };
        Ok(())
    }

    fn call(&mut self, own: &mut Instruction, cursor: &mut Cursor<'m>) -> Read<()> {
        let (module, mut whole) = (self.module, Attributes::default());
        module.attributes(cursor, &mut own.result_attributes)?;
        own.ty = module.ty(cursor)?;
        let (callee, at) = (self.value(Type::Pointer, cursor)?, cursor.last);
        let arguments = cursor.enter(Token::Parentheses).ok_or_else(|| cursor.expected("`(`"))?;
        let is_debug =
            matches!(&callee.value, Value::Global(name) if name.starts_with("@llvm.dbg."));
        if !is_debug {
            (own.operands, own.attributes) = arguments
                .list(|cursor| {
                    let (ty, mut attributes) = (module.ty(cursor)?, Attributes::default());
                    module.attributes(cursor, &mut attributes)?;
                    Ok((self.value(ty, cursor)?, attributes))
                })?
                .into_iter()
                .unzip();
        }
        module.attributes(cursor, &mut whole)?;
        if cursor.is(Token::Brackets) {
            return Err(unsupported(cursor.span(), "an operand bundle"));
        }
        own.operands.push(callee);
        if let Some(name) = own.callee().filter(|_| own.intrinsic().is_none()) {
            let declared = module.signature(name, at)?;
            let types = declared.parameters.iter().map(|own| &own.ty);
            let fixed = if declared.is_variadic { declared.parameters.len() } else { usize::MAX };
            let calls_as =
                |own: &Attributes| own.conventions.iter().find(|own| own.ends_with("cc")).cloned();
            if declared.result != own.ty
                || !types.eq(own.arguments().iter().take(fixed).map(|own| &own.ty))
                || calls_as(&declared.result_attributes) != calls_as(&own.result_attributes)
            {
                return Err(unsupported(at, "a call that does not match the declaration"));
            }
            own.attributes
                .iter_mut()
                .zip(&declared.parameters)
                .for_each(|(own, declared)| own.include(&declared.attributes));
            own.result_attributes.include(&declared.result_attributes);
            whole.include(&declared.attributes);
        }
        own.attributes.push(whole);
        Ok(())
    }

    fn is_well_typed(&self, own: &Instruction) -> bool {
        use Type::{Int, Pointer};
        let types = Vec::from_iter(own.operands.iter().map(|own| &own.ty));
        let is_int = |own: &&Type| matches!(own, Int(_));
        match (own.opcode, &types[..], &own.ty) {
            ("trunc", [Int(from)], Int(to)) => from > to,
            ("zext" | "sext", [Int(from)], Int(to)) => from < to,
            ("bitcast" | "freeze", [from], to) => *from == to,
            ("ptrtoint", [Pointer], Int(_))
            | ("icmp", [Int(_) | Pointer, _], _)
            | ("store", [_, Pointer], _)
            | ("br", [] | [Int(1)], _)
            | ("alloca", [] | [Int(_)], _)
            | ("unreachable" | "call", ..) => true,
            ("load", [Pointer], ty) | ("extractvalue", [_], ty) | ("phi", _, ty) => {
                *ty != Type::Void
            }
            ("insertvalue", [whole, part], _) => {
                own.indices.iter().try_fold(*whole, |ty, &at| ty.member(at)) == Some(part)
            }
            ("select", [Int(1), a, b], _) => a == b,
            ("getelementptr", [Pointer, indices @ ..], _) => indices.iter().all(is_int),
            ("switch", [first @ Int(_), cases @ ..], _) => {
                own.targets.len() == types.len()
                    && cases.iter().all(|own| own == first)
                    && own.operands[1..].iter().all(|own| matches!(own.value, Value::Int(_)))
            }
            ("ret", [], _) => self.result == Type::Void,
            ("ret", [ty], _) => self.result == **ty,
            (opcode, [Int(_), _], _) => lists(BINARY, opcode),
            _ => false,
        }
    }
}
