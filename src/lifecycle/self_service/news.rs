//! Subscriptions to the community news.

use serde::Serialize;

use crate::{
    accounts,
    base::{
        clock::Time,
        failure::Result,
        text::{self, spreadsheet},
    },
    directory::{Account, AccountId, Status},
    lifecycle::Lifecycle,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

#[derive(Serialize)]
pub struct Subscriber {
    mail: String,
    given_name: Option<String>,
    surname: Option<String>,
}

pub async fn choose(lifecycle: &Lifecycle, id: &AccountId, wanted: bool) -> Result<()> {
    let edit = |account: &mut Account| {
        account.wants_news = wanted;
        Ok(())
    };
    accounts::update(&lifecycle.accounts, id, edit)
        .await
        .map(drop)
}

/// Returns the active accounts that have subscribed and have an address. The audit trail records
/// each export.
pub async fn export(core: &Core, actor: &Actor, now: Time) -> Result<Vec<Subscriber>> {
    let mut subscribers = Vec::new();
    let collect = |account: Account| {
        if let Some(address) = account.address()
            && account.wants_news
            && account.status == Status::Active
        {
            subscribers.push(Subscriber {
                mail: address.to_owned(),
                given_name: account.given_name,
                surname: account.surname,
            });
        }
        Ok(())
    };
    core.directory.each_account(collect).await?;
    subscribers.sort_by_cached_key(|subscriber| text::fold(&subscriber.mail));
    audit::record(core, actor, "exported the news list", None, now).await?;
    Ok(subscribers)
}

pub fn to_csv(subscribers: &[Subscriber]) -> anyhow::Result<Vec<u8>> {
    let rows = subscribers.iter().map(|subscriber| {
        [
            subscriber.mail.as_str(),
            subscriber.given_name.as_deref().unwrap_or_default(),
            subscriber.surname.as_deref().unwrap_or_default(),
        ]
    });
    spreadsheet::csv(["mail", "given_name", "surname"], rows)
}
