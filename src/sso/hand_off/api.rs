//! The API that a service calls. No refusal names the service or a person, since refusals are
//! logged.

use std::net::IpAddr;

use uuid::Uuid;

use super::{Profile, recent, token, user_id};
use crate::{
    accounts::terms,
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Mail, Status},
    parties::{rules, service::Service},
    services::{core::Core, single_use},
};

/// A service that has called from one of its addresses, with its secret.
pub struct Caller<'a> {
    core: &'a Core,
    service: Service,
}

impl<'a> Caller<'a> {
    /// Authenticates a caller, and returns `None` if the secret is wrong. A call from an address
    /// that is not allowed fails before the secret is looked at.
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

    /// Verifies a token and spends it. It is spent only if every other check passes.
    pub async fn verify(&self, token: Uuid, user_id: Uuid, now: Time) -> Result<()> {
        let invalid = || {
            Failure::forbidden("This token has expired, or is not for this user at this service.")
        };
        let id = recent::account(self.core, self.open(user_id)?, now).await?;
        let account = self.active(id).await?.ok_or_else(invalid)?;
        let subject = token::Subject::of(&self.service, &account);
        let verified = token::check(&self.core.keys.current(), &subject, token, now);
        let verified = verified.ok_or_else(invalid)?;
        if verified.expires <= now {
            return Err(Failure::forbidden("This token has expired."));
        }
        if !single_use::spend(self.core, &verified.id, verified.expires).await? {
            return Err(Failure::forbidden("This token has already been used."));
        }
        Ok(())
    }

    /// Returns the profile of someone who has just been handed off. A first-party service may also
    /// ask about anyone who has accepted terms which name it.
    pub async fn profile(&self, user_id: Uuid, now: Time) -> Result<Profile> {
        let plaintext = self.open(user_id)?;
        let mut id = recent::account(self.core, plaintext, now).await?;
        if id.is_none() && self.service.settings.first_party {
            id = self.find_agreed_account(plaintext).await?;
        }
        let account = self.active(id).await?.ok_or_else(no_such_user)?;
        Profile::of(self.core, &self.service, &account).await
    }

    pub async fn profile_by_mail(&self, mail: &str) -> Result<Profile> {
        self.require_first_party()?;
        let mut found = self.core.directory.accounts_named(mail).await?;
        found.retain(|account| {
            account.address().map(Mail::canonical) == Some(Mail::canonical(mail))
        });
        match found.as_slice() {
            [account] if account.status == Status::Active && self.agreed(&account.id).await? => {
                Profile::of(self.core, &self.service, account).await
            }
            _ => Err(no_such_user()),
        }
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

    /// Decrypts one of this service's `UserId`s.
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

    /// Finds the account behind a decrypted `UserId`, among those that have accepted terms which
    /// name this service.
    async fn find_agreed_account(&self, plaintext: Uuid) -> Result<Option<AccountId>> {
        let usual = AccountId::new(&plaintext.to_string());
        if self.agreed(&usual).await? {
            return Ok(Some(usual));
        }
        // An EAAHash that is no UUID cannot be read from its `UserId`.
        let all = terms::all_who_accepted_with(self.core, &self.service.name).await?;
        Ok(all
            .into_iter()
            .find(|id| user_id::plaintext(id) == plaintext))
    }

    /// Returns the service, for calls that only a first-party service may make.
    pub fn require_first_party(&self) -> Result<&Service> {
        if self.service.settings.first_party {
            Ok(&self.service)
        } else {
            Err(Failure::forbidden(
                "Only a first-party service may ask this.",
            ))
        }
    }
}

fn no_such_user() -> Failure {
    Failure::not_found("There is no such user whom this service may ask about now.")
}
