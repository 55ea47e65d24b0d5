//! Where this system keeps slapd, its schemas and its modules.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

const PROGRAM_FOLDERS: &[&str] = &[
    "/usr/sbin",
    "/usr/local/sbin",
    "/usr/local/libexec",
    "/usr/libexec",
];
const SCHEMA_FOLDERS: &[&str] = &[
    "/etc/ldap/schema",
    "/etc/openldap/schema",
    "/usr/local/etc/openldap/schema",
];
const MODULE_FOLDERS: &[&str] = &[
    "/usr/lib/ldap",
    "/usr/lib64/openldap",
    "/usr/lib/openldap",
    "/usr/local/libexec/openldap",
];

/// The modules to load where they exist. Some systems build them into slapd, and some lack one.
const MODULES: &[&str] = &["back_mdb", "syncprov", "argon2", "pw-sha2", "pw-pbkdf2"];

pub struct Installation {
    pub slapd: PathBuf,
    pub schemas: PathBuf,
    pub modules: Vec<PathBuf>,
}

impl Installation {
    pub fn find() -> Result<Self> {
        let path = env::var_os("PATH").unwrap_or_default();
        let slapd = env::split_paths(&path).chain(PROGRAM_FOLDERS.iter().map(PathBuf::from))
            .map(|folder| folder.join("slapd"))
            .find(|program| program.is_absolute() && program.is_file())
            .context("OpenLDAP's slapd is not installed; the package is slapd on Debian and Ubuntu, and openldap-servers on Fedora and RHEL")?;
        let schemas = SCHEMA_FOLDERS
            .iter()
            .map(PathBuf::from)
            .find(|folder| folder.join("core.schema").is_file())
            .with_context(|| {
                format!(
                    "OpenLDAP's core.schema is in none of {}",
                    SCHEMA_FOLDERS.join(", ")
                )
            })?;
        Ok(Self {
            slapd,
            schemas,
            modules: MODULES.iter().filter_map(|name| module(name)).collect(),
        })
    }
}

fn module(name: &str) -> Option<PathBuf> {
    let files = |folder: &&str| {
        ["la", "so"].map(|ending| Path::new(folder).join(format!("{name}.{ending}")))
    };
    MODULE_FOLDERS
        .iter()
        .flat_map(files)
        .find(|file| file.is_file())
}
