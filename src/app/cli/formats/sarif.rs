//! Reports as a log in SARIF 2.1.0: a result for each finding.

use indexmap::{IndexMap, IndexSet};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{escaped, rules::rule};
use crate::{
    base::{Kind, Place, Source, Verdict},
    report::Report,
};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

#[derive(Default)]
pub struct Sarif {
    rules: IndexSet<Kind>,
    /// Each file, with its worst verdict.
    files: IndexMap<String, Verdict>,
    results: Vec<Value>,
}

impl Sarif {
    pub fn add(&mut self, report: &Report, source: &Source) {
        for file in [&report.file].into_iter().chain(&report.other) {
            let worst = self.files.entry(file.clone()).or_insert(report.verdict);
            *worst = std::cmp::max_by_key(*worst, report.verdict, |verdict| verdict.rank());
        }
        let artifact = |place: &Place| address(place.file.as_ref().unwrap_or(&report.file));
        let location =
            |place: &Place| json!({"artifactLocation": artifact(place), "region": region(place)});
        for finding in report.findings(source) {
            let related = (0..).zip(&finding.related).map(|(id, mark)| {
                json!({"id": id, "physicalLocation": location(&mark.place), "message": message(&mark.text)})
            });
            let fixes = finding.fix.iter().map(|fix| {
                let replacement = json!({"deletedRegion": region(&fix.place), "insertedContent": {"text": fix.text}});
                json!({"artifactChanges": [{"artifactLocation": artifact(&fix.place), "replacements": [replacement]}]})
            });
            self.results.push(json!({
                "ruleId": finding.kind,
                "ruleIndex": self.rules.insert_full(finding.kind).0,
                "level": if finding.is_error() { "error" } else { "warning" },
                "message": message(&finding.in_full()),
                "locations": [{"physicalLocation": location(&finding.place)}],
                "relatedLocations": related.collect::<Vec<_>>(),
                "fixes": fixes.collect::<Vec<_>>(),
                "properties": {"verdict": finding.verdict, "inputs": finding.inputs},
            }));
        }
    }

    pub fn text(self) -> String {
        let rules: Vec<Value> = self.rules.iter().copied().map(rule).collect();
        let artifact = |(file, verdict): (&String, _)| json!({"location": address(file), "properties": {"verdict": verdict}});
        let log = json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {"name": "hoarekat", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
                "columnKind": "unicodeCodePoints",
                "artifacts": self.files.iter().map(artifact).collect::<Vec<_>>(),
                "results": self.results,
            }],
        });
        escaped(&format!("{log:#}\n"))
    }
}

fn address(file: &str) -> Value {
    json!({"uri": uri(file, cfg!(windows))})
}

/// By RFC 8089. A relative path stays relative.
fn uri(file: &str, windows: bool) -> String {
    let encoded = |path: &str| utf8_percent_encode(path, ESCAPED).to_string();
    if !windows {
        return if file.starts_with('/') { "file://" } else { "" }.to_owned() + &encoded(file);
    }
    let path = file.replace(r"\\?\UNC\", r"\\").replace(r"\\?\", "").replace('\\', "/");
    match path.split_once(":/") {
        Some((drive, rest)) if drive.len() == 1 => format!("file:///{drive}:/{}", encoded(rest)),
        _ if path.starts_with("//") => format!("file:{}", encoded(&path)),
        _ => uri(&path, false),
    }
}

/// GitHub wants a region for each result, so one about the whole file stands at its start.
fn region(place: &Place) -> Value {
    let [line, column, end_line, end_column] =
        [place.line, place.column, place.end_line, place.end_column].map(|number| number.max(1));
    json!({"startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column})
}

/// Braces would be placeholders, and `[a](b)` a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (")})
}

#[test]
fn a_path_is_read_as_its_system_writes_it() {
    for (file, windows, expected) in [
        ("/a b/c.imp", false, "file:///a%20b/c.imp"),
        (r"C:\a.imp", false, "C%3A%5Ca.imp"),
        (r"a b\c.imp", true, "a%20b/c.imp"),
        (r"C:\a b\c.imp", true, "file:///C:/a%20b/c.imp"),
        (r"\\?\C:\a.imp", true, "file:///C:/a.imp"),
        (r"\\lab\share\a.imp", true, "file://lab/share/a.imp"),
        (r"\\?\UNC\lab\share\a.imp", true, "file://lab/share/a.imp"),
    ] {
        assert_eq!(uri(file, windows), expected);
    }
}
