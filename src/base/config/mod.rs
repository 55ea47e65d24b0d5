//! The settings file.
//!
//! Loading is strict: unknown keys are refused, and all problems are reported together.
//! Each section checks itself and makes its relative paths relative to the file.

mod attributes;
mod coaching;
mod directory;
mod federations;
mod http;
mod identifiers;
mod looks;
mod mail;
mod period;
mod proposals;
mod release;
mod site;
mod telemetry;
mod validator;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, bail};
use serde::Deserialize;

#[cfg(test)]
pub use self::attributes::built_in_attributes;
pub use self::{
    attributes::{AttributeSettings, AttributeSource, Attributes, NameFormat},
    coaching::CoachingSettings,
    directory::{DirectorySettings, OWN_BASE_DN},
    federations::FederationSettings,
    http::{HttpSettings, is_loopback},
    identifiers::{
        DigestAlgorithm, DigestEncoding, IdentifierScheme, IdentifierSettings, ShibbolethSettings,
    },
    looks::{Colour, DEFAULT_LOOK, LookSettings},
    mail::MailSettings,
    period::Period,
    proposals::{ProposalSettings, SectionSettings},
    release::ReleaseSettings,
    site::{Organisation, PrivacySettings, SessionSettings, StaffSettings, TermsSettings},
    telemetry::{LogLevel, LogSettings, MetricsSettings},
    validator::Validator,
};
use super::{cause, os::files};

pub const DEFAULT_PATH: &str = "/etc/umbrella-idp/config.toml";
const VERSION: u32 = 1;

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct Config {
    /// The file that these settings came from.
    #[serde(skip)]
    pub path: PathBuf,
    #[serde(skip)]
    paths: Vec<(PathBuf, PathBuf)>,
    pub version: u32,
    /// The name of the service, as shown to people.
    pub name: String,
    /// The public origin, with no trailing slash.
    pub base_url: String,
    pub entity_id: String,
    pub scope: String,
    pub state_dir: PathBuf,
    pub metadata_dir: Option<PathBuf>,
    pub templates_dir: Option<PathBuf>,
    pub organisation: Organisation,
    pub http: HttpSettings,
    pub directory: DirectorySettings,
    pub mail: MailSettings,
    pub coaching: CoachingSettings,
    pub looks: BTreeMap<String, LookSettings>,
    pub log: LogSettings,
    pub metrics: MetricsSettings,
    pub session: SessionSettings,
    pub staff: StaffSettings,
    pub terms: TermsSettings,
    pub privacy: PrivacySettings,
    pub proposals: ProposalSettings,
    pub release: ReleaseSettings,
    pub attributes: BTreeMap<String, AttributeSettings>,
    pub identifiers: IdentifierSettings,
    pub federations: BTreeMap<String, FederationSettings>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            path: PathBuf::new(),
            paths: Vec::new(),
            version: VERSION,
            name: "Umbrella".into(),
            base_url: String::new(),
            entity_id: String::new(),
            scope: String::new(),
            state_dir: "/var/lib/umbrella-idp".into(),
            metadata_dir: None,
            templates_dir: None,
            organisation: Organisation::default(),
            http: HttpSettings::default(),
            directory: DirectorySettings::default(),
            mail: MailSettings::default(),
            coaching: CoachingSettings::default(),
            looks: BTreeMap::new(),
            log: LogSettings::default(),
            metrics: MetricsSettings::default(),
            session: SessionSettings::default(),
            staff: StaffSettings::default(),
            terms: TermsSettings::default(),
            privacy: PrivacySettings::default(),
            proposals: ProposalSettings::default(),
            release: ReleaseSettings::default(),
            attributes: BTreeMap::new(),
            identifiers: IdentifierSettings::default(),
            federations: BTreeMap::new(),
        }
    }
}

impl Config {
    pub fn load(path: &Path) -> Result<Self> {
        let path = std::path::absolute(path)?;
        Self::parse(&files::read_text(&path)?, &path)
            .with_context(|| format!("the settings in {} cannot be used", path.display()))
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let in_words = |error| anyhow!(cause::toml(&error, text));
        let table: toml::Table = toml::from_str(text).map_err(in_words)?;
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer)
            && version > VERSION.into()
        {
            bail!("they are of version {version}, and this release reads version {VERSION}");
        }
        let mut validator = Validator::new(path);
        let mut config: Self =
            serde_ignored::deserialize(toml::Deserializer::parse(text).map_err(in_words)?, |key| {
                validator.problem(
                    &key.to_string().replace(".?", ""),
                    "there is no such setting",
                );
            })
            .map_err(in_words)?;
        config.path = path.to_owned();
        config.validate(&mut validator);
        config.paths = std::mem::take(&mut validator.paths);
        validator
            .finish()
            .map_err(|problems| anyhow!("\n  {}", problems.join("\n  ")))?;
        Ok(config)
    }

    fn validate(&mut self, validator: &mut Validator) {
        match http::origin(&self.base_url) {
            Ok(origin) => self.base_url = origin,
            Err(problem) => validator.problem("base_url", problem),
        }
        if self.entity_id.is_empty() {
            self.entity_id = self.url("/idp/shibboleth");
        }
        let is_uri = url::Url::parse(&self.entity_id).is_ok() && self.entity_id.len() <= 256;
        validator.require(
            is_uri || self.base_url.is_empty(),
            "entity_id",
            "give a URI of at most 256 characters",
        );
        self.scope.make_ascii_lowercase();
        let is_domain = self.scope.split('.').all(|label| {
            !label.is_empty()
                && label
                    .bytes()
                    .all(|b| b.is_ascii_alphanumeric() || b == b'-')
        });
        validator.require(
            is_domain && self.scope.len() <= 127,
            "scope",
            "give a DNS domain that you own, such as example.org",
        );
        validator.require(!self.name.trim().is_empty(), "name", "it must not be empty");

        validator.resolve_paths([&mut self.state_dir]);
        validator.resolve_paths(&mut self.metadata_dir);
        validator.resolve_paths(&mut self.templates_dir);
        self.organisation.validate(validator, &self.base_url);
        self.http.validate(validator, &self.base_url);
        self.directory.validate(validator);
        self.mail
            .validate(validator, &self.organisation.support_mail);
        looks::validate(self.host(), &mut self.looks, validator);
        self.metrics.validate(validator, self.http.listen);
        self.terms.validate(validator);
        self.proposals.validate(validator);
        attributes::validate(&self.attributes, validator);
        self.identifiers.validate(validator);
        self.release.validate(validator, &self.attributes);
        for (name, federation) in &mut self.federations {
            federation.validate(
                validator,
                name,
                &self.release,
                &self.attributes,
                &self.identifiers,
            );
        }
    }

    /// Returns the public URL of a path. Links are always made here, never from the Host header.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.base_url)
    }

    /// Returns the files and folders that the service reads besides its state. Each comes as a
    /// pair: the path as written in the settings, and the resolved path.
    pub fn named_files(&self) -> impl Iterator<Item = &(PathBuf, PathBuf)> {
        let is_written_to = |path: &PathBuf| {
            self.state_dir.starts_with(path) || self.mail.dir.as_ref() == Some(path)
        };
        self.paths
            .iter()
            .filter(move |(_, path)| !is_written_to(path))
    }

    /// Returns the attributes of an account's entry that release reads, in lower case. An import
    /// must keep them.
    pub fn entry_attributes(&self) -> BTreeSet<String> {
        // The built-in `o` falls back to the entry's.
        const FALLS_BACK: &str = "o";
        let defined = self.attributes.values().filter_map(|it| match it.source() {
            AttributeSource::Entry(name) | AttributeSource::BuiltIn(name @ FALLS_BACK) => {
                Some(name)
            }
            _ => None,
        });
        let in_profiles = self.release.profiles.values().flatten().map(String::as_str);
        let source = (self.identifiers.shibboleth.iter()).map(|it| it.source.as_str());
        let names = defined
            .chain(in_profiles.filter(|it| *it == FALLS_BACK))
            .chain(source);
        names.map(str::to_ascii_lowercase).collect()
    }

    pub fn host(&self) -> String {
        let url = url::Url::parse(&self.base_url).ok();
        url.and_then(|url| url.host_str().map(str::to_owned))
            .unwrap_or_default()
    }

    pub fn is_https(&self) -> bool {
        self.base_url.starts_with("https:")
    }
}

#[cfg(test)]
impl Config {
    pub const SAMPLE: &str = r#"
        base_url = "https://login.example.org/"
        scope = "Example.org"
        state_dir = "state"
        organisation = { name = "Sample centre", support_mail = "help@example.org" }
        http.trusted_proxies = ["127.0.0.1"]
    "#;

    pub fn sample() -> Self {
        Self::parse(Self::SAMPLE, Path::new("/etc/sample/config.toml")).unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problems(text: &str) -> String {
        format!(
            "{:#}",
            Config::parse(text, Path::new("/config.toml")).unwrap_err()
        )
    }

    #[test]
    fn a_short_file_gets_defaults_and_paths_beside_it() {
        let config = Config::sample();
        assert_eq!(config.entity_id, "https://login.example.org/idp/shibboleth");
        assert_eq!(config.scope, "example.org");
        assert_eq!(config.state_dir, Path::new("/etc/sample/state"));
    }

    #[test]
    fn all_problems_are_reported_together() {
        let report = problems("base_url = 'http://example.org'\nscopes = 'x'\n[http]\nport = 1");
        for key in [
            "base_url:",
            "scopes:",
            "scope:",
            "http.port:",
            "organisation.name:",
        ] {
            assert!(report.contains(key), "{key} is not in {report}");
        }
    }

    #[test]
    fn a_password_never_crosses_the_network_in_the_clear() {
        let text = format!(
            "{}\ndirectory.url = 'ldap://ldap.example.org'",
            Config::SAMPLE
        );
        assert!(problems(&text).contains("directory.url: use ldaps://"));
    }

    #[test]
    fn a_newer_version_is_refused_as_such() {
        assert!(problems("version = 2\nnew = true").contains("version 2"));
    }
}
