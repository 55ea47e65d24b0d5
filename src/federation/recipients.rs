//! The facilities that the attribute updater calls.

use super::{Facility, local};
use crate::{centre::Centre, clock::Time, failure::Result, sync::off_thread};

/// Those in service whose dissemination is on.
pub async fn update_recipients(centre: &Centre, now: Time) -> Result<Vec<Facility>> {
    let all = local::all(centre).await?.into_iter();
    let wanted = all.filter(|it| it.record.settings.dissemination);
    off_thread(move || Ok(wanted.filter_map(|it| it.in_service(now)).collect())).await
}
