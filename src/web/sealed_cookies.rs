//! Cookies whose value is a sealed token, which the browser can neither read nor change.

use super::RequestContext;
use crate::base::{clock::Time, crypto::seal::Sealed, failure::Result};

/// The largest value that we set. Browsers drop a cookie over 4 KiB, and this leaves room for its
/// name and attributes.
const MAX_VALUE: usize = 3900;

#[derive(Clone, Copy)]
pub enum CookieLifetime {
    /// The cookie lasts until the browser closes, but its sealed value expires at this time.
    BrowserSession(Time),
    Until(Time),
}

impl RequestContext {
    pub fn sealed_cookie<T: Sealed>(&self, name: &str) -> Option<T> {
        self.core().unseal(&self.cookies.get(name)?, self.now).ok()
    }

    /// Seals a value into a cookie. Returns false, and sets nothing, if it is too large for one.
    pub fn set_sealed_cookie<T: Sealed>(
        &self,
        name: &str,
        value: &T,
        lifetime: CookieLifetime,
    ) -> Result<bool> {
        let (expires, seconds) = match lifetime {
            CookieLifetime::BrowserSession(expires) => (expires, None),
            CookieLifetime::Until(expires) => (expires, Some((expires - self.now).num_seconds())),
        };
        let token = self.core().seal(value, expires)?;
        let fits = token.len() <= MAX_VALUE;
        if fits {
            self.cookies.set(name, &token, seconds);
        }
        Ok(fits)
    }
}
