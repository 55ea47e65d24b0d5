//! Finding or making a person's Dataverse user.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use serde_json::json;

use super::{
    Problem,
    client::{Client, User},
    store::{
        link::Link,
        target::{DEFAULT_PROVIDER, Settings},
    },
};
use crate::{
    affiliations::words,
    base::{config::Config, sync::lock},
    directory::{Account, AccountId, Among, OnDamage, Record, Status, Update},
    provisioning::Provisioning,
    services::core::Core,
};

/// The longest identifier that we derive. Dataverse allows 60 characters, and a number may follow.
const MAX_IDENTIFIER_LENGTH: usize = 55;
const MAX_NAMESAKES: u32 = 1000;

/// A lock for each server. Users are made one at a time there, so that two with the same name get
/// different numbers.
#[derive(Default)]
pub struct UserLocks(Mutex<HashMap<String, Arc<tokio::sync::Mutex<()>>>>);

/// An account with all that Dataverse needs.
pub(super) struct Person {
    id: AccountId,
    username: String,
    given_name: String,
    surname: String,
    mail: String,
}

impl Person {
    pub fn of(account: &Account) -> Result<Self, &'static str> {
        if account.status != Status::Active {
            return Err("the account is disabled");
        }
        let names = account.given_name.clone().zip(account.surname.clone());
        let (given_name, surname) = names.ok_or("the account lacks a given or family name")?;
        let mail = account
            .address()
            .ok_or("the account has no readable mail address")?;
        Ok(Self {
            id: account.id.clone(),
            username: account.username.to_lowercase(),
            given_name,
            surname,
            mail: mail.to_owned(),
        })
    }
}

/// Returns the prefix and suffix of the username in a `persistentUserId`. A login by Shibboleth
/// shows Dataverse our entityID and the eppn.
fn persistent_id_affixes(config: &Config, provider: &str) -> (String, String) {
    let before = match provider {
        DEFAULT_PROVIDER => format!("{}|", config.entity_id),
        _ => String::new(),
    };
    (before, format!("@{}", config.scope))
}

/// Derives an identifier from the given name's initial and the family name, in the letters that
/// Dataverse allows.
fn identifier(given_name: &str, surname: &str, username: &str) -> String {
    let plain = |text: &str| {
        let mut letters = words::of(text).concat();
        letters.retain(|c| c.is_ascii_alphanumeric());
        letters
    };
    let mut identifier = match (plain(given_name).chars().next(), plain(surname)) {
        (Some(initial), surname) if !surname.is_empty() => format!("{initial}{surname}"),
        // The name is in another script.
        _ if plain(username).len() >= 2 => plain(username),
        _ => "user".into(),
    };
    identifier.truncate(MAX_IDENTIFIER_LENGTH);
    identifier
}

/// Finds or creates the person's user, links it to their account, and returns its identifier.
pub(super) async fn ensure(
    provisioning: &Provisioning,
    client: &Client<'_>,
    target: &Settings,
    person: &Person,
) -> Result<String, Problem> {
    let core = &provisioning.core;
    let locks = &provisioning.dataverse_user_locks.0;
    let server_lock = lock(locks).entry(target.name.clone()).or_default().clone();
    let _guard = server_lock.lock().await;
    let user = match linked_user(core, client, target, person).await? {
        Some(user) => user,
        None => find_or_create(core, client, target, person).await?,
    };
    let (identifier, lookup) = (user.identifier, Link::lookup(&target.name, user.id));
    let holders = core
        .directory
        .record_values::<Link>(Among::Lookup(&lookup), OnDamage::Fail)
        .await?;
    if holders.iter().any(|link| link.account != person.id) {
        return Err(belongs_to_another(&identifier));
    }
    let link = Link {
        target: target.name.clone(),
        account: person.id.clone(),
        identifier,
        number: user.id,
    };
    core.directory
        .update_record(&link.id(), |_| Ok(Update::Store(link.clone())))
        .await?;
    if user.deactivated {
        let cause = format!("{} is deactivated in Dataverse", link.identifier);
        return Err(Problem::Conflict(cause));
    }
    Ok(link.identifier)
}

fn belongs_to_another(identifier: &str) -> Problem {
    Problem::Conflict(format!(
        "{identifier} has this mail address, but is another account's user"
    ))
}

/// Returns the user that the person is linked to. The identifier may have passed to someone else
/// since, so the numeric ID must still match.
async fn linked_user(
    core: &Core,
    client: &Client<'_>,
    target: &Settings,
    person: &Person,
) -> Result<Option<User>, Problem> {
    let id = Link::id_of(&target.name, &person.id);
    let Some(link) = core.directory.record_value::<Link>(&id).await? else {
        return Ok(None);
    };
    let user = client.user(&link.identifier).await?;
    Ok(user.filter(|user| user.id == link.number))
}

async fn find_or_create(
    core: &Core,
    client: &Client<'_>,
    target: &Settings,
    person: &Person,
) -> Result<User, Problem> {
    let (before, after) = persistent_id_affixes(&core.config, &target.provider);
    let persistent_id = format!("{before}{}{after}", person.username);
    let signs_in_here = |user: &User| {
        let id = user.persistent_user_id.as_deref().unwrap_or_default();
        user.authentication_provider_id.as_ref() == Some(&target.provider)
            && id.starts_with(&before)
            && id.ends_with(&after)
    };
    // Such a user comes from the person's own login there, or from an attempt of ours whose answer
    // was lost.
    let is_theirs = |user: &User| {
        signs_in_here(user) && user.persistent_user_id.as_ref() == Some(&persistent_id)
    };
    if let Some(found) = client.identifier_by_mail(&person.mail).await? {
        return match client.user(&found).await? {
            Some(user) if is_theirs(&user) => Ok(user),
            // Dataverse keeps an address that has changed hands here, and calls it confirmed.
            Some(user) if signs_in_here(&user) => Err(belongs_to_another(&user.identifier)),
            Some(user) if user.email_last_confirmed.is_some() => Ok(user),
            Some(User { identifier, .. }) => Err(Problem::Conflict(format!(
                "{identifier} has this mail address in Dataverse, but has not confirmed it"
            ))),
            None => Err(Problem::Transient(
                "a user was found, and then was gone".into(),
            )),
        };
    }
    let plain = identifier(&person.given_name, &person.surname, &person.username);
    // Left to itself, Dataverse would number from 1.
    let numbered = (2..=MAX_NAMESAKES).map(|number| format!("{plain}{number}"));
    for identifier in [plain.clone()].into_iter().chain(numbered) {
        match client.user(&identifier).await? {
            Some(user) if is_theirs(&user) => return Ok(user),
            Some(_) => {}
            None => {
                let user = json!({
                    "authenticationProviderId": target.provider,
                    "persistentUserId": persistent_id,
                    "identifier": identifier,
                    "firstName": person.given_name,
                    "lastName": person.surname,
                    "email": person.mail,
                });
                return client.create_user(user).await;
            }
        }
    }
    Err(Problem::Conflict(format!(
        "every identifier like {plain} is taken"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_identifier_is_plain_whatever_the_name() {
        assert_eq!(identifier("Émile", "O'Groß-Søn", "x"), "eogrossson");
        assert_eq!(identifier("样", "例", "sample.user"), "sampleuser");
        assert_eq!(
            identifier("a", &"b".repeat(200), "x").len(),
            MAX_IDENTIFIER_LENGTH
        );
    }
}
