//! The facilities that the attribute updater calls.

use super::{Facility, facility::FacilityRecord, local::Local};
use crate::{centre::Centre, clock::Time, directory::Among, failure::Result, sync::off_thread};

/// Those in service whose dissemination is on, by entityID. The metadata folder has none.
pub async fn update_recipients(centre: &Centre, now: Time) -> Result<Vec<Facility>> {
    let wanted = Among::Lookup(FacilityRecord::GETS_UPDATES);
    let mut found = centre.directory.records::<FacilityRecord>(wanted).await?;
    found.sort_by(|left, right| left.value.entity_id.cmp(&right.value.entity_id));
    let all = found.into_iter().map(|stored| Local::stored(stored.value));
    off_thread(move || Ok(all.filter_map(|it| it.in_service(now)).collect())).await
}
