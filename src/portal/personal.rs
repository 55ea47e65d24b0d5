//! What the portal keeps sealed about a person, and so what an account's own records do not cover.

use serde_json::{Value, json};

use super::{
    coaching::{cases, questions},
    referees,
};
use crate::{
    base::{clock::Time, failure::Result},
    directory::{Account, AccountId},
    services::core::Core,
};

/// For "download your data".
pub async fn data(core: &Core, account: &Account, now: Time) -> Result<Value> {
    let id = &account.id;
    let questions = questions::involving(core, id, now).await?;
    Ok(json!({
        "coaching_cases": cases::of_novice(core, id, now).await?,
        "coaching_comments": cases::comments_by(core, id).await?,
        "coaching_questions": questions.iter().map(questions::Question::words).collect::<Vec<_>>(),
        "referee_entry": referees::own::find(core, account).await?.map(|it| it.details),
    }))
}

/// Before an account is deleted.
pub async fn forget(core: &Core, account: &Account, now: Time) -> Result<()> {
    cases::forget_coach(core, &account.id).await?;
    questions::forget(core, &account.id).await?;
    referees::own::forget(core, account, now).await
}

/// Before the `retired` account of a merge is deleted. It has no role, so it is only a novice.
pub async fn pass_on(core: &Core, retired: &AccountId, kept: &AccountId) -> Result<()> {
    cases::pass_on(core, retired, kept).await
}
