//! Keys.

mod pair;

pub use pair::{Algorithm, KeyPair};
