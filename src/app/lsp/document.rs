//! One revision of an open file, and what is known of it in the protocol's terms.

use std::{collections::BTreeMap, convert::Infallible};

use crossbeam_channel::Sender;
use itertools::Itertools;
use lsp_server::RequestId;
use lsp_types::{
    DiagnosticSeverity, Hover, HoverContents, MarkupContent, MarkupKind, Position, Range,
    TextDocumentContentChangeEvent, TextEdit,
};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::positions::Positions;
use crate::{
    base::{Finding, Kind, Place, Source, Span, Verdict},
    explain::Spot,
    front::imp::print,
    report::Report,
};

pub struct Document {
    uri: String,
    version: i32,
    pub revision: u64,
    pub is_kat: bool,
    pub source: Source,
    positions: Positions,
    findings: Vec<Finding>,
    pub spots: Option<Vec<Spot>>,
    pub seeks_spots: bool,
    /// The requests that wait for the spots.
    pub hovers: BTreeMap<RequestId, Position>,
    /// Dropping these cancels the jobs.
    pub jobs: Vec<Sender<Infallible>>,
    /// The requests that have a job of their own, which ends with its entry.
    pub requests: BTreeMap<RequestId, Sender<Infallible>>,
}

impl Document {
    pub fn new(uri: String, version: i32, revision: u64, text: String, is_kat: bool) -> Self {
        let last = uri.trim_start_matches("untitled:").rsplit('/').next().unwrap_or_default();
        let name = percent_decode_str(last).decode_utf8_lossy();
        Document {
            source: Source::new(&name, &text),
            positions: Positions::new(text),
            uri,
            version,
            revision,
            is_kat,
            findings: Vec::new(),
            spots: None,
            seeks_spots: false,
            hovers: BTreeMap::new(),
            jobs: Vec::new(),
            requests: BTreeMap::new(),
        }
    }

    /// The text of the next revision. Whole texts are asked for, but a range does no harm.
    pub fn changed(self, changes: Vec<TextDocumentContentChangeEvent>) -> String {
        changes.into_iter().fold(self.positions.into_text(), |text, change| match change.range {
            Some(range) => Positions::new(text).replaced(range, &change.text),
            None => change.text,
        })
    }

    fn range(&self, place: &Place) -> Range {
        self.positions.range((place.line, place.column), (place.end_line, place.end_column))
    }

    fn span(&self, span: Span) -> Range {
        self.positions.range(self.source.position(span.start), self.source.position(span.end))
    }

    fn diagnostic(&self, finding: &Finding) -> Value {
        let related = finding.related.iter().map(|mark| {
            json!({"location": {"uri": self.uri, "range": self.range(&mark.place)}, "message": mark.text})
        });
        let severity = match finding.kind {
            _ if finding.is_error() => DiagnosticSeverity::ERROR,
            Kind::Inferred => DiagnosticSeverity::HINT,
            _ => DiagnosticSeverity::WARNING,
        };
        json!({
            "range": self.range(&finding.place),
            "severity": severity,
            "code": finding.kind,
            "source": "hoarekat",
            "message": finding.in_full(),
            "relatedInformation": related.collect::<Value>(),
        })
    }

    pub fn diagnose(&mut self, reports: &[Report]) -> Value {
        self.findings = reports.iter().flat_map(|report| report.findings(&self.source)).collect();
        self.findings.extend(reports.iter().flat_map(|report| report.inferred.clone()));
        let diagnostics: Value =
            self.findings.iter().map(|finding| self.diagnostic(finding)).collect();
        json!({"uri": self.uri, "diagnostics": diagnostics, "version": self.version})
    }

    /// The digest tells apart two texts with one version, as when a file is closed and reopened.
    pub fn verdict(&self, reports: &[Report]) -> Value {
        let worst = reports.iter().rev().max_by_key(|report| report.verdict.rank());
        let (verdict, summary) = worst
            .map_or((Verdict::Unknown, "nothing was checked"), |own| (own.verdict, &own.summary));
        let checks = reports.iter().filter(|report| report.line.is_some());
        let digest = Sha256::digest(self.positions.text());
        json!({
            "uri": self.uri,
            "version": self.version,
            "sha256": format!("{:02x}", digest.iter().format("")),
            "verdict": verdict,
            "summary": summary,
            "checks": checks.map(|report| report.verdict).collect_vec(),
        })
    }

    /// The fixes that are on the lines of `range`, or whose findings are.
    pub fn actions(&self, range: Range) -> Vec<Value> {
        let is_near =
            |own: Range| own.start.line <= range.end.line && range.start.line <= own.end.line;
        let action = |finding: &Finding| {
            let fix = finding.fix.as_ref()?;
            let edit = TextEdit::new(self.range(&fix.place), fix.text.clone());
            (is_near(edit.range) || is_near(self.range(&finding.place))).then(|| {
                json!({
                    "title": fix.title(),
                    "kind": "quickfix",
                    "diagnostics": [self.diagnostic(finding)],
                    "isPreferred": true,
                    "edit": {"changes": {self.uri.as_str(): [edit]}},
                })
            })
        };
        self.findings.iter().filter_map(action).collect()
    }

    pub fn edits(&self, formatted: &str) -> Vec<TextEdit> {
        Vec::from_iter(self.positions.rewrite(formatted))
    }

    /// For the statement under the cursor, or else the next one, or else the last.
    pub fn hover(&self, position: Position) -> Option<Hover> {
        let spots = self.spots.as_ref()?;
        let range = |spot: &Spot| self.span(Span::new(spot.start, spot.end));
        let next = spots.partition_point(|spot| range(spot).end < position);
        let spot = spots.get(next).or(spots.last())?;
        let (range, mut value) = (range(spot), String::new());
        if !(range.start.line..=range.end.line).contains(&position.line) {
            let code = print::canonical(&self.source.text()[spot.start..spot.end]);
            value += &format!("For `{code}`:\n\n");
        }
        for (place, assertion) in &spot.assertions {
            value += &format!("Must hold {place}:\n```imp\n{{ {assertion} }}\n```\n");
        }
        for helper in &spot.helpers {
            value += &format!("```imp\n{helper}\n```\n");
        }
        let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
        let is_within = (range.start..=range.end).contains(&position);
        Some(Hover { contents, range: is_within.then_some(range) })
    }
}
