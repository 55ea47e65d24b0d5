//! What the checks have found.

use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Ok,
    /// The answer cannot be seen from this machine.
    Unknown,
    Warning,
    Failure,
}

#[derive(Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub status: Status,
    pub message: String,
    /// What will break.
    pub consequence: Option<&'static str>,
    pub fix: Option<String>,
}

#[derive(Default)]
pub struct Report {
    pub findings: Vec<Finding>,
}

impl Report {
    pub fn count(&self, status: Status) -> usize {
        self.findings
            .iter()
            .filter(|it| it.status == status)
            .count()
    }

    pub(super) fn ok(&mut self, check: &'static str, message: impl Into<String>) {
        self.findings.push(Finding {
            check,
            status: Status::Ok,
            message: message.into(),
            consequence: None,
            fix: None,
        });
    }

    /// Reports success if this check has no findings yet. A check of many things calls it last.
    pub(super) fn otherwise_ok(&mut self, check: &'static str, message: impl Into<String>) {
        if self.findings.iter().all(|it| it.check != check) {
            self.ok(check, message);
        }
    }

    pub(super) fn warning(
        &mut self,
        check: &'static str,
        message: impl Into<String>,
        consequence: &'static str,
        fix: impl Into<String>,
    ) {
        self.add(Status::Warning, check, message, consequence, fix);
    }

    pub(super) fn failure(
        &mut self,
        check: &'static str,
        message: impl Into<String>,
        consequence: &'static str,
        fix: impl Into<String>,
    ) {
        self.add(Status::Failure, check, message, consequence, fix);
    }

    pub(super) fn add(
        &mut self,
        status: Status,
        check: &'static str,
        message: impl Into<String>,
        consequence: &'static str,
        fix: impl Into<String>,
    ) {
        self.findings.push(Finding {
            check,
            status,
            message: message.into(),
            consequence: Some(consequence),
            fix: Some(fix.into()),
        });
    }
}
