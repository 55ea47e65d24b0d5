//! Consent to a release.
//!
//! What a person agreed to is remembered in their browser. The directory learns only that the
//! account consented to something, and in which hour.

use chrono::DurationRound;
use serde::{Deserialize, Serialize};

use super::{Sso, release::Release};
use crate::{
    accounts::terms,
    authn::SignedIn,
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{AccountId, Fact, Record},
    parties::{PartyKey, RelyingParty},
};

/// The consents that one browser remembers for one account, latest first.
#[derive(Serialize, Deserialize)]
pub struct Consents {
    account: AccountId,
    entries: Vec<Remembered>,
}

/// One remembered consent: the party, a digest of the release, and the time in Unix seconds. It is
/// a tuple so that more fit in the cookie.
#[derive(Serialize, Deserialize)]
struct Remembered(
    PartyKey,
    String,
    #[serde(with = "chrono::serde::ts_seconds")] Time,
);

impl Sealed for Consents {
    const PURPOSE: &'static str = "consents/1";
}

impl Consents {
    pub const LIFETIME: Span = Span::days(365);

    /// Returns the consents that the browser sent, if they are this account's, without the expired
    /// ones.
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

    pub fn list(&self) -> impl Iterator<Item = (&PartyKey, Time)> {
        self.entries
            .iter()
            .map(|Remembered(party, _, at)| (party, *at))
    }

    pub fn withdraw(&mut self, party: &PartyKey) {
        self.entries.retain(|Remembered(known, ..)| known != party);
    }

    /// Drops the oldest consent. Returns false if there was none.
    pub fn drop_oldest(&mut self) -> bool {
        self.entries.pop().is_some()
    }
}

/// A release to which the person has not consented yet.
pub struct ConsentRequest {
    pub(super) release: Release,
    /// The version of the terms, if they are to be accepted too.
    pub terms_due: Option<String>,
    party: PartyKey,
    account: AccountId,
    digest: String,
}

/// A release to which the person has consented. A protocol responds with nothing else.
pub(super) struct ConsentedRelease(Release);

impl ConsentedRelease {
    pub fn into_release(self) -> Release {
        self.0
    }
}

impl ConsentRequest {
    pub(super) async fn new(
        sso: &Sso,
        party: &RelyingParty,
        signed_in: &mut SignedIn,
        release: Release,
    ) -> Result<Self> {
        let version = terms::version(&sso.accounts);
        let is_due = signed_in.owes_terms(&sso.core, &version).await?;
        Ok(Self {
            terms_due: is_due.then_some(version),
            party: party.key(),
            account: signed_in.account.id.clone(),
            digest: release.digest(),
            release,
        })
    }

    /// Returns a digest of all that the consent page shows, so that an answer counts only for what
    /// was seen.
    pub fn page_digest(&self) -> String {
        let terms = self.terms_due.as_deref().unwrap_or_default();
        bytes::fingerprint([
            self.account.as_str(),
            self.party.as_str(),
            &self.digest,
            terms,
        ])
    }

    /// Returns whether `shown` is the digest of this request's page. That includes a page with
    /// terms which have since been accepted in another tab.
    pub(super) fn matches_page_digest(&self, shown: &str, terms_version: &str) -> bool {
        let with_terms = [
            self.account.as_str(),
            self.party.as_str(),
            &self.digest,
            terms_version,
        ];
        shown == self.page_digest() || shown == bytes::fingerprint(with_terms)
    }

    /// Returns the consented release if the browser remembers this consent and no terms are due.
    /// Otherwise gives the request back.
    pub(super) fn remembered_in(self, consents: &Consents) -> Result<ConsentedRelease, Box<Self>> {
        let is_this = |Remembered(party, digest, _): &Remembered| {
            *party == self.party && *digest == self.digest
        };
        if self.terms_due.is_none() && consents.entries.iter().any(is_this) {
            Ok(ConsentedRelease(self.release))
        } else {
            Err(Box::new(self))
        }
    }

    /// Records the consent and any acceptance of the terms, and adds the consent to `remember_in`.
    pub(super) async fn accept(
        self,
        sso: &Sso,
        remember_in: Option<&mut Consents>,
        now: Time,
    ) -> Result<ConsentedRelease> {
        if let Some(version) = &self.terms_due {
            terms::accept(&sso.accounts, &self.account, version, now).await?;
        }
        let hour = now
            .duration_trunc(Span::hours(1))
            .map_err(Failure::internal)?;
        sso.core
            .directory
            .add_fact(&ConsentGiven {
                account: self.account.clone(),
                hour,
            })
            .await?;
        if let Some(consents) = remember_in {
            consents
                .entries
                .insert(0, Remembered(self.party.clone(), self.digest.clone(), now));
        }
        Ok(ConsentedRelease(self.release))
    }
}

/// The record that an account consented to something. There is one for each hour with any consent,
/// so that their number does not count facilities.
#[derive(Serialize, Deserialize)]
struct ConsentGiven {
    account: AccountId,
    hour: Time,
}

impl Record for ConsentGiven {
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

impl Fact for ConsentGiven {}
