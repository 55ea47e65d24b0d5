//! Metadata: we read that of service providers, alone or in aggregates, and write our own.

mod aggregate;
mod certificate;
mod contact;
mod described;
mod idp;
mod keys;
mod provider;
mod scope;
mod tokens;

pub use aggregate::{Entity, MetadataRoot, read_metadata};
pub(super) use certificate::pasted_key;
pub use contact::{Contact, ContactKind};
pub use described::SpDescription;
pub use idp::{IdpDescription, Logo, idp_metadata};
pub use keys::EncryptionKey;
pub use provider::{LogoutEndpoint, RequestedAttribute, ServiceProvider};

use super::Error;
use crate::base::clock::{Time, rfc3339};

/// The length limit of an entityID, in characters (Core 8.3.6).
pub const MAX_ENTITY_ID: usize = 1024;

/// Returns the earlier expiry, as `validUntil` binds everything inside its element (Metadata
/// 2.3.1).
fn earliest(outer: Option<Time>, inner: Option<Time>) -> Option<Time> {
    outer.into_iter().chain(inner).min()
}

fn check_expiry(valid_until: Option<Time>, now: Time) -> Result<(), Error> {
    match valid_until {
        Some(end) if end <= now => Err(Error::Stale(format!(
            "the metadata expired at {} (validUntil)",
            rfc3339(end)
        ))),
        _ => Ok(()),
    }
}
