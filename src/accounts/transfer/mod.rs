//! Accounts in and out as LDIF.
