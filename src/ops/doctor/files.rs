//! Checks that the service can use its files, and that others cannot.

use std::{fs, os::unix::fs::MetadataExt, path::Path};

use rustix::fs::Access;

use super::Report;
use crate::{
    base::{
        config::Config,
        crypto::keys::KeyStore,
        os::service_user::{ServiceUser, may},
    },
    directory::{cluster::NodeFiles, slapd::Slapd},
};

const CHECK: &str = "permissions";

pub fn check(config: &Config, report: &mut Report) {
    let owner = ServiceUser::owning(&config.state_dir);
    let user = owner.as_ref();
    let named = config.named_files().map(|(_, path)| path);
    for path in named.chain([&config.path]) {
        if let Some(closed) = first_inaccessible(user, Access::READ_OK, path) {
            report.failure(
                CHECK,
                format!("the service's user cannot read {closed}"),
                "The service will not start, or not take up that file.",
                "Give it to the service's group with mode 640, in folders that the group may enter.",
            );
        }
    }
    let state = [
        KeyStore::path(config),
        Slapd::new(config).folder,
        NodeFiles::new(config).folder,
    ];
    let writable = Access::READ_OK | Access::WRITE_OK;
    let closed = if config.state_dir.exists() && !may(user, writable, &config.state_dir) {
        Some(config.state_dir.display().to_string())
    } else {
        state
            .iter()
            .find_map(|path| first_inaccessible(user, writable, path))
    };
    if let Some(closed) = closed {
        let folder = config.state_dir.display();
        report.failure(
            CHECK,
            format!("the service's user cannot write {closed}"),
            "The service or its slapd will not start.",
            format!(
                "As root, run: chown -R --reference={folder} {folder}; chmod -R u+rwX {folder}"
            ),
        );
    }

    for path in state.iter().filter(|path| has_any(path, 0o077)) {
        report_exposed(path, "go=", report);
    }
    let secrets = [
        &config.http.tls_key,
        &config.mail.password_file,
        &config.directory.bind_password_file,
    ];
    let salt = (config.identifiers.shibboleth.iter()).map(|it| &it.salt_file);
    for path in secrets
        .into_iter()
        .flatten()
        .chain(salt)
        .filter(|path| has_any(path, 0o007))
    {
        report_exposed(path, "o=", report);
    }
    for path in [&config.path, &config.state_dir]
        .into_iter()
        .filter(|path| has_any(path, 0o002))
    {
        report.failure(
            CHECK,
            format!("anyone can change {}", path.display()),
            "Any user of this machine could take over the service.",
            format!("Run: chmod o-w {}", path.display()),
        );
    }
    report.otherwise_ok(
        CHECK,
        "the service can use its files, and its secrets are closed to others",
    );
}

fn has_any(path: &Path, permissions: u32) -> bool {
    fs::metadata(path).is_ok_and(|file| file.mode() & permissions != 0)
}

fn report_exposed(path: &Path, mode: &str, report: &mut Report) {
    report.failure(
        CHECK,
        format!("{} is open to other users", path.display()),
        "Whoever reads it can pass for the service, or read its accounts.",
        format!(
            "Run: chmod {mode} {}. Replace what may have been read.",
            path.display()
        ),
    );
}

/// Returns the first path, at or below `path`, to which the user lacks this access. A missing file
/// is left for other checks to report.
fn first_inaccessible(user: Option<&ServiceUser>, access: Access, path: &Path) -> Option<String> {
    if !may(user, access, path) {
        return path
            .try_exists()
            .unwrap_or(true)
            .then(|| path.display().to_string());
    }
    let entries = fs::read_dir(path).ok()?.flatten();
    // A link could lead in a circle, and slapd makes its socket anew.
    let mut plain = entries.filter(|it| {
        it.file_type()
            .is_ok_and(|kind| kind.is_file() || kind.is_dir())
    });
    plain.find_map(|entry| first_inaccessible(user, access, &entry.path()))
}
