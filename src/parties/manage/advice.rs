//! Where a facility's metadata and its settings do not fit each other or the settings file.

use super::changes::Changes;
use crate::{
    base::config::{Config, IdentifierScheme},
    parties::{Facility, NameKind, Settings, release},
    saml::{ServiceProvider, Signing, uri},
};

/// Sets what nobody has chosen and the defaults would get wrong for this metadata. Returns a note
/// on each such setting.
pub(super) fn fill_in(
    config: &Config,
    sp: &ServiceProvider,
    changes: &Changes,
    is_new: bool,
    settings: &mut Settings,
) -> Vec<String> {
    let mut notes = Vec::new();
    if settings.legacy {
        return notes;
    }
    let formats = &sp.name_id_formats;
    let lists_only_mail = !formats.is_empty() && formats.iter().all(|it| it == uri::NAMEID_EMAIL);
    if lists_only_mail && changes.name_id.is_none() && settings.name_id.is_none() {
        settings.name_id = Some(NameKind::Email);
        notes.push("its metadata lists only the emailAddress format, so its NameID is set to email: it gets people's mail addresses".into());
    }
    let is_ordinary = || changes.is_described || release::wants_other_than_default(config, sp);
    if is_new && changes.release.is_none() && is_ordinary() {
        settings.release = "requested".into();
        notes.push("its release profile is set to requested: it gets the attributes that it names, within release.ceiling, and no others".into());
    }
    notes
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
