//! What a service can ask. No refusal names the service or a person, since refusals are logged.

use std::net::IpAddr;

use uuid::Uuid;

use super::{Profile, recent, token, user_id};
use crate::{
    accounts::terms,
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
        text,
    },
    directory::{Account, AccountId, Status},
    parties::{rules, service::Service},
    services::{core::Core, single_use},
};

/// A service that has called from one of its addresses, with its secret.
pub struct Caller<'a> {
    core: &'a Core,
    service: Service,
}

impl<'a> Caller<'a> {
    /// `None` if the secret is wrong. From another address, no secret is looked at.
    pub async fn check(
        core: &'a Core,
        name: &str,
        address: IpAddr,
        secret: &str,
    ) -> Result<Option<Self>> {
        let service = Service::named(core, name).await?;
        let allowed = service.settings.allow.iter();
        let mut networks = allowed.filter_map(|text| rules::network(text));
        if !networks.any(|network| network.contains(&address)) {
            return Err(Failure::forbidden(
                "The caller's address is not on this service's list.",
            ));
        }
        let ours = service.secret(core)?;
        if !bytes::same_secret(ours.expose().as_bytes(), secret.as_bytes()) {
            return Ok(None);
        }
        let service = service.unless_disabled()?;
        Ok(Some(Self { core, service }))
    }

    /// Spends the token, and only if all else holds.
    pub async fn verify(&self, token: Uuid, user_id: Uuid, now: Time) -> Result<()> {
        let invalid = || {
            Failure::forbidden("This token has expired, or is not for this user at this service.")
        };
        let id = recent::account(self.core, self.open(user_id)?, now).await?;
        let account = self.active(id).await?.ok_or_else(invalid)?;
        let subject = token::Subject::of(&self.service, &account);
        let genuine = token::check(&self.core.keys.current(), &subject, token, now);
        let genuine = genuine.ok_or_else(invalid)?;
        if genuine.expires <= now {
            return Err(Failure::forbidden("This token has expired."));
        }
        if !single_use::spend(self.core, &genuine.id, genuine.expires).await? {
            return Err(Failure::forbidden("This token has already been used."));
        }
        Ok(())
    }

    pub async fn profile(&self, user_id: Uuid, now: Time) -> Result<Profile> {
        let plain = self.open(user_id)?;
        let mut id = recent::account(self.core, plain, now).await?;
        if id.is_none() && self.service.settings.first_party {
            id = self.one_who_agreed(plain).await?;
        }
        let account = self.active(id).await?.ok_or_else(nobody)?;
        Profile::of(self.core, &self.service, &account).await
    }

    pub async fn profile_by_mail(&self, mail: &str) -> Result<Profile> {
        self.require_first_party()?;
        let mut found = self.core.directory.accounts_named(mail).await?;
        found.retain(|account| account.address().map(text::fold) == Some(text::fold(mail)));
        match found.as_slice() {
            [account] if account.status == Status::Active && self.agreed(&account.id).await? => {
                Profile::of(self.core, &self.service, account).await
            }
            _ => Err(nobody()),
        }
    }

    /// Returns the service, for calls that only a first-party service may make.
    pub fn first_party(&self) -> Result<&Service> {
        self.require_first_party().map(|()| &self.service)
    }

    /// Returns the profile of an active account that has accepted terms which name this service.
    pub async fn profile_if_agreed(&self, id: AccountId) -> Result<Option<Profile>> {
        self.require_first_party()?;
        match self.active(Some(id)).await? {
            Some(account) if self.agreed(&account.id).await? => {
                Profile::of(self.core, &self.service, &account)
                    .await
                    .map(Some)
            }
            _ => Ok(None),
        }
    }

    fn open(&self, user_id: Uuid) -> Result<Uuid> {
        let keys = self.core.keys.current();
        Ok(user_id::open(&keys, &self.service.name, user_id)?)
    }

    async fn active(&self, id: Option<AccountId>) -> Result<Option<Account>> {
        let Some(id) = id else { return Ok(None) };
        let account = self.core.directory.account(&id).await?;
        Ok(account.filter(|account| account.status == Status::Active))
    }

    async fn agreed(&self, account: &AccountId) -> Result<bool> {
        terms::accepted_with(self.core, account, &self.service.name).await
    }

    async fn one_who_agreed(&self, plain: Uuid) -> Result<Option<AccountId>> {
        let usual = AccountId::new(&plain.to_string());
        if self.agreed(&usual).await? {
            return Ok(Some(usual));
        }
        // An EAAHash that is no UUID cannot be read from its `UserId`.
        let all = terms::all_who_accepted_with(self.core, &self.service.name).await?;
        Ok(all.into_iter().find(|id| user_id::plain(id) == plain))
    }

    fn require_first_party(&self) -> Result<()> {
        if self.service.settings.first_party {
            Ok(())
        } else {
            Err(Failure::forbidden(
                "Only a first-party service may ask this.",
            ))
        }
    }
}

fn nobody() -> Failure {
    Failure::not_found("There is no such user whom this service may ask about now.")
}
