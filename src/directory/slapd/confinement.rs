//! Running slapd where AppArmor confines it.
//!
//! Ubuntu's profile is tied to the path `/usr/sbin/slapd`, and lets it use a few folders only. Our
//! packages add the usual state folder to those. In any other, we run a copy of the program.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;

use super::{Slapd, installation::Installation};
use crate::base::{config::Config, os::files};

const CONFINED: &str = "/usr/sbin/slapd";
const PROFILE: &str = "/etc/apparmor.d/usr.sbin.slapd";
const DISABLED_PROFILE: &str = "/etc/apparmor.d/disable/usr.sbin.slapd";
const IS_ENABLED: &str = "/sys/module/apparmor/parameters/enabled";

impl Slapd {
    pub fn require_installed() -> Result<()> {
        Installation::find().map(drop)
    }

    /// Returns the slapd to run: the installed one, or a copy that AppArmor does not confine.
    pub(super) fn program(&self) -> Result<PathBuf> {
        let installed = Installation::find()?.slapd;
        if !is_confined(&installed) || self.folder.starts_with(Config::default().state_dir) {
            return Ok(installed);
        }
        let (copy, program) = (self.folder.join("slapd"), fs::read(&installed)?);
        if !fs::read(&copy).is_ok_and(|existing| existing == program) {
            files::write(&copy, program, 0o700)?;
        }
        Ok(copy)
    }
}

/// Returns whether AppArmor confines the program. Only root can list the loaded profiles, so this
/// goes by their files.
fn is_confined(program: &Path) -> bool {
    fs::read(IS_ENABLED).is_ok_and(|answer| answer.starts_with(b"Y"))
        && Path::new(PROFILE).exists()
        && !Path::new(DISABLED_PROFILE).exists()
        && fs::canonicalize(program).is_ok_and(|real| real == Path::new(CONFINED))
}
