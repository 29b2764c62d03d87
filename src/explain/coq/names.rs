//! Identifiers and comments that Coq reads as meant, whatever the user's names and text are.

use rustc_hash::{FxHashMap, FxHashSet};

use super::library;
use crate::{
    base::one_line,
    logic::{FunctionId, Sort, Symbol, Terms},
};

/// Coq's keywords, and what an export uses of its standard library.
const KEYWORDS: &str = "_ as at by cofix else end exists exists2 fix for forall fun if in let match mod \
    return then using where with Axiom CoFixpoint Parameter Hypothesis SProp Set Z bool true false negb inl \
    inr conj eq_refl iff_refl nil s old tt unit string Forall_cons Forall_nil";
/// The library has these, but no export mentions them, and programs often do.
const FREE: &str = "value zero quotient remainder cell exp jump copy store ready ends mode post";

pub struct Names {
    taken: FxHashSet<String>,
    /// In the order of first use. Procedures share those of one name and sort.
    pub variables: indexmap::IndexMap<(String, Sort), String>,
    pub functions: FxHashMap<FunctionId, String>,
    /// Those of the prelude that have been given out as they are.
    from_prelude: FxHashSet<String>,
}

impl Default for Names {
    fn default() -> Self {
        let reserved = library::reserved().filter(|own| FREE.split(' ').all(|free| free != *own));
        let taken = reserved.chain(KEYWORDS.split_whitespace()).map(String::from).collect();
        let (variables, functions, from_prelude) = Default::default();
        Names { taken, variables, functions, from_prelude }
    }
}

/// `len(a)` is `len_a`. A letter that some version of Coq might not know is spelled by its number.
pub fn identifier(name: &str) -> String {
    let spell = |own: char| match own {
        '(' => "_".into(),
        ')' => String::new(),
        'a'..='z' | 'A'..='Z' | '0'..='9' | '_' | 'α'..='ω' | 'а'..='я' | 'à'..='ö' => {
            own.into()
        }
        _ => format!("u{:X}", u32::from(own)),
    };
    name.chars().map(spell).collect()
}

/// Coq reads strings and nested comments inside a comment.
pub fn comment(text: &str) -> String {
    let text = one_line(text).replace('"', "''").replace("(*", "( *").replace("*)", "* )");
    format!("(* {text} *)")
}

impl Names {
    /// One that nothing else in the file has.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let stem = identifier(wanted);
        let mut tries = [stem.clone()].into_iter().chain((2..).map(|at| format!("{stem}_{at}")));
        tries.find(|own| self.taken.insert(own.clone())).unwrap_or_default()
    }

    /// Whether a binder may have it without hiding anything but a program variable.
    pub fn can_bind(&self, name: &str) -> bool {
        !self.taken.contains(name) || self.variables.values().any(|own| own == name)
    }

    /// For a proof's own values and hypotheses: the stem with a number, new both here and in `local`.
    pub fn numbered(&self, stem: &str, first: usize, local: &mut FxHashSet<String>) -> String {
        let stem = identifier(stem);
        let gap = if stem.ends_with(|own: char| own.is_ascii_digit()) { "_" } else { "" };
        let mut tries = (first..).map(|at| format!("{stem}{gap}{at}"));
        tries.find(|own| !self.taken.contains(own) && local.insert(own.clone())).unwrap_or_default()
    }

    pub fn variable(&mut self, terms: &Terms, symbol: Symbol) -> String {
        let key = (terms.name(symbol).to_owned(), terms.sort_of(symbol));
        if !self.variables.contains_key(&key) {
            let name = self.fresh(&key.0);
            self.variables.insert(key.clone(), name);
        }
        self.variables[&key].clone()
    }

    /// A function or lemma of `Prelude.v`, in full if the program has taken its name.
    pub fn in_prelude(&mut self, name: &str) -> String {
        if self.taken.insert(name.into()) {
            self.from_prelude.insert(name.into());
        }
        if self.from_prelude.contains(name) { name.into() } else { format!("Imp.{name}") }
    }
}
