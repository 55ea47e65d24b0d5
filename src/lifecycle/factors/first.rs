//! The link that allows an account's first factor.
//!
//! The password is enough to change the mail address. So for a week after such a change, of which
//! the old address is notified, the link still goes to the old address.

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    authn::SignedIn,
    base::{
        clock::{Span, Time},
        crypto::seal::{Envelope, Sealed},
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Record, Update},
    lifecycle::Lifecycle,
    services::{
        core::Core,
        outbox::Delivery,
        single_use::{self, SingleUse},
    },
};

pub const PATH: &str = "/account/factors/confirm";
const MAILED_LINK_LIFETIME: Span = Span::hours(1);
const MANUAL_LINK_LIFETIME: Span = Span::days(1);
const HOLD_DURATION: Span = Span::days(7);

#[derive(Serialize, Deserialize)]
struct Link {
    account: AccountId,
    /// The account's session epoch. A first factor, a reset and "sign out everywhere" change it,
    /// and so end the link.
    epoch: Option<String>,
}

impl Sealed for Link {
    const PURPOSE: &'static str = "first-factor/1";
}

fn link(core: &Core, account: &Account, until: Time) -> Result<String> {
    if account.has_factor() {
        return Err(Failure::invalid(
            "This account has a second factor already, which is needed to add another.",
        ));
    }
    let link = Link {
        account: account.id.clone(),
        epoch: account.session_epoch.clone(),
    };
    let token = single_use::issue(core, link, until)?;
    Ok(core.config.url(&format!("{PATH}?token={token}")))
}

/// Returns a link for the operator to hand over, for when mail cannot be used.
pub fn manual_link(core: &Core, account: &Account, now: Time) -> Result<String> {
    link(core, account, now + MANUAL_LINK_LIFETIME)
}

/// The address to which the link would be mailed.
#[derive(Serialize)]
pub struct Recipient {
    pub address: Option<String>,
    /// When the hold ends. It is set while `address` is the one from before a change.
    pub held_until: Option<Time>,
}

pub async fn recipient(core: &Core, account: &Account, now: Time) -> Result<Recipient> {
    // Catch up after the account was read: a hold is written before the address changes.
    core.directory.catch_up().await;
    let hold = core
        .directory
        .record::<AddressHold>(account.id.as_str())
        .await?;
    Ok(match hold.filter(|hold| now < hold.value.until) {
        Some(hold) => Recipient {
            address: hold
                .value
                .address
                .open::<FormerAddress>(&core.keys.current())?
                .0,
            held_until: Some(hold.value.until),
        },
        None => Recipient {
            address: account.address().map(str::to_owned),
            held_until: None,
        },
    })
}

pub async fn mail_link(lifecycle: &Lifecycle, account: &Account, now: Time) -> Result<Delivery> {
    let link = link(&lifecycle.core, account, now + MAILED_LINK_LIFETIME)?;
    let address = recipient(&lifecycle.core, account, now).await?.address;
    let address = address
        .ok_or_else(|| Failure::invalid("We have no mail address to which the link can go."))?;
    lifecycle.outbox.admit(&address, now)?;
    let minutes = MAILED_LINK_LIFETIME.num_minutes();
    let context = context! { username => account.username, link, minutes };
    lifecycle
        .outbox
        .send(&address, "confirm_factor", context, now)
        .await
}

/// A link that has been opened by the account that it is for.
pub struct Confirmation(SingleUse<Link>);

impl Confirmation {
    /// Checks the link for this account, without spending it.
    pub async fn open(core: &Core, token: &str, account: &Account, now: Time) -> Result<Self> {
        let link = SingleUse::<Link>::open(core, token, now).await?;
        if link.peek().account != account.id {
            return Err(Failure::forbidden(
                "This link is for another account. Please sign out, and open it again.",
            ));
        }
        if account.has_factor() || link.peek().epoch != account.session_epoch {
            return Err(Failure::invalid(
                "This link is no longer valid, because the account has changed.",
            ));
        }
        Ok(Self(link))
    }

    /// Spends the link, and lets this session add a first factor.
    pub async fn complete(self, core: &Core, signed_in: &mut SignedIn, now: Time) -> Result<()> {
        self.0.spend(core).await?;
        signed_in.allow_first_factor(now);
        Ok(())
    }
}

/// A record that keeps the link going to an account's former address for a time.
#[derive(Serialize, Deserialize)]
struct AddressHold {
    account: AccountId,
    address: Envelope,
    until: Time,
}

/// The address from before a change, or `None` if the account had no readable one.
#[derive(Serialize, Deserialize)]
struct FormerAddress(Option<String>);

impl Sealed for FormerAddress {
    const PURPOSE: &'static str = "former-address/1";
}

impl Record for AddressHold {
    const KIND: &'static str = "former-address";

    fn id(&self) -> String {
        self.account.to_string()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Envelope::LOOKUP.into()]
    }
}

/// Puts a hold on the account's address, unless it has a factor. Call it before the address
/// changes.
///
/// An unexpired hold keeps its address and starts again, or a second change would undo or shorten
/// it.
pub async fn hold_address(core: &Core, account: &Account, now: Time) -> Result<()> {
    if account.has_factor() {
        return lift_hold(core, &account.id).await;
    }
    let former = FormerAddress(account.address().map(str::to_owned));
    let decide = |earlier: Option<AddressHold>| {
        let address = match earlier {
            Some(earlier) if earlier.until > now => earlier.address,
            _ => Envelope::seal(&core.keys.current(), &former)?,
        };
        Ok(Update::Store(AddressHold {
            account: account.id.clone(),
            address,
            until: now + HOLD_DURATION,
        }))
    };
    core.directory
        .update_record(account.id.as_str(), decide)
        .await
        .map(drop)
}

pub(super) async fn lift_hold(core: &Core, account: &AccountId) -> Result<()> {
    let directory = &core.directory;
    directory
        .delete_record::<AddressHold>(account.as_str(), None)
        .await
        .map(drop)
}
