//! A registration that waits for its link. It is named after its username, and so holds it.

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
    /// Chosen now, so that however often the link is followed, there is one account.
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
    /// It may have expired.
    pub async fn named(core: &Core, username: &str) -> Result<Option<Stored<Self>>> {
        core.directory.record(&record_id(username)).await
    }

    pub async fn ensure_room(core: &Core) -> Result<()> {
        let waiting = core.directory.count_records::<Self>(Among::All).await?;
        if waiting >= MAX_WAITING {
            return Err(Failure::Unavailable(format!(
                "{MAX_WAITING} registrations are waiting to be confirmed"
            )));
        }
        Ok(())
    }

    pub fn is_of(&self, ticket: &str) -> bool {
        self.ticket == bytes::fingerprint([ticket])
    }

    /// An applicant can start again under the same name, as after mistyping their address.
    pub fn yields_to(&self, ticket: &str, now: Time) -> bool {
        self.until <= now || self.is_of(ticket)
    }

    /// False if someone else's registration holds the name.
    pub async fn store(&self, core: &Core, ticket: &str, now: Time) -> Result<bool> {
        if core.directory.add_record(self).await? {
            return Ok(true);
        }
        match Self::named(core, &self.username).await? {
            Some(held) if held.value.yields_to(ticket, now) => {
                core.directory.replace_record(self, &held.revision).await
            }
            _ => Ok(false),
        }
    }

    pub async fn remove(&self, core: &Core) -> Result<()> {
        if let Some(held) = Self::named(core, &self.username).await?
            && held.value.account == self.account
        {
            (core.directory)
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
