//! The one way to update a record that others may be updating too: read, decide, compare and swap.

use super::{
    Directory, Record,
    retry::{contended, write_attempts},
};
use crate::base::failure::Result;

/// A decision on what to do with a record.
pub enum Update<R> {
    Store(R),
    Delete,
    Leave,
}

impl<R> Update<R> {
    /// Stores the record if there is one, and otherwise writes nothing.
    pub fn store_if_some(record: Option<R>) -> Self {
        record.map_or(Self::Leave, Self::Store)
    }

    /// Makes a decision that applies `edit` to a record that exists, and leaves a missing one
    /// missing.
    pub fn editing(
        mut edit: impl FnMut(&mut R) -> Result<()>,
    ) -> impl FnMut(Option<R>) -> Result<Self> {
        move |record| match record {
            Some(mut record) => edit(&mut record).map(|()| Self::Store(record)),
            None => Ok(Self::Leave),
        }
    }

    /// Makes a decision that applies `edit` to the record, or to `blank` if there is none, and
    /// writes only if that changes something.
    pub fn editing_or(
        blank: R,
        mut edit: impl FnMut(&mut R),
    ) -> impl FnMut(Option<R>) -> Result<Self>
    where
        R: Clone + PartialEq,
    {
        move |record| {
            let before = record.as_ref().unwrap_or(&blank);
            let mut after = before.clone();
            edit(&mut after);
            Ok(Self::store_if_some((after != *before).then_some(after)))
        }
    }
}

impl Directory {
    /// Reads the record, applies the [`Update`] that `decide` returns, and returns the record if
    /// one was stored.
    ///
    /// `decide` runs again if another write comes in between. A caller whose refusal must not
    /// rest on a replica that is behind calls [`Self::catch_up`] first.
    pub async fn update_record<R: Record>(
        &self,
        id: &str,
        mut decide: impl FnMut(Option<R>) -> Result<Update<R>>,
    ) -> Result<Option<R>> {
        for _ in write_attempts() {
            let stored = self.record::<R>(id).await?;
            let (before, revision) = stored.map(|it| (it.value, it.revision)).unzip();
            let (is_written, after) = match (decide(before)?, revision) {
                (Update::Leave, _) | (Update::Delete, None) => return Ok(None),
                (Update::Delete, Some(revision)) => {
                    (self.delete_record::<R>(id, Some(&revision)).await?, None)
                }
                (Update::Store(after), Some(revision)) => {
                    (self.replace_record(&after, &revision).await?, Some(after))
                }
                (Update::Store(after), None) => (self.add_record(&after).await?, Some(after)),
            };
            if is_written {
                return Ok(after);
            }
            self.catch_up().await;
        }
        Err(contended())
    }
}
