//! Setting up a new server.
//!
//! The `answers` become a [`Plan`] only if all of them are valid; until then nothing is written.
//! Carrying it out writes the `settings` last, so an interrupted run can be repeated.

mod answers;
mod copies;
mod settings;

use std::{
    fs,
    os::unix::fs::{MetadataExt, chown},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use serde::Serialize;

pub use self::answers::{Answers, Problems};
use self::{copies::ConfigDir, settings::Files};
use crate::{
    base::{
        bytes,
        clock::{Time, rfc3339},
        config::{Config, DEFAULT_PATH},
        crypto::keys::{Algorithm, KeyPair, KeyStore, Keyring, Slot, Stage},
        net::{certificate::Certificate, tls},
        os::{files, service_user::ServiceUser},
        secret::Secret,
    },
    directory::slapd::{ExistingServer, Slapd},
    lifecycle::first_admin,
    services::core::Core,
};

const LDIF: &str = "directory.ldif";
const BIND_PASSWORD: &str = "ldap.password";

/// A validated setup, of which nothing has been written yet.
pub struct Plan {
    config: Config,
    settings: String,
    config_dir: ConfigDir,
    signing: Option<KeyPair>,
    notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Outcome {
    pub config: PathBuf,
    pub state_dir: PathBuf,
    pub entity_id: String,
    /// The LDIF that the administrator of an existing LDAP server must load.
    pub ldif_to_load: Option<PathBuf>,
    pub notes: Vec<String>,
    #[serde(flatten)]
    pub link: first_admin::Link,
}

pub fn require_no_settings(path: &Path) -> Result<()> {
    ensure!(
        fs::symlink_metadata(path).is_err(),
        "{} exists, and is never overwritten. Edit it, or run `setup-link` for a new link",
        path.display()
    );
    Ok(())
}

impl Plan {
    /// Validates the answers, and plans the setup. Both paths must be absolute.
    pub fn new(
        answers: &Answers,
        path: &Path,
        state_dir: &Path,
        now: Time,
    ) -> Result<Self, Problems> {
        let mut problems = answers.review();
        let mut config_dir = ConfigDir::new(path, ServiceUser::intended_owner(state_dir));
        let mut notes = Vec::new();
        let mut files = Files::default();

        if let Some((chain, key)) = answers
            .tls_certificate
            .as_ref()
            .zip(answers.tls_key.as_ref())
        {
            let planned = check_certificate(answers, chain, key, now, &mut notes)
                .and_then(|()| config_dir.certificate(chain, key, &mut notes));
            files.tls = problems.check("--tls-certificate", planned);
        }
        if let Some(file) = &answers.smtp_password_file {
            let planned = config_dir.secret(file, "smtp.password", &mut notes);
            files.smtp_password = problems
                .check("--smtp-password-file", planned)
                .map(|(path, _)| path);
        }
        if let Some(file) = &answers.ldap_ca_file {
            let planned = tls::certificates(file)
                .and_then(|_| config_dir.file(file, "ldap-ca.pem", &mut notes));
            files.ldap_ca = problems.check("--ldap-ca-file", planned);
        }
        if answers.ldap_url.is_some() {
            files.bind_password =
                plan_existing_server(answers, &mut config_dir, &mut notes, &mut problems);
        } else {
            problems.check("--ldap-url", Slapd::require_installed());
        }
        let mut signing = answers.signing_key.as_ref().and_then(|key| {
            let certificate = answers.signing_certificate.as_ref().unwrap_or(key);
            problems.check("--signing-key", adopt(key, certificate))
        });
        notes.extend(exposed_secrets(answers));
        problems.check("--config", config_dir.check());
        problems.check("--state-dir", config_dir.check_state_dir(state_dir));

        let settings = settings::render(answers, &files, state_dir);
        let config = match Config::parse(&settings, path) {
            Ok(config) => config,
            Err(error) => return Err(problems.with_settings_errors(&error)),
        };
        if KeyStore::path(&config).exists() {
            let existing = problems
                .check("--state-dir", KeyStore::open(&config))
                .map(|store| store.current());
            // The same key is there if an earlier run was interrupted.
            let is_installed = |pair: &KeyPair| {
                existing
                    .iter()
                    .flat_map(|keys| &keys.signing)
                    .any(|slot| slot.key.certificate_der == pair.certificate_der)
            };
            if signing.take().is_some_and(|pair| !is_installed(&pair)) {
                problems.add(
                    "--signing-key",
                    "the state folder has keys; use `keys import`",
                );
            }
            notes.push(format!(
                "The keys and data in {} were kept.",
                state_dir.display()
            ));
        }
        if path.as_os_str() == DEFAULT_PATH && config.state_dir != Config::default().state_dir {
            notes.push(format!(
                "Add ReadWritePaths={} to each of the three systemd services.",
                config.state_dir.display()
            ));
        }
        problems.finish()?;
        Ok(Self {
            config,
            settings,
            config_dir,
            signing,
            notes,
        })
    }

    /// Writes the files, the keys and the directory, and makes the first administrator's link.
    pub async fn carry_out(self, now: Time) -> Result<Outcome> {
        let Self {
            config,
            settings,
            config_dir,
            signing,
            notes,
        } = self;
        config_dir.write()?;
        create_state_dir(&config.state_dir, config_dir.user.as_ref())?;
        if let Some(pair) = signing {
            let mut keyring = Keyring::generate(&config.host(), now)?;
            keyring.signing = vec![Slot::new(pair, Stage::Active, now)];
            KeyStore::install(&config, &keyring)?;
        }
        KeyStore::create_if_absent(&config, now)?;
        if config.directory.url.is_none() {
            Slapd::new(&config).fill().await?;
        }
        let link = first_admin::link(&*Core::open(config.clone())?, now)?;
        config_dir.write_for_service(&config.path, settings.as_bytes())?;
        Ok(Outcome {
            ldif_to_load: config.directory.url.as_ref().map(|_| config_dir.path(LDIF)),
            config: config.path,
            state_dir: config.state_dir,
            entity_id: config.entity_id,
            notes,
            link,
        })
    }
}

/// Returns a warning for each file of secrets that is open to other users.
fn exposed_secrets(answers: &Answers) -> impl Iterator<Item = String> {
    let secrets = [
        &answers.tls_key,
        &answers.signing_key,
        &answers.smtp_password_file,
        &answers.bind_password_file,
    ];
    let is_open = |path: &&PathBuf| {
        fs::metadata(path).is_ok_and(|file| file.is_file() && file.mode() & 0o007 != 0)
    };
    secrets.into_iter().flatten().filter(is_open).map(|path| {
        format!(
            "Warning: {} is open to other users. Close it with `chmod o=`, leave it readable by the service's group if the settings name it, and replace what may have been read.",
            path.display()
        )
    })
}

fn create_state_dir(path: &Path, user: Option<&ServiceUser>) -> Result<()> {
    if !path.exists() {
        copies::create_folders(path, 0o700)?;
    }
    let Some(user) = user else { return Ok(()) };
    chown(path, Some(user.uid), Some(user.gid))
        .with_context(|| format!("cannot give {} to the service's user", path.display()))
}

fn check_certificate(
    answers: &Answers,
    chain: &Path,
    key: &Path,
    now: Time,
    notes: &mut Vec<String>,
) -> Result<()> {
    let certificate = Certificate::read(chain, key)?;
    ensure!(
        now < certificate.expires,
        "it expired at {}",
        rfc3339(certificate.expires)
    );
    if let Some(host) = answers.url().as_ref().and_then(url::Url::host_str)
        && !certificate.is_for(host)
    {
        notes.push(format!(
            "The TLS certificate does not name {host}, so browsers will refuse it."
        ));
    }
    Ok(())
}

/// Plans the LDIF and the bind password for an existing LDAP server. Returns the password's file.
fn plan_existing_server(
    answers: &Answers,
    config_dir: &mut ConfigDir,
    notes: &mut Vec<String>,
    problems: &mut Problems,
) -> Option<PathBuf> {
    let (base_dn, bind_dn) = answers.directory_dns();
    let server = problems.check("--base-dn", ExistingServer::new(&base_dn, &bind_dn))?;
    let own_file = config_dir.path(BIND_PASSWORD);
    let password = match &answers.bind_password_file {
        Some(file) => config_dir.secret(file, BIND_PASSWORD, notes),
        None if !server.adds_identity() => Err(anyhow::anyhow!(
            "it is needed, because the identity is not one that we add below the base DN"
        )),
        None if own_file.exists() => config_dir.secret(&own_file, BIND_PASSWORD, notes),
        None => {
            let password = bytes::random_id();
            Ok((
                config_dir.add(BIND_PASSWORD, format!("{password}\n").into()),
                Secret::from(password),
            ))
        }
    };
    let (file, password) = problems.check("--bind-password-file", password)?;
    config_dir.add(LDIF, problems.check("--base-dn", server.ldif(&password))?);
    Some(file)
}

/// Reads an existing signing key and its certificate. The key must be RSA.
fn adopt(key: &Path, certificate: &Path) -> Result<KeyPair> {
    let (key, certificate) = (files::read_text(key)?, files::read_text(certificate)?);
    ensure!(
        !key.contains("ENCRYPTED"),
        "the key is encrypted; decrypt it with `openssl pkey`"
    );
    ensure!(
        certificate.contains("CERTIFICATE-----"),
        "there is no certificate in PEM form; see --signing-certificate"
    );
    let pair = KeyPair::adopt(&key, &certificate, None)?;
    ensure!(
        pair.algorithm == Algorithm::Rsa,
        "the first signing key must be RSA; add others with `keys import`"
    );
    Ok(pair)
}
