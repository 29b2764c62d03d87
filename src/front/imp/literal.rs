//! Reads the values that a user gives to a run. They are written as reports print them.

use crate::{
    base::{limits, list},
    front::imp::lexer,
    ir::{Program, Store, Type},
    logic::{Array, Int, Value},
};

/// Reads inputs of the form `x=5`, `b=true`, `a=[1,2]` and `a={3:5,else:0}`.
pub fn parse_inputs(program: &Program, inputs: &[String]) -> Result<Store, String> {
    let mut store = Store::default();
    for input in inputs {
        let Some((name, text)) = input.split_once('=') else {
            return Err(format!("write the input `{input}` as `name=value`"));
        };
        let name = lexer::normalise(name.trim());
        let Some(variable) = program.variables.iter().find(|variable| variable.name == name) else {
            let names =
                list(program.variables.iter().take(20).map(|own| format!("`{}`", own.name)));
            let names = if names.is_empty() { "none" } else { &names };
            return Err(format!("the program has no variable `{name}`; it has {names}"));
        };
        let wanted = match variable.ty {
            Type::Int => "an integer",
            Type::Nat => "an integer that is at least 0",
            Type::Bool => "`true` or `false`",
            Type::Array if program.lengths => "a list such as `[1,2,3]`",
            Type::Array => "a list such as `[1,2,3]` or a map such as `{3:5,else:0}`",
        };
        let fits = |(value, length): &(Value, Option<usize>)| match (variable.ty, value) {
            (Type::Int, Value::Int(_)) | (Type::Bool, Value::Bool(_)) => true,
            (Type::Nat, Value::Int(value)) => *value >= Int::ZERO,
            (Type::Array, Value::Array(_)) => length.is_some() || !program.lengths,
            _ => false,
        };
        let (value, length) = parse(text)
            .filter(fits)
            .ok_or_else(|| format!("`{name}` must be {wanted}, not `{}`", text.trim()))?;
        if length.is_some_and(|length| length > limits::ARRAY_LENGTH) {
            return Err(format!("`{name}` passes the limit of {} elements", limits::ARRAY_LENGTH));
        }
        if store.0.insert(variable.symbol, value).is_some() {
            return Err(format!("`{name}` is given twice"));
        }
        store.0.extend(
            variable.length.zip(length).map(|(symbol, length)| (symbol, Value::Int(length.into()))),
        );
    }
    Ok(store)
}

/// Reads values separated by commas.
pub fn parse_choices(text: &str) -> Result<Vec<Value>, String> {
    let mut depth = 0i32;
    let between_values = |c| {
        depth += i32::from(matches!(c, '[' | '{')) - i32::from(matches!(c, ']' | '}'));
        c == ',' && depth == 0
    };
    let choice = |text: &str| match parse(text) {
        Some((value, _)) => Ok(value),
        None => Err(format!("the choice `{}` is not a value", text.trim())),
    };
    text.split(between_values).filter(|_| !text.trim().is_empty()).map(choice).collect()
}

/// A value, with its length if it was written as a list.
fn parse(text: &str) -> Option<(Value, Option<usize>)> {
    let text = text.trim();
    let items = |open, close| {
        let inside = text.strip_prefix(open)?.strip_suffix(close)?;
        Some(inside.split(',').filter(move |_| !inside.trim().is_empty()))
    };
    if let Some(elements) = items('[', ']') {
        let elements: Vec<Int> = elements.map(integer).collect::<Option<_>>()?;
        let length = elements.len();
        return Some((Value::Array(Array::from_list(elements)), Some(length)));
    }
    if let Some(entries) = items('{', '}') {
        let (mut cells, mut elsewhere) = (Vec::new(), Int::ZERO);
        for entry in entries {
            match entry.split_once(':')? {
                (key, value) if unquoted(key) == "else" => elsewhere = integer(value)?,
                (key, value) => cells.push((integer(key)?, integer(value)?)),
            }
        }
        return Some((Value::Array(Array::new(cells, elsewhere)), None));
    }
    match lexer::keyword(text) {
        Some(lexer::Token::True) => Some((Value::Bool(true), None)),
        Some(lexer::Token::False) => Some((Value::Bool(false), None)),
        _ => Some((Value::Int(integer(text)?), None)),
    }
}

/// JSON output quotes its integers, and may be pasted back.
fn unquoted(text: &str) -> &str {
    text.trim().trim_matches('"')
}

fn integer(text: &str) -> Option<Int> {
    let text = unquoted(text).replace('−', "-");
    let digits = text.strip_prefix(['-', '+']).unwrap_or(&text);
    (digits.len() <= limits::INTEGER_BITS / 3 && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}
