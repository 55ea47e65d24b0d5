//! umbrella-idp is a program, not a library: nothing here is a public API.

#![doc(hidden)]
#![cfg_attr(fuzzing, no_main)]

// Entry
pub mod cli;
mod demo;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod web;

// Features
mod accounts;
mod affiliations;
mod audit;
mod backup;
mod centre;
mod cluster;
mod connectors;
mod doctor;
mod federation;
mod once;
mod outbox;
mod portal;
mod queue;
mod setup;
mod signin;
mod updater;
mod upkeep;

// Protocols
mod directory;
mod fetch;
mod mail;
mod saml;

// Base
mod bytes;
mod certificate;
mod children;
mod clock;
mod config;
mod failure;
mod files;
mod heavy;
mod keys;
mod limiter;
mod log;
mod metrics;
mod seal;
mod secret;
mod service_user;
mod spreadsheet;
mod sync;
mod systemd;
mod templates;
mod text;
mod tls;
