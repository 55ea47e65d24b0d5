//! The entries in the directory.
//!
//! The details are sealed, since they name facilities. An entry is found by the digest of the
//! address that it was first listed under, which is its ID, and by that of its present address. Of
//! someone who has left, only those digests stay, as a tombstone, so that the next import does not
//! bring them back.

use serde::{Deserialize, Serialize};

use super::Details;
use crate::{
    base::{
        clock::{Span, Time},
        crypto::seal::Envelope,
        failure::{Failure, Result},
    },
    directory::{AccountId, Among, Mail, OnDamage, Record, Update},
    services::core::Core,
};

const TOMBSTONE_LIFETIME: Span = Span::days(2 * 365);

#[derive(Clone, PartialEq, Serialize)]
pub struct Referee {
    pub id: String,
    /// The account that has taken the entry over.
    pub owner: Option<AccountId>,
    pub details: Details,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub id: String,
    pub mail_digest: String,
    owner: Option<AccountId>,
    /// The sealed details, or `None` once the person has left.
    content: Option<Envelope>,
    until: Option<Time>,
}

impl Record for Entry {
    const KIND: &'static str = "referee";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn owner(&self) -> Option<&AccountId> {
        self.owner.as_ref()
    }

    fn expires(&self) -> Option<Time> {
        self.until
    }

    fn lookups(&self) -> Vec<String> {
        vec![self.mail_digest.clone(), Envelope::LOOKUP.into()]
    }
}

impl Entry {
    pub fn of(core: &Core, referee: &Referee) -> Result<Self> {
        Ok(Self {
            id: referee.id.clone(),
            mail_digest: Mail::hash(&referee.details.mail),
            owner: referee.owner.clone(),
            content: Some(Envelope::seal(&core.keys.current(), &referee.details)?),
            until: None,
        })
    }

    /// Unseals the entry. Returns `None` for a tombstone.
    pub fn referee(&self, core: &Core) -> Result<Option<Referee>> {
        let details = self
            .content
            .as_ref()
            .map(|it| it.open(&core.keys.current()));
        Ok(details.transpose()?.map(|details| Referee {
            id: self.id.clone(),
            owner: self.owner.clone(),
            details,
        }))
    }

    pub fn into_tombstone(self, now: Time) -> Self {
        Self {
            owner: None,
            content: None,
            until: Some(now + TOMBSTONE_LIFETIME),
            ..self
        }
    }
}

pub(super) async fn entries(
    core: &Core,
    among: Among<'_>,
    on_damage: OnDamage,
) -> Result<Vec<Entry>> {
    core.directory.catch_up().await;
    core.directory.record_values(among, on_damage).await
}

pub(super) async fn listed(
    core: &Core,
    among: Among<'_>,
    on_damage: OnDamage,
) -> Result<Vec<Referee>> {
    let mut listed = Vec::new();
    for entry in entries(core, among, on_damage).await? {
        listed.extend(on_damage.unsealed(&entry, entry.referee(core))?.flatten());
    }
    Ok(listed)
}

pub(super) async fn all(core: &Core) -> Result<Vec<Referee>> {
    listed(core, Among::All, OnDamage::Skip).await
}

fn unknown() -> Failure {
    Failure::not_found("This entry is no longer on the list.")
}

pub async fn one(core: &Core, id: &str) -> Result<Referee> {
    let stored = core.directory.record::<Entry>(id).await?;
    stored
        .ok_or_else(unknown)?
        .value
        .referee(core)?
        .ok_or_else(unknown)
}

fn taken() -> Failure {
    Failure::field(
        "mail",
        "Another entry has this address, or was first listed under it.",
    )
}

/// Fails if a listed entry other than `id` has the address.
pub(super) async fn require_unused_mail(core: &Core, mail: &str, id: &str) -> Result<()> {
    let holders = listed(core, Among::Lookup(&Mail::hash(mail)), OnDamage::Fail).await?;
    holders
        .iter()
        .all(|it| it.id == id)
        .then_some(())
        .ok_or_else(taken)
}

/// Adds a referee, also one who has left before. Returns false if this very entry exists already.
pub(super) async fn add(core: &Core, owner: Option<&AccountId>, details: Details) -> Result<bool> {
    let referee = Referee {
        id: Mail::hash(&details.mail),
        owner: owner.cloned(),
        details,
    };
    require_unused_mail(core, &referee.details.mail, &referee.id).await?;
    let decide =
        |entry: Option<Entry>| match entry.map(|it| it.referee(core)).transpose()?.flatten() {
            Some(known) if known == referee => Ok(Update::Leave),
            Some(_) => Err(taken()),
            None => Entry::of(core, &referee).map(Update::Store),
        };
    core.directory.catch_up().await;
    let written = core.directory.update_record(&referee.id, decide).await?;
    Ok(written.is_some())
}

pub(super) async fn change(
    core: &Core,
    id: &str,
    edit: impl Fn(&mut Referee) -> Result<()>,
) -> Result<()> {
    let decide = |entry: Option<Entry>| {
        let mut referee = entry
            .ok_or_else(unknown)?
            .referee(core)?
            .ok_or_else(unknown)?;
        edit(&mut referee)?;
        Entry::of(core, &referee).map(Update::Store)
    };
    core.directory.catch_up().await;
    core.directory.update_record(id, decide).await.map(drop)
}

impl Referee {
    /// Replaces the details, unless they have changed since `seen`, the version that the form
    /// showed.
    pub(super) fn replace(&mut self, details: &Details, seen: &str) -> Result<()> {
        if self.details != *details && self.details.version() != seen {
            return Err(Failure::Conflict(
                "This entry has changed since you opened it. Open it again to see how.".into(),
            ));
        }
        self.details = details.clone();
        Ok(())
    }
}
