//! What a facility receives: its release profile grants attributes, and the account gives values.

mod built_in;
mod categories;
mod definition;
mod profiles;
mod requests;
mod unmet;

use self::built_in::{EAA_KEY, MAIL, ORGANISATION, ROR_ID, Subject};
pub use self::{
    categories::{bundle_grows, drop_categories, supported_categories},
    profiles::{Grant, find_profile, grants, profile_names, wants_other_than_default},
    unmet::unmet_requests,
};
use super::{Facility, NameKind, identifiers::Pairwise};
use crate::{
    affiliations,
    base::{
        config::{Config, NameFormat},
        failure::Result,
    },
    directory::Account,
    saml,
    services::core::Core,
};

/// A granted attribute with a person's values, of which there is at least one.
pub struct Released<'a> {
    pub grant: Grant<'a>,
    pub values: Vec<String>,
}

/// Returns the attributes to release, in the profile's order and with sorted values. `service` is a
/// request's AttributeConsumingServiceIndex. Attributes with one SAML name are joined.
pub async fn attributes<'a>(
    core: &'a Core,
    account: &Account,
    facility: &'a Facility,
    service: Option<u16>,
) -> Result<Vec<Released<'a>>> {
    let grants = grants(&core.config, facility, service)?;
    let needs_organisation =
        |it: &Grant| it.definition.is_from(&ORGANISATION) || it.definition.is_from(&ROR_ID);
    let organisation = match &account.affiliation {
        Some(id) if grants.iter().any(needs_organisation) => {
            affiliations::resolve(core, id).await?
        }
        _ => None,
    };
    let subject = Subject {
        account,
        facility,
        keys: &core.keys.current(),
        scope: &core.config.scope,
        pairwise: Pairwise::of(core, account, facility)?,
        organisation,
    };
    let mut released: Vec<Released> = Vec::new();
    for grant in grants {
        let (name, values) = (grant.definition.name, grant.definition.values(&subject));
        match released
            .iter_mut()
            .find(|it| it.grant.definition.name == name)
        {
            Some(namesake) => namesake.values.extend(values),
            None => released.push(Released { grant, values }),
        }
    }
    released.retain_mut(|Released { values, .. }| {
        values.sort();
        values.dedup();
        !values.is_empty()
    });
    Ok(released)
}

/// Returns whether a facility may have the mail address as its NameID: it is set so, or it gets the
/// address as an attribute anyway.
pub fn may_have_mail(config: &Config, facility: &Facility, service: Option<u16>) -> bool {
    let has_mail = |grants: Vec<Grant>| grants.iter().any(|it| it.definition.is_from(&MAIL));
    facility.settings.name_id == Some(NameKind::Email)
        || grants(config, facility, service).is_ok_and(has_mail)
}

impl Grant<'_> {
    /// Returns whether the values are the EAAKey, with which anyone could answer for the facility
    /// in the update handshake.
    pub fn is_eaa_key(&self) -> bool {
        self.definition.is_from(&EAA_KEY)
    }

    /// Returns one SAML attribute with these values for each name. Only the one under its own name
    /// has a FriendlyName, because some software refuses to see one twice.
    pub fn encode(&self, values: &[String]) -> Vec<saml::Attribute> {
        let definition = &self.definition;
        let own = (definition.name, definition.format, definition.friendly_name);
        let aliases = self
            .aliases
            .iter()
            .map(|name| (*name, NameFormat::of(name), ""));
        let names = self
            .under_own_name
            .then_some(own)
            .into_iter()
            .chain(aliases);
        let attribute = |(name, format, friendly_name): (&str, _, &str)| saml::Attribute {
            name: name.to_owned(),
            format,
            friendly_name: friendly_name.to_owned(),
            values: values.to_vec(),
        };
        names.map(attribute).collect()
    }
}
