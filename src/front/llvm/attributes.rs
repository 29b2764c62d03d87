//! Attributes, and the metadata that says the same (LangRef, "Parameter Attributes", "Function
//! Attributes" and "Metadata"). One that is not known to be inert is either kept or refused.

use std::collections::BTreeSet;

use super::{
    Module, Read, instruction,
    lexer::{Cursor, Token},
    malformed,
    types::Type,
    unsupported,
};
use crate::logic::Int;

/// These steer the optimiser, the linker or the code generator, and leave the meaning as it is.
const INERT: &str = "alignstack alwaysinline builtin cold comdat convergent default disable_sanitizer_instrumentation dllexport dllimport dso_local dso_preemptable elementtype external fn_ret_thunk_extern gc hidden hot hybrid_patchable immarg inlinehint jumptable linkonce_odr available_externally local_unnamed_addr minsize nocf_check noduplicate noext noimplicitfloat noinline nomerge nonlazybind noprofile noredzone nosanitize_bounds nosanitize_coverage optdebug optforfuzzing optnone optsize partition protected safestack sanitize_address sanitize_hwaddress sanitize_memory sanitize_memtag sanitize_thread section shadowcallstack skipprofile speculative_load_hardening ssp sspreq sspstrong strictfp unnamed_addr uwtable vscale_range weak_odr ccc";
/// The second function may have one of these only if the first does, or it can be checked.
const PROMISES: &str = "allocalign allockind allocptr allocsize dead_on_return dead_on_unwind initializes mustprogress noalias nocallback nofree norecurse noreturn nosync nounwind returned speculatable willreturn writable";
const CONVENTIONS: &str =
    "coldcc fastcc inreg preserve_allcc preserve_mostcc signext sret tailcc zeroext";
const INERT_METADATA: &str = "!DIAssignID !annotation !callsite !dbg !heapallocsite !inline_history !irr_loop !kcfi_type !make.implicit !memprof !nontemporal !nosanitize !pcsections !prof !srcloc !type !unpredictable";
const VALUES: &str = "asm blockaddress c dso_local_equivalent false no_cfi none null personality poison ptrauth splat to true undef zeroinitializer";

pub const READ: u8 = 1;
pub const WRITE: u8 = 2;
/// Of a pointer: that its address may be looked at, that it may be kept, and that it may be returned.
pub const ADDRESS: u8 = 1;
pub const KEPT: u8 = 2;
pub const RETURNED: u8 = 4;

pub fn lists(words: &str, word: &str) -> bool {
    words.split(' ').any(|own| own == word)
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attributes {
    pub noundef: bool,
    pub nonnull: bool,
    pub align: Option<u64>,
    /// In bytes: always, and unless the pointer is null.
    pub dereferenceable: [u64; 2],
    /// The value lies in one range of each list. A range has its start and not its end, and may wrap.
    pub ranges: Vec<Vec<[Int; 2]>>,
    /// The kinds of access that are ruled out: through arguments, to hidden memory, and to all other.
    pub barred: [u8; 3],
    pub uncaptured: u8,
    pub promises: BTreeSet<String>,
    pub conventions: BTreeSet<String>,
    pub is_internal: bool,
    /// Whether the linker may put another body in its place.
    pub is_replaceable: bool,
    pub no_builtin: bool,
}

impl Attributes {
    pub fn has(&self, promise: &str) -> bool {
        self.promises.contains(promise)
    }

    /// What a call and the function that it calls say together.
    pub fn include(&mut self, other: &Attributes) {
        (self.noundef, self.nonnull) =
            (self.noundef || other.noundef, self.nonnull || other.nonnull);
        self.align = self.align.max(other.align);
        self.dereferenceable =
            [0, 1].map(|at| self.dereferenceable[at].max(other.dereferenceable[at]));
        self.ranges.extend(
            other
                .ranges
                .iter()
                .filter(|own| !self.ranges.contains(own))
                .cloned()
                .collect::<Vec<_>>(),
        );
        self.barred = [0, 1, 2].map(|at| self.barred[at] | other.barred[at]);
        self.uncaptured |= other.uncaptured;
        self.promises.extend(other.promises.iter().cloned());
        self.conventions.extend(other.conventions.iter().cloned());
        self.no_builtin |= other.no_builtin;
    }

    fn bar(&mut self, barred: [u8; 3]) {
        self.barred = [0, 1, 2].map(|at| self.barred[at] | barred[at]);
    }

    fn read_memory(&mut self, inner: Cursor) -> Read<()> {
        let mut barred = [READ | WRITE; 3];
        inner.list(|cursor| {
            let location = cursor.take(Token::Label);
            let kind =
                ["readwrite", "write", "read", "none"].iter().position(|own| cursor.eat(own));
            let own = kind
                .ok_or_else(|| cursor.expected("`none`, `read`, `write` or `readwrite`"))?
                as u8;
            match location {
                None => barred = [own; 3],
                Some("argmem:") => barred[0] = own,
                Some("inaccessiblemem:") => barred[1] = own,
                Some("errnomem:") if own & !barred[2] == 0 => barred[2] = own,
                Some(other) if other.starts_with("target_mem") => {}
                Some(other) => {
                    return Err(unsupported(
                        cursor.last,
                        &format!("this effect on `{}`", other.trim_end_matches(':')),
                    ));
                }
            }
            Ok(())
        })?;
        self.bar(barred);
        Ok(())
    }

    fn read_captures(&mut self, inner: Cursor) {
        let (mut allowed, mut is_result) = (0, false);
        for (_, word) in inner.tokens() {
            is_result |= word == "ret:";
            allowed |= match word {
                "address" | "provenance" if is_result => RETURNED,
                "address" => ADDRESS,
                "provenance" => KEPT | RETURNED,
                _ => 0,
            };
        }
        self.uncaptured |= (ADDRESS | KEPT | RETURNED) & !allowed;
    }
}

pub fn alignment(cursor: &mut Cursor) -> Read<u64> {
    cursor.eat("=");
    let align = match cursor.enter(Token::Parentheses) {
        Some(mut inner) => inner.number()?,
        None => cursor.number()?,
    };
    if align.is_power_of_two() && align <= 1 << 32 {
        Ok(align)
    } else {
        Err(malformed(cursor.last, "an alignment must be a power of two, up to 2^32"))
    }
}

impl Module<'_> {
    /// Adds as many as there are at the cursor.
    pub fn attributes(&self, cursor: &mut Cursor, into: &mut Attributes) -> Read<()> {
        loop {
            let word = cursor.peek();
            if cursor.take(Token::Group).is_some() {
                let group = self
                    .item(word)
                    .and_then(|own| own.ahead().ahead().ahead().enter(Token::Braces));
                let mut group =
                    group.filter(|own| own.tokens().all(|own| own.0 != Token::Group)).ok_or_else(
                        || unsupported(cursor.last, "an attribute group that is not defined"),
                    )?;
                self.attributes(&mut group, into)?;
                if !group.is_empty() {
                    return Err(group.expected("an attribute"));
                }
            } else if cursor.take(Token::Text).is_some() {
                if word == "\"null-pointer-is-valid\"" {
                    return Err(unsupported(cursor.last, "a valid null pointer"));
                }
                into.no_builtin |= word == "\"no-builtins\"";
                if cursor.eat("=") {
                    cursor.skip();
                }
            } else if cursor.is(Token::Word)
                && !Type::starts(cursor)
                && !lists(VALUES, word)
                && !word.contains("0x")
                && !instruction::is_opcode(word)
            {
                self.attribute(cursor, into)?;
            } else {
                return Ok(());
            }
        }
    }

    fn attribute(&self, cursor: &mut Cursor, into: &mut Attributes) -> Read<()> {
        let (word, at) = (cursor.skip(), cursor.last);
        if word == "align" {
            return alignment(cursor).map(|own| into.align = into.align.max(Some(own)));
        }
        let (argument, inner) = (cursor.peek(), cursor.enter(Token::Parentheses));
        let all = READ | WRITE;
        match (word, inner) {
            ("noundef", None) => into.noundef = true,
            ("nonnull", None) => into.nonnull = true,
            ("nocapture", None) => into.uncaptured = ADDRESS | KEPT | RETURNED,
            ("captures", Some(inner)) => into.read_captures(inner),
            ("memory", Some(inner)) => into.read_memory(inner)?,
            ("readnone", None) => into.bar([all; 3]),
            ("readonly", None) => into.bar([WRITE; 3]),
            ("writeonly", None) => into.bar([READ; 3]),
            ("argmemonly", None) => into.bar([0, all, all]),
            ("inaccessiblememonly", None) => into.bar([all, 0, all]),
            ("inaccessiblemem_or_argmemonly", None) => into.bar([0, 0, all]),
            ("dereferenceable", Some(mut inner)) => {
                into.dereferenceable[0] = inner.number()?.max(into.dereferenceable[0])
            }
            ("dereferenceable_or_null", Some(mut inner)) => {
                into.dereferenceable[1] = inner.number()?.max(into.dereferenceable[1])
            }
            ("range", Some(inner)) => into.ranges.push(ranges(inner)?),
            ("internal" | "private", None) => into.is_internal = true,
            ("weak" | "linkonce" | "extern_weak", None) => into.is_replaceable = true,
            ("nobuiltin", None) => into.no_builtin = true,
            _ if lists(PROMISES, word) => {
                _ = into.promises.insert(word.to_owned() + inner.map_or("", |_| argument))
            }
            _ if lists(CONVENTIONS, word) => _ = into.conventions.insert(word.into()),
            _ if lists(INERT, word) => {
                if cursor.eat("=") {
                    cursor.skip();
                }
            }
            _ => return Err(unsupported(at, &format!("the attribute `{word}`"))),
        }
        Ok(())
    }

    /// The operands of the node at the cursor. It has none if it is debug information.
    pub fn node<'m>(&'m self, cursor: &mut Cursor<'m>) -> Read<Option<Cursor<'m>>> {
        cursor.eat("distinct");
        if cursor.eat("!") {
            return if cursor.take(Token::Text).is_some() {
                Ok(None)
            } else {
                cursor.enter(Token::Braces).map(Some).ok_or_else(|| cursor.expected("`{`"))
            };
        }
        let name = cursor.take(Token::Metadata).ok_or_else(|| cursor.expected("metadata"))?;
        let Some(mut item) = self.item(name).map(|own| own.ahead().ahead()) else {
            cursor.enter(Token::Parentheses);
            return Ok(None);
        };
        item.eat("distinct");
        Ok(item.eat("!").then(|| item.enter(Token::Braces)).flatten())
    }

    /// One `!kind !node`. What it says goes into the instruction.
    pub fn attachment<'m>(
        &'m self,
        cursor: &mut Cursor<'m>,
        into: &mut instruction::Instruction,
    ) -> Read<()> {
        let (kind, at) = (cursor.skip(), cursor.last);
        let node = self.node(cursor)?;
        if lists(INERT_METADATA, kind) {
            return Ok(());
        }
        let node =
            node.ok_or_else(|| malformed(cursor.last, "this metadata is not defined as a list"))?;
        let (result, number) = (&mut into.result_attributes, || node.ahead().number());
        match kind {
            "!noundef" => result.noundef = true,
            "!nonnull" => result.nonnull = true,
            "!align" => result.align = Some(alignment(&mut node.ahead())?),
            "!dereferenceable" => result.dereferenceable[0] = number()?,
            "!dereferenceable_or_null" => result.dereferenceable[1] = number()?,
            "!range" => result.ranges.push(ranges(node)?),
            "!tbaa" if node.rest.iter().filter(|own| own.token == Token::Integer).count() > 1 => {
                return Err(unsupported(at, "`!tbaa` that calls memory constant"));
            }
            "!tbaa" => {
                into.tag = Some(self.tag(node))
                    .filter(|own| own != "\"omnipotent char\"\"omnipotent char\"0")
            }
            "!llvm.loop" => {
                let nodes = node
                    .tokens()
                    .filter_map(|own| self.item(own.1).filter(|_| own.0 == Token::Metadata));
                into.must_progress = nodes
                    .flat_map(Cursor::tokens)
                    .chain(node.tokens())
                    .any(|own| own.1 == "\"llvm.loop.mustprogress\"");
            }
            _ => return Err(unsupported(at, &format!("the metadata `{kind}`"))),
        }
        Ok(())
    }

    /// The names of the two types in a tag for alias analysis, and its offset.
    fn tag(&self, node: Cursor) -> String {
        let name = |(token, word)| match token {
            Token::Metadata => self
                .item(word)?
                .tokens()
                .find(|own| own.0 == Token::Text)
                .map(|own| own.1)
                .or(Some(word)),
            Token::Integer | Token::Text => Some(word),
            _ => None,
        };
        node.tokens().filter_map(name).collect()
    }
}

fn ranges(inner: Cursor) -> Read<Vec<[Int; 2]>> {
    let at = inner.last;
    let ends = inner.list(|cursor| {
        if Type::starts(cursor) {
            cursor.skip();
        }
        instruction::integer(cursor)?.ok_or_else(|| cursor.expected("a number"))
    })?;
    let pairs = ends.chunks(2).map(|own| <[Int; 2]>::try_from(own.to_vec()).ok());
    pairs.collect::<Option<_>>().ok_or_else(|| malformed(at, "a range needs two ends"))
}
