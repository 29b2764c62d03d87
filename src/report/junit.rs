//! Reports as JUnit XML: a test case for each.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{Report, render};
use crate::base::{Source, Verdict};

pub struct Junit(TestSuite);

impl Junit {
    pub fn new() -> Self {
        Junit(TestSuite::new("hoarekat"))
    }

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
        let mut case = TestCase::new(in_xml(&report.subject()), status);
        case.set_classname("hoarekat");
        if report.verdict.exit_code() == 0 {
            case.set_system_out(text);
        }
        self.0.add_test_case(case);
    }

    pub fn text(self) -> String {
        let mut report = quick_junit::Report::new("hoarekat");
        report.add_test_suite(self.0);
        // Writing to memory cannot fail.
        report.to_string().unwrap_or_default()
    }
}

/// XML has no way to write these two. The crate takes out the control characters.
fn in_xml(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
