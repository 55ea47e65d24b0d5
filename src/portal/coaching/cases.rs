//! What novices, coaches and managers may read of the cases, and what becomes of cases when an
//! account is deleted or merged.

use serde::Serialize;

use super::{
    case::{Case, Message, Stage, View},
    people, store,
};
use crate::{
    base::{clock::Time, failure::Result},
    directory::{AccountId, Among, OnDamage},
    services::core::Core,
};

/// Returns the novice's cases, newest first.
pub async fn of_novice(core: &Core, novice: &AccountId, now: Time) -> Result<Vec<View>> {
    let cases = store::all(core, Among::OwnedBy(novice), now).await?;
    Ok(cases.iter().rev().map(|case| case.view(now)).collect())
}

pub async fn for_novice(core: &Core, novice: &AccountId, id: &str, now: Time) -> Result<View> {
    let case = store::one(core, id, |case| case.novice == *novice, now).await?;
    Ok(case.view(now))
}

/// A case with the names that staff may see.
#[derive(Serialize)]
pub struct StaffView {
    #[serde(flatten)]
    view: View,
    novice: Option<String>,
    coach: Option<String>,
    coach_id: Option<AccountId>,
}

async fn staff_view(core: &Core, case: &Case, now: Time) -> Result<StaffView> {
    let novice = core.directory.account(&case.novice).await?;
    let coach = match &case.coach {
        Some(id) => people::active_coach(core, id).await?,
        None => None,
    };
    let mut view = case.view(now);
    if view.stage == Stage::WithCoach && coach.is_none() {
        view.stage = Stage::Unassigned;
    }
    let coach_id = coach.as_ref().map(|it| it.id.clone());
    let [novice, coach] = [novice, coach].map(|it| it.as_ref().map(people::name));
    Ok(StaffView {
        view,
        novice,
        coach,
        coach_id,
    })
}

/// Lists the wanted cases by stage, and within a stage oldest first.
async fn listed(core: &Core, wanted: impl Fn(&Case) -> bool, now: Time) -> Result<Vec<StaffView>> {
    let cases = store::all(core, Among::All, now).await?;
    let mut listed = Vec::new();
    for case in cases.iter().filter(|case| wanted(case)) {
        listed.push(staff_view(core, case, now).await?);
    }
    listed.sort_by_key(|case| case.view.stage);
    Ok(listed)
}

pub async fn of_coach(core: &Core, coach: &AccountId, now: Time) -> Result<Vec<StaffView>> {
    listed(core, |case| case.is_coached_by(coach), now).await
}

pub async fn for_coach(core: &Core, coach: &AccountId, id: &str, now: Time) -> Result<StaffView> {
    let case = store::one(core, id, |case| case.is_coached_by(coach), now).await?;
    staff_view(core, &case, now).await
}

/// Removes the messages: to choose a coach, a manager needs only the letter.
fn letter_only(mut case: StaffView) -> StaffView {
    case.view.messages.clear();
    case
}

pub async fn of_manager(core: &Core, manager: &AccountId, now: Time) -> Result<Vec<StaffView>> {
    let cases = listed(core, |case| case.is_for_manager(manager, now), now).await?;
    Ok(cases.into_iter().map(letter_only).collect())
}

pub async fn for_manager(
    core: &Core,
    manager: &AccountId,
    id: &str,
    now: Time,
) -> Result<StaffView> {
    let case = store::one(core, id, |case| case.is_for_manager(manager, now), now).await?;
    staff_view(core, &case, now).await.map(letter_only)
}

pub async fn comments_by(core: &Core, coach: &AccountId) -> Result<Vec<Message>> {
    let messages = store::stored(core, Among::All, OnDamage::Skip)
        .await?
        .into_iter()
        .flat_map(|case| case.messages);
    Ok(messages
        .filter(|it| it.coach.as_ref() == Some(coach))
        .collect())
}

/// Removes a coach from all cases. Their comments stay with the novices, without a name or contact
/// details.
pub async fn forget_coach(core: &Core, coach: &AccountId) -> Result<()> {
    let anonymise = |case: &mut Case| {
        let mut is_changed = case.coach.take_if(|it| it == coach).is_some();
        for message in &mut case.messages {
            if message.coach.take_if(|it| it == coach).is_some() {
                message.contact.clear();
                is_changed = true;
            }
        }
        is_changed
    };
    for mut case in store::stored(core, Among::All, OnDamage::Fail).await? {
        if anonymise(&mut case) {
            store::change(core, &case.id, |case| Ok(anonymise(case))).await?;
        }
    }
    Ok(())
}

/// Gives one novice's cases to another account, which stops coaching any of them.
pub async fn reassign(core: &Core, from: &AccountId, to: &AccountId) -> Result<()> {
    for case in store::stored(core, Among::OwnedBy(from), OnDamage::Fail).await? {
        let edit = |case: &mut Case| {
            case.novice = to.clone();
            case.coach.take_if(|coach| coach == to);
            Ok(true)
        };
        store::change(core, &case.id, edit).await?;
    }
    Ok(())
}
