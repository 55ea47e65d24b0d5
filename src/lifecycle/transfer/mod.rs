//! Importing and exporting accounts as LDIF.
//!
//! `import` reads its file twice: first to see that all of it is well formed, then to write.
//! `convert` turns an entry into an account, with its `values`, its `kept` attributes, and the
//! `restrictions` that its `markers` put on it under the file's `policies`. `additions` stores the
//! accounts that are new, and `namesakes` keeps them apart. `revisit`, `repairs` and `refill` deal
//! with those that exist, and `departures` with people who are gone.
//! `changes` and `modifications` turn change records into `edits`, which `enforce` applies once, by
//! their `marks`. The steps share the `state` of the import. None of them enables an account.

mod additions;
mod cause;
mod changes;
mod convert;
mod departures;
mod edits;
mod enforce;
mod export;
mod import;
mod kept;
mod markers;
mod marks;
mod modifications;
mod namesakes;
mod passwords;
mod policies;
mod refill;
mod repairs;
mod report;
mod restrictions;
mod revisit;
mod state;
mod values;

pub use self::{
    export::export,
    import::import,
    markers::Marker,
    report::{Note, Observer, Totals},
    state::Options,
};
