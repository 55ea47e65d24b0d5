pub mod bytes;
pub mod clock;
pub mod keys;
pub mod saml;
