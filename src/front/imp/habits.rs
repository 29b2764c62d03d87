//! Syntax errors that come from other notations, each with the fix.

use super::{
    lexer::{
        self, Lexeme,
        Token::{self, *},
    },
    recovery::{Repair, Scene},
};
use crate::base::{Finding, Kind, Span};

/// The first habit that explains why the parser stopped.
pub fn recognise(scene: &Scene) -> Option<Repair> {
    let habits = [
        two_word_closer,
        other_tool,
        implicit_product,
        misplaced_invariant,
        keyword_as_name,
        other_assignment,
        foreign_form,
        unclosed_block,
    ];
    habits.iter().find_map(|habit| habit(scene))
}

fn replace(error: Finding, index: usize, tokens: &[Token]) -> Option<Repair> {
    Some(Repair { error, edits: vec![(index..index + 1, tokens.to_vec())] })
}

fn give_up(error: Finding) -> Option<Repair> {
    Some(Repair { error, edits: Vec::new() })
}

/// `end while`, `end if`. The parser takes the second word for a new statement and fails later.
fn two_word_closer(scene: &Scene) -> Option<Repair> {
    let second = (1..=scene.stop.at).find(|&i| {
        scene.token(i - 1) == Some(End)
            && scene.is_among(i, &[While, If])
            && scene.continues_line(i)
            && (scene.line(i + 1) > scene.line(i)
                || i + 1 >= scene.tokens.len()
                || scene.is_among(i + 1, &[Semicolon, OpenBrace, End, Fi, Od, Else])
                || scene.token(i + 2) == Some(Assign))
    })?;
    let span = scene.span(second - 1).to(scene.span(second));
    let words = scene.source.excerpt(span);
    let message = format!("`{words}` is two words, and the second starts a new statement");
    let error = Finding::error(Kind::Syntax, span, message).hint("write just `end`");
    replace(error.fix(span, "end"), second, &[])
}

/// `3x`, `2(x + 1)`, `(a + b)(a - b)`
fn implicit_product(scene: &Scene) -> Option<Repair> {
    let at = scene.stop.at;
    let right = (1..=at).find(|&i| {
        let touching = scene.span(i - 1).end == scene.span(i).start;
        match (scene.token(i - 1), scene.token(i)) {
            (Some(Number), Some(Name)) if touching => true,
            (Some(Number | CloseParen), Some(Name | OpenParen)) if i == at && touching => true,
            // In a guard, `0 x` is more likely a missing `then` or `do`.
            (Some(Number), Some(Name | OpenParen)) => {
                let in_guard = scene.stop.expects("then") || scene.stop.expects("do");
                i == at
                    && !in_guard
                    && scene.continues_line(i)
                    && scene.token(i + 1) != Some(Assign)
            }
            _ => false,
        }
    })?;
    let (left_text, right_text) = (scene.text(right - 1), scene.text(right));
    let span = scene.span(right - 1).to(scene.span(right));
    let error = Finding::error(Kind::Syntax, span, "multiplication needs a `*`")
        .hint(format!("write `{left_text} * {right_text}`"))
        .fix(span, format!("{left_text} * {right_text}"));
    Some(Repair { error, edits: vec![(right..right, vec![Star])] })
}

/// `while b { I } do`
fn misplaced_invariant(scene: &Scene) -> Option<Repair> {
    let opener = Some(scene.stop.at)
        .filter(|&at| scene.token(at) == Some(OpenBrace) && scene.stop.expects("invariant"))?;
    let closer = (opener..scene.tokens.len()).find(|&at| scene.token(at) == Some(CloseBrace))?;
    let error = scene.error(opener, "an assertion cannot stand between the guard and `do`");
    let error = error.hint("write `while B invariant I do`, or put `{ I }` just after `do`");
    let edits = vec![(opener..opener + 1, vec![Invariant]), (closer..closer + 1, Vec::new())];
    (scene.token(closer + 1) == Some(Do)).then_some(Repair { error, edits })
}

/// What Dafny and its like write.
fn other_tool(scene: &Scene) -> Option<Repair> {
    let at = scene.stop.at;
    let before = at.checked_sub(1).filter(|&own| scene.token(own) == Some(Name));
    let is_length = |own| ["Length", "length"].contains(&scene.text(own));
    if let Some(word) =
        before.filter(|&own| scene.text(own) == "method" && scene.token(at) == Some(Name))
    {
        let error = scene
            .error(word, "IMP calls a method a `procedure`")
            .hint("write `procedure`, with the same clauses and body");
        return give_up(error.fix(scene.span(word), "procedure"));
    }
    let (name, range) = match before {
        Some(name) if scene.token(at) == Some(Dot) && is_length(at + 1) => (name, name..at + 2),
        _ if scene.text(at) == "|"
            && scene.token(at + 1) == Some(Name)
            && scene.text(at + 2).starts_with('|') =>
        {
            (at + 1, at..at + 3)
        }
        _ => return None,
    };
    let (span, call) = (
        scene.span(range.start).to(scene.span(range.end - 1)),
        format!("len({})", scene.text(name)),
    );
    let error = Finding::error(Kind::Syntax, span, format!("the length of an array is `{call}`"));
    let error = error.hint(format!("write `{call}`; the size of a number is `abs(x)`"));
    Some(Repair { error: error.fix(span, call), edits: vec![(range, vec![Name])] })
}

/// `done := true`, `x := test + 1`
fn keyword_as_name(scene: &Scene) -> Option<Repair> {
    let at = scene.stop.at;
    let is_keyword = |i| scene.token(i) != Some(Name) && lexer::keyword(scene.text(i)).is_some();
    let assigned = |i| is_keyword(i) && scene.is_among(i + 1, &[Assign, OpenBracket, Comma, Colon]);
    // In `while x < do y := 1`, the keyword is meant and the operand is missing.
    let openers = [Name, Number, Skip, OpenBrace, OpenParen, If, While];
    let operand_follows = scene.is_among(at + 1, &openers) && scene.continues_line(at + 1);
    let continues_block = scene.is_among(at, &[Do, Then, Else, Elif, Fi, End, And, Or, Invariant]);
    let read = is_keyword(at)
        && scene.stop.expects("name")
        && !scene.stop.expects("skip")
        && scene.continues_line(at)
        && !operand_follows
        && !continues_block;
    let before = at.checked_sub(1).filter(|&before| assigned(before));
    let index = before.or((assigned(at) || read).then_some(at))?;
    let word = scene.text(index);
    let error = scene.error(index, format!("`{word}` is a keyword, so it cannot be a name"));
    let error = error.hint(format!("choose another name, such as `{word}_`"));
    replace(error.fix(scene.span(index), format!("{word}_")), index, &[Name])
}

/// `x == 1` and `x /= 2` as statements, `x := 1` as a condition.
fn other_assignment(scene: &Scene) -> Option<Repair> {
    let at = scene.stop.at;
    let span = scene.span(at);
    if !scene.stop.expects(":=") {
        let compares = scene.token(at) == Some(Assign)
            && ["=", "then", "do", "}", ")"].iter().any(|next| scene.stop.expects(next))
            && scene.text(at) != "="
            && !scene.stop.expects("skip");
        let starts_line = at > 1 && scene.line(at - 2) < scene.line(at - 1);
        let error =
            scene.error(at, "`:=` assigns, and a condition cannot").hint("write `=` to compare");
        return replace(error.fix(span, "="), at, &[Eq]).filter(|_| compares && !starts_line);
    }
    let (tokens, length) = match (scene.token(at)?, scene.token(at + 1)) {
        (Eq, _) => {
            let error = scene
                .error(at, format!("`{}` compares, and an assignment needs `:=`", scene.text(at)));
            return replace(error.hint("write `:=`").fix(span, ":="), at, &[Assign]);
        }
        (Plus | Minus | Star | Slash | Percent | Colon, Some(Eq)) | (Lt, Some(Minus)) => {
            (vec![Assign], 2)
        }
        _ => return None,
    };
    let span = span.to(scene.span(at + 1));
    let sign = if matches!(scene.token(at), Some(Colon | Lt)) { "+" } else { scene.text(at) };
    let message = format!("`{}` is not an assignment", scene.source.excerpt(span));
    let error = Finding::error(Kind::Syntax, span, message)
        .hint(format!("assign with `:=`, as in `x := x {sign} 2`"));
    Some(Repair { error, edits: vec![(at..at + length, tokens)] })
}

/// The `{` after the first function that has no `=`.
fn body_in_braces(scene: &Scene) -> Option<usize> {
    let brace = (0..scene.stop.at).find(|&own| scene.token(own) == Some(OpenBrace))?;
    let head = (0..brace)
        .rfind(|&own| scene.is_among(own, &[Function, Predicate, Procedure, Lemma, Axiom, Eq]))?;
    scene.is_among(head, &[Function, Predicate]).then_some(brace)
}

/// Forms that IMP does not have, or not in that place.
fn foreign_form(scene: &Scene) -> Option<Repair> {
    let at = scene.stop.at;
    let before = at.checked_sub(1);
    let word_before = before.map_or("", |index| scene.text(index));
    let is_used = matches!(scene.token(at), Some(Assign | OpenBracket | OpenParen));
    let misused_action =
        [Some(at).filter(|_| scene.stop.expects("name")), before.filter(|_| is_used)];
    let misused_action =
        misused_action.into_iter().flatten().find(|&index| scene.token(index) == Some(ActionName));
    let declarations =
        [Var, Function, Local, Action, Test, Axiom, Procedure, Lemma, Ghost, Const, Predicate];
    let error = if let Some(brace) =
        body_in_braces(scene).filter(|_| scene.is_among(at, &declarations))
    {
        scene.error(brace, super::BODY_IN_BRACES.0).hint(super::BODY_IN_BRACES.1)
    } else if lexer::spells(word_before, "begin") && scene.token(before?) == Some(Name) {
        let hint = "an `IF` or `WHILE` inside may have taken it; close each, or put its arm in `BEGIN ... END`";
        scene.error(before?, "this `BEGIN` has no `END`").hint(hint)
    } else if word_before == "abort" && scene.stop.expects(":=") {
        scene.error(before?, "there is no statement `abort`").hint("write `assert false`")
    } else if word_before == "array" && scene.token(at) == Some(Lt) {
        scene
            .error(at, "an array's type has no brackets of this kind")
            .hint("write `array`, or `bool[]`")
    } else if scene.is_among(at, &declarations) && scene.stop.expects("skip") {
        let hint =
            "move this to the top of the file, or a procedure's `var` to just before its `do`";
        scene.error(at, "declarations come before the precondition and the statements").hint(hint)
    } else if scene.is_among(at, &[Rely, Guarantee]) && scene.stop.expects("skip") {
        let word = scene.text(at);
        let message =
            format!("`{word}` stands at the start of a branch, or before the precondition");
        scene.error(at, message).hint("move it there")
    } else if scene.token(at) == Some(Prime) {
        let (message, hint) = super::STRAY_PRIME;
        scene.error(at, message).hint(hint)
    } else if scene.token(at) == Some(End) && scene.stop.expects("with") {
        scene.error(at, "a `par` has at least two branches").hint("write `par C with D end`")
    } else if let Some(action) = misused_action {
        let message =
            format!("`{}` is an action, so it stands alone as a statement", scene.text(action));
        scene.error(action, message).hint("a variable or a test needs another name")
    } else if scene.stop.expects(":=") && lexer::spells(word_before, "for") {
        scene
            .error(before?, "this is no form of `for`")
            .hint("write `for i := a to b do ... end`, or `for (i = 0; i < n; i++) { ... }`")
    } else if scene.text(at) == "(" && scene.stop.expects("+=") {
        let error = scene.error(before?, "a procedure is called with `call`");
        error
            .hint(format!(
                "write `call {word_before}(...)`; an array's element is `{word_before}[...]`"
            ))
            .fix(scene.span(before?), format!("call {word_before}"))
    } else if scene.token(at) == Some(Call) && scene.token(before?) == Some(Assign) {
        scene.error(at, "`call` comes before the targets").hint("write `call x := f(...)`")
    } else if scene.stop.expects("while")
        && scene.stop.expects("invariant")
        && !scene.stop.expects("skip")
    {
        scene
            .error(at, "a loop must follow its invariant or measure")
            .hint("move those to just before their loop")
    } else if scene.stop.expects(":=")
        && scene.tokens[..at]
            .iter()
            .rev()
            .map(|own| own.0)
            .find(|own| ![Name, Colon, Comma, Box].contains(own))
            == Some(Var)
    {
        scene
            .error(before?, "among the statements, a `var` needs a first value")
            .hint("write `var x := e`, or move `var x: int` to the top")
    } else if scene.token(at) == Some(Invariant) && scene.stop.expects("skip") {
        let hint = "write `while B invariant I do`, or `{ I }` at the head of the body";
        scene.error(at, "an `invariant` clause stands between the guard and `do`").hint(hint)
    } else if [scene.token(before?), scene.token(at), scene.token(at + 1)]
        == [Number, Dot, Number].map(Some)
    {
        scene.error(at, "numbers are whole").hint("multiply through to clear the fraction")
    } else if word_before == "!=" && scene.token(at) == Some(Eq) {
        let hint = "write `x != y` for \"not equal\", or `x! = y`, with a space, for the factorial";
        scene.error(before?, "`!==` is not an operator").hint(hint)
    } else {
        return None;
    };
    give_up(error)
}

/// A missing `fi`, `end` or `until`.
fn unclosed_block(scene: &Scene) -> Option<Repair> {
    let at = scene.stop.at;
    let at_a_closer =
        matches!(scene.token(at), None | Some(Fi | Od | End | Else | Elif | Until | Box));
    // Inside `atomic(`, what is missing is the parenthesis.
    if !at_a_closer || !scene.stop.expects("skip") || scene.stop.expects(")") {
        return None;
    }
    let Some(opener) = likeliest_unclosed(scene) else {
        // The end of the file is no stray closer.
        scene.token(at)?;
        let error =
            scene.error(at, format!("this `{}` has no block to close or continue", scene.text(at)));
        return replace(error, at, &[]);
    };
    let (closer, tokens) = match scene.token(opener)? {
        If => ("fi", vec![End]),
        While | For | Procedure | Proof | Par | Atomic | Await => ("end", vec![End]),
        GuardedDo => ("od", vec![End]),
        Repeat => ("until B", vec![Until, True]),
        _ => ("while B end", vec![While, True, End]),
    };
    let last = scene.span(at.saturating_sub(1));
    let stop = if at < scene.tokens.len() { scene.span(at) } else { last };
    let mut error = scene
        .error(opener, format!("this `{}` has no `{closer}`", scene.text(opener)))
        .related(stop, "it is still open here")
        .hint(format!("add `{closer}` where its body ends"));
    if else_if_within(scene, opener) {
        error =
            error.hint("add `fi`, or write `elif` for `else if`, which needs a `fi` of its own");
    }
    if tokens.len() == 1 && at == scene.tokens.len() && scene.token(at - 1) != Some(CloseBrace) {
        error = error.fix(Span::new(last.end, last.end), format!(" {closer}"));
    }
    let swapped = matches!(
        (scene.token(opener), scene.token(at)),
        (Some(If), Some(Od)) | (Some(While), Some(Fi))
    ) && open_blocks(scene).0.len() == 1;
    Some(Repair { error, edits: vec![(at..at + usize::from(swapped), tokens)] })
}

fn else_if_within(scene: &Scene, opener: usize) -> bool {
    scene.token(opener) == Some(If)
        && (opener.saturating_sub(1)..scene.stop.at).any(|i| {
            [scene.token(i), scene.token(i + 1)] == [Some(Else), Some(If)]
                && scene.line(i) == scene.line(i + 1)
        })
}

/// `end` closes anything, so the parser pairs it with the nearest opener. The indentation shows
/// which one the user meant.
fn likeliest_unclosed(scene: &Scene) -> Option<usize> {
    let (open, closed) = open_blocks(scene);
    let &innermost = open.last()?;
    let starts_line = |i: usize| i == 0 || scene.line(i - 1) < scene.line(i);
    let column = |i| scene.source.position(scene.span(i).start).1;
    let mismatched = closed.into_iter().find(|&(opener, closer)| {
        opener > innermost
            && starts_line(opener)
            && starts_line(closer)
            && column(closer) < column(opener)
    });
    Some(mismatched.map_or(innermost, |(opener, _)| opener))
}

/// The tokens after which a statement may start.
#[rustfmt::skip]
const BEFORE_STATEMENT: [Token; 29] = [
    Arrow, Increment, Decrement, Break, Continue, Return, Proof,
    Name, ActionName, Number, True, False, CloseBrace, CloseParen, CloseBracket, Bang, Semicolon,
    Skip, Then, Else, Fi, End, Do, Od, Repeat, Par, With, Atomic, Prime,
];

/// The openers still open where the parser stopped, and the pairs already closed.
fn open_blocks(scene: &Scene) -> (Vec<usize>, Vec<(usize, usize)>) {
    let (mut open, mut closed) = (Vec::new(), Vec::new());
    let mut in_header = false;
    for (index, &(token, _)) in scene.tokens[..scene.stop.at].iter().enumerate() {
        let starts_statement = index == 0 || scene.is_among(index - 1, &BEFORE_STATEMENT);
        match token {
            // An `if` after `then` or `else` may be an expression; then no `:=` follows its `then`.
            If if starts_statement && !is_expression(scene, index) => open.push(index),
            While | For | Procedure => {
                open.push(index);
                in_header = true;
            }
            Do if in_header => in_header = false,
            Do | GuardedDo | Proof | Repeat | Par => open.push(index),
            Atomic if scene.token(index + 1) != Some(OpenParen) => open.push(index),
            Await if has_body(scene, index) => open.push(index),
            Fi | End | Od | Until => {
                if std::mem::take(&mut in_header) {
                    open.pop();
                }
                closed.extend(open.pop().map(|opener| (opener, index)));
            }
            _ => {}
        }
    }
    (open, closed)
}

/// Whether the `if` at `index` reaches its `else` with no statement on the way.
fn is_expression(scene: &Scene, index: usize) -> bool {
    let telling = [
        Arrow,
        Increment,
        Decrement,
        PlusAssign,
        MinusAssign,
        StarAssign,
        Break,
        Continue,
        Return,
        ReturnValue,
        Assign,
        Skip,
        ActionName,
        Call,
        Await,
        OpenBrace,
        Assert,
        Assume,
        Havoc,
        While,
        Fi,
        End,
        Else,
    ];
    first_among(&scene.tokens[index..], &telling) == Some(Else)
}

/// Whether the `await` at `index` reaches a `then` with no statement on the way.
fn has_body(scene: &Scene, index: usize) -> bool {
    let telling = [Assign, Skip, OpenBrace, Semicolon, If, While, End, With, Await, Then];
    first_among(&scene.tokens[index + 1..], &telling) == Some(Then)
}

fn first_among(tokens: &[Lexeme], wanted: &[Token]) -> Option<Token> {
    tokens.iter().map(|&(token, _)| token).find(|token| wanted.contains(token))
}
