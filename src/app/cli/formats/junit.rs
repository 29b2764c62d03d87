//! Reports as JUnit XML: a test case for each.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};
use rustc_hash::FxHashMap;

use crate::{
    base::{Source, Verdict, one_line, printable},
    report::{Report, render},
};

#[derive(Default)]
pub struct Junit {
    cases: Vec<TestCase>,
    /// How often each name has come up. Readers keep only one case of a name.
    names: FxHashMap<String, usize>,
}

impl Junit {
    pub fn add(&mut self, report: &Report, source: &Source) {
        let text = in_xml(&render(report, source, false));
        let mut status = match report.verdict {
            Verdict::Error | Verdict::Unknown => TestCaseStatus::non_success(NonSuccessKind::Error),
            verdict if verdict.exit_code() == 0 => TestCaseStatus::success(),
            _ => TestCaseStatus::non_success(NonSuccessKind::Failure),
        };
        let message = report.failures.first().map_or(&report.summary, |first| &first.message);
        status
            .set_type(report.verdict.to_string())
            .set_message(in_xml(message))
            .set_description(&text);
        let subject = in_xml(&one_line(&report.subject()));
        let mut name = subject.clone();
        while self.names.contains_key(&name) {
            let times = self.names.entry(subject.clone()).or_default();
            *times += 1;
            name = format!("{subject} ({times})");
        }
        self.names.insert(name.clone(), 1);
        let mut case = TestCase::new(name, status);
        case.set_classname("hoarekat");
        if report.verdict.exit_code() == 0 {
            case.set_system_out(text);
        }
        self.cases.push(case);
    }

    pub fn text(self) -> String {
        let mut report = quick_junit::Report::new("hoarekat");
        let mut suite = TestSuite::new("hoarekat");
        suite.add_test_cases(self.cases);
        report.add_test_suite(suite);
        // Writing to memory cannot fail.
        report.to_string().unwrap_or_default()
    }
}

/// XML has no way to write these two.
fn in_xml(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
