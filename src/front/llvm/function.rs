//! Functions and globals, with their names resolved (LangRef, "Functions" and "Global Variables").

use indexmap::IndexMap;

use super::{
    Module, Read,
    attributes::{self, Attributes, lists},
    instruction::{Instruction, Operand, Value},
    lexer::{self, Cursor, Token},
    malformed,
    types::{Extent, Type},
    unsupported,
};
use crate::{
    base::{Span, limits},
    logic::{Int, Width},
};

/// The first contents of a larger global are not worked out.
const LARGEST_CONTENTS: u64 = 1 << 16;

#[derive(Clone)]
pub struct Parameter {
    pub name: Option<String>,
    pub ty: Type,
    pub attributes: Attributes,
}

#[derive(Clone)]
pub struct Signature {
    pub span: Span,
    pub result: Type,
    /// With the linkage and the calling convention.
    pub result_attributes: Attributes,
    pub parameters: Vec<Parameter>,
    pub is_variadic: bool,
    pub attributes: Attributes,
}

#[derive(Clone)]
pub struct Local {
    pub name: String,
    pub ty: Type,
}

#[derive(Clone)]
pub struct Block {
    pub span: Span,
    pub instructions: Vec<Instruction>,
}

#[derive(Clone)]
pub struct Function {
    pub signature: Signature,
    /// The parameters come first.
    pub locals: Vec<Local>,
    /// It starts at the first. Each ends in a terminator.
    pub blocks: Vec<Block>,
}

#[derive(Clone, PartialEq)]
pub struct Global {
    /// A function has no size.
    pub extent: Extent,
    /// Whether it is no larger than that, and its address is its own.
    pub is_exact: bool,
    pub is_constant: bool,
    pub is_internal: bool,
    pub contents: Option<Vec<u8>>,
    /// For contents that are not worked out, how they are written.
    pub written: String,
}

/// What a name within a function stands for.
#[derive(Clone)]
enum Meaning {
    Value(Type),
    Block(usize),
}

pub struct Reader<'m> {
    pub module: &'m Module<'m>,
    pub result: Type,
    names: IndexMap<String, Option<Meaning>>,
    /// Each name that is used, with the type that it must have unless it is a block.
    uses: Vec<(usize, Option<Type>, Span)>,
    /// The number of the next value or block that has no name.
    unnamed: u64,
}

impl Function {
    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.blocks.iter().flat_map(|own| &own.instructions)
    }
}

impl Block {
    pub fn successors(&self) -> &[usize] {
        self.instructions.last().map_or(&[], |own| &own.targets)
    }
}

impl<'m> Reader<'m> {
    fn new(module: &'m Module<'m>, result: Type) -> Self {
        Reader { module, result, names: IndexMap::new(), uses: Vec::new(), unnamed: 0 }
    }

    pub fn used(&mut self, name: &str, ty: Option<Type>, at: Span) -> usize {
        let entry = self.names.entry(lexer::name(name));
        self.uses.push((entry.index(), ty, at));
        let index = entry.index();
        entry.or_default();
        index
    }

    fn define(&mut self, name: Option<&str>, meaning: Meaning, at: Span) -> Read<usize> {
        let name = name.map_or_else(|| format!("%{}", self.unnamed), lexer::name);
        self.unnamed = name[1..].parse().map_or(self.unnamed, |own: u64| own.saturating_add(1));
        match self.names.insert_full(name.clone(), Some(meaning)) {
            (_, Some(Some(_))) => Err(malformed(at, &format!("`{name}` is defined twice"))),
            (index, _) => Ok(index),
        }
    }

    fn block(&mut self, cursor: &mut Cursor<'m>, number: usize) -> Read<Block> {
        let (span, label) = (
            cursor.span(),
            cursor.take(Token::Label).map(|own| format!("%{}", &own[..own.len() - 1])),
        );
        self.define(label.as_deref(), Meaning::Block(number), span)?;
        let mut instructions = Vec::<Instruction>::new();
        while instructions.last().is_none_or(|own| !own.is_terminator()) {
            if cursor.peek().starts_with("#dbg_") {
                cursor.skip();
                cursor.enter(Token::Parentheses);
                continue;
            }
            let (start, name) = (cursor.span(), cursor.take(Token::Local));
            name.map_or(Ok(()), |_| cursor.expect("="))?;
            let mut own = self.instruction(cursor)?;
            own.span = start.to(own.span);
            if own.ty != Type::Void {
                own.result = Some(self.define(name, Meaning::Value(own.ty.clone()), start)?);
            } else if name.is_some() {
                return Err(malformed(start, "this instruction has no value to name"));
            }
            if own.opcode == "phi" && instructions.last().is_some_and(|own| own.opcode != "phi") {
                return Err(malformed(own.span, "a `phi` must stand at the start of its block"));
            }
            instructions.extend(
                own.intrinsic().is_none_or(|own| !own.starts_with("dbg.")).then_some(own.clone()),
            );
        }
        Ok(Block { span: if label.is_some() { span } else { instructions[0].span }, instructions })
    }

    fn check_uses(&self) -> Read<()> {
        for (index, wanted, at) in &self.uses {
            let fault = match (&self.names[*index], wanted) {
                (None, _) => "is not defined",
                (Some(Meaning::Value(own)), Some(wanted)) if own != wanted => {
                    "is defined with another type"
                }
                (Some(Meaning::Value(_)), None) => "is not a block",
                (Some(Meaning::Block(_)), Some(_)) => "is a block",
                _ => continue,
            };
            return Err(malformed(
                *at,
                &format!("`{}` {fault}", self.names.get_index(*index).map_or("", |own| own.0)),
            ));
        }
        Ok(())
    }
}

impl<'m> Module<'m> {
    /// Of the function `name`, which is mentioned `at` some place.
    pub fn signature(&'m self, name: &str, at: Span) -> Read<Signature> {
        self.header(name, at).map(|own| own.0)
    }

    fn header(&'m self, name: &str, at: Span) -> Read<(Signature, Cursor<'m>)> {
        let mut cursor = self
            .item(name)
            .filter(|own| !own.is(Token::Global))
            .ok_or_else(|| unsupported(at, "a call of an alias or a variable"))?
            .ahead();
        let (mut result_attributes, mut attributes, mut is_variadic) = Default::default();
        while cursor.is(Token::Metadata) {
            self.attachment(&mut cursor, &mut Instruction::default())?;
        }
        self.attributes(&mut cursor, &mut result_attributes)?;
        let (result, span) = (self.ty(&mut cursor)?, cursor.span());
        cursor.take(Token::Global).ok_or_else(|| cursor.expected("the name of the function"))?;
        let parameters = cursor
            .enter(Token::Parentheses)
            .ok_or_else(|| cursor.expected("`(`"))?
            .list(|cursor| {
                is_variadic = cursor.eat("...");
                if is_variadic {
                    return Ok(None);
                }
                let (at, ty, mut attributes) =
                    (cursor.span(), self.ty(cursor)?, Attributes::default());
                self.attributes(cursor, &mut attributes)?;
                if ty.scalars(at)?.is_empty() && ty == Type::Void {
                    return Err(malformed(at, "a parameter cannot be `void`"));
                }
                Ok(Some(Parameter {
                    name: cursor.take(Token::Local).map(Into::into),
                    ty,
                    attributes,
                }))
            })?;
        result.scalars(span)?;
        self.attributes(&mut cursor, &mut attributes)?;
        if cursor.eat("personality") {
            Reader::new(self, Type::Void).operand(&mut cursor)?;
        }
        while cursor.is(Token::Metadata) {
            self.attachment(&mut cursor, &mut Instruction::default())?;
        }
        Ok((
            Signature {
                span,
                result,
                result_attributes,
                parameters: parameters.into_iter().flatten().collect(),
                is_variadic,
                attributes,
            },
            cursor,
        ))
    }

    /// One that it [defines](Module::defines).
    pub fn function(&'m self, name: &str) -> Read<Function> {
        let (signature, mut cursor) = self.header(name, Span::default())?;
        let mut body =
            cursor.enter(Token::Braces).ok_or_else(|| cursor.expected("the body in braces"))?;
        if !cursor.is_empty() {
            return Err(cursor.expected("a definition or a declaration"));
        }
        let (mut reader, mut blocks) = (Reader::new(self, signature.result.clone()), Vec::new());
        for Parameter { name, ty, .. } in &signature.parameters {
            reader.define(name.as_deref(), Meaning::Value(ty.clone()), signature.span)?;
        }
        while blocks.is_empty() || !body.is_empty() {
            blocks.push(reader.block(&mut body, blocks.len())?);
        }
        reader.check_uses()?;
        for target in
            blocks.iter_mut().flat_map(|own| &mut own.instructions).flat_map(|own| &mut own.targets)
        {
            if let Some(Meaning::Block(number)) = reader.names[*target] {
                *target = number;
            }
        }
        let local = |(name, meaning)| Local {
            name,
            ty: if let Some(Meaning::Value(ty)) = meaning { ty } else { Type::Void },
        };
        let function =
            Function { signature, locals: reader.names.into_iter().map(local).collect(), blocks };
        if function.instructions().count() > limits::INSTRUCTIONS {
            return Err(unsupported(
                function.signature.span,
                &format!("a function of more than {} instructions", limits::INSTRUCTIONS),
            ));
        }
        super::graph::Graph::new(&function)?;
        Ok(function)
    }

    /// The variable or function `name`, which is mentioned `at` some place.
    pub fn global(&'m self, name: &str, at: Span) -> Read<Global> {
        let mut cursor =
            self.item(name).ok_or_else(|| unsupported(at, "the address of an intrinsic"))?;
        let words = Vec::from_iter(
            cursor.tokens().take_while(|own| !lists("global constant (", own.1)).map(|own| own.1),
        );
        let has = |wanted| words.iter().any(|own| lists(wanted, own));
        if has("alias ifunc extern_weak addrspace appending") {
            return Err(unsupported(cursor.span(), "this kind of global"));
        }
        let mut global = Global {
            extent: Extent { size: 0, align: 1 },
            is_exact: false,
            is_constant: true,
            is_internal: has("internal private"),
            contents: None,
            written: String::new(),
        };
        if !cursor.is(Token::Global) {
            return Ok(global);
        }
        while !lists("global constant", cursor.peek()) && !cursor.is_empty() {
            if cursor.skip() == "addrspace" {
                return Err(unsupported(cursor.last, "another address space"));
            }
        }
        global.is_constant = cursor.skip() == "constant";
        let ty = self.ty(&mut cursor)?;
        global.extent = self
            .layout
            .extent(&ty)
            .ok_or_else(|| unsupported(cursor.last, "a global without a known size"))?;
        global.is_exact = !has("external weak linkonce common externally_initialized");
        let mut rest = cursor;
        while rest.peek() != "," && !rest.is_empty() {
            global.written.extend([rest.skip(), " "]);
        }
        if global.is_exact
            && global.extent.size <= LARGEST_CONTENTS
            && let Ok(value) = Reader::new(self, Type::Void).value(ty, &mut cursor)
        {
            let mut contents = vec![0; global.extent.size as usize];
            global.contents = self.write(&value, &mut contents).map(|()| contents);
        }
        if global.contents.is_some() || !global.is_constant {
            global.written.clear();
        } else {
            global.written += &self.pointees(name);
        }
        while !rest.is_empty() {
            if rest.skip() == "align" {
                global.extent.align = attributes::alignment(&mut rest)?;
            }
        }
        Ok(global)
    }

    /// How the variables are written that a constant leads to, at any remove.
    fn pointees(&self, name: &str) -> String {
        let (mut names, mut next, mut text) =
            (indexmap::IndexSet::from([name.to_owned()]), 0, String::new());
        while let Some(name) = names.get_index(next) {
            let tokens = self
                .item(name)
                .filter(|own| own.is(Token::Global))
                .into_iter()
                .flat_map(Cursor::tokens);
            for (token, word) in tokens
                .skip_while(|own| !lists("global constant alias", own.1))
                .take_while(|own| own.1 != "align" && own.0 != Token::Metadata)
            {
                text.extend([word, " "]);
                names.extend((token == Token::Global).then(|| lexer::name(word)));
            }
            next += 1;
        }
        text
    }

    /// `None` unless it is made of whole bytes of numbers.
    fn write(&self, Operand { ty, value }: &Operand, into: &mut [u8]) -> Option<()> {
        match (value, ty) {
            (Value::Zero, _) => {}
            (Value::Int(number), &Type::Int(bits)) if bits % 8 == 0 => {
                let (number, bytes) =
                    (Width::unsigned(bits).wrap(number), into.get_mut(..usize::from(bits / 8))?);
                for (at, byte) in bytes.iter_mut().enumerate() {
                    *byte = u8::try_from((&number >> (8 * at)) & Int::from(255)).ok()?;
                }
                if self.layout.is_big_endian {
                    bytes.reverse();
                }
            }
            (Value::Aggregate(members), _) => {
                for (at, member) in members.iter().enumerate() {
                    let offset = if let Type::Struct(all, _) = ty {
                        all[at].1
                    } else {
                        at as u64 * self.layout.extent(&member.ty)?.size
                    };
                    self.write(member, into.get_mut(usize::try_from(offset).ok()?..)?)?;
                }
            }
            _ => return None,
        }
        Some(())
    }
}
