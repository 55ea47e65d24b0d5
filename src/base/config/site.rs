//! Who runs the service, and its policies.

use serde::Deserialize;

use super::{Period, Validator};
use crate::base::clock::Span;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Organisation {
    pub name: String,
    pub url: String,
    pub support_mail: String,
    pub technical_mail: String,
    pub security_mail: String,
    /// The version of REFEDS Sirtfi that our metadata declares.
    pub sirtfi: Option<u8>,
}

impl Organisation {
    pub(super) fn validate(&mut self, validator: &mut Validator, base_url: &str) {
        validator.require(
            !self.name.trim().is_empty(),
            "organisation.name",
            "say who runs the service",
        );
        if self.url.is_empty() {
            self.url = base_url.to_owned();
        } else {
            let is_web = url::Url::parse(&self.url)
                .is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
            validator.require(is_web, "organisation.url", "give a web address");
        }
        validator.mailbox("organisation.support_mail", &mut self.support_mail);
        if let Some(version) = self.sirtfi {
            validator.require(
                matches!(version, 1 | 2),
                "organisation.sirtfi",
                "give the version that you comply with, 1 or 2, or leave it out",
            );
            // The support address must not become the contact for incidents by default.
            validator.require(
                !self.security_mail.is_empty(),
                "organisation.security_mail",
                "Sirtfi needs a security contact: give the address of those who handle incidents",
            );
        }
        for (key, mail) in [
            ("organisation.technical_mail", &mut self.technical_mail),
            ("organisation.security_mail", &mut self.security_mail),
        ] {
            if mail.is_empty() {
                mail.clone_from(&self.support_mail);
            } else {
                validator.mailbox(key, mail);
            }
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct SessionSettings {
    pub idle: Period,
    pub lifetime: Period,
}

impl Default for SessionSettings {
    fn default() -> Self {
        Self {
            idle: Period(Span::hours(1)),
            lifetime: Period(Span::hours(12)),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct TermsSettings {
    pub version: String,
}

impl Default for TermsSettings {
    fn default() -> Self {
        Self {
            version: "1".into(),
        }
    }
}

impl TermsSettings {
    pub(super) fn validate(&self, validator: &mut Validator) {
        validator.require(
            (1..=64).contains(&self.version.len()),
            "terms.version",
            "give 1 to 64 characters",
        );
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct PrivacySettings {
    /// Whether to log which account signs in to which facility. The privacy page then says so.
    pub log_facility_use: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct StaffSettings {
    pub require_mfa: bool,
}

impl Default for StaffSettings {
    fn default() -> Self {
        Self { require_mfa: true }
    }
}
