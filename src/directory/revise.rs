//! Changing a record that others may be changing too.

use std::time::{Duration, Instant};

use super::{Directory, Record};
use crate::failure::{Failure, Result};

/// Of the writers that race for a record one wins each time, so this many can all succeed.
const WRITE_ATTEMPTS: usize = 50;
/// A copy that has diverged loses every time, and slowly, until the cluster repairs it.
const RETRY_FOR: Duration = Duration::from_secs(10);

/// What is to become of a record.
pub enum Verdict<R> {
    Store(R),
    Delete,
    Leave,
}

impl Directory {
    /// Carries out what `decide` makes of the record as it is now; again, if another write comes in
    /// between. Gives the record if one was stored.
    pub async fn revise<R: Record>(
        &self,
        id: &str,
        mut decide: impl FnMut(Option<R>) -> Result<Verdict<R>>,
    ) -> Result<Option<R>> {
        for _ in attempts() {
            let stored = self.record::<R>(id).await?;
            let (before, revision) = stored.map(|it| (it.value, it.revision)).unzip();
            let verdict = decide(before)?;
            let (is_written, after) = match (verdict, revision) {
                (Verdict::Leave, _) | (Verdict::Delete, None) => return Ok(None),
                (Verdict::Delete, Some(revision)) => {
                    (self.delete_record::<R>(id, Some(&revision)).await?, None)
                }
                (Verdict::Store(after), Some(revision)) => {
                    (self.replace_record(&after, &revision).await?, Some(after))
                }
                (Verdict::Store(after), None) => (self.add_record(&after).await?, Some(after)),
            };
            if is_written {
                return Ok(after);
            }
            self.catch_up().await;
        }
        Err(contended())
    }
}

pub(super) fn attempts() -> impl Iterator<Item = usize> {
    let mut first_loss = None;
    (0..WRITE_ATTEMPTS).take_while(move |&losses| {
        losses == 0 || first_loss.get_or_insert_with(Instant::now).elapsed() < RETRY_FOR
    })
}

pub(super) fn contended() -> Failure {
    Failure::Conflict("This is being changed elsewhere. Please try again.".into())
}
