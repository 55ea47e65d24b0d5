//! A random ID for the browser, to which forms and sign-ins in progress are bound.
//!
//! Two tabs that arrive at once, both without the cookie, would overwrite each other's. So each
//! cookie has a name of its own, and a browser may hold several IDs.

use serde::{Deserialize, Serialize};

use super::RequestContext;
use crate::base::{bytes, clock::Time, crypto::seal::Sealed, failure::Result};

const COOKIE: &str = "browser_";

/// A value together with the ID of the only browser that may use it.
#[derive(Serialize, Deserialize)]
struct Bound<T> {
    browser: String,
    value: T,
}

impl<T: Sealed> Sealed for Bound<T> {
    const PURPOSE: &'static str = T::PURPOSE;
}

impl RequestContext {
    /// Seals a value into a token that is worthless in any other browser.
    pub fn seal_for_browser<T: Sealed>(&self, value: T, until: Time) -> Result<String> {
        let browser = self.browser_id();
        self.core().seal(&Bound { browser, value }, until)
    }

    pub fn open_for_browser<T: Sealed>(&self, token: &str) -> Option<T> {
        let Bound { browser, value } = self.core().unseal(token, self.now).ok()?;
        self.is_browser(&browser).then_some(value)
    }

    /// Returns the browser's ID, giving it one if it has none.
    pub fn browser_id(&self) -> String {
        self.browser_ids().next().unwrap_or_else(|| {
            let id = bytes::random_id();
            self.cookies.set(
                &format!("{COOKIE}{}", bytes::hex(&bytes::random::<3>())),
                &id,
                None,
            );
            id
        })
    }

    pub fn is_browser(&self, id: &str) -> bool {
        self.browser_ids()
            .any(|ours| bytes::same_secret(ours.as_bytes(), id.as_bytes()))
    }

    fn browser_ids(&self) -> impl Iterator<Item = String> {
        self.cookies
            .values_with_prefix(COOKIE)
            .into_iter()
            .filter(|id| id.len() == 32)
    }
}
