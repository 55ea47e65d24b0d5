//! `[directory]`: whether our own slapd or an existing server holds the accounts.

use std::path::PathBuf;

use serde::Deserialize;
use url::Url;

use super::{Validator, is_loopback};

/// The suffix of our own slapd, and of the files in `ldif/`.
pub const OWN_BASE_DN: &str = "dc=umbrella";

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct DirectorySettings {
    /// The URL of an existing server. Without it, we run our own slapd.
    pub url: Option<Url>,
    pub starttls: bool,
    pub ca_file: Option<PathBuf>,
    pub base_dn: String,
    pub bind_dn: Option<String>,
    pub bind_password_file: Option<PathBuf>,
    /// Further listeners of our own slapd, for LDAP tools.
    pub listen: Vec<Url>,
}

impl Default for DirectorySettings {
    fn default() -> Self {
        Self {
            url: None,
            starttls: false,
            ca_file: None,
            base_dn: OWN_BASE_DN.into(),
            bind_dn: None,
            bind_password_file: None,
            listen: Vec::new(),
        }
    }
}

impl DirectorySettings {
    pub(super) fn validate(&mut self, validator: &mut Validator) {
        validator.resolve_paths(&mut self.ca_file);
        validator.resolve_paths(&mut self.bind_password_file);
        validator.require(
            self.bind_dn.is_some() == self.bind_password_file.is_some(),
            "directory.bind_password_file",
            "bind_dn and bind_password_file go together",
        );
        let is_local = |url: &Url| url.scheme() == "ldap" && is_loopback(url);
        validator.require(
            self.listen.iter().all(is_local),
            "directory.listen",
            "give ldap:// URLs on loopback",
        );

        let Some(url) = &self.url else {
            let advice = format!(
                "our own slapd uses {OWN_BASE_DN}; set directory.url to use another server"
            );
            return validator.require(self.base_dn == OWN_BASE_DN, "directory.base_dn", &advice);
        };
        let is_private = match url.scheme() {
            "ldaps" | "ldapi" => true,
            "ldap" => self.starttls || is_loopback(url),
            _ => false,
        };
        validator.require(
            is_private && url.host_str().is_some_and(|host| !host.is_empty()),
            "directory.url",
            "use ldaps://HOST, ldap://HOST with starttls = true, or ldapi://SOCKET",
        );
        // ldap3 would look for the address in the certificate with its brackets.
        let uses_tls = self.starttls || url.scheme() == "ldaps";
        validator.require(
            !(uses_tls && matches!(url.host(), Some(url::Host::Ipv6(_)))),
            "directory.url",
            "with TLS, give the server's name in the place of its IPv6 address",
        );
        validator.require(
            self.bind_dn.is_some() || url.scheme() == "ldapi",
            "directory.bind_dn",
            "name the identity that the service binds as",
        );
    }
}
