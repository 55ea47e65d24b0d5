//! Checks that the directory answers, and has our format, schema, indexes, rules on binds
//! and an administrator.

use super::{Report, Status};
use crate::{
    base::{
        config::Config,
        failure::{Failure, Result},
    },
    directory::{
        self, Directory, Role, missing_indexes,
        slapd::{Slapd, guards_binds},
    },
};

const NO_SIGN_IN: &str = "Nobody can sign in.";
const RESTART: &str =
    "Restart slapd with `systemctl restart umbrella-idp-slapd`, or else restart `serve`.";

/// Checks that the directory can be used, and returns it if so.
pub async fn connect(config: &Config, report: &mut Report) -> Option<Directory> {
    let directory = match Directory::new(config) {
        Ok(directory) => directory,
        Err(error) => {
            let fix = "Mend that file, or the setting in [directory] that names it.";
            report.failure(
                "directory",
                format!("{error:#}"),
                "The service will not start.",
                fix,
            );
            return None;
        }
    };
    let Err(failure) = directory.check().await else {
        report.ok(
            "directory",
            "it answers, and has a format that this release reads",
        );
        return Some(directory);
    };
    let fix = match (&failure, &config.directory.url) {
        (Failure::Unavailable(_), None) => "Start the service; if it runs, read slapd's log.",
        (Failure::Unavailable(_), Some(_)) => {
            "Start that server, or correct url, ca_file, bind_dn or bind_password_file in [directory]."
        }
        _ if directory.has_newer_format().await.unwrap_or(false) => {
            "Upgrade umbrella-idp on this node."
        }
        (_, None) => "Restore a backup.",
        (_, Some(_)) => "Correct directory.base_dn, or load the LDIF that `init` wrote.",
    };
    report.failure("directory", failure.to_string(), NO_SIGN_IN, fix);
    None
}

pub async fn check(config: &Config, directory: &Directory, report: &mut Report) {
    let checks = async {
        schema(config, directory, report).await?;
        indexes(config, directory, report).await?;
        binds(config, directory, report).await;
        administrators(directory, report).await?;
        directory.check_size_limit().await
    };
    if let Err(failure) = checks.await {
        report.failure(
            "directory",
            failure.to_string(),
            "Lists, exports and backups fail.",
            "Give the service's identity the limits and access rules of docs/operators/directory.md.",
        );
    }
}

async fn schema(config: &Config, directory: &Directory, report: &mut Report) -> Result<()> {
    const BREAKS: &str = "What needs a missing definition cannot be stored.";
    match directory.missing_definitions().await? {
        Some(missing) if missing.is_empty() => report.ok("schema", "it is complete"),
        Some(missing) => {
            let fix = match config.directory.url {
                None => RESTART,
                Some(_) => "Add them from this release's schema/umbrella.ldif.",
            };
            report.failure(
                "schema",
                format!("the server lacks {}", missing.join(", ")),
                BREAKS,
                fix,
            );
        }
        None => report.add(
            Status::Unknown,
            "schema",
            "the server does not show its schema to the service",
            BREAKS,
            "Let the service's identity read cn=Subschema.",
        ),
    }
    Ok(())
}

async fn indexes(config: &Config, directory: &Directory, report: &mut Report) -> Result<()> {
    const SLOW: &str =
        "Without them each sign-in reads every entry, which is slow and finally times out.";
    let broken = directory.broken_indexes().await?;
    if !broken.is_empty() {
        report.failure(
            "indexes",
            format!("entries that exist are not found by {}", broken.join(", ")),
            "People cannot sign in, and names that are taken seem free.",
            "Stop slapd, and run slapindex as slapd's user; for our own slapd, with -f and the file directory/slapd.conf of the state folder.",
        );
    }
    let (settings, fix) = match config.directory.url {
        None => (Slapd::new(config).directives("index"), RESTART),
        Some(_) => (
            directory.database_settings("olcDbIndex").await,
            "Add an olcDbIndex of the kind eq for each.",
        ),
    };
    match settings.map(|settings| missing_indexes(&settings)) {
        Some(missing) if missing.is_empty() => report.otherwise_ok("indexes", "all are there"),
        Some(missing) => report.failure("indexes", format!("there is none for {}", missing.join(", ")), SLOW, fix),
        None => report.add(
            Status::Unknown,
            "indexes",
            "the service may not read which indexes the server has",
            SLOW,
            "Compare olcDbIndex with docs/operators/directory.md, which also says how to let this check see it.",
        ),
    }
    Ok(())
}

async fn binds(config: &Config, directory: &Directory, report: &mut Report) {
    const BREAKS: &str = "Without them a disabled account can still bind over LDAP, and a password can make slapd ask another server.";
    let (rules, fix) = match config.directory.url {
        None => (Slapd::new(config).directives("access"), RESTART),
        Some(_) => (
            directory.database_settings("olcAccess").await,
            "Add the rules under \"Binding as an account\" in docs/operators/directory.md, which also says how to let this check see them.",
        ),
    };
    match rules.filter(|rules| !rules.is_empty()) {
        Some(rules) if guards_binds(&rules) => report.ok("binds", "disabled accounts cannot bind"),
        Some(_) => report.warning(
            "binds",
            "the access rules that refuse binds are missing, or come too late",
            BREAKS,
            fix,
        ),
        None => report.add(
            Status::Unknown,
            "binds",
            "the service may not read whether the server has the access rules that refuse binds",
            BREAKS,
            fix,
        ),
    }
}

async fn administrators(directory: &Directory, report: &mut Report) -> Result<()> {
    let admins = directory.accounts_with_role(&Role::Admin).await?;
    if admins
        .iter()
        .any(|admin| admin.status == directory::Status::Active)
    {
        report.ok("administrator", "there is one");
        return Ok(());
    }
    let fix = if admins.is_empty() {
        "Run `umbrella-idp setup-link`, and open the link."
    } else {
        "Run `umbrella-idp account enable NAME` for one."
    };
    report.warning(
        "administrator",
        "there is none who can sign in",
        "Nobody can use the pages under /admin.",
        fix,
    );
    Ok(())
}
