//! Values as users read and write them.

use std::{collections::BTreeMap, fmt};

use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// Variables with their values.
pub type State = BTreeMap<String, Value>;

/// The value of a variable. It displays in the form that `run` reads.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Value(Shape);

/// Integers are decimal text, since they are unbounded.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum Shape {
    Bool(bool),
    Int(String),
    List(Vec<Value>),
    Map(IndexMap<String, Value>),
}

impl Value {
    pub(crate) fn boolean(value: bool) -> Self {
        Value(Shape::Bool(value))
    }

    pub(crate) fn integer(value: impl ToString) -> Self {
        Value(Shape::Int(value.to_string()))
    }

    /// For what LLVM has beside numbers, such as `poison` and pointers.
    pub(crate) fn text(text: String) -> Self {
        Value(Shape::Int(text))
    }

    /// Roughly how many machine-sized numbers it shows.
    pub(crate) fn size(&self) -> usize {
        match &self.0 {
            Shape::Bool(_) => 1,
            Shape::Int(digits) => 1 + digits.len() / 20,
            Shape::List(elements) => elements.iter().map(Value::size).sum(),
            Shape::Map(cells) => cells.values().map(Value::size).sum(),
        }
    }

    pub(crate) fn list(elements: impl Iterator<Item = Value>) -> Self {
        Value(Shape::List(elements.collect()))
    }

    pub(crate) fn map(cells: impl Iterator<Item = (String, Value)>, elsewhere: Value) -> Self {
        Value(Shape::Map(cells.chain([("else".into(), elsewhere)]).collect()))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Shape::Bool(value) => value.fmt(f),
            Shape::Int(value) => value.fmt(f),
            Shape::List(elements) => write!(f, "[{}]", elements.iter().format(", ")),
            Shape::Map(cells) => {
                let cells = cells.iter().map(|(index, value)| format!("{index}: {value}"));
                write!(f, "{{{}}}", cells.format(", "))
            }
        }
    }
}

/// "i = 1, n = 0", with long values cut short.
pub fn show_state<'a>(state: impl IntoIterator<Item = (&'a String, &'a Value)>) -> String {
    const LONGEST: usize = 120;
    let show = |(name, value): (&String, &Value)| {
        let text = value.to_string();
        if text.len() <= LONGEST {
            return format!("{name} = {text}");
        }
        format!("{name} = {}...{}", &text[..LONGEST / 2], &text[text.len() - 10..])
    };
    state.into_iter().map(show).join(", ")
}

/// One assignment or guard in a traced run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The line of the step, from 1, or 0 for the initial state.
    pub line: usize,
    /// The statement, or the guard with its outcome.
    pub text: String,
    /// In a parallel program, whose step it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub branch: Option<String>,
    /// The state after the step.
    pub state: State,
}

impl Step {
    pub(crate) fn start(state: State) -> Self {
        Step { line: 0, text: "start".into(), branch: None, state }
    }
}
