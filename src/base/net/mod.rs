//! TLS, and outgoing HTTP.

pub mod certificate;
pub mod fetch;
mod https;
pub mod tls;
mod trust;
