//! The records of Dataverse provisioning, and how they are read and deleted. Nothing here calls
//! Dataverse or queues a task.

pub mod group;
pub mod link;
pub mod membership;
pub mod target;
