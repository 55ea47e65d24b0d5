//! Signatures: we check those on queries and in XML, and make those on our own XML.

mod algorithm;
mod enveloped;
mod libraries;
mod query;
mod sign;

pub use algorithm::METHODS;
pub use enveloped::{signed_root, verify_enveloped};
pub use libraries::confine_libraries;
pub use query::QuerySignature;
pub use sign::{key_info, sign, sign_query, template};
