//! Export, deletion and merging of the portal's data about a person. That data is sealed, so
//! handling an account's own records does not cover it.

use serde_json::{Value, json};

use super::{
    coaching::{cases, questions},
    referees,
};
use crate::{
    base::{clock::Time, failure::Result},
    directory::{Account, AccountId, OnDamage},
    services::core::Core,
};

/// Returns the portal's part of "download your data".
pub async fn data(core: &Core, account: &Account, now: Time) -> Result<Value> {
    let id = &account.id;
    let questions = questions::involving(core, id, OnDamage::Skip, now).await?;
    Ok(json!({
        "coaching_cases": cases::of_novice(core, id, now).await?,
        "coaching_comments": cases::comments_by(core, id).await?,
        "coaching_questions": questions.iter().map(questions::Question::content).collect::<Vec<_>>(),
        "referee_entry": referees::own::find(core, account).await?.map(|it| it.details),
    }))
}

/// Removes the person from cases that they coached, from questions and from the list of referees.
/// It is called before their account is deleted.
pub async fn forget(core: &Core, account: &Account, now: Time) -> Result<()> {
    cases::forget_coach(core, &account.id).await?;
    questions::forget(core, &account.id).await?;
    referees::own::forget(core, account, now).await
}

/// Gives the cases of a merge's `retired` account to the `kept` one, before the former is deleted.
/// A retired account has no role, so it can only have been a novice.
pub async fn reassign(core: &Core, retired: &AccountId, kept: &AccountId) -> Result<()> {
    cases::reassign(core, retired, kept).await
}
