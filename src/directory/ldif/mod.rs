//! LDIF (RFC 2849), as a stream.
//!
//! `spool` makes any input a UTF-8 file that can be read twice, `lines` unfolds it, `read` makes
//! records of the lines, and `write` does the reverse. `bulk` asks the directory about many
//! accounts at once.

mod bulk;
mod dn;
mod lines;
mod options;
mod read;
mod spool;
#[cfg(test)]
mod tests;
mod write;

pub use self::{
    dn::Dn,
    read::{Change, Modification, Operation, Reader, Record},
    spool::spool,
    write::{VERSION_LINE, write_entry},
};
pub use super::entry::{Entry, Values};
