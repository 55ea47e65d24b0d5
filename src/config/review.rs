//! Collects the problems of a settings file.

use std::path::{Path, PathBuf};

pub struct Review {
    folder: PathBuf,
    problems: Vec<String>,
}

impl Review {
    pub(super) fn new(file: &Path) -> Self {
        Self {
            folder: file.parent().unwrap_or(file).to_owned(),
            problems: Vec::new(),
        }
    }

    pub fn problem(&mut self, key: &str, advice: &str) {
        self.problems.push(format!("{key}: {advice}"));
    }

    pub fn require(&mut self, holds: bool, key: &str, advice: &str) {
        if !holds {
            self.problem(key, advice);
        }
    }

    /// Makes relative paths relative to the settings file.
    pub fn locate<'a>(&self, paths: impl IntoIterator<Item = &'a mut PathBuf>) {
        for path in paths {
            *path = self.folder.join(&path).components().collect();
        }
    }

    pub(super) fn finish(self) -> Result<(), Vec<String>> {
        if self.problems.is_empty() {
            Ok(())
        } else {
            Err(self.problems)
        }
    }
}
