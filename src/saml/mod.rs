//! SAML 2.0 messages and metadata, with no I/O and no clock.
//!
//! A binding decodes a message into an [`Inbound`], which nobody trusts. Checked against the
//! sender's [`ServiceProvider`] metadata, it becomes an [`AuthnRequest`], and a [`Reply`] answers
//! it. Comments cite the OASIS SAML 2.0 documents as Core, Bindings, Profiles and Metadata.

mod binding;
mod encryption;
mod error;
mod logout;
mod metadata;
mod parameters;
mod paths;
mod public_key;
mod publish;
mod request;
mod response;
mod signature;
#[cfg(test)]
mod tests;
pub mod uri;
mod xml;

pub use binding::Inbound;
pub use encryption::Encryption;
pub use error::Error;
pub use logout::{LogoutRequest, LogoutResponse, LogoutStatus, LogoutWriter, Outbound};
pub use metadata::{
    Contact, ContactKind, EncryptionKey, Entity, IdpDescription, Logo, LogoutEndpoint,
    MAX_ENTITY_ID, MetadataRoot, RequestedAttribute, ServiceProvider, SpDescription, idp_metadata,
    read_metadata,
};
pub use paths::{SLO_POST_PATH, SLO_REDIRECT_PATH, SSO_POST_PATH, SSO_REDIRECT_PATH};
pub use public_key::PublicKey;
pub use publish::{Listing, Publication, Registration};
pub use request::{AuthnRequest, Comparison, NameId, RequestedContext};
pub use response::{Attribute, Refusal, Reply, Signing, Statement};
pub use signature::signed_root;
pub use xml::{decode_xml, without_declaration};

/// The size limit of a message in bytes, after inflating.
pub const MAX_MESSAGE: usize = 256 << 10;
pub const MAX_RELAY_STATE: usize = 4 << 10;
/// The size limit of one entity's metadata, in bytes.
pub const MAX_ENTITY: usize = 4 << 20;
pub const MAX_AGGREGATE: u64 = 512 << 20;
