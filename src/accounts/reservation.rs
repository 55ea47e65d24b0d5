//! Keeping usernames and mail addresses unique.
//!
//! Accounts are named by EAAHash, so the directory does not do this by itself. Whoever wants a name
//! first adds a claim named after it, which only one can, and then looks for an account that has it.

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        failure::Result,
        text,
    },
    directory::{AccountId, Record, Update},
    services::core::Core,
};

/// Long enough to write the account. After a crash, the name is free again this much later.
const HOLD: Span = Span::minutes(1);

#[derive(Clone, Serialize, Deserialize)]
pub struct Reservation {
    /// A digest of the folded name.
    name: String,
    /// A claim with no end keeps the name from everyone for ever.
    until: Option<Time>,
}

impl Record for Reservation {
    const KIND: &'static str = "claim";

    fn id(&self) -> String {
        self.name.clone()
    }

    fn expires(&self) -> Option<Time> {
        self.until
    }
}

impl Reservation {
    /// Holds a username or mail address for `account`, unless someone else has it.
    pub async fn take(
        core: &Core,
        name: &str,
        account: &AccountId,
        now: Time,
    ) -> Result<Option<Self>> {
        let directory = &core.directory;
        let claim = Self {
            name: digest(name),
            until: Some(now + HOLD),
        };
        let is_ours = directory.add_record(&claim).await?
            || match directory.record::<Self>(&claim.name).await? {
                Some(held) if held.value.until.is_some_and(|until| until <= now) => {
                    directory.replace_record(&claim, &held.revision).await?
                }
                _ => false,
            };
        if !is_ours {
            return Ok(None);
        }
        if directory
            .accounts_named(name)
            .await?
            .iter()
            .any(|holder| holder.id != *account)
        {
            claim.release(core).await;
            return Ok(None);
        }
        Ok(Some(claim))
    }

    pub async fn is_held(core: &Core, name: &str, now: Time) -> Result<bool> {
        let held = core.directory.record::<Self>(&digest(name)).await?;
        Ok(held.is_some_and(|held| held.value.until.is_none_or(|until| now < until)))
    }

    pub async fn keep_for_ever(core: &Core, name: &str) -> Result<()> {
        let claim = Self {
            name: digest(name),
            until: None,
        };
        claim.keep(core).await
    }

    pub fn is_for_ever(&self) -> bool {
        self.until.is_none()
    }

    /// Stores this claim in the place of any that would end.
    pub async fn keep(&self, core: &Core) -> Result<()> {
        let decide = |held: Option<Self>| {
            Ok(match held {
                Some(held) if held.is_for_ever() => Update::Leave,
                _ => Update::Store(self.clone()),
            })
        };
        core.directory
            .update_record(&self.name, decide)
            .await
            .map(drop)
    }

    /// Should this fail, the claim soon expires by itself.
    pub async fn release(self, core: &Core) {
        if let Ok(Some(held)) = core.directory.record::<Self>(&self.name).await
            && held.value.until == self.until
        {
            let _ = core
                .directory
                .delete_record::<Self>(&self.name, Some(&held.revision))
                .await;
        }
    }
}

/// The claims that stand on some names, read in one search.
pub struct Reservations(Vec<Reservation>);

impl Reservations {
    pub async fn on(core: &Core, names: impl IntoIterator<Item = &str>, now: Time) -> Result<Self> {
        let ids: Vec<String> = names.into_iter().map(digest).collect();
        let mut claims = core.directory.records_among::<Reservation>(&ids).await?;
        claims.retain(|claim| claim.until.is_none_or(|until| until > now));
        Ok(Self(claims))
    }

    pub fn holds(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub fn keeps_for_ever(&self, name: &str) -> bool {
        self.find(name).is_some_and(Reservation::is_for_ever)
    }

    fn find(&self, name: &str) -> Option<&Reservation> {
        self.0.iter().find(|claim| claim.name == digest(name))
    }
}

fn digest(name: &str) -> String {
    bytes::fingerprint([text::fold(name)])
}
