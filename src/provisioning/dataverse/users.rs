//! Finding or making a person's Dataverse user.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    Problem,
    client::{Client, User},
    target::{Settings, USUAL_PROVIDER},
};
use crate::{
    affiliations::words,
    base::{config::Config, sync::lock},
    directory::{Account, AccountId, Among, Record, Status, Update},
    provisioning::Provisioning,
    services::core::Core,
};

/// Dataverse allows 60 characters, and a number may follow.
const LONGEST_IDENTIFIER: usize = 55;
const MAX_NAMESAKES: u32 = 1000;

/// One user at a time is made at each server, so that two of one name get their numbers in turn.
#[derive(Default)]
pub struct Turns(Mutex<HashMap<String, Arc<tokio::sync::Mutex<()>>>>);

/// Kept while the person is in one of that server's groups.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Link {
    pub target: String,
    pub account: AccountId,
    /// With its `@`.
    pub identifier: String,
    /// Dataverse's own, which outlasts a change of identifier and is never used again.
    number: u64,
}

impl Link {
    pub fn id_of(target: &str, account: &AccountId) -> String {
        format!("{target}:{account}")
    }

    fn lookup(target: &str, number: u64) -> String {
        format!("dataverse-user:{target}:{number}")
    }
}

impl Record for Link {
    const KIND: &'static str = "dataverse-user";

    fn id(&self) -> String {
        Self::id_of(&self.target, &self.account)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Self::lookup(&self.target, self.number)]
    }
}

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
        let mail = (account.address()).ok_or("the account has no readable mail address")?;
        Ok(Self {
            id: account.id.clone(),
            username: account.username.to_lowercase(),
            given_name,
            surname,
            mail: mail.to_owned(),
        })
    }
}

/// What stands before and after the username in a `persistentUserId`. A login by Shibboleth shows
/// Dataverse our entityID and the eppn.
fn around_username(config: &Config, provider: &str) -> (String, String) {
    let before = match provider {
        USUAL_PROVIDER => format!("{}|", config.entity_id),
        _ => String::new(),
    };
    (before, format!("@{}", config.scope))
}

/// The first letter of the given name and the family name, in the letters that Dataverse allows.
fn identifier(given_name: &str, surname: &str, username: &str) -> String {
    let plain = |text: &str| {
        let mut letters = words::of(text).concat();
        letters.retain(|c| c.is_ascii_alphanumeric());
        letters
    };
    let mut identifier = match (plain(given_name).chars().next(), plain(surname)) {
        (Some(initial), surname) if !surname.is_empty() => format!("{initial}{surname}"),
        // A name in another script.
        _ if plain(username).len() >= 2 => plain(username),
        _ => "user".into(),
    };
    identifier.truncate(LONGEST_IDENTIFIER);
    identifier
}

/// Gives the identifier of the person's user, which is linked to them by then.
pub(super) async fn ensure(
    provisioning: &Provisioning,
    client: &Client<'_>,
    target: &Settings,
    person: &Person,
) -> Result<String, Problem> {
    let turns = &provisioning.dataverse_turns.0;
    let turn = lock(turns).entry(target.name.clone()).or_default().clone();
    let _turn = turn.lock().await;
    let user = match linked(&provisioning.core, client, target, person).await? {
        Some(user) => user,
        None => find_or_create(&provisioning.core, client, target, person).await?,
    };
    let (identifier, lookup) = (user.identifier, Link::lookup(&target.name, user.id));
    let holders = provisioning
        .core
        .directory
        .record_values::<Link>(Among::Lookup(&lookup))
        .await?;
    if holders.iter().any(|link| link.account != person.id) {
        return Err(anothers(&identifier));
    }
    let link = Link {
        target: target.name.clone(),
        account: person.id.clone(),
        identifier,
        number: user.id,
    };
    provisioning
        .core
        .directory
        .update_record(&link.id(), |_| Ok(Update::Store(link.clone())))
        .await?;
    if user.deactivated {
        let cause = format!("{} is deactivated in Dataverse", link.identifier);
        return Err(Problem::Conflict(cause));
    }
    Ok(link.identifier)
}

fn anothers(identifier: &str) -> Problem {
    Problem::Conflict(format!(
        "{identifier} has this mail address, but is another account's user"
    ))
}

/// The identifier may have passed to someone else since, so the number must still fit.
async fn linked(
    core: &Core,
    client: &Client<'_>,
    target: &Settings,
    person: &Person,
) -> Result<Option<User>, Problem> {
    let Some(link) = core
        .directory
        .record_value::<Link>(&Link::id_of(&target.name, &person.id))
        .await?
    else {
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
    let (before, after) = around_username(&core.config, &target.provider);
    let persistent_id = format!("{before}{}{after}", person.username);
    let signs_in_here = |user: &User| {
        let id = user.persistent_user_id.as_deref().unwrap_or_default();
        user.authentication_provider_id.as_ref() == Some(&target.provider)
            && id.starts_with(&before)
            && id.ends_with(&after)
    };
    // From the person's own login there, or from an attempt of ours whose answer was lost.
    let is_theirs = |user: &User| {
        signs_in_here(user) && user.persistent_user_id.as_ref() == Some(&persistent_id)
    };
    if let Some(found) = client.identifier_by_mail(&person.mail).await? {
        return match client.user(&found).await? {
            Some(user) if is_theirs(&user) => Ok(user),
            // Dataverse keeps an address that has changed hands here, and calls it confirmed.
            Some(user) if signs_in_here(&user) => Err(anothers(&user.identifier)),
            Some(user) if user.email_last_confirmed.is_some() => Ok(user),
            Some(User { identifier, .. }) => Err(Problem::Conflict(format!(
                "{identifier} has this mail address in Dataverse, but has not confirmed it"
            ))),
            None => Err(Problem::Later("a user was found, and then was gone".into())),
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
            LONGEST_IDENTIFIER
        );
    }
}
