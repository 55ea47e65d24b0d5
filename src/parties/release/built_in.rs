//! The built-in attributes: their names, their words for people, and their values.

use crate::{
    accounts::orcid,
    affiliations::Organisation,
    base::{clock, crypto::keys::Keyring},
    directory::Account,
    parties::{
        Facility,
        entry_text::entry_texts,
        identifiers::{self, Pairwise},
    },
    saml::uri,
};

pub(super) struct BuiltIn {
    pub friendly_name: &'static str,
    /// The attribute's name, in the URI name format.
    pub name: &'static str,
    /// What the consent page calls it.
    pub label: &'static str,
    pub values: fn(&Subject) -> Vec<String>,
}

pub(super) struct Subject<'a> {
    pub account: &'a Account,
    pub facility: &'a Facility,
    pub keys: &'a Keyring,
    pub scope: &'a str,
    pub pairwise: Pairwise,
    /// The person's affiliation. It is looked up only if an attribute needs it.
    pub organisation: Option<Organisation>,
}

impl Subject<'_> {
    pub fn scoped(&self, value: &str) -> Vec<String> {
        vec![format!("{value}@{}", self.scope)]
    }
}

fn present(value: Option<impl Into<String>>) -> Vec<String> {
    value.map(Into::into).into_iter().collect()
}

pub(super) const UID: BuiltIn = BuiltIn {
    friendly_name: "uid",
    name: "urn:oid:0.9.2342.19200300.100.1.1",
    label: "Your username",
    values: |subject| vec![subject.account.username.clone()],
};

pub(super) const EAA_HASH: BuiltIn = BuiltIn {
    friendly_name: "EAAHash",
    name: "urn:oid:1.3.6.1.4.1.42750.1.1.1",
    label: "Your permanent identifier",
    values: |subject| vec![identifiers::eaa_hash(subject.account, subject.facility).to_owned()],
};

pub(super) const FORMER_HASH: BuiltIn = BuiltIn {
    friendly_name: "umbrellaFormerHash",
    name: "urn:oid:2.25.147695131200013911900951809806877809201.1.18",
    label: "The identifier of an account that you merged into this one",
    values: |subject| {
        subject
            .account
            .former_ids
            .iter()
            .map(ToString::to_string)
            .collect()
    },
};

pub(super) const EAA_KEY: BuiltIn = BuiltIn {
    friendly_name: "EAAKey",
    name: "urn:oid:1.3.6.1.4.1.42750.1.1.3",
    label: "A key with which the facility can prove that it knows you",
    values: |subject| {
        vec![identifiers::eaa_key(
            subject.keys,
            subject.account,
            subject.facility,
        )]
    },
};

/// The values of the REFEDS Assurance Framework that hold for the account.
pub(super) const ASSURANCE: BuiltIn = BuiltIn {
    friendly_name: "eduPersonAssurance",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.11",
    label: "How well your identity has been checked",
    values: |subject| {
        let always = ["", "/ID/unique", "/ID/eppn-unique-no-reassign", "/IAP/low"];
        let hard = subject.account.verification.as_ref().map(|_| "/IAP/medium");
        always
            .into_iter()
            .chain(hard)
            .map(|end| format!("https://refeds.org/assurance{end}"))
            .collect()
    },
};

pub(super) const VERIFIED_BY: BuiltIn = BuiltIn {
    friendly_name: "umbrellaVerifiedBy",
    name: "urn:oid:2.25.147695131200013911900951809806877809201.1.5",
    label: "The facility that saw your ID",
    values: |subject| {
        present(
            subject
                .account
                .verification
                .as_ref()
                .map(|verified| &verified.facility),
        )
    },
};

pub(super) const VERIFIED_AT: BuiltIn = BuiltIn {
    friendly_name: "umbrellaVerifiedAt",
    name: "urn:oid:2.25.147695131200013911900951809806877809201.1.6",
    label: "When it saw your ID",
    values: |subject| {
        present(
            subject
                .account
                .verification
                .as_ref()
                .map(|verified| clock::rfc3339(verified.at)),
        )
    },
};

pub(super) const DISPLAY_NAME: BuiltIn = BuiltIn {
    friendly_name: "displayName",
    name: "urn:oid:2.16.840.1.113730.3.1.241",
    label: "Your full name",
    values: |subject| present(subject.account.full_name()),
};

pub(super) const COMMON_NAME: BuiltIn = BuiltIn {
    friendly_name: "cn",
    name: "urn:oid:2.5.4.3",
    ..DISPLAY_NAME
};

pub(super) const GIVEN_NAME: BuiltIn = BuiltIn {
    friendly_name: "givenName",
    name: "urn:oid:2.5.4.42",
    label: "Your given name",
    values: |subject| present(subject.account.given_name.as_ref()),
};

pub(super) const SURNAME: BuiltIn = BuiltIn {
    friendly_name: "sn",
    name: "urn:oid:2.5.4.4",
    label: "Your family name",
    values: |subject| present(subject.account.surname.as_ref()),
};

pub(super) const MAIL: BuiltIn = BuiltIn {
    friendly_name: "mail",
    name: "urn:oid:0.9.2342.19200300.100.1.3",
    label: "Your mail address",
    values: |subject| present(subject.account.address()),
};

pub(super) const EMPLOYEE_NUMBER: BuiltIn = BuiltIn {
    friendly_name: "employeeNumber",
    name: "urn:oid:2.16.840.1.113730.3.1.3",
    label: "Your employee number",
    values: |subject| present(subject.account.employee_number.as_ref()),
};

pub(super) const PRINCIPAL_NAME: BuiltIn = BuiltIn {
    friendly_name: "eduPersonPrincipalName",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.6",
    label: "Your username, with our domain",
    // eduPerson allows one @ only, and a name loaded by LDAP tools may hold another.
    values: |subject| match subject.account.username.to_lowercase() {
        username if username.contains('@') => Vec::new(),
        username => subject.scoped(&username),
    },
};

/// The affiliation is always `affiliate`. Anyone can register, so `member` would claim too much.
pub(super) const SCOPED_AFFILIATION: BuiltIn = BuiltIn {
    friendly_name: "eduPersonScopedAffiliation",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
    label: "Your relation to us",
    values: |subject| subject.scoped("affiliate"),
};

pub(super) const UNIQUE_ID: BuiltIn = BuiltIn {
    friendly_name: "eduPersonUniqueId",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
    label: "An identifier for you that is the same at every service",
    values: |subject| subject.scoped(&identifiers::unique(subject.keys, &subject.account.id)),
};

/// The general-purpose identifier of the Subject Identifier Attributes Profile, 3.3.
pub(super) const SUBJECT_ID: BuiltIn = BuiltIn {
    friendly_name: "subject-id",
    name: "urn:oasis:names:tc:SAML:attribute:subject-id",
    ..UNIQUE_ID
};

/// The pairwise identifier of the Subject Identifier Attributes Profile, 3.4.
pub(super) const PAIRWISE_ID: BuiltIn = BuiltIn {
    friendly_name: "pairwise-id",
    name: "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    label: "An identifier for you that only this service gets",
    values: |subject| subject.scoped(&subject.pairwise.pairwise_id),
};

pub(super) const TARGETED_ID: BuiltIn = BuiltIn {
    friendly_name: "eduPersonTargetedID",
    name: uri::TARGETED_ID,
    values: |subject| vec![subject.pairwise.targeted_id.clone()],
    ..PAIRWISE_ID
};

pub(super) const VO_PERSON_ID: BuiltIn = BuiltIn {
    friendly_name: "voPersonID",
    name: "urn:oid:1.3.6.1.4.1.25178.4.1.6",
    ..UNIQUE_ID
};

pub(super) const ORCID: BuiltIn = BuiltIn {
    friendly_name: "eduPersonOrcid",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.16",
    label: "Your ORCID iD",
    // Version 1's import, and LDAP tools, may have stored anything there.
    values: |subject| {
        let valid = (subject.account.orcid.as_deref()).and_then(|id| orcid::parse(id).ok()?);
        present(valid.map(|id| format!("https://orcid.org/{id}")))
    },
};

pub(super) const ORGANISATION: BuiltIn = BuiltIn {
    friendly_name: "o",
    name: "urn:oid:2.5.4.10",
    label: "Your affiliation",
    values: |subject| match &subject.organisation {
        Some(organisation) => vec![organisation.name.clone()],
        None => entry_texts(subject.account, "o"),
    },
};

pub(super) const ROR_ID: BuiltIn = BuiltIn {
    friendly_name: "rorID",
    name: "urn:oid:2.25.147695131200013911900951809806877809201.3.1",
    label: "The ROR ID of your affiliation",
    values: |subject| {
        let listed = subject.organisation.as_ref().filter(|it| !it.is_local());
        present(listed.map(|it| format!("https://ror.org/{}", it.id)))
    },
};

pub(super) const HOME_ORGANISATION: BuiltIn = BuiltIn {
    friendly_name: "schacHomeOrganization",
    name: "urn:oid:1.3.6.1.4.1.25178.1.2.9",
    label: "The domain of the organisation that keeps your account",
    values: |subject| vec![subject.scope.to_owned()],
};

pub(super) const ALL: &[&BuiltIn] = &[
    &UID,
    &EAA_HASH,
    &FORMER_HASH,
    &EAA_KEY,
    &ASSURANCE,
    &VERIFIED_BY,
    &VERIFIED_AT,
    &DISPLAY_NAME,
    &GIVEN_NAME,
    &SURNAME,
    &MAIL,
    &EMPLOYEE_NUMBER,
    &PRINCIPAL_NAME,
    &SCOPED_AFFILIATION,
    &UNIQUE_ID,
    &SUBJECT_ID,
    &PAIRWISE_ID,
    &HOME_ORGANISATION,
    &COMMON_NAME,
    &TARGETED_ID,
    &VO_PERSON_ID,
    &ORCID,
    &ORGANISATION,
    &ROR_ID,
];

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::base::config::built_in_attributes;

    #[test]
    fn the_settings_accept_exactly_the_attributes_that_exist() {
        let defined: BTreeSet<_> = ALL.iter().map(|it| it.friendly_name).collect();
        assert_eq!(defined, BTreeSet::from_iter(built_in_attributes()));
    }
}
