//! The list of referees.
//!
//! A manager adds people to it, one by one (`manage`) or from a facility's `table` (`import`). They
//! are told by mail. Whoever has an account with the listed address can take their entry over
//! (`own`), which makes them a referee here, or leave the list.

mod details;
mod facilities;
pub mod import;
pub mod manage;
pub mod own;
mod store;
pub mod table;

pub use self::{
    details::{Details, DetailsForm},
    facilities::Facilities,
    store::{Referee, one},
};
use crate::{affiliations::words, base::failure::Result, services::core::Core};

/// Returns the referees who serve `facility`, unless that is empty, and have each typed word in
/// their expertise or name.
pub async fn search(core: &Core, typed: &str, facility: &str) -> Result<Vec<Referee>> {
    let wanted = words::of(typed);
    let mut found = store::all(core).await?;
    found.retain(|Referee { details, .. }| {
        let known = words::key(&format!("{} {}", details.expertise.join(" "), details.name));
        (facility.is_empty() || details.facilities.contains(facility))
            && wanted.iter().all(|word| known.contains(word))
    });
    found.sort_by_cached_key(|it| words::key(&it.details.name));
    Ok(found)
}
