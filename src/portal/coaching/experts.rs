//! A facility's management registers its beamline experts, who can step down again.
//!
//! It invites a mail address, and the person accepts with the account of their choice. So a facility
//! can neither look anyone up, nor tie an account to itself unasked.

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::rules,
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Role, Status},
    parties::roles,
    portal::Portal,
    services::{
        audit::{self, Actor},
        single_use::{self, SingleUse},
    },
};

const INVITATION_DAYS: i64 = 14;

#[derive(Serialize, Deserialize)]
struct Invitation {
    facility: String,
    by: AccountId,
}

impl Sealed for Invitation {
    const PURPOSE: &'static str = "expert-invitation/1";
}

/// Returns the facility's expert role, or fails unless `management` has its management role.
fn expert_role(management: &Account, facility: &str) -> Result<Role> {
    if !management
        .roles
        .contains(&Role::Management(facility.into()))
    {
        return Err(Failure::forbidden(
            "Your account does not have the management role of this facility.",
        ));
    }
    Ok(Role::Expert(facility.into()))
}

pub async fn invite(
    portal: &Portal,
    management: &Account,
    facility: &str,
    mail: &str,
    now: Time,
) -> Result<()> {
    let core = &portal.core;
    expert_role(management, facility)?;
    let mail = rules::pasted_mail(mail).map_err(|it| Failure::field("mail", it))?;
    portal.outbox.admit(&mail, now)?;
    let actor = Actor::staff(management);
    audit::count(core, &actor, "invited a beamline expert", now).await?;
    let invitation = Invitation {
        facility: facility.into(),
        by: management.id.clone(),
    };
    let context = context! {
        token => single_use::issue(core, invitation, now + Span::days(INVITATION_DAYS))?,
        facility => portal.parties.facility_name(facility, now).await?,
        days => INVITATION_DAYS,
    };
    let delivery = portal
        .outbox
        .send(&mail, "expert_invited", context, now)
        .await?;
    delivery.unless_refused("mail").map(drop)
}

/// Returns the name of the facility that sent the invitation.
pub async fn inviting_facility(portal: &Portal, token: &str, now: Time) -> Result<String> {
    let invitation = SingleUse::<Invitation>::open(&portal.core, token, now).await?;
    portal
        .parties
        .facility_name(&invitation.peek().facility, now)
        .await
}

/// Grants the expert role, if whoever sent the invitation is still the facility's management.
pub async fn accept(portal: &Portal, expert: &Account, token: &str, now: Time) -> Result<()> {
    let core = &portal.core;
    let invitation = SingleUse::<Invitation>::open(core, token, now).await?;
    let Invitation { facility, by } = invitation.peek();
    let management = core.directory.account(by).await?;
    let management =
        management.filter(|it| it.status == Status::Active && expert_role(it, facility).is_ok());
    let management = management.ok_or_else(|| {
        Failure::invalid("This invitation no longer holds. Please ask for a new one.")
    })?;
    let role = Role::Expert(invitation.spend(core).await?.facility);
    roles::grant(
        &portal.accounts,
        &portal.parties,
        &Actor::staff(&management),
        &expert.id,
        &role,
        now,
    )
    .await
    .map(drop)
}

pub async fn remove(
    portal: &Portal,
    management: &Account,
    facility: &str,
    id: &AccountId,
    now: Time,
) -> Result<()> {
    let role = expert_role(management, facility)?;
    roles::revoke(&portal.accounts, &Actor::staff(management), id, &role, now)
        .await
        .map(drop)
}

/// Gives up the person's expert roles at all facilities.
pub async fn step_down(portal: &Portal, expert: &Account, now: Time) -> Result<()> {
    let actor = Actor::staff(expert);
    let is_expert = |role: &&Role| matches!(role, Role::Expert(_));
    for role in expert.roles.iter().filter(is_expert) {
        roles::revoke(&portal.accounts, &actor, &expert.id, role, now).await?;
    }
    Ok(())
}
