//! The metadata that the federation publishes.
//!
//! Nothing of a facility's XML is passed on as it came. `copy` builds a new entity from the parts
//! that `rules` allow, in the schema's order and with our own prefixes, and `values` checks each
//! text against its type. `document` puts such listings under a root, and has xmlsec sign it.

mod copy;
mod document;
mod listing;
mod rules;
mod values;

pub use document::Publication;
pub use listing::{Listing, Registration};
