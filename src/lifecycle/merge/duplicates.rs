//! Finding accounts that are likely to belong to one person.
//!
//! Accounts are grouped by what they have in common, and paired only within a group. Each is paired
//! with a few neighbours at most, so that even a placeholder shared by thousands costs linear time.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    sync::Arc,
};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{decision, pair::pair_id, similarity};
use crate::{
    accounts::existing,
    base::{
        clock::Time,
        failure::{Failure, Result},
        text,
    },
    directory::{Account, AccountId, Among, Mail, OnDamage, Record},
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const NEIGHBOURS: usize = 4;

/// What two accounts have in common. The most urgent reason comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reason {
    Username,
    /// A merge was interrupted, or two entries hold one EAAHash.
    Identifier,
    Mail,
    BirthdateAndName,
}

impl Reason {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Username => "username",
            Self::Identifier => "identifier",
            Self::Mail => "mail",
            Self::BirthdateAndName => "birthdate-and-name",
        }
    }

    /// Returns whether two different people can have this in common. A shared username or
    /// identifier is a fault, whoever the accounts belong to.
    fn can_be_dismissed(self) -> bool {
        self >= Self::Mail
    }
}

#[derive(Serialize)]
pub struct Pair {
    pub reasons: BTreeSet<Reason>,
    pub accounts: [Arc<Person>; 2],
    pub can_be_dismissed: bool,
    /// Whether a decision to merge them waits to be confirmed.
    pub is_decided: bool,
}

#[derive(Serialize)]
pub struct Person {
    pub id: AccountId,
    pub username: String,
    mail: Option<String>,
    given_name: String,
    surname: String,
    birthdate: Option<NaiveDate>,
    #[serde(skip)]
    mail_hash: Option<String>,
    #[serde(skip)]
    hashed_birthdate: Option<String>,
    #[serde(skip)]
    former_ids: Vec<AccountId>,
}

impl From<Account> for Person {
    fn from(account: Account) -> Self {
        Self {
            mail: account.address().map(str::to_owned),
            mail_hash: account.mail.map(|mail| match mail {
                Mail::Address(address) => Mail::hash(&address),
                Mail::Hashed(hash) => hash,
            }),
            id: account.id,
            username: account.username,
            given_name: account.given_name.unwrap_or_default(),
            surname: account.surname.or(account.display_name).unwrap_or_default(),
            birthdate: account.birthdate,
            hashed_birthdate: account.hashed_birthdate,
            former_ids: account.former_ids,
        }
    }
}

/// A record that two accounts belong to different people.
#[derive(Serialize, Deserialize)]
struct Dismissed {
    pair: String,
    owner: AccountId,
}

impl Record for Dismissed {
    const KIND: &'static str = "not-duplicates";

    fn id(&self) -> String {
        self.pair.clone()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.owner)
    }
}

/// Returns the likely duplicates that have not been dismissed, the most urgent first.
pub async fn list(core: &Core, actor: &Actor, now: Time) -> Result<Vec<Pair>> {
    audit::count(core, actor, "listed the likely duplicates", now).await?;
    let directory = &core.directory;
    let dismissed = directory
        .record_values::<Dismissed>(Among::All, OnDamage::Skip)
        .await?;
    let dismissed = dismissed.into_iter().map(|it| it.pair).collect();
    let decided = decision::waiting_pairs(core, now).await?;
    let mut people = Vec::new();
    let collect = |account: Account| {
        people.push(Arc::new(account.into()));
        Ok(())
    };
    directory.each_account(collect).await?;
    tokio::task::spawn_blocking(move || pairs(&people, &dismissed, &decided))
        .await
        .map_err(Failure::internal)
}

/// Records that two accounts belong to different people, and withdraws any decision to merge them.
pub async fn dismiss(
    core: &Core,
    actor: &Actor,
    one: &AccountId,
    other: &AccountId,
    now: Time,
) -> Result<()> {
    let (one, other) = (existing(core, one).await?, existing(core, other).await?);
    if text::fold(&one.username) == text::fold(&other.username) {
        return Err(Failure::invalid(
            "Nobody can sign in under a username that two accounts have. Rename, merge or delete one.",
        ));
    }
    audit::record_on(
        core,
        actor,
        &format!("found an account to be no duplicate of {}", other.username),
        &one,
        now,
    )
    .await?;
    let pair = pair_id(&one.id, &other.id);
    decision::withdraw(core, &pair).await?;
    core.directory
        .add_record(&Dismissed {
            pair,
            owner: one.id,
        })
        .await
        .map(drop)
}

fn pairs(
    people: &[Arc<Person>],
    dismissed: &HashSet<String>,
    decided: &HashSet<String>,
) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for ((one, other), reasons) in matches(people) {
        let accounts = [one, other].map(|index| people[index].clone());
        let id = pair_id(&accounts[0].id, &accounts[1].id);
        let can_be_dismissed = reasons.iter().all(|reason| reason.can_be_dismissed());
        if !(can_be_dismissed && dismissed.contains(&id)) {
            pairs.push(Pair {
                reasons,
                accounts,
                can_be_dismissed,
                is_decided: decided.contains(&id),
            });
        }
    }
    pairs.sort_by_key(|pair| pair.reasons.first().copied());
    pairs
}

/// Returns the pairs that have something in common, as indexes into `people`, with their reasons.
fn matches(people: &[Arc<Person>]) -> BTreeMap<(usize, usize), BTreeSet<Reason>> {
    let mut found = BTreeMap::<_, BTreeSet<_>>::new();
    let mut note = |reason, groups: BTreeSet<Vec<usize>>| {
        for group in groups {
            for (at, &one) in group.iter().enumerate() {
                for &other in group.iter().skip(at + 1).take(NEIGHBOURS) {
                    found.entry((one, other)).or_default().insert(reason);
                }
            }
        }
    };
    let all = || 0..people.len();
    note(
        Reason::Username,
        groups(all(), |at| [text::fold(&people[at].username)]),
    );
    note(
        Reason::Identifier,
        groups(all(), |at| {
            people[at].former_ids.iter().chain([&people[at].id])
        }),
    );
    note(Reason::Mail, groups(all(), |at| &people[at].mail_hash));
    let mut born_together = groups(all(), |at| people[at].birthdate);
    born_together.extend(groups(all(), |at| &people[at].hashed_birthdate));
    for group in born_together {
        let name = |at: usize| similarity::keys(&people[at].given_name, &people[at].surname);
        note(Reason::BirthdateAndName, groups(group, name));
    }
    found
}

/// Returns one group for each key that several members share, with those members in order.
fn groups<K: Ord, Keys: IntoIterator<Item = K>>(
    members: impl IntoIterator<Item = usize>,
    keys: impl Fn(usize) -> Keys,
) -> BTreeSet<Vec<usize>> {
    let keyed = members
        .into_iter()
        .flat_map(|member| keys(member).into_iter().map(move |key| (key, member)));
    let mut keyed: Vec<(K, usize)> = keyed.collect();
    keyed.sort_unstable();
    keyed.dedup();
    let shared = keyed
        .chunk_by(|left, right| left.0 == right.0)
        .filter(|group| group.len() > 1);
    shared
        .map(|group| group.iter().map(|(_, member)| *member).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::clock;

    #[test]
    fn a_placeholder_that_everyone_shares_gives_few_pairs_for_each() {
        let person = |number| {
            let mut account = Account::new(&format!("sample{number}"), clock::sample());
            account.mail = Some(Mail::Address("nobody@example.org".into()));
            account.surname = Some("Sample Person".into());
            account.birthdate = NaiveDate::from_ymd_opt(1970, 1, 1);
            Arc::new(Person::from(account))
        };
        let people: Vec<_> = (0..2000).map(person).collect();
        assert!((people.len()..=NEIGHBOURS * people.len()).contains(&matches(&people).len()));
    }
}
