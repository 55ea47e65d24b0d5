//! What the portal keeps sealed about a person, and so what an account's own records do not cover.

use serde_json::{Value, json};

use super::{
    coaching::{cases, questions},
    referees,
};
use crate::{
    centre::Centre,
    clock::Time,
    directory::{Account, AccountId},
    failure::Result,
};

/// For "download your data".
pub async fn data(centre: &Centre, account: &Account, now: Time) -> Result<Value> {
    let id = &account.id;
    let questions = questions::involving(centre, id, now).await?;
    Ok(json!({
        "coaching_cases": cases::of_novice(centre, id, now).await?,
        "coaching_comments": cases::comments_by(centre, id).await?,
        "coaching_questions": questions.iter().map(questions::Question::words).collect::<Vec<_>>(),
        "referee_entry": referees::own::find(centre, account).await?.map(|it| it.details),
    }))
}

/// Before an account is deleted.
pub async fn forget(centre: &Centre, account: &Account, now: Time) -> Result<()> {
    cases::forget_coach(centre, &account.id).await?;
    questions::forget(centre, &account.id).await?;
    referees::own::forget(centre, account, now).await
}

/// Before the `retired` account of a merge is deleted. It has no role, so it is only a novice.
pub async fn pass_on(centre: &Centre, retired: &AccountId, kept: &AccountId) -> Result<()> {
    cases::pass_on(centre, retired, kept).await
}
