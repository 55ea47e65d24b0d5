//! Keeping usernames and mail addresses unique.
//!
//! Accounts are named by EAAHash, so the directory does not do this by itself. Whoever wants a name
//! first adds a reservation named after it, which only one can, and then looks for an account that
//! has it.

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

/// How long a reservation lasts: long enough to write the account. After a crash, the name is free
/// again this much later.
const LIFETIME: Span = Span::minutes(1);

/// A record that keeps a name from everyone else.
#[derive(Clone, Serialize, Deserialize)]
pub struct Reservation {
    /// A digest of the folded name.
    name: String,
    /// When the reservation expires. `None` makes it permanent.
    until: Option<Time>,
    /// Whether the name is that of an entry which another directory has deleted. An import may
    /// still give it to an entry that is live there.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    for_import: bool,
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
    /// Reserves a username or mail address for `account`. Returns `None` if it is already reserved,
    /// or another account has it.
    pub async fn take(
        core: &Core,
        name: &str,
        account: &AccountId,
        now: Time,
    ) -> Result<Option<Self>> {
        let directory = &core.directory;
        let reservation = Self {
            name: digest(name),
            until: Some(now + LIFETIME),
            for_import: false,
        };
        let is_ours = directory.add_record(&reservation).await?
            || match directory.record::<Self>(&reservation.name).await? {
                Some(held) if held.value.until.is_some_and(|until| until <= now) => {
                    directory
                        .replace_record(&reservation, &held.revision)
                        .await?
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
            reservation.release(core).await;
            return Ok(None);
        }
        Ok(Some(reservation))
    }

    /// Returns whether an unexpired reservation stands on this name.
    pub async fn is_held(core: &Core, name: &str, now: Time) -> Result<bool> {
        let held = core.directory.record::<Self>(&digest(name)).await?;
        Ok(held.is_some_and(|held| held.value.until.is_none_or(|until| now < until)))
    }

    /// Reserves a name for ever, so that it never passes to another person.
    pub async fn reserve_permanently(core: &Core, name: &str) -> Result<()> {
        Self::permanent(name, false).store_permanent(core).await
    }

    /// Reserves a name for ever against everyone but an import.
    pub async fn reserve_for_import(core: &Core, name: &str) -> Result<()> {
        Self::permanent(name, true).store_permanent(core).await
    }

    fn permanent(name: &str, for_import: bool) -> Self {
        Self {
            name: digest(name),
            until: None,
            for_import,
        }
    }

    pub fn is_permanent(&self) -> bool {
        self.until.is_none()
    }

    /// Stores this permanent reservation, in place of any weaker one.
    pub async fn store_permanent(&self, core: &Core) -> Result<()> {
        let decide = |held: Option<Self>| {
            Ok(match held {
                Some(held) if held.is_permanent() && (self.for_import || !held.for_import) => {
                    Update::Leave
                }
                _ => Update::Store(self.clone()),
            })
        };
        core.directory
            .update_record(&self.name, decide)
            .await
            .map(drop)
    }

    /// Deletes this reservation. A failure is ignored, since it soon expires by itself.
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

/// The unexpired reservations on some names, read in one search for an import.
pub struct Reservations(Vec<Reservation>);

impl Reservations {
    pub async fn on(core: &Core, names: impl IntoIterator<Item = &str>, now: Time) -> Result<Self> {
        let ids: Vec<String> = names.into_iter().map(digest).collect();
        let mut reservations = core.directory.records_among::<Reservation>(&ids).await?;
        reservations.retain(|reservation| reservation.until.is_none_or(|until| until > now));
        Ok(Self(reservations))
    }

    pub fn holds(&self, name: &str) -> bool {
        self.find(name).is_some_and(|held| !held.for_import)
    }

    pub fn holds_permanently(&self, name: &str) -> bool {
        self.holds(name) && self.find(name).is_some_and(Reservation::is_permanent)
    }

    pub fn holds_for_import(&self, name: &str) -> bool {
        self.find(name).is_some_and(|held| held.for_import)
    }

    fn find(&self, name: &str) -> Option<&Reservation> {
        self.0
            .iter()
            .find(|reservation| reservation.name == digest(name))
    }
}

fn digest(name: &str) -> String {
    bytes::fingerprint([text::fold(name)])
}
