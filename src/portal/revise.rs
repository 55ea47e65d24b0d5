//! Changing a record that someone on another node may be changing too.

use crate::{
    centre::Centre,
    directory::{Record, Verdict},
    failure::Result,
};

/// Stores what `edit` makes of the record as it is now; again, if another write comes in between.
/// `edit` gives `None` to leave it alone, and then this gives false.
pub async fn revise<R: Record>(
    centre: &Centre,
    id: &str,
    mut edit: impl FnMut(Option<R>) -> Result<Option<R>>,
) -> Result<bool> {
    let directory = &centre.directory;
    // A refusal must not rest on a copy that is behind.
    directory.catch_up().await;
    let decide = |before| Ok(edit(before)?.map_or(Verdict::Leave, Verdict::Store));
    Ok(directory.revise(id, decide).await?.is_some())
}
