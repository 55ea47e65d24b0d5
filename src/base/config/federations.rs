//! `[federations.NAME]`: another federation whose service providers we serve.

use std::path::PathBuf;

use serde::Deserialize;
use url::Url;

use super::{
    Attributes, IdentifierScheme, IdentifierSettings, Period, ReleaseSettings, Validator,
    release::validate_name,
};
use crate::base::clock::Span;

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct FederationSettings {
    pub metadata_url: Option<Url>,
    pub mdq_url: Option<Url>,
    /// The federation's signing certificates. There are several during its key rollover.
    pub certificates: Vec<PathBuf>,
    pub refresh: Period,
    /// How far ahead `validUntil` may lie.
    pub max_validity: Period,
    pub release: String,
    pub trust_categories: bool,
    pub identifiers: IdentifierScheme,
}

impl Default for FederationSettings {
    fn default() -> Self {
        Self {
            metadata_url: None,
            mdq_url: None,
            certificates: Vec::new(),
            refresh: Period(Span::hours(1)),
            max_validity: Period(Span::days(30)),
            release: "categories".into(),
            trust_categories: true,
            identifiers: IdentifierScheme::Own,
        }
    }
}

impl FederationSettings {
    pub(super) fn validate(
        &mut self,
        validator: &mut Validator,
        name: &str,
        release: &ReleaseSettings,
        attributes: &Attributes,
        identifiers: &IdentifierSettings,
    ) {
        let key = format!("federations.{name}");
        validate_name(validator, &key, name);
        validator.require(
            self.metadata_url.is_some() != self.mdq_url.is_some(),
            &key,
            "give either metadata_url or mdq_url",
        );
        let mut urls = self.metadata_url.iter().chain(&self.mdq_url);
        validator.require(
            urls.all(|url| matches!(url.scheme(), "https" | "http")),
            &key,
            "the URL must begin with https:// or http://",
        );
        validator.require(
            !self.certificates.is_empty(),
            &format!("{key}.certificates"),
            "name the file with the federation's signing certificate",
        );
        validator.resolve_paths(&mut self.certificates);
        validator.require(
            release.is_fit_for_federations(&self.release, attributes),
            &format!("{key}.release"),
            "name a release profile without EAAHash, EAAKey and umbrellaFormerHash, such as categories",
        );
        validator.require(
            identifiers.supports(self.identifiers),
            &format!("{key}.identifiers"),
            "add [identifiers.shibboleth], with the old salt",
        );
    }
}
