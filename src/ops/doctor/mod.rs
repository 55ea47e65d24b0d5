//! Examining a server: its settings, files, keys, directory, passwords, mail and metadata.
//!
//! Every check reports what it found and goes on; none changes anything.

mod directory;
mod files;
mod keys;
mod metadata;
mod nodes;
mod passwords;
mod report;

use std::{path::Path, time::Duration};

use anyhow::{Result, anyhow};

pub use self::{
    passwords::Search,
    report::{Finding, Report, Status},
};
use crate::{
    base::{clock::Time, config::Config},
    directory::Directory,
    mail::Mailer,
    parties::Parties,
    services::{core::Core, outbox::Outbox},
};

const MAIL_SERVER_TIMEOUT: Duration = Duration::from_secs(10);

/// Runs every check on the server whose settings are at `path`. `try_pages` checks the pages'
/// templates, and is passed in because they belong to a higher layer.
pub async fn examine(
    path: &Path,
    try_pages: fn(&Config) -> Result<()>,
    search: Search,
    now: Time,
) -> Report {
    let mut report = Report::default();
    let Some(config) = settings(path, &mut report) else {
        return report;
    };
    files::check(&config, &mut report);
    keys::check(&config, now, &mut report);
    keys::check_tls(&config, now, &mut report);
    match try_pages(&config).and_then(|()| Outbox::templates(&config)) {
        Ok(_) => report.ok("templates", "they compile"),
        Err(error) => report.failure(
            "templates",
            format!("{error:#}"),
            "Pages or mail cannot be made, and a reload is refused.",
            "Mend the file in templates_dir, or delete it to get the built-in one.",
        ),
    }
    let directory = directory::connect(&config, &mut report).await;
    if let Some(directory) = &directory {
        directory::check(&config, directory, &mut report).await;
        passwords::check(directory, search, &mut report).await;
    }
    // The other nodes are worth asking also while this one's slapd is down.
    if let Ok(directory) = directory.map_or_else(|| Directory::new(&config), Ok) {
        nodes::check(&config, &directory, now, &mut report).await;
    }
    mail(&config, &mut report).await;
    let core = Core::open(config.clone()).ok();
    let parties = core.map(|core| Parties::new(&core));
    metadata::check(&config, parties.as_ref(), now, &mut report).await;
    report
}

fn settings(path: &Path, report: &mut Report) -> Option<Config> {
    const BREAKS: &str = "The service will not start, and nothing else can be checked.";
    let error = match Config::load(path) {
        Ok(config) => {
            report.ok("settings", format!("{} is valid", config.path.display()));
            return Some(config);
        }
        Err(error) => error,
    };
    let cause = error.root_cause().to_string();
    // Config::parse gives one line to each problem that its review finds.
    if let Some(problems) = cause.strip_prefix("\n  ") {
        for problem in problems.lines() {
            let fix = format!("Mend that in {}.", path.display());
            report.failure("settings", problem.trim(), BREAKS, fix);
        }
    } else {
        let fix = match path.try_exists() {
            Ok(false) => "Run `umbrella-idp init`, or name the file with --config.",
            _ => "Mend the file. If you may not read it, run this as root.",
        };
        report.failure("settings", format!("{error:#}"), BREAKS, fix);
    }
    None
}

async fn mail(config: &Config, report: &mut Report) {
    const BREAKS: &str = "Nobody can register or recover a password: their mail is not delivered.";
    if let Some(folder) = &config.mail.dir {
        let found = format!("mail is written to {}, and not sent", folder.display());
        return if config.is_https() {
            report.warning(
                "mail",
                found,
                BREAKS,
                "Set mail.smtp_url instead of mail.dir.",
            )
        } else {
            report.ok("mail", found)
        };
    }
    let server = config
        .mail
        .smtp_url
        .as_ref()
        .map_or("smtp://localhost", |url| url.as_str());
    let attempt = async { Mailer::new(config)?.check().await };
    let outcome = tokio::time::timeout(MAIL_SERVER_TIMEOUT, attempt).await;
    match outcome.unwrap_or_else(|_| Err(anyhow!("it does not answer"))) {
        Ok(()) => report.ok("mail", format!("{server} lets us in; no mail was sent")),
        Err(error) => report.failure(
            "mail",
            format!("{server} cannot be used: {error:#}"),
            BREAKS,
            "Start that server, or correct smtp_url, username, password_file or ca_file in [mail].",
        ),
    }
}
