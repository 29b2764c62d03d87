//! The outputs that sum up several reports.

mod junit;
mod rules;
mod sarif;
mod table;

pub use self::{junit::Junit, sarif::Sarif, table::Table};

/// The same JSON, without the raw controls and line ends that the format allows in a string.
pub fn escaped(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        match c {
            '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' => {
                safe += &format!("\\u{:04x}", c as u32)
            }
            _ => safe.push(c),
        }
    }
    safe
}
