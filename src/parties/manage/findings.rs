//! What there is to say about a facility's metadata, in plain words.

use serde::Serialize;

use crate::{
    base::clock::{Span, Time, rfc3339},
    parties::{Facility, Settings},
    saml::{Listing, Registration, ServiceProvider},
};

/// How far ahead an expiry is worth a warning.
pub(super) const EXPIRY_NOTICE: Span = Span::days(30);
/// The same for refreshed metadata, which is often valid for days only, as it should be.
pub(super) const EXPIRY_NOTICE_IF_REFRESHED: Span = Span::days(1);

/// What an administrator is told about one usable entity.
#[derive(Clone, Serialize)]
pub struct Finding {
    pub entity_id: String,
    pub name: String,
    /// Where responses are posted, the default first.
    pub endpoints: Vec<String>,
    pub valid_until: Option<Time>,
    pub warnings: Vec<String>,
    /// What is set for it without having been asked for.
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Skipped {
    pub entity_id: String,
    pub reason: String,
}

impl Finding {
    pub(super) fn of(facility: &Facility, xml: &str, notice: Span, now: Time) -> Self {
        let sp = &facility.sp;
        let mut warnings = Vec::from_iter(expiry_warning(sp.valid_until, notice, now));
        warnings.extend(sp.warnings.iter().cloned());
        warnings.extend(certificate_warning(sp, now));
        let trial = Registration {
            authority: "",
            since: None,
        };
        if !facility.settings.internal
            && let Err(cause) = Listing::of_facility(sp, xml, &trial)
        {
            warnings.push(format!("it is left out of the published metadata: {cause}"));
        }
        Self {
            entity_id: sp.entity_id.clone(),
            name: facility.name(),
            endpoints: sp.acs_urls().map(str::to_owned).collect(),
            valid_until: sp.valid_until,
            warnings,
            notes: Vec::new(),
        }
    }

    pub(super) fn of_new(sp: ServiceProvider, xml: &str, notice: Span, now: Time) -> Self {
        let settings = Settings::default();
        Self::of(&Facility { sp, settings }, xml, notice, now)
    }
}

pub(super) fn expiry_warning(end: Option<Time>, notice: Span, now: Time) -> Option<String> {
    let end = end.filter(|end| *end - now <= notice)?;
    let verb = if end <= now { "expired" } else { "expires" };
    Some(format!(
        "its metadata {verb} at {}, and from then on nobody can sign in",
        rfc3339(end)
    ))
}

fn certificate_warning(sp: &ServiceProvider, now: Time) -> Option<String> {
    let keys = (sp.signing_keys.iter()).chain(sp.encryption_keys.iter().map(|it| &it.key));
    let soon = |end: &Time| (now..now + EXPIRY_NOTICE).contains(end);
    let day = keys
        .filter_map(|key| key.expires)
        .filter(soon)
        .min()?
        .date_naive();
    Some(format!(
        "a certificate expires on {day}; its key will still be used"
    ))
}
