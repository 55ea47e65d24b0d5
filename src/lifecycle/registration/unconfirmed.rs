//! A registration that waits to be confirmed. Its record is named after the username, and so holds
//! it.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        failure::{Failure, Result},
        text,
    },
    directory::{Account, AccountId, Among, Mail, Record, Stored},
    services::core::Core,
};

pub const LIFETIME: Span = Span::hours(24);
const MAX_WAITING: usize = 5000;

#[derive(Serialize, Deserialize)]
pub struct Unconfirmed {
    /// The ID of the future account. It is chosen now, so that there is one account however often
    /// the link is followed.
    pub account: AccountId,
    pub username: String,
    pub mail: String,
    pub password_hash: String,
    pub birthdate: Option<NaiveDate>,
    pub given_name: Option<String>,
    pub surname: Option<String>,
    pub terms_version: String,
    /// A digest of the ticket that the applicant's browser holds.
    pub ticket: String,
    pub until: Time,
}

impl Record for Unconfirmed {
    const KIND: &'static str = "registration";

    fn id(&self) -> String {
        record_id(&self.username)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }
}

fn record_id(username: &str) -> String {
    bytes::fingerprint([text::fold(username)])
}

impl Unconfirmed {
    /// Returns the registration under this username, even if it has expired.
    pub async fn named(core: &Core, username: &str) -> Result<Option<Stored<Self>>> {
        core.directory.record(&record_id(username)).await
    }

    /// Fails if too many registrations are waiting.
    pub async fn ensure_room(core: &Core) -> Result<()> {
        let waiting = core.directory.count_records::<Self>(Among::All).await?;
        if waiting >= MAX_WAITING {
            return Err(Failure::Unavailable(format!(
                "{MAX_WAITING} registrations are waiting to be confirmed"
            )));
        }
        Ok(())
    }

    /// Returns whether the browser with this ticket made the registration.
    pub fn has_ticket(&self, ticket: &str) -> bool {
        self.ticket == bytes::fingerprint([ticket])
    }

    /// Returns whether the holder of `ticket` may replace this registration: it has expired, or is
    /// their own. So an applicant can start again, as after mistyping their address.
    pub fn is_replaceable_by(&self, ticket: &str, now: Time) -> bool {
        self.until <= now || self.has_ticket(ticket)
    }

    /// Stores the registration. Returns false if someone else's registration holds the name.
    pub async fn store(&self, core: &Core, ticket: &str, now: Time) -> Result<bool> {
        if core.directory.add_record(self).await? {
            return Ok(true);
        }
        match Self::named(core, &self.username).await? {
            Some(held) if held.value.is_replaceable_by(ticket, now) => {
                core.directory.replace_record(self, &held.revision).await
            }
            _ => Ok(false),
        }
    }

    /// Deletes the registration, unless another has replaced it.
    pub async fn remove(&self, core: &Core) -> Result<()> {
        if let Some(held) = Self::named(core, &self.username).await?
            && held.value.account == self.account
        {
            core.directory
                .delete_record::<Self>(&self.id(), Some(&held.revision))
                .await?;
        }
        Ok(())
    }

    pub fn to_account(&self, now: Time) -> Account {
        let mut account = Account::new(&self.username, now);
        account.id = self.account.clone();
        account.mail = Some(Mail::Address(self.mail.clone()));
        account.password_hashes = vec![self.password_hash.clone().into()];
        account.birthdate = self.birthdate;
        account.given_name = self.given_name.clone();
        account.surname = self.surname.clone();
        account
    }
}
