//! Collects the problems of a settings file, and resolves the paths in it.

use std::path::{Path, PathBuf};

use crate::base::text::mailbox;

pub struct Validator {
    folder: PathBuf,
    problems: Vec<String>,
    /// Every path seen so far, as written and as resolved.
    pub(super) paths: Vec<(PathBuf, PathBuf)>,
}

impl Validator {
    pub(super) fn new(file: &Path) -> Self {
        Self {
            folder: file.parent().unwrap_or(file).to_owned(),
            problems: Vec::new(),
            paths: Vec::new(),
        }
    }

    pub fn problem(&mut self, key: &str, advice: &str) {
        self.problems.push(format!("{key}: {advice}"));
    }

    /// Records a problem with `key` unless the condition holds.
    pub fn require(&mut self, holds: bool, key: &str, advice: &str) {
        if !holds {
            self.problem(key, advice);
        }
    }

    /// Checks a mail address, which may be written as `Name <address>`. Leaves the bare address, and
    /// returns the name.
    pub fn mailbox(&mut self, key: &str, value: &mut String) -> Option<String> {
        let (name, address) = mailbox::split(value);
        if address.parse::<lettre::Address>().is_err() {
            self.problem(key, mailbox::fault(address));
        }
        *value = address.to_owned();
        name
    }

    /// Resolves relative paths against the folder of the settings file.
    pub fn resolve_paths<'a>(&mut self, paths: impl IntoIterator<Item = &'a mut PathBuf>) {
        for path in paths {
            let resolved: PathBuf = self.folder.join(&path).components().collect();
            self.paths
                .push((std::mem::replace(path, resolved.clone()), resolved));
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
