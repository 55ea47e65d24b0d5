//! The operator's answers about a new server, and their validation.

use std::{
    fmt,
    net::{IpAddr, SocketAddr},
    path::PathBuf,
};

use ipnet::IpNet;
use url::Url;

use crate::base::{
    cause,
    config::{OWN_BASE_DN, is_loopback},
};

#[derive(Clone, clap::Args)]
pub struct Answers {
    /// The public address, such as https://login.example.org
    #[arg(long, value_name = "URL")]
    pub base_url: Option<String>,
    /// A DNS domain that you own; it ends identifiers, so it can never change
    #[arg(long, value_name = "DOMAIN")]
    pub scope: Option<String>,
    /// Who runs the service
    #[arg(long, value_name = "NAME")]
    pub organisation: Option<String>,
    /// Where people get help
    #[arg(long, value_name = "ADDRESS")]
    pub support_mail: Option<String>,
    /// The technical contact [default: the support address]
    #[arg(long, value_name = "ADDRESS")]
    pub technical_mail: Option<String>,
    /// The security contact [default: the support address]
    #[arg(long, value_name = "ADDRESS")]
    pub security_mail: Option<String>,
    /// The organisation's web site
    #[arg(long, value_name = "URL")]
    pub organisation_url: Option<String>,
    /// What people see the service called [default: Umbrella]
    #[arg(long)]
    pub name: Option<String>,

    /// The TLS certificate chain, in PEM form
    #[arg(long, value_name = "FILE")]
    pub tls_certificate: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE")]
    pub tls_key: Option<PathBuf>,
    /// The IP address or network of a proxy that ends TLS; can be repeated
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    pub proxy: Vec<String>,
    /// Where to listen [default: with TLS, all addresses at the URL's port; else 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS:PORT")]
    pub listen: Option<SocketAddr>,

    /// smtps://HOST, or smtp://HOST:PORT for STARTTLS [default: the mail server on this machine]
    #[arg(long, value_name = "URL")]
    pub smtp_url: Option<String>,
    /// The username for that server
    #[arg(long, value_name = "NAME")]
    pub smtp_username: Option<String>,
    /// A file with its password
    #[arg(long, value_name = "FILE")]
    pub smtp_password_file: Option<PathBuf>,

    /// An existing OpenLDAP server [default: a private one]
    #[arg(long, value_name = "URL")]
    pub ldap_url: Option<String>,
    /// Use StartTLS on an ldap:// URL
    #[arg(long, requires = "ldap_url")]
    pub starttls: bool,
    /// The authorities that may sign that server's certificate [default: the system's]
    #[arg(long, value_name = "FILE", requires = "ldap_url")]
    pub ldap_ca_file: Option<PathBuf>,
    /// The base of the new tree on that server [default: dc=umbrella]
    #[arg(long, value_name = "DN", requires = "ldap_url")]
    pub base_dn: Option<String>,
    /// The service's identity [default: cn=umbrella-idp below the base]
    #[arg(long, value_name = "DN", requires = "ldap_url")]
    pub bind_dn: Option<String>,
    /// A file with its password [default: a new password]
    #[arg(long, value_name = "FILE", requires = "ldap_url")]
    pub bind_password_file: Option<PathBuf>,

    /// The entityID of an identity provider that this one replaces
    #[arg(long, value_name = "URI")]
    pub entity_id: Option<String>,
    /// Its signing key, in PEM form
    #[arg(long, value_name = "FILE")]
    pub signing_key: Option<PathBuf>,
    /// That key's certificate, if the key's file does not hold it
    #[arg(long, value_name = "FILE", requires = "signing_key")]
    pub signing_certificate: Option<PathBuf>,
}

const MISSING: &str = "it is missing";

const FLAGS_BY_KEY: [(&str, &str); 12] = [
    ("base_url", "--base-url"),
    ("scope", "--scope"),
    ("name", "--name"),
    ("entity_id", "--entity-id"),
    ("organisation.name", "--organisation"),
    ("organisation.url", "--organisation-url"),
    ("organisation.support_mail", "--support-mail"),
    ("organisation.technical_mail", "--technical-mail"),
    ("organisation.security_mail", "--security-mail"),
    ("http.listen", "--listen"),
    ("mail.smtp_url", "--smtp-url"),
    ("directory.url", "--ldap-url"),
];

impl Answers {
    pub(super) fn url(&self) -> Option<Url> {
        self.base_url.as_ref()?.parse().ok()
    }

    /// Returns the base DN, and the service's bind DN.
    pub(super) fn directory_dns(&self) -> (String, String) {
        let base = self.base_dn.as_deref().unwrap_or(OWN_BASE_DN).trim();
        let usual = || format!("cn=umbrella-idp,{base}");
        (base.to_owned(), self.bind_dn.clone().unwrap_or_else(usual))
    }

    pub fn needs_tls_or_proxy(&self) -> bool {
        let is_plain = self
            .url()
            .is_some_and(|url| url.scheme() == "http" && is_loopback(&url));
        !is_plain
            && self.tls_certificate.is_none()
            && self.tls_key.is_none()
            && self.proxy.is_empty()
    }

    /// Returns the problems that the check of the settings would miss, or could not state in terms
    /// of flags.
    pub(super) fn review(&self) -> Problems {
        let mut problems = Problems::default();
        let (chain, key) = (self.tls_certificate.is_some(), self.tls_key.is_some());
        let (user, password) = (
            self.smtp_username.is_some(),
            self.smtp_password_file.is_some(),
        );
        let missing = [
            ("--base-url", self.base_url.is_none()),
            ("--scope", self.scope.is_none()),
            ("--organisation", self.organisation.is_none()),
            ("--support-mail", self.support_mail.is_none()),
            ("--tls-certificate", key && !chain),
            ("--tls-key", chain && !key),
            ("--smtp-username", password && !user),
            ("--smtp-password-file", user && !password),
        ];
        for (flag, _) in missing.into_iter().filter(|(_, is_missing)| *is_missing) {
            problems.add(flag, MISSING);
        }
        if self.needs_tls_or_proxy() {
            problems.add(
                "--tls-certificate",
                "give it with --tls-key, or else give --proxy",
            );
        }
        if !self.proxy.iter().all(|proxy| is_network(proxy)) {
            problems.add(
                "--proxy",
                "give an IP address or network, such as 127.0.0.1",
            );
        }
        for (flag, text) in [
            ("--organisation", &self.organisation),
            ("--name", &self.name),
            ("--entity-id", &self.entity_id),
            ("--organisation-url", &self.organisation_url),
            ("--smtp-username", &self.smtp_username),
        ] {
            if text
                .as_ref()
                .is_some_and(|text| text.contains(char::is_control))
            {
                problems.add(flag, "it holds a line break or other control character");
            }
        }
        for (flag, url) in [
            ("--smtp-url", &self.smtp_url),
            ("--ldap-url", &self.ldap_url),
        ] {
            if url.as_ref().is_some_and(|url| Url::parse(url).is_err()) {
                problems.add(flag, "give a URL, in the form SCHEME://HOST");
            }
        }
        if self.starttls
            && !self
                .ldap_url
                .as_ref()
                .is_some_and(|url| url.starts_with("ldap:"))
        {
            problems.add("--starttls", "it goes with an ldap:// URL only");
        }
        problems
    }
}

pub(super) fn is_network(text: &str) -> bool {
    text.parse::<IpNet>().is_ok() || text.parse::<IpAddr>().is_ok()
}

/// The first problem with each flag.
#[derive(Debug, Default, thiserror::Error)]
pub struct Problems(pub Vec<(&'static str, String)>);

impl Problems {
    pub(super) fn add(&mut self, flag: &'static str, advice: &str) {
        if !self.concern(flag) {
            self.0.push((flag, advice.to_owned()));
        }
    }

    /// Returns whether this flag has a problem.
    pub fn concern(&self, flag: &str) -> bool {
        self.0.iter().any(|(known, _)| *known == flag)
    }

    /// Returns the value, or records the error as a problem with this flag.
    pub(super) fn check<T>(&mut self, flag: &'static str, checked: anyhow::Result<T>) -> Option<T> {
        checked
            .map_err(|error| self.add(flag, &cause::describe(&error)))
            .ok()
    }

    /// Adds the problems that the check of the settings found, each under its flag. It leaves out
    /// those that only follow from a known problem.
    pub(super) fn with_settings_errors(mut self, error: &anyhow::Error) -> Self {
        let report = cause::describe(error);
        for (key, advice) in report
            .lines()
            .filter_map(|line| line.trim().split_once(": "))
        {
            if let Some((_, flag)) = FLAGS_BY_KEY.iter().find(|(known, _)| *known == key) {
                self.add(flag, &advice.replace("starttls = true", "--starttls"));
            }
        }
        if self.0.is_empty() {
            self.add("--config", &report);
        }
        self
    }

    pub(super) fn finish(self) -> Result<(), Self> {
        if self.0.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("nothing was written:")?;
        self.0
            .iter()
            .try_for_each(|(flag, advice)| write!(out, "\n  {flag}: {advice}"))
    }
}
