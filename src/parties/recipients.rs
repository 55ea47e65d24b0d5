//! The facilities that the attribute updater calls.

use super::{Facility, facility::FacilityRecord, local::LocalFacility};
use crate::{
    base::{clock::Time, failure::Result, sync::run_blocking},
    directory::{Among, OnDamage},
    services::core::Core,
};

/// Returns the facilities in service whose dissemination is on, sorted by entityID. Those of the
/// metadata folder never have it on.
pub async fn update_recipients(core: &Core, now: Time) -> Result<Vec<Facility>> {
    let wanted = Among::Lookup(FacilityRecord::GETS_UPDATES);
    let mut found = core
        .directory
        .record_values::<FacilityRecord>(wanted, OnDamage::Fail)
        .await?;
    found.sort_by(|left, right| left.entity_id.cmp(&right.entity_id));
    let all = found.into_iter().map(LocalFacility::stored);
    run_blocking(move || Ok(all.filter_map(|it| it.in_service(now)).collect())).await
}
