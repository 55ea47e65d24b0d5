//! The affiliation database.
//!
//! `store` keeps the organisations and `index` their words, both in the directory. They come from
//! `import`, from managers (`manage`), and from people's `requests`. An account holds only an ID.

pub mod countries;
pub mod import;
mod index;
pub mod manage;
mod organisation;
mod partition;
mod picker;
pub mod requests;
mod search;
mod store;
pub mod words;

pub use self::{
    organisation::{Details, Organisation, Status},
    picker::{PickerFields, choose},
    search::{Match, search},
    store::resolve,
};
use crate::{base::failure::Result, services::core::Core};

/// Returns the current name of the organisation with this ID.
pub async fn name(core: &Core, id: &str) -> Result<Option<String>> {
    let found = resolve(core, id).await?;
    Ok(found.map(|organisation| organisation.name))
}
