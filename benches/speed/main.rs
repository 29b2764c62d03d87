//! Times whole processes side by side. `cargo bench -- NAME...` runs only the named parts.
#![allow(clippy::unwrap_used)]

mod equiv;
mod infer;
mod kat;
mod llvm;
mod measure;
mod peers;
mod regex;
mod verify;

type Part = fn(&measure::Bench);

const PARTS: &[(&str, Part)] = &[
    ("peers", peers::textbook),
    ("sorting", peers::sorting),
    ("long", peers::long),
    ("verify", verify::run),
    ("folder", verify::folder),
    ("infer", infer::run),
    ("procedures", verify::contracts),
    ("branches", verify::branches),
    ("equiv", equiv::run),
    ("llvm", llvm::run),
    ("gkat", kat::gkat),
    ("optimisations", kat::optimisations),
    ("scaling", kat::scaling),
    ("regular", kat::regular),
];

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();

    let bench = measure::Bench::new();
    for (name, run) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n== {name}");
            run(&bench);
        }
    }
}
