//! XML as SAML needs it: bytes to text, text to a checked tree, and our own elements to text.

mod charset;
mod read;
pub mod value;
mod write;

pub use charset::{Utf8Stream, decode_xml};
pub use read::{Lookup, MAX_DEPTH, dtd_refused, ill_formed, parse, too_deep, without_declaration};
pub use write::Element;
