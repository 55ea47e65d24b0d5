//! A facility's management registers its beamline experts, who can step down again.
//!
//! It invites a mail address, and the person accepts with the account of their choice. So a facility
//! can neither look anyone up, nor tie an account to itself unasked.

use std::sync::Arc;

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::{rules, staff::admin::Admin},
    audit::{self, Actor},
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, AccountId, Role, Status},
    failure::{Failure, Result},
    once::{self, Once},
    outbox,
    seal::Sealed,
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

fn role_at(management: &Account, facility: &str) -> Result<Role> {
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
    centre: &Arc<Centre>,
    management: &Account,
    facility: &str,
    mail: &str,
    now: Time,
) -> Result<()> {
    role_at(management, facility)?;
    let mail = rules::mail(mail).map_err(|it| Failure::field("mail", it))?;
    centre.outbox.admit(&mail, now)?;
    audit::count(
        centre,
        &Actor::staff(management),
        "invited a beamline expert",
        now,
    )
    .await?;
    let invitation = Invitation {
        facility: facility.into(),
        by: management.id.clone(),
    };
    let context = context! {
        token => once::issue(centre, invitation, now + Span::days(INVITATION_DAYS))?,
        facility => centre.facility_name(facility, now).await?,
        days => INVITATION_DAYS,
    };
    let delivery = outbox::send(centre, &mail, "expert_invited", context, now).await?;
    delivery.unless_refused("mail").map(drop)
}

/// The name of the facility that invites.
pub async fn inviting(centre: &Centre, token: &str, now: Time) -> Result<String> {
    let invitation = Once::<Invitation>::open(centre, token, now).await?;
    centre.facility_name(&invitation.peek().facility, now).await
}

pub async fn accept(centre: &Centre, expert: &Account, token: &str, now: Time) -> Result<()> {
    let invitation = Once::<Invitation>::open(centre, token, now).await?;
    let Invitation { facility, by } = invitation.peek();
    let management = centre.directory.account(by).await?;
    let management =
        management.filter(|it| it.status == Status::Active && role_at(it, facility).is_ok());
    let management = management.ok_or_else(|| {
        Failure::invalid("This invitation no longer holds. Please ask for a new one.")
    })?;
    let role = Role::Expert(invitation.spend(centre).await?.facility);
    Admin::of(centre, &management, now)
        .grant(&expert.id, &role)
        .await
        .map(drop)
}

pub async fn remove(
    centre: &Centre,
    management: &Account,
    facility: &str,
    id: &AccountId,
    now: Time,
) -> Result<()> {
    let role = role_at(management, facility)?;
    Admin::of(centre, management, now)
        .revoke(id, &role)
        .await
        .map(drop)
}

pub async fn step_down(centre: &Centre, expert: &Account, now: Time) -> Result<()> {
    for role in expert
        .roles
        .iter()
        .filter(|role| matches!(role, Role::Expert(_)))
    {
        Admin::of(centre, expert, now)
            .revoke(&expert.id, role)
            .await?;
    }
    Ok(())
}
