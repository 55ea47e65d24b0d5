//! Other federations.
