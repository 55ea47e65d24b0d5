//! Granting and revoking staff roles. This is in `parties` because a role can name a facility.

use super::{Parties, PartyKey};
use crate::{
    accounts::{self, Accounts, existing, last_admin},
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Role},
    services::audit::{self, Actor},
};

pub async fn grant(
    accounts: &Accounts,
    parties: &Parties,
    actor: &Actor,
    id: &AccountId,
    role: &Role,
    now: Time,
) -> Result<Account> {
    let core = &parties.core;
    if let Some(facility) = role.facility()
        && parties
            .own_facility(&PartyKey::of(facility), now)
            .await?
            .is_none()
    {
        return Err(Failure::invalid("No facility has this entityID."));
    }
    let account = existing(core, id).await?;
    if account.roles.contains(role) {
        return Ok(account);
    }
    audit::record_on(
        core,
        actor,
        &format!("granted the role {role}"),
        &account,
        now,
    )
    .await?;
    let edit = |account: &mut Account| {
        account.roles.retain(|held| held != role);
        account.roles.push(role.clone());
        Ok(())
    };
    accounts::update(accounts, id, edit).await
}

pub async fn revoke(
    accounts: &Accounts,
    actor: &Actor,
    id: &AccountId,
    role: &Role,
    now: Time,
) -> Result<Account> {
    let core = &accounts.core;
    let work = async {
        let account = existing(core, id).await?;
        if !account.roles.contains(role) {
            return Err(Failure::not_found("The account does not have this role."));
        }
        if *role == Role::Admin {
            last_admin::keep_one(core, actor, &account).await?;
        }
        audit::record_on(
            core,
            actor,
            &format!("revoked the role {role}"),
            &account,
            now,
        )
        .await?;
        let edit = |account: &mut Account| {
            account.roles.retain(|held| held != role);
            Ok(())
        };
        accounts::update(accounts, id, edit).await
    };
    last_admin::one_at_a_time(core, actor, now, work).await
}
