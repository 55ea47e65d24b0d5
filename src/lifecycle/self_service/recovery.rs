//! Recovering a forgotten password or username.
//!
//! The page only stores what was typed. The search and the mail follow in the background, so that
//! the answer takes the same time whether or not there is such an account.

use std::{net::IpAddr, sync::Arc};

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{
    ensure_stamp, outdated,
    passwords::{new_hash, notify_of_change},
    stamp,
};
use crate::{
    accounts::{self, rules},
    authn::factors::{self, Receipt},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
        rate_limit,
        secret::Secret,
        text,
    },
    directory::{Account, AccountId, Mail, Status},
    lifecycle::Lifecycle,
    services::{
        core::Core,
        outbox::Delivery,
        queue::{self, Outcome, Task},
        single_use::{self, SingleUse},
    },
};

const LINK_LIFETIME: Span = Span::hours(1);
const MAX_NAME_BYTES: usize = 320;

#[derive(Serialize, Deserialize)]
struct Request {
    name: String,
}

impl Sealed for Request {
    const PURPOSE: &'static str = "recovery/1";
}

#[derive(Serialize, Deserialize)]
struct Link {
    account: AccountId,
    stamp: String,
    /// The address that the link went to. A reset stores it, in place of a hashed address.
    address: String,
}

impl Sealed for Link {
    const PURPOSE: &'static str = "reset-password/1";
}

/// Queues a recovery for `typed`, a username or a mail address. Returns whether mail can go out
/// now.
pub async fn request(
    lifecycle: &Arc<Lifecycle>,
    typed: &str,
    visitor: IpAddr,
    now: Time,
) -> Result<Delivery> {
    // The spelling stays, because the old directory may hold the hash of just that.
    let name = typed.trim().to_owned();
    if name.is_empty() || name.len() > MAX_NAME_BYTES {
        return Err(Failure::field(
            "username",
            "Enter your mail address or username.",
        ));
    }
    lifecycle
        .self_service_limits
        .recoveries_by_network
        .take(rate_limit::network(visitor), now)?;
    // Limit by what was typed: a limit that only known addresses used up would give them away.
    lifecycle.outbox.admit(&Mail::canonical(&name), now)?;
    let delivery = lifecycle.outbox.predict_delivery().await;
    let request = Request { name };
    let job = queue::add(&lifecycle.core, &request, now).await?;
    let lifecycle = lifecycle.clone();
    tokio::spawn(async move { job.run(&lifecycle, &request, now).await });
    Ok(delivery)
}

/// Retries the requests that a node could not finish.
pub async fn retry(lifecycle: &Arc<Lifecycle>, now: Time) -> Result<()> {
    queue::work::<Request>(lifecycle, now).await.map(drop)
}

impl Task for Request {
    type State = Lifecycle;

    const GIVE_UP_AFTER: Span = Span::hours(12);

    fn pause(_: u32) -> Span {
        Span::minutes(1)
    }

    async fn attempt(&self, lifecycle: &Arc<Lifecycle>, now: Time) -> Outcome {
        match self.answer(lifecycle, now).await {
            Ok(()) => Outcome::Done,
            Err(failure) => Outcome::Later(failure.to_string()),
        }
    }
}

impl Request {
    /// Mails each account that has the name. Only an active one gets a reset link.
    async fn answer(&self, lifecycle: &Lifecycle, now: Time) -> Result<()> {
        let core = &lifecycle.core;
        // Look-alike letters match a hash too, yet as typed they would name another mailbox.
        let typed = rules::mail(&text::fold(&self.name)).ok();
        for account in core.directory.accounts_named(&self.name).await? {
            let address = match (&account.mail, &typed) {
                (Some(Mail::Address(address)), _) => address,
                (Some(hashed), Some(typed)) if hashed.matches(&self.name) => typed,
                _ => continue,
            };
            let link = Link {
                account: account.id.clone(),
                stamp: stamp(&account),
                address: address.clone(),
            };
            let token = single_use::issue(core, link, now + LINK_LIFETIME)?;
            let link = (account.status == Status::Active)
                .then(|| core.config.url(&format!("/recover/reset?token={token}")));
            let minutes = LINK_LIFETIME.num_minutes();
            let context = context! { username => account.username, link, minutes };
            lifecycle
                .outbox
                .send(address, "recover", context, now)
                .await?;
        }
        Ok(())
    }
}

/// A reset link that has been opened, and is still valid.
pub struct Reset {
    link: SingleUse<Link>,
    pub account: Account,
}

impl Reset {
    /// Checks the link, without spending it.
    pub async fn open(core: &Core, token: &str, now: Time) -> Result<Self> {
        let link = SingleUse::<Link>::open(core, token, now).await?;
        let account = core.directory.account(&link.peek().account).await?;
        let account = account.ok_or_else(outdated)?;
        ensure_stamp(&account, &link.peek().stamp)?;
        Ok(Self { link, account })
    }

    /// Sets the new password, and spends the link. A password that is too weak leaves the link
    /// usable.
    pub async fn complete(
        self,
        lifecycle: &Lifecycle,
        typed: &Secret,
        receipt: Option<&Receipt>,
        now: Time,
    ) -> Result<()> {
        factors::require(&self.account, receipt)?;
        let hash = new_hash(lifecycle, "password", typed, &self.account, now).await?;
        let link = self.link.spend(&lifecycle.core).await?;
        let edit = |account: &mut Account| {
            ensure_stamp(account, &link.stamp)?;
            factors::require(account, receipt)?;
            account.password_hashes = vec![hash.clone()];
            account.mail = Some(Mail::Address(link.address.clone()));
            Ok(())
        };
        let account = accounts::update(&lifecycle.accounts, &link.account, edit).await?;
        tracing::info!(account = account.id.as_str(), "password reset");
        notify_of_change(lifecycle, &account, now).await;
        Ok(())
    }
}
