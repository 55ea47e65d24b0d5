//! TLS, and outgoing HTTP.

pub mod certificate;
pub mod fetch;
pub mod tls;
