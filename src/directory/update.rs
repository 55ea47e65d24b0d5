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
    /// `decide` runs again if another write comes in between. In a cluster it also runs again
    /// before an error or a decision to write nothing counts, since the first read may have been
    /// stale.
    pub async fn update_record<R: Record>(
        &self,
        id: &str,
        mut decide: impl FnMut(Option<R>) -> Result<Update<R>>,
    ) -> Result<Option<R>> {
        let mut may_be_behind = self.cluster().is_some();
        for _ in write_attempts() {
            let stored = self.record::<R>(id).await?;
            let (before, revision) = stored.map(|it| (it.value, it.revision)).unzip();
            match (decide(before), revision) {
                (Ok(Update::Store(after)), revision) => {
                    let is_written = match revision {
                        Some(revision) => self.replace_record(&after, &revision).await?,
                        None => self.add_record(&after).await?,
                    };
                    if is_written {
                        return Ok(Some(after));
                    }
                }
                (Ok(Update::Delete), Some(revision)) => {
                    if self.delete_record::<R>(id, Some(&revision)).await? {
                        return Ok(None);
                    }
                }
                _ if may_be_behind => {}
                (unwritten, _) => return unwritten.map(|_| None),
            }
            self.catch_up().await;
            may_be_behind = false;
        }
        Err(contended())
    }
}
