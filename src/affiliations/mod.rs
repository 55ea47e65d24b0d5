//! The affiliation database.

mod countries;
mod index;
mod organisation;
mod search;
mod store;
mod words;

pub use self::organisation::{Organisation, Status};
use crate::{centre::Centre, failure::Result};

#[derive(Default)]
pub struct Index {}

/// Today's name of the organisation with this ID.
pub async fn name(centre: &Centre, id: &str) -> Result<Option<String>> {
    let found = store::resolve(centre, id).await?;
    Ok(found.map(|organisation| organisation.name))
}
