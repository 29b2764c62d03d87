//! Programs without invariants, beside one that has its own.

use std::path::PathBuf;

use crate::{
    measure::{Bench, hoarekat, median, side_by_side},
    verify::factorial,
};

/// `CODE2INV` names a further folder of programs, each with an `// expect:` line.
pub fn run(_: &Bench) {
    let outside = std::env::var_os("CODE2INV").map(PathBuf::from);
    for folder in [PathBuf::from("tests/cases/infer")].into_iter().chain(outside) {
        let (mut base, mut costs) = (Vec::new(), Vec::new());
        for path in std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
            let text = std::fs::read_to_string(&path).unwrap();
            if path.extension().is_some_and(|own| own == "imp")
                && !text.contains("expect: unproved")
            {
                let code = i32::from(!text.contains("expect: verified"));
                let [annotated, bare] =
                    side_by_side(3, [factorial(), hoarekat("verify", &[&path], code)]);
                base.push(annotated);
                costs.push(bare);
            }
        }
        let slowest = costs.iter().map(|cost| cost.seconds).fold(0.0, f64::max);
        let (count, base, middle) = (costs.len(), median(base), median(costs));
        println!("{count} programs in {}", folder.file_name().unwrap().display());
        println!(
            "  factorial {base}\n  median    {middle}   {:.2} x time",
            middle.seconds / base.seconds
        );
        println!("  slowest   {:9.1} ms", slowest * 1e3);
    }
}
