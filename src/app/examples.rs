//! The files of `examples/`, built into the binary.

/// Each file's path within the folder, and its text. `build.rs` lists them in order.
pub const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// An example without the lines that say what the tests expect of it.
pub fn for_reading(text: &str) -> String {
    let marks = ["// expect:", "// flags:", "// says:", "// warns:", "; expect:"];
    let is_kept = |line: &&str| !marks.iter().any(|mark| line.starts_with(mark));
    text.split_inclusive('\n').filter(is_kept).collect::<String>().trim_start().into()
}
