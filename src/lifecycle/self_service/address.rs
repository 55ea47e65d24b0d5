//! Changing the mail address: the new one is confirmed, and the old one is notified.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{Reauthenticated, ensure_stamp, stamp};
use crate::{
    accounts::{self, notice::notify, reservation::Reservation, rules},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Mail},
    lifecycle::{Lifecycle, factors},
    services::{
        core::Core,
        outbox::Delivery,
        single_use::{self, SingleUse},
    },
};

const LINK_LIFETIME: Span = Span::hours(24);

#[derive(Serialize, Deserialize)]
struct Link {
    account: AccountId,
    stamp: String,
    address: String,
}

impl Sealed for Link {
    const PURPOSE: &'static str = "change-mail/1";
}

/// Starts a change of address, by mailing a link to the new one. Returns `None` if no mail is
/// needed, because the account already had this address or a hash of it.
///
/// Another account's address just gets a different mail, so the answer does not give it away.
pub async fn request(
    lifecycle: &Lifecycle,
    reauthenticated: Reauthenticated,
    typed: &str,
    now: Time,
) -> Result<Option<Delivery>> {
    let core = &lifecycle.core;
    let account = reauthenticated.account();
    let address = rules::mail(typed).map_err(|sentence| Failure::field("mail", sentence))?;
    let link = Link {
        account: account.id.clone(),
        stamp: stamp(account),
        address: address.clone(),
    };
    if account
        .mail
        .as_ref()
        .is_some_and(|mail| mail.matches(&address))
    {
        return link.store(lifecycle).await.map(|()| None);
    }
    lifecycle
        .self_service_limits
        .changes_by_account
        .take(&account.id, now)?;
    lifecycle.outbox.admit(&address, now)?;

    let token = single_use::issue(core, link, now + LINK_LIFETIME)?;
    let link = core
        .config
        .url(&format!("/account/mail/confirm?token={token}"));
    let (template, context) = match core.directory.accounts_named(&address).await?.first() {
        Some(holder) => ("address_known", context! { username => holder.username }),
        None => (
            "confirm_address",
            context! { username => account.username, link, hours => LINK_LIFETIME.num_hours() },
        ),
    };
    let delivery = lifecycle
        .outbox
        .send(&address, template, context, now)
        .await?;
    delivery.unless_refused("mail").map(Some)
}

impl Link {
    async fn store(&self, lifecycle: &Lifecycle) -> Result<()> {
        let edit = |account: &mut Account| {
            ensure_stamp(account, &self.stamp)?;
            account.mail = Some(Mail::Address(self.address.clone()));
            Ok(())
        };
        accounts::update(&lifecycle.accounts, &self.account, edit).await?;
        tracing::info!(account = self.account.as_str(), "mail address changed");
        Ok(())
    }
}

/// A link that has been opened by the account that asked for it. Requiring that account keeps a
/// careless click from putting someone's address on a stranger's account.
pub struct Change {
    link: SingleUse<Link>,
    account: Account,
}

impl Change {
    /// Checks the link for this account, without spending it.
    pub async fn open(core: &Core, token: &str, account: Account, now: Time) -> Result<Self> {
        let link = SingleUse::<Link>::open(core, token, now).await?;
        if link.peek().account != account.id {
            return Err(Failure::forbidden(
                "This link is for another account. Please sign out, and open it again.",
            ));
        }
        ensure_stamp(&account, &link.peek().stamp)?;
        Ok(Self { link, account })
    }

    pub fn address(&self) -> &str {
        &self.link.peek().address
    }

    /// Spends the link, stores the new address, and notifies the old one.
    pub async fn complete(self, lifecycle: &Lifecycle, now: Time) -> Result<()> {
        let core = &lifecycle.core;
        let reservation = Reservation::take(core, self.address(), &self.account.id, now).await?;
        let reservation = reservation.ok_or_else(|| {
            Failure::Conflict("Another account has this mail address by now.".into())
        })?;
        let stored = async {
            let link = self.link.spend(core).await?;
            factors::first::hold_address(core, &self.account, now).await?;
            link.store(lifecycle).await
        }
        .await;
        // After an outage the write may still arrive, so the reservation then stands until it
        // expires.
        if !matches!(stored, Err(Failure::Unavailable(_))) {
            reservation.release(core).await;
        }
        stored?;
        notify(
            &lifecycle.outbox,
            &self.account,
            "address_changed",
            context! {},
            now,
        )
        .await;
        Ok(())
    }
}
