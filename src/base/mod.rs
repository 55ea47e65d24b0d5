//! What every layer uses: settings, cryptography, time, errors, text and the operating system.

pub mod bytes;
pub mod cause;
pub mod clock;
pub mod config;
pub mod cpu_pool;
pub mod crypto;
pub mod failure;
pub mod net;
pub mod os;
pub mod rate_limit;
pub mod secret;
pub mod sync;
pub mod telemetry;
pub mod templates;
pub mod text;
