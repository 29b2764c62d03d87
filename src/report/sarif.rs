//! Reports as a log in SARIF 2.1.0: a result for each finding.

use indexmap::{IndexMap, IndexSet};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::Report;
use crate::base::{Kind, Place, Source, Verdict};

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
        let artifact =
            |place: &Place| json!({"uri": uri(place.file.as_ref().unwrap_or(&report.file))});
        let location = |place: &Place| match place.line {
            0 => json!({"artifactLocation": artifact(place)}),
            _ => json!({"artifactLocation": artifact(place), "region": region(place)}),
        };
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
        let rules: Vec<Value> = self.rules.iter().map(|kind| json!({"id": kind})).collect();
        let artifact = |(file, verdict): (&String, _)| json!({"location": {"uri": uri(file)}, "properties": {"verdict": verdict}});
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
        format!("{log:#}\n")
    }
}

fn uri(file: &str) -> String {
    let path = file.replace(std::path::MAIN_SEPARATOR, "/");
    format!(
        "{}{}",
        if path.starts_with('/') { "file://" } else { "" },
        utf8_percent_encode(&path, ESCAPED)
    )
}

fn region(place: &Place) -> Value {
    json!({"startLine": place.line, "startColumn": place.column, "endLine": place.end_line, "endColumn": place.end_column})
}

/// Braces would be placeholders, and `[a](b)` a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (")})
}
