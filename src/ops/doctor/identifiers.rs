//! Checks that the identifiers of a Shibboleth IdP can be computed, for everyone who had one.

use std::collections::HashMap;

use super::Report;
use crate::{
    base::{
        cause,
        config::{Config, ShibbolethSettings},
        crypto::keys::Salt,
        failure::Result,
    },
    directory::Account,
    ops::cluster,
    parties::identifiers::computed,
    services::core::Core,
};

const CHECK: &str = "identifiers";
const BREAKS: &str = "Facilities with Shibboleth's identifiers may not recognise their users.";
/// Shibboleth does not start with a shorter salt.
const MIN_SALT_BYTES: usize = 16;
const MAX_EXAMPLES: usize = 10;

pub async fn check(config: &Config, core: Option<&Core>, report: &mut Report) {
    const COPY: &str = "Copy the value of idp.persistentId.salt into the salt file.";
    let Some(settings) = &config.identifiers.shibboleth else {
        return report.ok(CHECK, "all are our own");
    };
    if let Err(error) = Salt::read(settings) {
        return report.failure(
            CHECK,
            cause::describe(&error),
            "The service will not start.",
            COPY,
        );
    }
    let Some(core) = core else { return };
    match core.shibboleth_salt() {
        Err(error) => report.failure(CHECK, error.to_string(), BREAKS, COPY),
        Ok(salt) if salt.expose().len() < MIN_SALT_BYTES => {
            let found =
                format!("the salt is shorter than Shibboleth's minimum of {MIN_SALT_BYTES} bytes");
            report.warning(CHECK, found, BREAKS, COPY);
        }
        Ok(_) => {}
    }
    if cluster::check_salt(core).is_err() {
        report.failure(
            CHECK,
            "the salt file differs from the salt that is stored with the keys",
            "Each salt gives other identifiers. A single server uses its file, and a cluster the stored salt.",
            "Correct or delete the file. If it is right, run `umbrella-idp keys replace-salt`.",
        );
    }
    // The directory's own check reports an outage.
    if sources(settings, core, report).await.is_ok() {
        report.otherwise_ok(
            CHECK,
            "Shibboleth's can be computed for every imported account",
        );
    }
}

/// Checks that every imported account has a source value, and that no two accounts share one.
async fn sources(settings: &ShibbolethSettings, core: &Core, report: &mut Report) -> Result<()> {
    let (mut lacking, mut owners, mut sharing) = (0, HashMap::new(), Vec::new());
    let note = |account: Account| {
        match computed::source_value(settings, &account) {
            None => lacking += usize::from(!account.imported_from.is_empty()),
            Some(value) => {
                let other = owners.insert(value, account.username.clone());
                sharing.extend(other.map(|other| format!("{other} and {}", account.username)));
            }
        }
        Ok(())
    };
    core.directory.each_account(note).await?;
    let source = &settings.source;
    if lacking > 0 {
        report.warning(
            CHECK,
            format!("imported accounts without {source}: {lacking}"),
            "They get our own identifiers, so facilities take them for new people.",
            "Check identifiers.shibboleth.source, and import the export again.",
        );
    }
    if !sharing.is_empty() {
        let examples = sharing[..sharing.len().min(MAX_EXAMPLES)].join("; ");
        report.failure(
            CHECK,
            format!(
                "pairs of accounts with the same {source}: {} ({examples})",
                sharing.len()
            ),
            "Facilities with Shibboleth's identifiers take each pair for one person.",
            "Delete or merge one account of each pair, or choose a source that is unique.",
        );
    }
    Ok(())
}
