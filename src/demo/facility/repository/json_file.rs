//! A value in a file, which stands in for a database.

use std::{path::PathBuf, sync::Mutex};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::base::{os::files, sync::lock};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Saved<T> {
    format: u32,
    content: T,
}

pub struct JsonFile<T> {
    path: PathBuf,
    content: Mutex<T>,
}

impl<T: Clone + Default + Serialize + DeserializeOwned> JsonFile<T> {
    pub fn open(path: PathBuf) -> Result<Self> {
        let mut content = T::default();
        if path.try_exists()? {
            let saved: Saved<T> = serde_json::from_str(&files::read_text(&path)?)
                .with_context(|| format!("{} is damaged", path.display()))?;
            ensure!(saved.format <= FORMAT, "{} is too new", path.display());
            content = saved.content;
        }
        let content = Mutex::new(content);
        Ok(Self { path, content })
    }

    pub fn get(&self) -> T {
        lock(&self.content).clone()
    }

    /// Applies `edit` and saves the result. If `edit` fails, nothing changes.
    pub fn change<R>(&self, edit: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let mut content = lock(&self.content);
        let mut saved = Saved {
            format: FORMAT,
            content: content.clone(),
        };
        let outcome = edit(&mut saved.content)?;
        files::write(&self.path, serde_json::to_vec(&saved)?, files::OWNER_ONLY)?;
        *content = saved.content;
        Ok(outcome)
    }
}
