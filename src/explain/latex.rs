//! The outline and the derivation as a document. It needs only packages that every LaTeX has.

use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

use super::{
    Context,
    listing::{self, Role},
    outline::{Outline, Validity},
    tree::{Abridged, Node, Part},
};
use crate::front::imp::{lexer::Token, print};

const PREAMBLE: &str = include_str!("preamble.tex");
/// Deeper lines are indented no further, or they would leave the page.
const DEEPEST: usize = 14;
/// A longer word may break, since it might not fit a line.
const LONGEST_WORD: usize = 30;
/// TeX reads no line longer than its buffer.
const WORDS_IN_A_LINE: usize = 40;

pub fn document(context: &Context, outlines: &[Outline]) -> String {
    let report = context.report;
    let mut out = format!(
        "{PREAMBLE}\\begin{{document}}\n\\section*{{A proof of \\texttt{{{}}}}}\n\\textbf{{{}}}: {}.\n\n\\subsection*{{Outline}}\n",
        text(context.source.name()),
        report.verdict,
        text(&report.summary)
    );
    for line in listing::lines(context, outlines) {
        let content = match line.role {
            Role::Code if line.text.is_empty() => "\\smallskip".into(),
            Role::Code => format!("${}$", math(&line.text)),
            Role::Assertion => format!("\\assertion{{${}$}}", math(&line.text)),
            Role::Comment => format!("\\remark{{{}}}", text(&line.text)),
            Role::Failure => format!("\\failure{{{}}}", text(&line.text)),
        };
        out += &format!("\\row{{{}}}{{{content}}}\n", line.depth.min(DEEPEST));
    }
    out.extend(outlines.iter().map(section));
    out + "\\end{document}\n"
}

fn section(outline: &Outline) -> String {
    let mut out = String::from("\n\\subsection*{Derivation}\n");
    out.extend(outline.title.iter().map(|title| format!("For {}.\n\n", text(title))));
    let Abridged { pieces, legend } = Abridged::new(outline, super::tree::PAGE_WIDTH);
    for (number, piece) in (1..).zip(&pieces) {
        out += &format!("\\piece{{{number}}}{{{}}}\n", derivation(piece));
    }
    if !legend.is_empty() {
        out += "\n\\subsection*{Names in the derivation}\n";
    }
    for (name, meaning) in &legend {
        out += &format!("\\row{{0}}{{${} \\;\\equiv\\; {}$}}\n", part(name), part(meaning));
    }
    out
}

fn part(part: &Part) -> String {
    match part {
        Part::Assertion(text) | Part::Code(text) => math(text),
        Part::Name(letter, number) => format!("{letter}_{{{number}}}"),
    }
}

fn derivation(node: &Node) -> String {
    let conclusion = node.conclusion(part, ["\\;\\{", "\\}\\;", " \\;\\Longrightarrow\\; "]);
    let leaf = match node.piece {
        Some(number) => format!("\\mathcal{{D}}_{{{number}}}"),
        None if node.validity == Validity::Valid && node.is_side_condition() => conclusion,
        None if node.is_side_condition() => {
            format!("{conclusion}\\quad\\mbox{{\\scriptsize {}}}", node.rule)
        }
        None => {
            let premises = node.premises.iter().map(derivation).join("\n\\qquad ");
            return format!("\\by{{{}}}{{{premises}}}\n{{{conclusion}}}", node.rule);
        }
    };
    if node.validity == Validity::Valid { leaf } else { format!("\\failure{{{leaf}}}") }
}

/// Code or a formula, for math mode.
fn math(code: &str) -> String {
    let mut out = String::new();
    for (at, word) in print::words(code).into_iter().enumerate() {
        let long = |style: &str| {
            let letters: Vec<char> = word.text.chars().collect();
            let piece = |piece: &[char]| {
                format!("\\mbox{{\\{style}{{{}}}}}", text(&String::from_iter(piece)))
            };
            letters.chunks(LONGEST_WORD).map(piece).join("\\allowbreak%\n")
        };
        out += if at % WORDS_IN_A_LINE == WORDS_IN_A_LINE - 1 { "\n" } else { " " };
        out += &match word.token {
            Token::Name if word.text.len() == 1 && word.text != "_" => word.text.into(),
            Token::Name => long("textit"),
            Token::Number if word.text.len() > LONGEST_WORD => long("textrm"),
            Token::True | Token::False => format!("\\mathsf{{{}}}", word.text),
            Token::Fi
            | Token::End
            | Token::Skip
            | Token::Break
            | Token::Continue
            | Token::Return => {
                format!("\\mathrel{{}}\\mathbf{{{}}}", word.text)
            }
            Token::Bang if word.follows_operand => "{!}".into(),
            Token::Dot if word.follows_operand && !word.spaced => ".\\,".into(),
            token => match sign(token) {
                Some(sign) => sign.into(),
                None if word.text.starts_with(char::is_alphabetic) => {
                    format!("\\keyword{{{}}}", word.text)
                }
                None => word.text.into(),
            },
        };
    }
    out
}

fn sign(token: Token) -> Option<&'static str> {
    Some(match token {
        Token::OpenBrace => r"\{\,",
        Token::CloseBrace => r"\,\}",
        Token::Assign => r"\mathrel{:=}",
        Token::Comma => r",\allowbreak",
        Token::Iff => r"\leftrightarrow",
        Token::Implies => r"\rightarrow",
        Token::Or => r"\lor",
        Token::And => r"\land",
        Token::Not | Token::Bang => r"\lnot",
        Token::Ne => r"\neq",
        Token::Le => r"\leq",
        Token::Ge => r"\geq",
        Token::Star => r"\cdot",
        Token::Slash => r"\mathbin{/}",
        Token::Percent => r"\bmod",
        Token::Caret => r"\mbox{\textasciicircum}",
        Token::Forall => r"\forall",
        Token::Exists => r"\exists",
        Token::Box => r"[\,]",
        Token::Range => r"\,..\,",
        Token::Ellipsis => r"\ldots",
        Token::Increment => "{+}{+}",
        Token::Decrement => "{-}{-}",
        Token::PlusAssign => r"\mathrel{{+}{=}}",
        Token::MinusAssign => r"\mathrel{{-}{=}}",
        Token::StarAssign => r"\mathrel{{*}{=}}",
        _ => return None,
    })
}

#[rustfmt::skip]
const SYMBOLS: &[(char, &str)] = &[
    ('α', r"\alpha"), ('β', r"\beta"), ('γ', r"\gamma"), ('δ', r"\delta"), ('ε', r"\varepsilon"),
    ('ζ', r"\zeta"), ('η', r"\eta"), ('θ', r"\theta"), ('ι', r"\iota"), ('κ', r"\kappa"),
    ('λ', r"\lambda"), ('μ', r"\mu"), ('ν', r"\nu"), ('ξ', r"\xi"), ('ο', "o"), ('π', r"\pi"),
    ('ρ', r"\rho"), ('σ', r"\sigma"), ('ς', r"\varsigma"), ('τ', r"\tau"), ('υ', r"\upsilon"),
    ('φ', r"\varphi"), ('χ', r"\chi"), ('ψ', r"\psi"), ('ω', r"\omega"), ('Γ', r"\Gamma"),
    ('Δ', r"\Delta"), ('Θ', r"\Theta"), ('Λ', r"\Lambda"), ('Ξ', r"\Xi"), ('Π', r"\Pi"),
    ('Σ', r"\Sigma"), ('Φ', r"\Phi"), ('Ψ', r"\Psi"), ('Ω', r"\Omega"), ('∧', r"\land"),
    ('∨', r"\lor"), ('¬', r"\lnot"), ('≤', r"\leq"), ('≥', r"\geq"), ('≠', r"\neq"),
    ('→', r"\rightarrow"), ('⇒', r"\Rightarrow"), ('∀', r"\forall"), ('∃', r"\exists"),
    ('×', r"\times"), ('·', r"\cdot"), ('−', "-"), ('–', "-"), ('—', "-"), ('’', "'"),
];

/// Users' text. Nothing in it is a command, and a character that the fonts lack shows its number.
fn text(text: &str) -> String {
    let (mut out, mut run) = (String::new(), 0);
    for c in text.nfc() {
        run = if c.is_whitespace() { 0 } else { run + 1 };
        if run > LONGEST_WORD && run % 8 == 0 {
            out += "\\allowbreak%\n";
        }
        out += &match c {
            _ if c.is_whitespace() && out.len() - out.rfind('\n').unwrap_or(0) > 1_000 => {
                "{}\n".into()
            }
            _ if c.is_whitespace() => " ".into(),
            _ if c.is_ascii_alphanumeric() || ".,;:()[]+*/=@'".contains(c) => c.into(),
            // The braces prevent ligatures.
            '-' | '!' | '?' | '`' => format!("{c}{{}}"),
            '%' | '&' | '#' => format!("\\{c}"),
            _ if c.is_ascii_graphic() => format!("\\ascii{{{}}}", u32::from(c)),
            _ => match SYMBOLS.iter().find(|(own, _)| *own == c) {
                Some((_, symbol)) => format!("\\ensuremath{{{symbol}}}"),
                None if "ßæÆøØœŒłŁçÇñÑåÅ".contains(c) || has_plain_accent(c) => {
                    c.into()
                }
                None => format!("\\unknown{{{:04X}}}", u32::from(c)),
            },
        };
    }
    out
}

/// Whether it is a Latin letter that LaTeX can put together from its default fonts.
fn has_plain_accent(c: char) -> bool {
    let parts: Vec<char> = std::iter::once(c).nfd().collect();
    c < '\u{180}'
        && matches!(parts[..], [_, '\u{300}'..='\u{304}' | '\u{308}' | '\u{30b}' | '\u{30c}'])
}
