//! What a proof shows, as text that reads back as exactly that.

use rustc_hash::FxHashMap;

use super::{
    Checked,
    format::{Comparison, Proof, Sign, Term},
    print::Aliases,
    terms::Terms,
};

/// Sharing lets a small table stand for a huge term, so a longer part that repeats gets a `let`.
const LONGEST_REPEATED: usize = 1 << 10;
const MOST_BYTES: usize = 256 << 20;

/// The names of one certificate. Declarations count for a whole `.kat` file, so all proofs share them.
pub struct Names {
    /// Each name, with the keyword that first declares it.
    taken: FxHashMap<String, &'static str>,
    is_name: fn(&str) -> bool,
    made: usize,
}

fn declared(term: &mut Term) -> Option<(&mut String, &'static str)> {
    match term {
        Term::Test(name) => Some((name, "tests")),
        Term::Action(name) => Some((name, "actions")),
        _ => None,
    }
}

impl Names {
    pub fn new(proofs: &mut [Proof], is_name: fn(&str) -> bool) -> Self {
        let all = proofs.iter_mut().flat_map(|proof| &mut proof.terms).filter_map(declared);
        let taken = all.rev().map(|(name, keyword)| (name.clone(), keyword)).collect();
        Names { taken, is_name, made: 0 }
    }

    fn fresh(&mut self) -> String {
        loop {
            self.made += 1;
            let name = format!("x_{}", self.made);
            if !self.taken.contains_key(&name) {
                return name;
            }
        }
    }

    /// Renames each test and action whose name would mislead, and gives their declarations.
    pub fn declare(&mut self, terms: &mut [Term]) -> String {
        let (mut text, mut lines) =
            (String::new(), [("tests", Vec::new()), ("actions", Vec::new())]);
        for (name, keyword) in terms.iter_mut().filter_map(declared) {
            if !(self.is_name)(name) || self.taken[name] != keyword {
                let written = std::mem::replace(name, self.fresh());
                text += &format!("// {name} is called {written:?} in the certificate\n");
            }
            lines[usize::from(keyword == "actions")].1.push(name.as_str());
        }
        let lines = lines.iter().filter(|(_, names)| !names.is_empty());
        lines.fold(text, |text, (keyword, names)| text + keyword + " " + &names.join(" ") + "\n")
    }

    /// An `assume` would hold for the checks after it too, so it serves only a proof that is alone.
    pub fn state(&mut self, proof: &Proof, terms: &Terms, is_alone: bool) -> Checked<String> {
        let aliases = self.aliases(proof)?;
        let show = |Comparison { left, sign, right }| {
            let [left, right] = [left, right].map(|side| terms.show(side, &aliases));
            format!("{left} {} {right}", if sign == Sign::Equal { "=" } else { "<=" })
        };
        let define = |(&term, name)| format!("let {name} = {}\n", terms.expand(term, &aliases));
        let lets: String = aliases.iter().map(define).collect();
        let (claim, given) = (show(proof.claim), proof.hypotheses.iter().copied().map(show));
        Ok(if is_alone || proof.hypotheses.is_empty() {
            given.fold(lets, |text, each| text + "assume " + &each + "\n") + "check " + &claim
        } else {
            format!("{lets}check {claim}\n  given {}", given.collect::<Vec<_>>().join(",\n    "))
        })
    }

    fn aliases(&mut self, proof: &Proof) -> Checked<Aliases> {
        let mut uses = vec![0_usize; proof.terms.len()];
        proof.sides().for_each(|side| uses[side] += 1);
        for (at, term) in proof.terms.iter().enumerate().rev() {
            let is_used = uses[at] > 0;
            term.parts().into_iter().for_each(|part| uses[part] += usize::from(is_used));
        }
        let (mut aliases, mut lengths, mut total) = (Aliases::new(), Vec::<usize>::new(), 0);
        for (at, term) in proof.terms.iter().enumerate() {
            let mut length = match term {
                _ if uses[at] == 0 => 0,
                Term::Test(name) | Term::Action(name) => name.len(),
                _ => term.parts().into_iter().map(|part| lengths[part] + 3).sum(),
            };
            if uses[at] > 1 && length > LONGEST_REPEATED {
                let name = self.fresh();
                total += std::mem::replace(&mut length, name.len());
                aliases.insert(at, name);
            }
            lengths.push(length);
        }
        match proof.sides().fold(total, |total, side| total + lengths[side]) {
            ..=MOST_BYTES => Ok(aliases),
            _ => Err(format!("its statement passes the limit of {} MiB", MOST_BYTES >> 20)),
        }
    }
}
