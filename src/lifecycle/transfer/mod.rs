//! Importing and exporting accounts as LDIF.
//!
//! `import` reads its file twice: first to see that all of it is well formed, then to write.
//! `convert` and `values` turn entries into accounts, `additions` stores those that are new, and
//! `changes` applies the `edits` of each change record once. The steps share the `state` of the
//! import. An entry never alters an account that exists.

mod additions;
mod changes;
mod convert;
mod edits;
mod export;
mod import;
mod passwords;
mod report;
mod state;
mod values;

pub use self::{
    export::export,
    import::import,
    report::{Note, Observer, Totals},
};
