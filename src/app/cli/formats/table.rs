//! The table that ends the text for several files.

use unicode_width::UnicodeWidthStr;

use crate::{
    base::{Kind, one_line},
    report::Report,
};

#[derive(Default)]
pub struct Table(Vec<[String; 3]>);

impl Table {
    pub fn add(&mut self, report: &Report) {
        let remark = match (&report.failures[..], &report.warnings[..]) {
            ([only], _) if only.kind == Kind::Io => only.message.clone(),
            ([first, rest @ ..], _) | ([], [first, rest @ ..]) => {
                let warning = if first.verdict.is_none() { "warning: " } else { "" };
                let mut remark = format!("{warning}{}", first.kind);
                remark.extend((first.line() > 0).then(|| format!(" at line {}", first.line())));
                remark.extend((!rest.is_empty()).then(|| format!(", and {} more", rest.len())));
                remark
            }
            _ if report.verdict.exit_code() == 0 => String::new(),
            _ => report.summary.clone(),
        };
        self.0.push([one_line(&report.subject()), report.verdict.to_string(), one_line(&remark)]);
    }

    pub fn text(&self) -> String {
        let heading = ["File", "Verdict", "First finding"].map(String::from);
        let rows = || [&heading].into_iter().chain(&self.0);
        let width = rows().map(|row| row[0].width()).max().unwrap_or(0);
        let line = |[file, verdict, remark]: &[String; 3]| {
            let padding = " ".repeat(width - file.width());
            format!("{file}{padding}  {verdict:8}  {remark}").trim_end().to_owned() + "\n"
        };
        rows().map(line).collect()
    }
}
