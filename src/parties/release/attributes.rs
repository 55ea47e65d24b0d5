//! Every attribute that can be released: its names, its words for people, and its values.

use crate::{
    base::{clock, crypto::keys::Keyring},
    directory::Account,
    parties::{Facility, identifiers},
};

pub struct Definition {
    pub friendly_name: &'static str,
    /// The attribute's name, in the URI name format.
    pub name: &'static str,
    /// What the consent page calls it.
    pub label: &'static str,
    pub(super) values: fn(&Subject) -> Vec<String>,
}

pub(super) struct Subject<'a> {
    pub account: &'a Account,
    pub facility: &'a Facility,
    pub keys: &'a Keyring,
    pub scope: &'a str,
}

impl Subject<'_> {
    fn scoped(&self, value: &str) -> Vec<String> {
        vec![format!("{value}@{}", self.scope)]
    }
}

fn present(value: Option<impl Into<String>>) -> Vec<String> {
    value.map(Into::into).into_iter().collect()
}

pub(super) const UID: Definition = Definition {
    friendly_name: "uid",
    name: "urn:oid:0.9.2342.19200300.100.1.1",
    label: "Your username",
    values: |subject| vec![subject.account.username.clone()],
};

pub(super) const EAA_HASH: Definition = Definition {
    friendly_name: "EAAHash",
    name: "urn:oid:1.3.6.1.4.1.42750.1.1.1",
    label: "Your permanent identifier",
    values: |subject| vec![subject.account.id.to_string()],
};

pub(super) const FORMER_HASH: Definition = Definition {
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

pub(super) const EAA_KEY: Definition = Definition {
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
pub(super) const ASSURANCE: Definition = Definition {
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

pub(super) const VERIFIED_BY: Definition = Definition {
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

pub(super) const VERIFIED_AT: Definition = Definition {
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

pub(super) const DISPLAY_NAME: Definition = Definition {
    friendly_name: "displayName",
    name: "urn:oid:2.16.840.1.113730.3.1.241",
    label: "Your full name",
    values: |subject| present(subject.account.full_name()),
};

pub(super) const GIVEN_NAME: Definition = Definition {
    friendly_name: "givenName",
    name: "urn:oid:2.5.4.42",
    label: "Your given name",
    values: |subject| present(subject.account.given_name.as_ref()),
};

pub(super) const SURNAME: Definition = Definition {
    friendly_name: "sn",
    name: "urn:oid:2.5.4.4",
    label: "Your family name",
    values: |subject| present(subject.account.surname.as_ref()),
};

pub(super) const MAIL: Definition = Definition {
    friendly_name: "mail",
    name: "urn:oid:0.9.2342.19200300.100.1.3",
    label: "Your mail address",
    values: |subject| present(subject.account.address()),
};

pub(super) const EMPLOYEE_NUMBER: Definition = Definition {
    friendly_name: "employeeNumber",
    name: "urn:oid:2.16.840.1.113730.3.1.3",
    label: "Your employee number",
    values: |subject| present(subject.account.employee_number.as_ref()),
};

pub(super) const PRINCIPAL_NAME: Definition = Definition {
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
pub(super) const SCOPED_AFFILIATION: Definition = Definition {
    friendly_name: "eduPersonScopedAffiliation",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
    label: "Your relation to us",
    values: |subject| subject.scoped("affiliate"),
};

pub(super) const UNIQUE_ID: Definition = Definition {
    friendly_name: "eduPersonUniqueId",
    name: "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
    label: "An identifier for you that is the same at every service",
    values: |subject| subject.scoped(&identifiers::unique(subject.keys, &subject.account.id)),
};

/// The general-purpose identifier of the Subject Identifier Attributes Profile, 3.3.
pub(super) const SUBJECT_ID: Definition = Definition {
    friendly_name: "subject-id",
    name: "urn:oasis:names:tc:SAML:attribute:subject-id",
    ..UNIQUE_ID
};

/// The pairwise identifier of the Subject Identifier Attributes Profile, 3.4.
pub(super) const PAIRWISE_ID: Definition = Definition {
    friendly_name: "pairwise-id",
    name: "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    label: "An identifier for you that only this service gets",
    values: |subject| {
        let entity_id = subject.facility.entity_id();
        subject.scoped(&identifiers::pairwise(
            subject.keys,
            &subject.account.id,
            entity_id,
        ))
    },
};

pub(super) const HOME_ORGANISATION: Definition = Definition {
    friendly_name: "schacHomeOrganization",
    name: "urn:oid:1.3.6.1.4.1.25178.1.2.9",
    label: "The domain of the organisation that keeps your account",
    values: |subject| vec![subject.scope.to_owned()],
};

pub(super) const ALL: &[&Definition] = &[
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
];

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::base::config::ReleaseSettings;

    #[test]
    fn the_settings_accept_exactly_the_attributes_that_exist() {
        let defined: BTreeSet<_> = ALL.iter().map(|it| it.friendly_name).collect();
        assert_eq!(
            defined,
            BTreeSet::from_iter(ReleaseSettings::attribute_names())
        );
    }
}
