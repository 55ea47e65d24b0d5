//! Keeping usernames and mail addresses unique.
//!
//! Accounts are named by EAAHash, so the directory does not do this by itself. Whoever wants a name
//! first adds a claim named after it, which only one can, and then looks for an account that has it.

use serde::{Deserialize, Serialize};

use crate::{
    bytes,
    centre::Centre,
    clock::{Span, Time},
    directory::{AccountId, Record},
    failure::Result,
    text,
};

/// Long enough to write the account. After a crash, the name is free again this much later.
const HOLD: Span = Span::minutes(1);

#[derive(Serialize, Deserialize)]
pub struct Claim {
    /// A digest of the folded name.
    name: String,
    /// A claim with no end keeps the name from everyone for ever.
    until: Option<Time>,
}

impl Record for Claim {
    const KIND: &'static str = "claim";

    fn id(&self) -> String {
        self.name.clone()
    }

    fn expires(&self) -> Option<Time> {
        self.until
    }
}

impl Claim {
    /// Holds a username or mail address for `account`, unless someone else has it.
    pub async fn take(
        centre: &Centre,
        name: &str,
        account: &AccountId,
        now: Time,
    ) -> Result<Option<Self>> {
        let directory = &centre.directory;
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
            claim.release(centre).await;
            return Ok(None);
        }
        Ok(Some(claim))
    }

    pub async fn is_held(centre: &Centre, name: &str, now: Time) -> Result<bool> {
        let held = centre.directory.record::<Self>(&digest(name)).await?;
        Ok(held.is_some_and(|held| held.value.until.is_none_or(|until| now < until)))
    }

    pub async fn keep_for_ever(centre: &Centre, name: &str) -> Result<()> {
        let claim = Self {
            name: digest(name),
            until: None,
        };
        claim.keep(centre).await
    }

    pub fn is_for_ever(&self) -> bool {
        self.until.is_none()
    }

    /// Stores this claim in the place of any that would end.
    pub async fn keep(&self, centre: &Centre) -> Result<()> {
        let directory = &centre.directory;
        while !directory.add_record(self).await? {
            if let Some(held) = directory.record::<Self>(&self.name).await?
                && (held.value.is_for_ever()
                    || directory.replace_record(self, &held.revision).await?)
            {
                break;
            }
        }
        Ok(())
    }

    /// Should this fail, the claim soon expires by itself.
    pub async fn release(self, centre: &Centre) {
        if let Ok(Some(held)) = centre.directory.record::<Self>(&self.name).await
            && held.value.until == self.until
        {
            let _ = centre
                .directory
                .delete_record::<Self>(&self.name, Some(&held.revision))
                .await;
        }
    }
}

/// The claims that stand on some names, read in one search.
pub struct Claims(Vec<Claim>);

impl Claims {
    pub async fn on(
        centre: &Centre,
        names: impl IntoIterator<Item = &str>,
        now: Time,
    ) -> Result<Self> {
        let ids: Vec<String> = names.into_iter().map(digest).collect();
        let mut claims = centre.directory.records_among::<Claim>(&ids).await?;
        claims.retain(|claim| claim.until.is_none_or(|until| until > now));
        Ok(Self(claims))
    }

    pub fn holds(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub fn keeps_for_ever(&self, name: &str) -> bool {
        self.find(name).is_some_and(Claim::is_for_ever)
    }

    fn find(&self, name: &str) -> Option<&Claim> {
        self.0.iter().find(|claim| claim.name == digest(name))
    }
}

fn digest(name: &str) -> String {
    bytes::fingerprint([text::fold(name)])
}
