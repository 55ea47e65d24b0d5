//! Checks that the identifiers of a Shibboleth IdP can be computed, for everyone who had one.

use super::Report;
use crate::{
    base::{cause, config::Config, crypto::keys::Salt},
    directory::Account,
    ops::cluster,
    parties::identifiers::computed,
    services::core::Core,
};

const CHECK: &str = "identifiers";
const BREAKS: &str = "Facilities with Shibboleth's identifiers may not recognise their users.";
/// Shibboleth does not start with a shorter salt.
const MIN_SALT_BYTES: usize = 16;

pub async fn check(config: &Config, core: Option<&Core>, report: &mut Report) {
    const COPY: &str = "Copy the value of idp.persistentId.salt into the salt file.";
    let Some(settings) = &config.identifiers.shibboleth else {
        return;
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
    if let Err(failure) = cluster::check_salt(core) {
        let fix = match core.salt_on_file {
            Some(_) => {
                "Correct or delete the file. If it is right, run `umbrella-idp keys replace-salt`."
            }
            None => COPY,
        };
        report.failure(CHECK, failure.to_string(), BREAKS, fix);
    }
    if core
        .shibboleth_salt()
        .is_ok_and(|it| it.expose().len() < MIN_SALT_BYTES)
    {
        let found =
            format!("the salt is shorter than the {MIN_SALT_BYTES} bytes that Shibboleth requires");
        report.warning(CHECK, found, BREAKS, COPY);
    }
    let mut lacking = 0;
    let count = |account: Account| {
        let was_imported = !account.imported_from.is_empty();
        lacking +=
            usize::from(was_imported && computed::source_value(settings, &account).is_none());
        Ok(())
    };
    // The directory's own check reports an outage.
    if core.directory.each_account(count).await.is_err() {
        return;
    }
    if lacking > 0 {
        report.warning(
            CHECK,
            format!("imported accounts without {}: {lacking}", settings.source),
            "They get our own identifiers, so facilities take them for new people.",
            "Check identifiers.shibboleth.source, and import the export again.",
        );
    }
    report.otherwise_ok(
        CHECK,
        "Shibboleth's can be computed for every imported account",
    );
}
