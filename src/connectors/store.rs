//! Reading and writing records without minding their revisions.

use crate::{
    centre::Centre,
    directory::{Among, Record, Verdict},
    failure::Result,
};

pub async fn get<R: Record>(centre: &Centre, id: &str) -> Result<Option<R>> {
    let stored = centre.directory.record::<R>(id).await?;
    Ok(stored.map(|stored| stored.value))
}

pub async fn all<R: Record>(centre: &Centre, among: Among<'_>) -> Result<Vec<R>> {
    let stored = centre.directory.records::<R>(among).await?;
    Ok(stored.into_iter().map(|stored| stored.value).collect())
}

/// Adds the record, or replaces the one of its ID.
pub async fn put<R: Record + Clone>(centre: &Centre, record: &R) -> Result<()> {
    let decide = |_| Ok(Verdict::Store(record.clone()));
    (centre.directory.revise(&record.id(), decide).await).map(drop)
}

/// Applies `edit` to the record as it is now. `None` if there is no such record.
pub async fn change<R: Record>(
    centre: &Centre,
    id: &str,
    edit: impl Fn(&mut R) -> Result<()>,
) -> Result<Option<R>> {
    let decide = |record: Option<R>| match record {
        Some(mut record) => edit(&mut record).map(|()| Verdict::Store(record)),
        None => Ok(Verdict::Leave),
    };
    centre.directory.revise(id, decide).await
}
