//! The files of `examples/`, built into the binary.

/// Each file's path within the folder, and its text. `build.rs` lists them in order.
pub const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// An example without the lines that say what the tests expect of it.
pub fn for_reading(text: &str) -> String {
    let is_for_tests = |line: &&str| {
        ["// expect:", "// flags:", "// says:", "// warns:"]
            .iter()
            .any(|start| line.starts_with(start))
    };
    text.split_inclusive('\n')
        .filter(|line| !is_for_tests(line))
        .collect::<String>()
        .trim_start()
        .into()
}
