//! Checks that the metadata of facilities and other federations is valid, and is being refreshed.

use std::{
    fs::{self, File},
    path::Path,
};

use super::{Report, Status, keys::expiry_finding};
use crate::{
    base::{
        cause,
        clock::{Span, Time},
        config::Config,
    },
    parties::{
        Parties,
        interfederation::{self, Federation},
        manage::{self, Summary},
    },
};

const CHECK: &str = "metadata";
const FEDERATION_NOTICE: Span = Span::days(1);

pub async fn check(config: &Config, parties: Option<&Parties>, now: Time, report: &mut Report) {
    let listed = match parties {
        Some(parties) => {
            // What is wrong with the folder is found below, file by file.
            let _ = parties.registry.refresh_folder(config, now);
            manage::list(parties, now).await.ok()
        }
        None => None,
    };
    match &listed {
        Some(all) => all
            .iter()
            .for_each(|summary| facility(summary, now, report)),
        None => report.add(
            Status::Unknown,
            CHECK,
            "the facilities cannot be listed",
            "Metadata that has expired would go unnoticed.",
            "Mend the failures above, and run this again.",
        ),
    }
    if let Some(parties) = parties.filter(|_| listed.is_some())
        && let Err(failure) = manage::require_undamaged(&parties.core).await
    {
        report.failure(
            CHECK,
            failure.to_string(),
            "Nobody can sign in to that facility, and the published metadata lacks it.",
            "See \"A damaged record\" in docs/operators/directory.md.",
        );
    }
    if let Some(folder) = &config.metadata_dir {
        files(folder, now, report);
    }
    for other in Federation::all(config) {
        federation(other, config, now, report);
    }
    let count = listed.map_or(0, |all| all.len());
    report.otherwise_ok(
        CHECK,
        format!("nothing has expired or is overdue; facilities: {count}"),
    );
}

fn facility(summary: &Summary, now: Time, report: &mut Report) {
    let is_unusable =
        summary.is_unusable || time(&summary.valid_until).is_some_and(|until| until <= now);
    if summary.settings.enabled && (is_unusable || summary.needs_attention) {
        report.add(
            if is_unusable { Status::Failure } else { Status::Warning },
            CHECK,
            format!("{}: {}", summary.entity_id, summary.warnings.join("; ")),
            "Sign-ins to this facility fail, soon will, or go unencrypted.",
            "Load current metadata with `facility add`, mend what the settings lack, or disable the facility.",
        );
    }
}

fn files(folder: &Path, now: Time, report: &mut Report) {
    let paths = match fs::read_dir(folder) {
        Ok(entries) => entries.flatten().map(|entry| entry.path()),
        Err(error) => {
            return report.failure(
                CHECK,
                format!("{}: {}", folder.display(), cause::of(&error)),
                "Nobody can sign in to the facilities of this folder.",
                "Create the folder, or correct metadata_dir.",
            );
        }
    };
    for path in paths.filter(|path| {
        path.extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("xml"))
    }) {
        let read = || anyhow::Ok(manage::check(File::open(&path)?, None, now)?);
        let problem = match read() {
            Ok(found) if found.usable > 0 => continue,
            Ok(found) => found
                .skipped
                .first()
                .map_or("it holds no service provider".into(), |it| {
                    it.reason.clone()
                }),
            Err(error) => cause::describe(&error),
        };
        report.failure(
            CHECK,
            format!("{}: {problem}", path.display()),
            "Nobody can sign in to its facilities, at the latest after a restart.",
            "Replace the file with current metadata, or delete it.",
        );
    }
}

fn federation(federation: Federation, config: &Config, now: Time, report: &mut Report) {
    const BREAKS: &str = "Without a valid copy, nobody can sign in to that federation's services.";
    let (name, state) = (federation.name, interfederation::status(federation, now));
    let interval = config.federations.get(name).map(|it| it.refresh.0);
    let is_overdue = |last: Time| interval.is_some_and(|interval| (now - last) / 2 > interval);
    let near_end =
        time(&state.valid_until).and_then(|until| expiry_finding(until, FEDERATION_NOTICE, now));
    let (status, found) = if let Some(problem) = state.problem {
        (Status::Failure, problem)
    } else if let Some(cause) = state.refused {
        (
            Status::Warning,
            format!("the last refresh was refused: {cause}"),
        )
    } else if let Some((status, ends)) = near_end {
        (status, format!("the copy {ends}"))
    } else if time(&state.last_refresh).is_some_and(is_overdue) {
        (Status::Warning, "its refresh is overdue".into())
    } else {
        return;
    };
    let fix = format!(
        "Check that the service runs. `umbrella-idp federation refresh {name}` says what is wrong."
    );
    report.add(
        status,
        CHECK,
        format!("the federation {name}: {found}"),
        BREAKS,
        fix,
    );
}

fn time(text: &Option<String>) -> Option<Time> {
    text.as_ref()?.parse().ok()
}
