//! `doctor`

use anyhow::{Result, ensure};
use serde_json::json;

use super::Shared;
use crate::{
    base::{clock, config::LogLevel, telemetry::log},
    ops::doctor::{self, Finding, Search, Status},
    web::Pages,
};

#[derive(clap::Args)]
pub struct Options {
    /// Search every password that version 1 stored for markers such as *, which can take hours
    #[arg(long)]
    all_passwords: bool,
}

pub async fn run(shared: &Shared, options: Options) -> Result<()> {
    // The findings say all that the log would.
    log::set_level(LogLevel::Error);
    let try_pages = |config: &_| Pages::load_and_try(config).map(drop);
    let search = if options.all_passwords {
        Search::Full
    } else {
        Search::Quick
    };
    let report = doctor::examine(&shared.config, try_pages, search, clock::now()).await;
    let failures = report.count(Status::Failure);
    let whole = json!({ "healthy": failures == 0, "findings": report.findings });
    let printed = shared
        .output()
        .print(&whole, report.findings.iter().flat_map(lines));
    // This is checked before `printed`, or a broken pipe would turn a failure into success.
    ensure!(
        failures == 0,
        "{failures} of {} findings are failures",
        report.findings.len()
    );
    printed
}

fn lines(finding: &Finding) -> Vec<String> {
    let status = match finding.status {
        Status::Ok => "ok",
        Status::Unknown => "unknown",
        Status::Warning => "WARNING",
        Status::Failure => "FAILURE",
    };
    let mut message = finding.message.lines();
    let first = format!(
        "{status:8} {}: {}",
        finding.check,
        message.next().unwrap_or_default()
    );
    let fix = finding.fix.as_ref().map(|fix| format!("Fix: {fix}"));
    let further = message.chain(finding.consequence).chain(fix.as_deref());
    [first]
        .into_iter()
        .chain(further.map(|line| format!("{:8} {line}", "")))
        .collect()
}
