//! Changing a record that others may be changing too.

use crate::{
    centre::Centre,
    directory::{Among, Record},
    failure::{Failure, Result},
};

const WRITE_ATTEMPTS: usize = 8;

pub async fn get<R: Record>(centre: &Centre, id: &str) -> Result<Option<R>> {
    let stored = centre.directory.record::<R>(id).await?;
    Ok(stored.map(|stored| stored.value))
}

pub async fn all<R: Record>(centre: &Centre, among: Among<'_>) -> Result<Vec<R>> {
    let stored = centre.directory.records::<R>(among).await?;
    Ok(stored.into_iter().map(|stored| stored.value).collect())
}

/// Adds the record, or replaces the one of its ID.
pub async fn put<R: Record>(centre: &Centre, record: &R) -> Result<()> {
    let directory = &centre.directory;
    for _ in 0..WRITE_ATTEMPTS {
        let is_written = match directory.record_revision::<R>(&record.id()).await? {
            Some(revision) => directory.replace_record(record, &revision).await?,
            None => directory.add_record(record).await?,
        };
        if is_written {
            return Ok(());
        }
    }
    Err(busy())
}

/// Applies `edit` to the record as it is now. `None` if there is no such record.
pub async fn change<R: Record>(
    centre: &Centre,
    id: &str,
    edit: impl Fn(&mut R) -> Result<()>,
) -> Result<Option<R>> {
    let directory = &centre.directory;
    for _ in 0..WRITE_ATTEMPTS {
        let Some(mut stored) = directory.record::<R>(id).await? else {
            return Ok(None);
        };
        edit(&mut stored.value)?;
        let replaced = directory.replace_record(&stored.value, &stored.revision);
        if replaced.await? {
            return Ok(Some(stored.value));
        }
    }
    Err(busy())
}

fn busy() -> Failure {
    Failure::Conflict("This is being changed elsewhere. Please try again.".into())
}
