//! Changing a record that someone on another node may be changing too.

use crate::{
    centre::Centre,
    directory::Record,
    failure::{Failure, Result},
};

const ATTEMPTS: usize = 20;

/// Stores what `edit` makes of the record as it is now; again, if another write comes in between.
/// `edit` gives `None` to leave it alone, and then this gives false.
pub async fn revise<R: Record>(
    centre: &Centre,
    id: &str,
    mut edit: impl FnMut(Option<R>) -> Result<Option<R>>,
) -> Result<bool> {
    let directory = &centre.directory;
    for _ in 0..ATTEMPTS {
        // A refusal must not rest on a copy that is behind.
        directory.catch_up().await;
        let stored = directory.record::<R>(id).await?;
        let (before, revision) = stored.map(|it| (it.value, it.revision)).unzip();
        let Some(after) = edit(before)? else {
            return Ok(false);
        };
        let is_written = match revision {
            Some(revision) => directory.replace_record(&after, &revision).await?,
            None => directory.add_record(&after).await?,
        };
        if is_written {
            return Ok(true);
        }
    }
    Err(Failure::field(
        "form",
        "Others are changing this just now. Please send it again.",
    ))
}
