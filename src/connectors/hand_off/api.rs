//! What a service can ask. No refusal names the service or a person, since refusals are logged.

use std::net::IpAddr;

use uuid::Uuid;

use super::{Profile, Service, push, recent, token, user_id};
use crate::{
    bytes,
    centre::Centre,
    clock::Time,
    connectors::rules,
    directory::{Account, AccountId, Status},
    failure::{Failure, Result},
    once,
    signin::terms,
    text,
};

/// A service that has called from one of its addresses, with its secret.
pub struct Caller<'a> {
    centre: &'a Centre,
    service: Service,
}

impl<'a> Caller<'a> {
    /// `None` if the secret is wrong. From another address, no secret is looked at.
    pub async fn check(
        centre: &'a Centre,
        name: &str,
        address: IpAddr,
        secret: &str,
    ) -> Result<Option<Self>> {
        let service = Service::named(centre, name).await?;
        let allowed = service.settings.allow.iter();
        let mut networks = allowed.filter_map(|text| rules::network(text));
        if !networks.any(|network| network.contains(&address)) {
            return Err(Failure::forbidden(
                "The caller's address is not on this service's list.",
            ));
        }
        let ours = service.secret(centre)?;
        if !bytes::same_secret(ours.expose().as_bytes(), secret.as_bytes()) {
            return Ok(None);
        }
        let service = service.unless_disabled()?;
        Ok(Some(Self { centre, service }))
    }

    /// Spends the token, and only if all else holds.
    pub async fn verify(&self, token: Uuid, user_id: Uuid, now: Time) -> Result<()> {
        let invalid = || {
            Failure::forbidden("This token has expired, or is not for this user at this service.")
        };
        let id = recent::account(self.centre, self.open(user_id)?, now).await?;
        let account = self.active(id).await?.ok_or_else(invalid)?;
        let subject = token::Subject::of(&self.service, &account);
        let genuine = token::check(&self.centre.keys.current(), &subject, token, now);
        let genuine = genuine.ok_or_else(invalid)?;
        if genuine.expires <= now {
            return Err(Failure::forbidden("This token has expired."));
        }
        if !once::spend(self.centre, &genuine.id, genuine.expires).await? {
            return Err(Failure::forbidden("This token has already been used."));
        }
        Ok(())
    }

    pub async fn profile(&self, user_id: Uuid, now: Time) -> Result<Profile> {
        let plain = self.open(user_id)?;
        let mut id = recent::account(self.centre, plain, now).await?;
        if id.is_none() && self.service.settings.first_party {
            id = self.one_who_agreed(plain).await?;
        }
        let account = self.active(id).await?.ok_or_else(nobody)?;
        Profile::of(self.centre, &self.service, &account).await
    }

    pub async fn profile_by_mail(&self, mail: &str) -> Result<Profile> {
        self.require_first_party()?;
        let mut found = self.centre.directory.accounts_named(mail).await?;
        found.retain(|account| account.address().map(text::fold) == Some(text::fold(mail)));
        match found.as_slice() {
            [account] if account.status == Status::Active && self.agreed(&account.id).await? => {
                Profile::of(self.centre, &self.service, account).await
            }
            _ => Err(nobody()),
        }
    }

    /// Those whom we have set out to push, and whom the service has not taken.
    pub async fn not_received(&self) -> Result<Vec<Profile>> {
        self.require_first_party()?;
        let mut profiles = Vec::new();
        for pending in push::outstanding(self.centre, &self.service).await? {
            if let Some(account) = self.active(Some(pending.account)).await?
                && self.agreed(&account.id).await?
            {
                profiles.push(Profile::of(self.centre, &self.service, &account).await?);
            }
        }
        Ok(profiles)
    }

    fn open(&self, user_id: Uuid) -> Result<Uuid> {
        let keys = self.centre.keys.current();
        Ok(user_id::open(&keys, &self.service.name, user_id)?)
    }

    async fn active(&self, id: Option<AccountId>) -> Result<Option<Account>> {
        let Some(id) = id else { return Ok(None) };
        let account = self.centre.directory.account(&id).await?;
        Ok(account.filter(|account| account.status == Status::Active))
    }

    async fn agreed(&self, account: &AccountId) -> Result<bool> {
        terms::accepted_with(self.centre, account, &self.service.name).await
    }

    async fn one_who_agreed(&self, plain: Uuid) -> Result<Option<AccountId>> {
        let usual = AccountId::new(&plain.to_string());
        if self.agreed(&usual).await? {
            return Ok(Some(usual));
        }
        // An EAAHash that is no UUID cannot be read from its `UserId`.
        let all = terms::all_who_accepted_with(self.centre, &self.service.name).await?;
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
