//! The cases in the directory, and who may read them.
//!
//! All of a case is one sealed value, written by compare-and-swap. Beside it stand only the novice,
//! so that the case goes with their account, and the time of deletion.

use serde::{Deserialize, Serialize};

use super::case::{Case, Message, Stage, View};
use crate::{
    base::{
        clock::Time,
        crypto::seal::Envelope,
        failure::{Failure, Result},
    },
    directory::{AccountId, Among, Record, Update, unless_damaged},
    services::core::Core,
};

#[derive(Serialize, Deserialize)]
struct CaseRecord {
    id: String,
    novice: AccountId,
    until: Time,
    content: Envelope,
}

impl Record for CaseRecord {
    const KIND: &'static str = "coaching-case";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.novice)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Envelope::LOOKUP.into()]
    }
}

impl CaseRecord {
    fn of(core: &Core, case: &Case) -> Result<Self> {
        Ok(Self {
            id: case.id.clone(),
            novice: case.novice.clone(),
            until: case.until,
            content: Envelope::seal(&core.keys.current(), case)?,
        })
    }

    fn open(&self, core: &Core) -> Result<Case> {
        Ok(self.content.open(&core.keys.current())?)
    }
}

/// The same for a case that is someone else's as for one that never was.
pub(super) fn unknown() -> Failure {
    Failure::not_found(
        "There is no such case for you. It may have been deleted, or given to another coach.",
    )
}

/// False if one with its ID exists.
pub(super) async fn add(core: &Core, case: &Case) -> Result<bool> {
    core.directory
        .add_record(&CaseRecord::of(core, case)?)
        .await
}

/// Gives the case if `edit` says that it has changed it.
pub(super) async fn change(
    core: &Core,
    id: &str,
    mut edit: impl FnMut(&mut Case) -> Result<bool>,
) -> Result<Option<Case>> {
    let mut changed = None;
    let decide = |record: Option<CaseRecord>| {
        let mut case = record.ok_or_else(unknown)?.open(core)?;
        changed = edit(&mut case)?.then_some(case);
        let record = changed.as_ref().map(|case| CaseRecord::of(core, case));
        record.transpose().map(Update::store_if_some)
    };
    core.directory.update_record(id, decide).await?;
    Ok(changed)
}

/// Oldest first.
async fn stored(core: &Core, among: Among<'_>) -> Result<Vec<Case>> {
    core.directory.catch_up().await;
    let records = core.directory.record_values::<CaseRecord>(among).await?;
    let open = |record| unless_damaged(record, CaseRecord::open(record, core));
    let mut cases: Vec<_> = records.iter().filter_map(open).collect();
    cases.sort_by_key(|case| case.opened);
    Ok(cases)
}

pub(super) async fn all(core: &Core, among: Among<'_>, now: Time) -> Result<Vec<Case>> {
    let mut cases = stored(core, among).await?;
    cases.retain(|case| now < case.until);
    Ok(cases)
}

async fn one(core: &Core, id: &str, may_read: impl Fn(&Case) -> bool, now: Time) -> Result<Case> {
    core.directory.catch_up().await;
    let record = core.directory.record::<CaseRecord>(id).await?;
    let case = record.ok_or_else(unknown)?.value.open(core)?;
    Some(case)
        .filter(|case| now < case.until && may_read(case))
        .ok_or_else(unknown)
}

pub async fn of_novice(core: &Core, novice: &AccountId, now: Time) -> Result<Vec<View>> {
    let cases = all(core, Among::OwnedBy(novice), now).await?;
    Ok(cases.iter().rev().map(|case| case.view(now)).collect())
}

pub async fn for_novice(core: &Core, novice: &AccountId, id: &str, now: Time) -> Result<View> {
    let case = one(core, id, |case| case.novice == *novice, now).await?;
    Ok(case.view(now))
}

/// A case with the names that staff may see.
#[derive(Serialize)]
pub struct Named {
    #[serde(flatten)]
    view: View,
    novice: Option<String>,
    coach: Option<String>,
    coach_id: Option<AccountId>,
}

async fn named(core: &Core, case: &Case, now: Time) -> Result<Named> {
    let novice = core.directory.account(&case.novice).await?;
    let coach = match &case.coach {
        Some(id) => super::people::active_coach(core, id).await?,
        None => None,
    };
    let mut view = case.view(now);
    if view.stage == Stage::WithCoach && coach.is_none() {
        view.stage = Stage::Unassigned;
    }
    let coach_id = coach.as_ref().map(|it| it.id.clone());
    let [novice, coach] = [novice, coach].map(|it| it.as_ref().map(super::people::name));
    Ok(Named {
        view,
        novice,
        coach,
        coach_id,
    })
}

/// Those that wait longest come first.
async fn listed(core: &Core, wanted: impl Fn(&Case) -> bool, now: Time) -> Result<Vec<Named>> {
    let mut listed = Vec::new();
    for case in all(core, Among::All, now)
        .await?
        .iter()
        .filter(|case| wanted(case))
    {
        listed.push(named(core, case, now).await?);
    }
    listed.sort_by_key(|case| case.view.stage);
    Ok(listed)
}

pub async fn of_coach(core: &Core, coach: &AccountId, now: Time) -> Result<Vec<Named>> {
    listed(core, |case| case.is_coached_by(coach), now).await
}

pub async fn for_coach(core: &Core, coach: &AccountId, id: &str, now: Time) -> Result<Named> {
    let case = one(core, id, |case| case.is_coached_by(coach), now).await?;
    named(core, &case, now).await
}

/// A manager who writes a letter is a novice like any other, and must not learn who coaches them.
pub(super) fn is_for_manager(case: &Case, manager: &AccountId, now: Time) -> bool {
    case.is_open(now) && case.novice != *manager
}

/// Choosing a coach takes the letter, and nothing that was written after it.
fn letter_only(mut case: Named) -> Named {
    case.view.messages.clear();
    case
}

pub async fn of_manager(core: &Core, manager: &AccountId, now: Time) -> Result<Vec<Named>> {
    let cases = listed(core, |case| is_for_manager(case, manager, now), now).await?;
    Ok(cases.into_iter().map(letter_only).collect())
}

pub async fn for_manager(core: &Core, manager: &AccountId, id: &str, now: Time) -> Result<Named> {
    let case = one(core, id, |case| is_for_manager(case, manager, now), now).await?;
    named(core, &case, now).await.map(letter_only)
}

pub async fn comments_by(core: &Core, coach: &AccountId) -> Result<Vec<Message>> {
    let messages = stored(core, Among::All)
        .await?
        .into_iter()
        .flat_map(|case| case.messages);
    Ok(messages
        .filter(|it| it.coach.as_ref() == Some(coach))
        .collect())
}

/// Their comments stay with the novices, without a name or contact details.
pub async fn forget_coach(core: &Core, coach: &AccountId) -> Result<()> {
    let strike = |case: &mut Case| {
        let mut is_changed = case.coach.take_if(|it| it == coach).is_some();
        for message in &mut case.messages {
            if message.coach.take_if(|it| it == coach).is_some() {
                message.contact.clear();
                is_changed = true;
            }
        }
        is_changed
    };
    for mut case in stored(core, Among::All).await? {
        if strike(&mut case) {
            change(core, &case.id, |case| Ok(strike(case))).await?;
        }
    }
    Ok(())
}

pub async fn pass_on(core: &Core, from: &AccountId, to: &AccountId) -> Result<()> {
    for case in stored(core, Among::OwnedBy(from)).await? {
        let edit = |case: &mut Case| {
            case.novice = to.clone();
            case.coach.take_if(|coach| coach == to);
            Ok(true)
        };
        change(core, &case.id, edit).await?;
    }
    Ok(())
}
