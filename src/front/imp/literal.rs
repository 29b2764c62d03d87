//! Reads the values that a user gives to a run. They are written as reports print them.

use itertools::Itertools;

use crate::{
    base::{limits, list},
    front::imp::lexer,
    ir::{self, Program, Store, Type},
    logic::{Array, Int, Sort, Value},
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
        let sort = variable.ty.sort();
        let range = variable
            .ty
            .width()
            .map(|own| format!("an integer from {}", own.range().iter().join(" to ")));
        let wanted = match (variable.ty, sort) {
            (Type::Machine(_), _) => range.as_deref().unwrap_or_default(),
            (Type::Nat, _) => "an integer that is at least 0",
            (_, Sort::Int) => "an integer",
            (_, Sort::Bool) => "`true` or `false`",
            (_, Sort::ARRAY) if program.lengths => "a list such as `[1,2,3]`",
            (_, Sort::ARRAY) => "a list such as `[1,2,3]` or a map such as `{3:5,else:0}`",
            (_, Sort::Array(_)) => "a list such as `[true,false]`",
            (_, Sort::Matrix(_)) => "a list of rows of one length, such as `[[1,2],[3,4]]`",
        };
        let fits = |(value, lengths): &(Value, Vec<usize>)| {
            lengths.len() >= variable.lengths.len()
                && value.clone().within(variable.ty.width()) == *value
                && (variable.ty != Type::Nat || value.clone().into_int() >= Some(Int::ZERO))
        };
        let (value, lengths) = parse(text, sort)
            .filter(fits)
            .ok_or_else(|| format!("`{name}` must be {wanted}, not `{}`", text.trim()))?;
        if ir::size(&lengths) > limits::ARRAY_LENGTH {
            return Err(format!("`{name}` passes the limit of {} elements", limits::ARRAY_LENGTH));
        }
        if store.0.insert(variable.symbol, value).is_some() {
            return Err(format!("`{name}` is given twice"));
        }
        store.0.extend(
            variable
                .lengths
                .iter()
                .copied()
                .zip(lengths.into_iter().map(|own| Value::Int(own.into()))),
        );
    }
    Ok(store)
}

/// Reads values separated by commas.
pub fn parse_choices(text: &str) -> Result<Vec<Value>, String> {
    let choice = |text: &str| {
        let scalars = [Sort::Int, Sort::Bool].into_iter();
        let mut sorts = scalars.flat_map(|own| std::iter::successors(Some(own), |own| own.array()));
        sorts
            .find_map(|sort| Some(parse(text, sort)?.0))
            .ok_or_else(|| format!("the choice `{}` is not a value", text.trim()))
    };
    items(text).map(choice).collect()
}

/// The parts between the commas that are in no brackets.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0i32;
    let is_between = move |c| {
        depth += i32::from(matches!(c, '[' | '{')) - i32::from(matches!(c, ']' | '}'));
        c == ',' && depth == 0
    };
    text.split(is_between).filter(|_| !text.trim().is_empty())
}

/// A value, with its lengths as far as it was written in lists.
fn parse(text: &str, sort: Sort) -> Option<(Value, Vec<usize>)> {
    let text = text.trim();
    let Some(element) = sort.element() else {
        let value = match (sort, lexer::keyword(text)) {
            (Sort::Bool, Some(own @ (lexer::Token::True | lexer::Token::False))) => {
                Value::Bool(own == lexer::Token::True)
            }
            _ => Value::Int(integer(text).filter(|_| sort == Sort::Int)?),
        };
        return Some((value, Vec::new()));
    };
    let inside = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    if let Some(inside) = inside('[', ']') {
        let (elements, inner): (Vec<_>, Vec<_>) =
            items(inside).map(|own| parse(own, element)).collect::<Option<_>>()?;
        let first = inner.first().cloned().unwrap_or(vec![0; element.rank()]);
        let lengths = [vec![elements.len()], first].concat();
        return inner
            .iter()
            .all_equal()
            .then(|| (Value::Array(Array::from_list(element, elements)), lengths));
    }
    let (mut cells, mut elsewhere) = (Vec::new(), element.zero());
    for entry in items(inside('{', '}')?) {
        let (key, value) = entry.split_once(':')?;
        let (value, _) = parse(value, element)?;
        if unquoted(key) == "else" { elsewhere = value } else { cells.push((integer(key)?, value)) }
    }
    Some((Value::Array(Array::new(cells, elsewhere)), Vec::new()))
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
