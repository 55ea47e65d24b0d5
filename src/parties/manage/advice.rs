//! Where a facility's metadata and its settings do not fit each other, or the settings file.

use crate::{
    base::config::{Config, IdentifierScheme},
    parties::{Facility, NameKind, Settings, release},
    saml::{ServiceProvider, Signing, uri},
};

pub(super) const MAIL_AS_NAME_ID: &str = "its metadata lists only the emailAddress format, so its NameID is set to email: it gets people's mail addresses";

/// Sets the NameID to the mail address if the metadata can do with nothing else, and nobody has
/// chosen. Returns whether it did.
pub(super) fn adopt_name_id(sp: &ServiceProvider, settings: &mut Settings) -> bool {
    let formats = &sp.name_id_formats;
    let is_due = settings.name_id.is_none()
        && !settings.legacy
        && !formats.is_empty()
        && formats.iter().all(|it| it == uri::NAMEID_EMAIL);
    if is_due {
        settings.name_id = Some(NameKind::Email);
    }
    is_due
}

/// Returns why nobody can sign in to a facility with these settings, if that is so.
pub(super) fn obstacle(config: &Config, settings: &Settings) -> Option<String> {
    if release::find_profile(config, &settings.release).is_err() {
        let profile = &settings.release;
        return Some(format!(
            "nobody can sign in: its release profile, {profile}, is not in the settings"
        ));
    }
    (!config.identifiers.supports(settings.identifiers)).then(|| {
        "nobody can sign in: it gets Shibboleth's identifiers, and the settings have no [identifiers.shibboleth]".into()
    })
}

/// Returns a warning for each thing that the facility asks for and will not get.
pub(super) fn warnings(config: &Config, facility: &Facility) -> Vec<String> {
    let (sp, settings) = (&facility.sp, &facility.settings);
    let lists = |format| sp.name_id_formats.iter().any(|it| it == format);
    let mismatches = [
        (
            lists(uri::NAMEID_EMAIL)
                && !lists(facility.default_name_kind().format())
                && !release::may_have_mail(config, facility, None),
            "its metadata lists the emailAddress NameID, and a request for that is refused unless its NameID is set to email",
        ),
        (
            sp.want_assertions_signed && settings.sign == Signing::Response,
            "its metadata wants assertions signed, but it is set to get only the response signed",
        ),
        (
            settings.legacy && settings.identifiers == IdentifierScheme::Shibboleth,
            "its persistent NameID is Shibboleth's computed one, not the EAAHash of other legacy facilities",
        ),
    ];
    let found = mismatches.into_iter().filter(|(holds, _)| *holds);
    let found = found.map(|(_, warning)| warning.to_owned());
    found
        .chain(release::unmet_requests(config, facility))
        .collect()
}
