//! How the identity provider describes itself.

use crate::{
    base::crypto::keys::{Algorithm, Stage},
    saml::{self, Contact, ContactKind, IdpDescription},
    services::core::Core,
};

pub fn idp_metadata(core: &Core) -> String {
    let (config, keys) = (&core.config, core.keys.current());
    let organisation = &config.organisation;
    let contacts = [
        (ContactKind::Technical, &organisation.technical_mail),
        (ContactKind::Support, &organisation.support_mail),
        (ContactKind::Security, &organisation.security_mail),
    ];
    // Some service providers read only the first certificate, so that is the active RSA one.
    let mut slots: Vec<_> = keys.signing.iter().collect();
    slots.sort_by_key(|slot| {
        (
            slot.key.algorithm != Algorithm::Rsa,
            slot.stage != Stage::Active,
        )
    });
    let certificates: Vec<&[u8]> = slots
        .iter()
        .map(|slot| slot.key.certificate_der.as_slice())
        .collect();
    saml::idp_metadata(&IdpDescription {
        entity_id: &config.entity_id,
        base_url: &config.base_url,
        scope: &config.scope,
        display_name: &config.name,
        description: &format!(
            "One login for the users of research facilities, run by {}.",
            organisation.name
        ),
        information_url: &config.url("/"),
        privacy_url: &config.url("/privacy"),
        logo: &super::logo::logo(config),
        error_url: &config.url("/help"),
        organisation_name: &organisation.name,
        organisation_url: &organisation.url,
        supported_categories: &super::release::supported_categories(config),
        sirtfi: organisation.sirtfi,
        contacts: &contacts.map(|(kind, mail)| Contact {
            kind,
            mail: mail.clone(),
        }),
        certificates_der: &certificates,
    })
}
