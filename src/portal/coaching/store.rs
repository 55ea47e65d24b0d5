//! The cases in the directory.
//!
//! All of a case is one sealed value, written by compare-and-swap. Beside it stand only the novice,
//! so that the case goes with their account, and the time of deletion.

use serde::{Deserialize, Serialize};

use super::case::Case;
use crate::{
    base::{
        clock::Time,
        crypto::seal::Envelope,
        failure::{Failure, Result},
    },
    directory::{AccountId, Among, OnDamage, Record, Update},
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

/// Returns the error for a missing case. Someone else's case gets the same one.
pub(super) fn unknown() -> Failure {
    Failure::not_found(
        "There is no such case for you. It may have been deleted, or given to another coach.",
    )
}

/// Stores a new case. Returns false if one with its ID exists.
pub(super) async fn add(core: &Core, case: &Case) -> Result<bool> {
    core.directory
        .add_record(&CaseRecord::of(core, case)?)
        .await
}

/// Applies `edit`, which returns whether it changed anything. If so, stores and returns the case.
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
    core.directory.catch_up().await;
    core.directory.update_record(id, decide).await?;
    Ok(changed)
}

/// Returns the stored cases, oldest first, including those that are due for deletion.
pub(super) async fn stored(
    core: &Core,
    among: Among<'_>,
    on_damage: OnDamage,
) -> Result<Vec<Case>> {
    core.directory.catch_up().await;
    let records = core
        .directory
        .record_values::<CaseRecord>(among, on_damage)
        .await?;
    let mut cases = Vec::new();
    for record in &records {
        cases.extend(on_damage.unsealed(record, record.open(core))?);
    }
    cases.sort_by_key(|case| case.opened);
    Ok(cases)
}

/// Returns the cases that are not yet due for deletion, oldest first.
pub(super) async fn all(core: &Core, among: Among<'_>, now: Time) -> Result<Vec<Case>> {
    let mut cases = stored(core, among, OnDamage::Skip).await?;
    cases.retain(|case| now < case.until);
    Ok(cases)
}

/// Returns a case, unless it is due for deletion or `may_read` refuses it.
pub(super) async fn one(
    core: &Core,
    id: &str,
    may_read: impl Fn(&Case) -> bool,
    now: Time,
) -> Result<Case> {
    core.directory.catch_up().await;
    let record = core.directory.record::<CaseRecord>(id).await?;
    let case = record.ok_or_else(unknown)?.value.open(core)?;
    Some(case)
        .filter(|case| now < case.until && may_read(case))
        .ok_or_else(unknown)
}
