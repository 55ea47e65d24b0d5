//! The key file in the state folder, and the running server's view of it.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, ensure};

use super::{FORMAT, Keyring};
use crate::{
    clock::Time,
    config::Config,
    files,
    sync::{Current, lock},
};

pub struct KeyStore {
    path: PathBuf,
    text: Mutex<String>,
    keyring: Current<Keyring>,
}

impl KeyStore {
    pub fn path(config: &Config) -> PathBuf {
        config.state_dir.join("keys.json")
    }

    /// Where the certificate that verifies published metadata is kept for others to read.
    pub fn federation_certificate_path(config: &Config) -> PathBuf {
        config.state_dir.join("federation.crt")
    }

    pub fn create_if_absent(config: &Config, now: Time) -> Result<()> {
        let path = Self::path(config);
        if !path.try_exists()? {
            files::create_private_dir(&config.state_dir)?;
            let keyring = Keyring::generate(&config.host(), now)?;
            files::write_if_absent(
                &path,
                serde_json::to_vec_pretty(&keyring)?,
                files::OWNER_ONLY,
            )?;
        }
        let certificate_path = Self::federation_certificate_path(config);
        if !certificate_path.try_exists()? {
            let keyring = Self::open(config)?.current();
            files::write(
                &certificate_path,
                keyring.federation_key()?.certificate_pem(),
                files::PUBLIC,
            )?;
        }
        Ok(())
    }

    pub fn open(config: &Config) -> Result<Self> {
        let path = Self::path(config);
        let text = files::read_text(&path)?;
        let keyring = Current::new(parse(&text, &path)?);
        Ok(Self {
            path,
            text: Mutex::new(text),
            keyring,
        })
    }

    pub fn current(&self) -> Arc<Keyring> {
        self.keyring.get()
    }

    /// Takes up a changed file. A damaged one leaves the keys as they are.
    pub fn refresh(&self) -> Result<()> {
        let mut known = lock(&self.text);
        let text = files::read_text(&self.path)?;
        if text != *known {
            self.keyring.set(parse(&text, &self.path)?);
            *known = text;
        }
        Ok(())
    }
}

fn parse(text: &str, path: &Path) -> Result<Keyring> {
    #[derive(serde::Deserialize)]
    struct Header {
        format: u32,
    }
    let parse = || -> Result<Keyring> {
        let Header { format } = serde_json::from_str(text)?;
        ensure!(
            format <= FORMAT,
            "it has format {format}, and this release reads format {FORMAT}"
        );
        let keyring: Keyring = serde_json::from_str(text)?;
        keyring.sealing_key()?;
        keyring.signing_key()?;
        keyring.federation_key()?;
        Ok(keyring)
    };
    parse().with_context(|| format!("{} cannot be used", path.display()))
}
