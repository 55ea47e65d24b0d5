//! What operators do with a server: set it up, examine it, back it up, and join it to a cluster.

pub mod backup;
pub mod cluster;
pub mod doctor;
pub mod setup;
