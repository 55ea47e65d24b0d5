//! umbrella-idp is a program, not a library: nothing here is a public API.
//!
//! Each module is a layer. docs/developers/architecture.md gives their order.

#![doc(hidden)]
#![cfg_attr(fuzzing, no_main)]

mod accounts;
mod affiliations;
mod app;
mod authn;
mod base;
pub mod cli;
mod demo;
mod directory;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod lifecycle;
mod mail;
mod ops;
mod parties;
mod portal;
mod provisioning;
mod saml;
mod services;
mod sso;
mod web;
