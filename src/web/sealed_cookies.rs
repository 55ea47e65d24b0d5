//! Cookies whose value is a sealed token, which the browser can neither read nor change.

use super::RequestContext;
use crate::base::{clock::Time, crypto::seal::Sealed, failure::Result};

/// Browsers drop a cookie over 4 KiB. This leaves room for its name and attributes.
const MAX_VALUE: usize = 3900;

#[derive(Clone, Copy)]
pub enum Keep {
    /// Until the browser closes; the sealed value expires at this time.
    WhileOpen(Time),
    Until(Time),
}

impl RequestContext {
    pub fn sealed_cookie<T: Sealed>(&self, name: &str) -> Option<T> {
        self.core().unseal(&self.cookies.get(name)?, self.now).ok()
    }

    /// False, with nothing set, if the value is too large for a cookie.
    pub fn set_sealed_cookie<T: Sealed>(&self, name: &str, value: &T, keep: Keep) -> Result<bool> {
        let (expires, seconds) = match keep {
            Keep::WhileOpen(expires) => (expires, None),
            Keep::Until(expires) => (expires, Some((expires - self.now).num_seconds())),
        };
        let token = self.core().seal(value, expires)?;
        let fits = token.len() <= MAX_VALUE;
        if fits {
            self.cookies.set(name, &token, seconds);
        }
        Ok(fits)
    }
}
