//! What every feature builds on: the [`Core`], the audit trail, single-use tokens, the job queue
//! and the outbox.

pub mod audit;
pub mod core;
pub mod outbox;
pub mod queue;
pub mod single_use;
