//! An account, and its form as a directory entry.

use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock},
};

use chrono::NaiveDate;

use super::{
    AccountId, Mail, Role, Status,
    entry::{Entry, Revision, Values},
    imported,
};
use crate::base::{
    clock::{self, Time},
    secret::Secret,
};

pub(super) const CLASS: &str = "umbrellaAccount";
const VERIFIED_CLASS: &str = "umbrellaVerified";

#[derive(Clone)]
pub struct Account {
    pub id: AccountId,
    pub username: String,
    /// The stored EAAKey, which only legacy facilities receive.
    pub key: Option<Secret>,
    /// The values of `userPassword`, each with its `{SCHEME}`.
    pub password_hashes: Vec<Vec<u8>>,
    /// The values of `umbrellaFactor`, which `authn::factors` reads.
    pub factors: Vec<Vec<u8>>,
    pub session_epoch: Option<String>,
    pub status: Status,
    pub roles: Vec<Role>,
    pub mail: Option<Mail>,
    pub given_name: Option<String>,
    pub surname: Option<String>,
    pub display_name: Option<String>,
    pub employee_number: Option<String>,
    pub birthdate: Option<NaiveDate>,
    pub hashed_birthdate: Option<String>,
    pub gender: Option<String>,
    pub orcid: Option<String>,
    pub affiliation: Option<String>,
    pub wants_news: bool,
    pub former_ids: Vec<AccountId>,
    pub created: Option<Time>,
    /// The identity check that makes this a hard account, if there has been one.
    pub verification: Option<Verification>,
    /// Digests of the DNs that the account had in the files that it was imported from.
    pub imported_from: Vec<String>,
    /// A mark for each change record that an import has applied.
    pub applied_changes: Vec<String>,
    /// The attributes that an import kept as the file had them, by their names in lower case.
    pub imported_attributes: BTreeMap<String, Values>,
    pub(super) source: Source,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Verification {
    /// The entityID of the facility.
    pub facility: String,
    pub at: Time,
    pub officer: Option<AccountId>,
}

/// The entry that an account was read from. It is empty until the account is stored.
#[derive(Clone, Default)]
pub(super) struct Source {
    pub dn: String,
    pub revision: Revision,
    /// Classes that a directory admin added, and that a write must keep.
    other_classes: Vec<String>,
    entry: Arc<Entry>,
}

impl Account {
    /// Makes an active account with fresh identifiers and no other data.
    pub fn new(username: &str, now: Time) -> Self {
        let key = uuid::Uuid::new_v4().to_string();
        let blank = Self::read(AccountId::generate(), username.to_owned(), Entry::default());
        Self {
            key: Some(key.into()),
            created: Some(now),
            ..blank
        }
    }

    /// Returns the mail address, or `None` if there is none or only its hash is stored.
    pub fn address(&self) -> Option<&str> {
        match &self.mail {
            Some(Mail::Address(address)) => Some(address),
            _ => None,
        }
    }

    /// Returns whether the account has a second factor, so that a password alone is not enough.
    pub fn has_factor(&self) -> bool {
        !self.factors.is_empty()
    }

    pub fn full_name(&self) -> Option<String> {
        self.display_name
            .clone()
            .or_else(|| match (&self.given_name, &self.surname) {
                (Some(given_name), Some(surname)) => Some(format!("{given_name} {surname}")),
                (given_name, surname) => given_name.clone().or(surname.clone()),
            })
    }

    /// Returns the values of any attribute, named in any letter case: those that the entry held
    /// when it was read, or else those that an import kept. An attribute that we manage never falls
    /// back, since its old value may have been removed or refused.
    pub fn attribute(&self, name: &str) -> &[Vec<u8>] {
        match (
            self.source.entry.values(name),
            self.imported_attribute(name),
        ) {
            ([], kept @ [_, ..]) if !Self::manages(name) => kept,
            (held, _) => held,
        }
    }

    /// Returns whether an attribute is one that we read and write ourselves.
    pub fn manages(attribute: &str) -> bool {
        static MANAGED: LazyLock<Entry> = LazyLock::new(|| {
            Account::read(AccountId::new(""), String::new(), Entry::default())
                .to_entry(String::new())
        });
        let mut names = MANAGED.attributes.iter().map(|(name, _)| name);
        names.any(|name| name.eq_ignore_ascii_case(attribute))
    }

    /// Returns the values that an import kept, in the file's order and spelling.
    pub fn imported_attribute(&self, name: &str) -> &[Vec<u8>] {
        let kept = self.imported_attributes.get(&name.to_ascii_lowercase());
        kept.map_or(&[], Vec::as_slice)
    }

    /// Returns the EAAHash as the old directory spelled it, which legacy facilities have on file.
    pub fn legacy_id(&self) -> &str {
        let spellings = self.imported_attribute("EAAHash").iter();
        spellings
            .filter_map(|spelling| str::from_utf8(spelling).ok())
            .find(|spelling| AccountId::new(spelling) == self.id)
            .map_or(self.id.as_str(), str::trim)
    }

    pub(super) fn from_entry(entry: Entry) -> Option<Self> {
        let id = AccountId::new(entry.text("EAAHash")?);
        let username = entry.text("uid")?.to_owned();
        Some(Self::read(id, username, entry))
    }

    fn read(id: AccountId, username: String, entry: Entry) -> Self {
        let text = |name: &str| entry.text(name).map(str::to_owned);
        let time = |name: &str| entry.text(name).and_then(clock::parse_generalized);
        let is_ours = |class: &&str| {
            [CLASS, VERIFIED_CLASS]
                .iter()
                .any(|ours| ours.eq_ignore_ascii_case(class))
        };
        let verified = text("umbrellaVerifiedBy").zip(time("umbrellaVerifiedAt"));
        let (applied_changes, imported_attributes) = imported::read(entry.texts("umbrellaApplied"));
        Self {
            id,
            username,
            key: text("EAAKey").map(Secret::from),
            password_hashes: entry.values("userPassword").to_vec(),
            factors: entry.values("umbrellaFactor").to_vec(),
            session_epoch: text("umbrellaSessionEpoch"),
            status: Status::from_stored(entry.text("umbrellaStatus")),
            roles: entry
                .texts("umbrellaRole")
                .filter_map(|role| role.parse().ok())
                .collect(),
            mail: entry.text("mail").map(Mail::from_stored),
            given_name: text("givenName"),
            surname: text("sn"),
            display_name: text("displayName"),
            employee_number: text("employeeNumber"),
            birthdate: entry
                .text("umbrellaBirthdate")
                .and_then(|date| date.parse().ok()),
            hashed_birthdate: text("EAABirthdate"),
            gender: text("umbrellaGender"),
            orcid: text("umbrellaOrcid"),
            affiliation: text("umbrellaAffiliation"),
            wants_news: entry.text("umbrellaNews") == Some("TRUE"),
            former_ids: entry
                .texts("umbrellaFormerHash")
                .map(AccountId::new)
                .collect(),
            created: time("umbrellaCreated"),
            verification: verified.map(|(facility, at)| Verification {
                facility,
                at,
                officer: entry.text("umbrellaVerifyingOfficer").map(AccountId::new),
            }),
            imported_from: entry.texts("umbrellaSource").map(str::to_owned).collect(),
            applied_changes,
            imported_attributes,
            source: Source {
                dn: entry.dn.clone(),
                revision: entry.revision(),
                other_classes: entry
                    .texts("objectClass")
                    .filter(|class| !is_ours(class))
                    .map(str::to_owned)
                    .collect(),
                entry: Arc::new(entry),
            },
        }
    }

    /// Lists every attribute that we manage, absent ones too, always in the same order.
    pub(super) fn to_entry(&self, dn: String) -> Entry {
        let verification = self.verification.as_ref();
        let classes = [CLASS]
            .into_iter()
            .chain(verification.map(|_| VERIFIED_CLASS));
        let officer = verification.and_then(|verification| verification.officer.as_ref());
        Entry::new(dn)
            .with(
                "objectClass",
                classes.chain(self.source.other_classes.iter().map(String::as_str)),
            )
            .with("EAAHash", [self.id.as_str()])
            .with("uid", [self.username.as_str()])
            .with("EAAKey", self.key.as_ref().map(Secret::expose))
            .with("userPassword", self.password_hashes.clone())
            .with("umbrellaFactor", self.factors.clone())
            .with("umbrellaSessionEpoch", self.session_epoch.as_deref())
            .with("umbrellaStatus", [self.status.as_str()])
            .with("umbrellaRole", self.roles.iter().map(Role::to_string))
            .with("mail", self.mail.as_ref().map(Mail::stored))
            .with("givenName", self.given_name.as_deref())
            .with("sn", self.surname.as_deref())
            .with("displayName", self.display_name.as_deref())
            .with("employeeNumber", self.employee_number.as_deref())
            .with(
                "umbrellaBirthdate",
                self.birthdate.map(|date| date.to_string()),
            )
            .with("EAABirthdate", self.hashed_birthdate.as_deref())
            .with("umbrellaGender", self.gender.as_deref())
            .with("umbrellaOrcid", self.orcid.as_deref())
            .with("umbrellaAffiliation", self.affiliation.as_deref())
            .with("umbrellaNews", self.wants_news.then_some("TRUE"))
            .with(
                "umbrellaFormerHash",
                self.former_ids.iter().map(AccountId::as_str),
            )
            .with("umbrellaCreated", self.created.map(clock::generalized))
            .with(
                "umbrellaVerifiedBy",
                verification.map(|verified| verified.facility.as_str()),
            )
            .with(
                "umbrellaVerifiedAt",
                verification.map(|verified| clock::generalized(verified.at)),
            )
            .with("umbrellaVerifyingOfficer", officer.map(AccountId::as_str))
            .with("umbrellaSource", self.imported_from.clone())
            .with(
                "umbrellaApplied",
                imported::stored(&self.applied_changes, &self.imported_attributes),
            )
    }
}
