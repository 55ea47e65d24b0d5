//! Adding and removing second factors.
//!
//! A password alone changes nothing here. The `first` factor needs a mailed link, and every later
//! `change` needs a factor. Staff can `reset` the factors of someone who has lost them all.

mod change;
pub mod first;
mod reseal;
mod reset;

pub use self::{
    change::{FactorEditor, factor_name},
    reseal::reseal,
    reset::{can_be_reset, reset},
};
