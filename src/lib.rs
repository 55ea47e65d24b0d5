//! umbrella-idp is a program, not a library: nothing here is a public API.

#![doc(hidden)]

// Entry
pub mod cli;
mod demo;
mod web;

// Features
mod accounts;
mod centre;
mod federation;
mod signin;
mod upkeep;

// Protocols
pub mod directory;
pub mod saml;

// Base
mod bytes;
mod children;
mod clock;
mod config;
mod failure;
mod files;
mod heavy;
mod keys;
pub mod limiter;
mod seal;
mod secret;
mod sync;
mod templates;
mod text;
mod tls;
