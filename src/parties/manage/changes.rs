//! Changes to a facility's settings, as an administrator typed them.

use serde_json::Value;
use url::Url;

use crate::{
    accounts::rules,
    base::{
        bytes,
        config::{Config, IdentifierScheme, Period},
        failure::{FieldErrors, Result},
        net::fetch,
        text::single_spaced,
    },
    parties::{Admit, NameKind, Settings, release},
    saml::{Encryption, Signing},
};

pub const LEGACY_WARNING: &str = "legacy facilities all get the same EAAKey, so each can answer for the others, and they get EAAHash as their NameID. The old update handshake shows EAAHash to each of them and does not authenticate the centre: tell the facility to check who calls its update URL";

const MAX_URL: usize = 2048;

/// The settings to change. One that is `None` stays as it is, or gets its default in a new
/// facility. An empty text clears a setting.
#[derive(Default)]
pub struct Changes {
    pub enabled: Option<bool>,
    pub name: Option<String>,
    pub contact_name: Option<String>,
    pub contact_mail: Option<String>,
    pub landing_url: Option<String>,
    pub proposal_url: Option<String>,
    /// Setting or clearing this also turns dissemination on or off, unless that is given too.
    pub update_url: Option<String>,
    pub dissemination: Option<bool>,
    pub release: Option<String>,
    /// Whether the metadata was written from a [`Description`](super::Description).
    pub is_described: bool,
    pub legacy: Option<bool>,
    pub encryption: Option<Encryption>,
    pub sign: Option<Signing>,
    /// The kind of NameID, or `auto` to let the metadata decide.
    pub name_id: Option<String>,
    pub identifiers: Option<IdentifierScheme>,
    pub internal: Option<bool>,
    pub admit: Option<Admit>,
    pub verified_within: Option<String>,
    pub require_mfa: Option<bool>,
    /// The [version](version_of) that the administrator saw. If given, it must still be current.
    pub based_on: Option<String>,
}

impl Changes {
    pub(super) fn apply(&self, config: &Config, mut settings: Settings) -> Result<Settings> {
        if (self.based_on.as_ref()).is_some_and(|seen| *seen != version_of(&settings)) {
            return Err(super::conflict());
        }
        let mut form = FieldParser(FieldErrors::default());
        form.read("name", &self.name, &mut settings.custom_name, one_line);
        form.read(
            "contact_name",
            &self.contact_name,
            &mut settings.contact_name,
            one_line,
        );
        form.read(
            "contact_mail",
            &self.contact_mail,
            &mut settings.contact_mail,
            rules::pasted_mail,
        );
        form.read(
            "landing_url",
            &self.landing_url,
            &mut settings.landing_url,
            landing_url,
        );
        form.read(
            "proposal_url",
            &self.proposal_url,
            &mut settings.proposal_url,
            proposal_url,
        );
        form.read(
            "update_url",
            &self.update_url,
            &mut settings.update_url,
            update_url,
        );
        let is_unlimited = |text: &String| text.trim().eq_ignore_ascii_case("any");
        let age = (self.verified_within.clone())
            .map(|it| if is_unlimited(&it) { String::new() } else { it });
        form.read(
            "verified_within",
            &age,
            &mut settings.verified_within,
            period,
        );
        let kind = (self.name_id.clone()).map(|it| if it == "auto" { String::new() } else { it });
        form.read("name_id", &kind, &mut settings.name_id, name_kind);
        let FieldParser(mut errors) = form;
        if self
            .identifiers
            .is_some_and(|it| !config.identifiers.supports(it))
        {
            errors.add("identifiers", "Shibboleth's identifiers need the old salt. Add [identifiers.shibboleth] with salt_file to the settings first.");
        }
        if let Some(name) = &self.release {
            match release::find_profile(config, name) {
                Ok(_) => settings.release.clone_from(name),
                Err(failure) => errors.add("release", failure.to_string()),
            }
        }
        let typed_url = self.update_url.as_ref().map(|url| !url.trim().is_empty());
        settings.dissemination = self
            .dissemination
            .or(typed_url)
            .unwrap_or(settings.dissemination);
        if settings.dissemination && !typed_url.unwrap_or(settings.update_url.is_some()) {
            errors.add("update_url", "Dissemination needs an update URL.");
        }
        errors.finish()?;
        Ok(Settings {
            enabled: self.enabled.unwrap_or(settings.enabled),
            legacy: self.legacy.unwrap_or(settings.legacy),
            encryption: self.encryption.unwrap_or(settings.encryption),
            sign: self.sign.unwrap_or(settings.sign),
            identifiers: self.identifiers.unwrap_or(settings.identifiers),
            internal: self.internal.unwrap_or(settings.internal),
            admit: self.admit.unwrap_or(settings.admit),
            require_mfa: self.require_mfa.unwrap_or(settings.require_mfa),
            ..settings
        })
    }
}

/// Parses typed text into optional settings, and collects the errors by field.
struct FieldParser(FieldErrors);

impl FieldParser {
    fn read<T>(
        &mut self,
        field: &'static str,
        typed: &Option<String>,
        setting: &mut Option<T>,
        parse: fn(&str) -> Result<T, String>,
    ) {
        match typed.as_deref().map(str::trim) {
            None => {}
            Some("") => *setting = None,
            Some(text) => *setting = self.0.check(field, parse(text)),
        }
    }
}

fn one_line(typed: &str) -> Result<String, String> {
    let text = rules::optional_text(typed)?.unwrap_or_default();
    Ok(single_spaced(&text))
}

fn name_kind(typed: &str) -> Result<NameKind, String> {
    serde_json::from_value(typed.into())
        .map_err(|_| "Choose auto, transient, persistent, email or username.".into())
}

fn period(typed: &str) -> Result<Period, String> {
    typed.parse().map_err(|problem| format!("{problem}."))
}

/// Parses an `http` or `https` URL. One with a password is refused, as pages would show it.
pub(super) fn web_url(typed: &str) -> Option<Url> {
    Url::parse(typed.trim()).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
            && url.as_str().len() <= MAX_URL
    })
}

fn landing_url(typed: &str) -> Result<Url, String> {
    web_url(typed).ok_or_else(|| {
        "The landing page must be an address such as https://example.org/, with no password in it.".into()
    })
}

fn proposal_url(typed: &str) -> Result<Url, String> {
    private_url("proposal", typed)
}

fn update_url(typed: &str) -> Result<Url, String> {
    private_url("update", typed)
}

fn private_url(kind: &str, typed: &str) -> Result<Url, String> {
    web_url(typed).filter(fetch::is_private).ok_or_else(|| {
        format!("The {kind} URL must begin with https://, unless it is on loopback, and hold no password.")
    })
}

/// Returns a fingerprint of the settings, with which a concurrent edit is detected.
pub fn version_of(settings: &Settings) -> String {
    bytes::fingerprint(serde_json::to_vec(settings))
}

/// Describes a change for the audit trail, or returns `None` if nothing has changed.
pub(super) fn describe_change(before: &Settings, after: &Settings) -> Option<String> {
    let [Ok(old), Ok(Value::Object(new))] = [before, after].map(serde_json::to_value) else {
        return Some("changed a facility".into());
    };
    let changed: Vec<_> = new
        .iter()
        .filter(|(name, value)| old.get(name) != Some(value))
        .map(|(name, _)| name.replace('_', " "))
        .collect();
    match changed.join(", ").as_str() {
        "" => None,
        "enabled" if after.enabled => Some("enabled a facility".into()),
        "enabled" => Some("disabled a facility".into()),
        names => Some(format!("changed a facility's settings ({names})")),
    }
}
