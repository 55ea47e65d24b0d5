//! Consent to a release.
//!
//! What a person agreed to is remembered in their browser. The directory learns only that the
//! account consented to something, and in which hour.

use chrono::DurationRound;
use serde::{Deserialize, Serialize};

use super::{Pending, SignedIn, policy::NameKind, terms};
use crate::{
    bytes,
    centre::Centre,
    clock::{Span, Time},
    connectors::hand_off::Profile,
    directory::{AccountId, Fact, Record},
    failure::{Failure, Result},
    federation::{
        FacilityKey, identifiers,
        release::{self, Released},
    },
    seal::Sealed,
};

/// The consents that one browser remembers for one account, latest first.
#[derive(Serialize, Deserialize)]
pub struct Consents {
    account: AccountId,
    entries: Vec<Remembered>,
}

/// The facility, a digest of the release, and the time in Unix seconds. A tuple, to fit more in.
#[derive(Serialize, Deserialize)]
struct Remembered(
    FacilityKey,
    String,
    #[serde(with = "chrono::serde::ts_seconds")] Time,
);

impl Sealed for Consents {
    const PURPOSE: &'static str = "consents/1";
}

impl Consents {
    pub const LIFETIME: Span = Span::days(365);

    /// Keeps what the browser sent only if it is this account's, and only what is still in force.
    pub fn of(account: &AccountId, sent: Option<Self>, now: Time) -> Self {
        let mut entries = sent
            .filter(|sent| sent.account == *account)
            .map(|sent| sent.entries)
            .unwrap_or_default();
        entries.retain(|Remembered(_, _, at)| now < *at + Self::LIFETIME);
        Self {
            account: account.clone(),
            entries,
        }
    }

    pub fn list(&self) -> impl Iterator<Item = (&FacilityKey, Time)> {
        self.entries
            .iter()
            .map(|Remembered(facility, _, at)| (facility, *at))
    }

    pub fn withdraw(&mut self, facility: &FacilityKey) {
        self.entries
            .retain(|Remembered(known, ..)| known != facility);
    }

    /// False if there is nothing left to drop.
    pub fn drop_oldest(&mut self) -> bool {
        self.entries.pop().is_some()
    }
}

/// What a facility would receive, before the person has agreed.
pub struct Proposal {
    pub(super) attributes: Vec<Released>,
    pub(super) persistent_id: Option<String>,
    /// What a token hand-off service gets in the place of attributes.
    pub(super) profile: Option<Profile>,
    /// The version of the terms, if they are to be accepted too.
    pub terms_due: Option<String>,
    facility: FacilityKey,
    account: AccountId,
    digest: String,
}

/// A proposal that the person has agreed to. Only this can become an assertion.
pub(super) struct Agreed(Proposal);

impl Agreed {
    pub fn into_release(self) -> Proposal {
        self.0
    }
}

impl Proposal {
    pub(super) async fn make(
        centre: &Centre,
        pending: &Pending,
        signed_in: &mut SignedIn,
    ) -> Result<Self> {
        let version = terms::version(centre);
        let terms_due = (terms::are_due(centre, signed_in, &version).await?).then_some(version);
        let (account, facility) = (&signed_in.account, &pending.facility);
        let service = pending.flow.attribute_service;
        let (attributes, profile) = match &pending.service {
            Some(it) => (Vec::new(), Some(Profile::of(centre, it, account).await?)),
            None => (
                release::attributes_for_service(centre, account, facility, service)?,
                None,
            ),
        };
        let persistent_id = (pending.flow.name_kind == NameKind::Persistent).then(|| {
            identifiers::persistent_name_id(&centre.keys.current(), &account.id, facility)
        });

        let mut pairs: Vec<[&str; 2]> = (attributes.iter())
            .flat_map(|released| {
                released
                    .values
                    .iter()
                    .map(|value| [released.definition.name, value])
            })
            .chain(persistent_id.iter().map(|id| ["NameID", id]))
            .chain(
                profile
                    .iter()
                    .flat_map(Profile::labelled)
                    .map(|(label, value)| [label, value]),
            )
            .collect();
        pairs.sort_unstable();
        // Sealed against forgery, so 64 bits are enough to notice a change.
        let digest = bytes::fingerprint(pairs.concat())
            .chars()
            .take(16)
            .collect();
        Ok(Self {
            attributes,
            persistent_id,
            profile,
            terms_due,
            facility: facility.key(),
            account: account.id.clone(),
            digest,
        })
    }

    /// Stands for all that the page shows, so that an answer counts only for what was seen.
    pub fn as_shown(&self) -> String {
        let terms = self.terms_due.as_deref().unwrap_or_default();
        bytes::fingerprint([
            self.account.as_str(),
            self.facility.as_str(),
            &self.digest,
            terms,
        ])
    }

    /// Also true of a page that showed terms which have since been accepted in another tab.
    pub(super) fn was_shown_as(&self, shown: &str, terms_version: &str) -> bool {
        let with_terms = [
            self.account.as_str(),
            self.facility.as_str(),
            &self.digest,
            terms_version,
        ];
        shown == self.as_shown() || shown == bytes::fingerprint(with_terms)
    }

    pub(super) fn remembered_in(self, consents: &Consents) -> Result<Agreed, Box<Self>> {
        let is_this = |Remembered(facility, digest, _): &Remembered| {
            *facility == self.facility && *digest == self.digest
        };
        if self.terms_due.is_none() && consents.entries.iter().any(is_this) {
            Ok(Agreed(self))
        } else {
            Err(Box::new(self))
        }
    }

    pub(super) async fn accept(
        self,
        centre: &Centre,
        remember_in: Option<&mut Consents>,
        now: Time,
    ) -> Result<Agreed> {
        if let Some(version) = &self.terms_due {
            terms::accept(centre, &self.account, version, now).await?;
        }
        let hour = now
            .duration_trunc(Span::hours(1))
            .map_err(Failure::internal)?;
        centre
            .directory
            .note(&Consented {
                account: self.account.clone(),
                hour,
            })
            .await?;
        if let Some(consents) = remember_in {
            consents.entries.insert(
                0,
                Remembered(self.facility.clone(), self.digest.clone(), now),
            );
        }
        Ok(Agreed(self))
    }
}

/// One for each hour with any consent, so that their number does not count facilities.
#[derive(Serialize, Deserialize)]
struct Consented {
    account: AccountId,
    hour: Time,
}

impl Record for Consented {
    const KIND: &'static str = "consent";

    fn id(&self) -> String {
        format!("{}:{}", self.account, self.hour.format("%Y%m%d%H"))
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.hour + Consents::LIFETIME)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Self::lookup(&self.id())]
    }
}

impl Fact for Consented {}
