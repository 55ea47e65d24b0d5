//! The key file in the state folder, and the running server's view of it.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, ensure};

use super::{FORMAT, Keyring};
use crate::base::{
    clock::Time,
    config::Config,
    os::files,
    sync::{Current, lock},
};

pub struct KeyStore {
    path: PathBuf,
    certificate_path: PathBuf,
    text: Mutex<String>,
    keyring: Current<Keyring>,
}

impl KeyStore {
    pub fn path(config: &Config) -> PathBuf {
        config.state_dir.join("keys.json")
    }

    /// Returns the path of the public certificate that verifies our published metadata.
    pub fn federation_certificate_path(config: &Config) -> PathBuf {
        config.state_dir.join("federation.crt")
    }

    pub fn create_if_absent(config: &Config, now: Time) -> Result<()> {
        let path = Self::path(config);
        if !path.try_exists()? {
            // New keys would change every identifier.
            let traces = [
                Self::federation_certificate_path(config),
                config.state_dir.join("cluster"),
            ];
            ensure!(
                !traces.iter().any(|trace| trace.exists()) || path.exists(),
                "{} is missing, but this server has had keys or has begun to join a cluster; restore a backup, or run `cluster join` again",
                path.display()
            );
            files::create_private_dir(&config.state_dir)?;
            let keyring = Keyring::generate(&config.host(), now)?;
            files::write_if_absent(
                &path,
                serde_json::to_vec_pretty(&keyring)?,
                files::OWNER_ONLY,
            )?;
        }
        let store = Self::open(config)?;
        let _lock = store.lock_file()?;
        store.refresh()?;
        store.write_certificate()
    }

    /// Gives a node that is being set up the keys of its cluster or of a backup.
    pub fn install(config: &Config, keyring: &Keyring) -> Result<()> {
        files::write(
            &Self::path(config),
            serde_json::to_vec_pretty(keyring)?,
            files::OWNER_ONLY,
        )?;
        Self::open(config)?.write_certificate()
    }

    pub fn open(config: &Config) -> Result<Self> {
        let path = Self::path(config);
        let text = files::read_text(&path)?;
        let keyring = Current::new(parse(&text, &path)?);
        Ok(Self {
            path,
            certificate_path: Self::federation_certificate_path(config),
            text: Mutex::new(text),
            keyring,
        })
    }

    pub fn current(&self) -> Arc<Keyring> {
        self.keyring.get()
    }

    /// Reloads the key file if it has changed. A damaged file leaves the keys in memory as they
    /// are.
    pub fn refresh(&self) -> Result<()> {
        let mut known = lock(&self.text);
        let text = files::read_text(&self.path)?;
        if text != *known {
            self.keyring.set(parse(&text, &self.path)?);
            *known = text;
        }
        Ok(())
    }

    /// Applies `change` to the keys and stores them. This is the only way in which they change.
    ///
    /// Commands lock each other out, and the file is replaced atomically, so a refusal or a crash
    /// leaves the keys as they were.
    pub async fn change<T>(
        &self,
        change: impl AsyncFnOnce(&mut Keyring) -> Result<T>,
    ) -> Result<T> {
        let _lock = self.lock_file()?;
        self.refresh()?;
        // A crash may have come between writing the key file and writing the certificate.
        self.write_certificate()?;
        let mut keyring = Keyring::clone(&self.current());
        let done = change(&mut keyring).await?;
        let text = serde_json::to_string_pretty(&keyring)?;
        parse(&text, &self.path)?;
        files::write(&self.path, text, files::OWNER_ONLY)?;
        self.refresh()?;
        self.write_certificate()?;
        Ok(done)
    }

    /// Waits for the exclusive lock. It is held until the file is closed or the process ends.
    fn lock_file(&self) -> Result<File> {
        let path = self.path.with_extension("lock");
        let file = files::open_lock(&path)?;
        file.lock()
            .with_context(|| format!("cannot lock {}", path.display()))?;
        Ok(file)
    }

    fn write_certificate(&self) -> Result<()> {
        let keyring = self.current();
        let pem = keyring.federation_key()?.certificate_pem();
        if fs::read(&self.certificate_path).is_ok_and(|written| written == pem.as_bytes()) {
            return Ok(());
        }
        files::write(&self.certificate_path, pem, files::PUBLIC)
    }
}

fn parse(text: &str, path: &Path) -> Result<Keyring> {
    Keyring::parse(text).with_context(|| format!("{} cannot be used", path.display()))
}

impl Keyring {
    pub fn parse(text: &str) -> Result<Self> {
        #[derive(serde::Deserialize)]
        struct Header {
            format: u32,
        }
        let Header { format } = serde_json::from_str(text)?;
        ensure!(
            format <= FORMAT,
            "it has format {format}, and this release reads format {FORMAT}"
        );
        let keyring: Self = serde_json::from_str(text)?;
        keyring.sealing_key()?;
        keyring.signing_key()?;
        keyring.federation_key()?;
        Ok(keyring)
    }
}
