//! Changing the mail address: the new one is confirmed, and the old one is told.

use std::sync::Arc;

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{Proved, ensure_stamp, stamp};
use crate::{
    accounts::{self, claims::Claim, factors, notice::tell, rules},
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, AccountId, Mail},
    failure::{Failure, Result},
    once::{self, Once},
    outbox::{self, Delivery},
    seal::Sealed,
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

/// `None` if no mail is needed: this is the address that the account already had, or had a hash of.
///
/// Another account's address only gets another mail, so the answer does not give it away.
pub async fn request(
    centre: &Arc<Centre>,
    proved: Proved,
    typed: &str,
    now: Time,
) -> Result<Option<Delivery>> {
    let account = proved.account();
    let address = rules::mail(typed).map_err(|sentence| Failure::field("mail", sentence))?;
    let link = Link {
        account: account.id.clone(),
        stamp: stamp(account),
        address: address.clone(),
    };
    if (account.mail.as_ref()).is_some_and(|mail| mail.matches(&address)) {
        return link.store(centre).await.map(|()| None);
    }
    (centre.self_service_limits.changes_by_account).take(&account.id, now)?;
    centre.outbox.admit(&address, now)?;

    let token = once::issue(centre, link, now + LINK_LIFETIME)?;
    let link = (centre.config).url(&format!("/account/mail/confirm?token={token}"));
    let (template, context) = match centre.directory.accounts_named(&address).await?.first() {
        Some(holder) => ("address_known", context! { username => holder.username }),
        None => (
            "confirm_address",
            context! { username => account.username, link, hours => LINK_LIFETIME.num_hours() },
        ),
    };
    let delivery = outbox::send(centre, &address, template, context, now).await?;
    delivery.unless_refused("mail").map(Some)
}

impl Link {
    async fn store(&self, centre: &Centre) -> Result<()> {
        let edit = |account: &mut Account| {
            ensure_stamp(account, &self.stamp)?;
            account.mail = Some(Mail::Address(self.address.clone()));
            Ok(())
        };
        accounts::change(centre, &self.account, edit).await?;
        tracing::info!(account = self.account.as_str(), "mail address changed");
        Ok(())
    }
}

/// A link that has been opened by the account that asked for it. So nobody's careless click puts
/// their address on a stranger's account.
pub struct Change {
    link: Once<Link>,
    account: Account,
}

impl Change {
    /// Changes nothing.
    pub async fn open(centre: &Centre, token: &str, account: Account, now: Time) -> Result<Self> {
        let link = Once::<Link>::open(centre, token, now).await?;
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

    pub async fn complete(self, centre: &Arc<Centre>, now: Time) -> Result<()> {
        let claim = Claim::take(centre, self.address(), &self.account.id, now).await?;
        let claim = claim.ok_or_else(|| {
            Failure::Conflict("Another account has this mail address by now.".into())
        })?;
        let stored = async {
            let link = self.link.spend(centre).await?;
            factors::first::hold_address(centre, &self.account, now).await?;
            link.store(centre).await
        }
        .await;
        // After an outage the write may still arrive, so the claim then stands until it expires.
        if !matches!(stored, Err(Failure::Unavailable(_))) {
            claim.release(centre).await;
        }
        stored?;
        tell(centre, &self.account, "address_changed", context! {}, now).await;
        Ok(())
    }
}
