//! Files, processes, users and systemd.

pub mod children;
pub mod files;
pub mod service_user;
pub mod systemd;
