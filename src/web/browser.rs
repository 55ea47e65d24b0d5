//! A random ID for the browser, to which forms and sign-ins in progress are bound.
//!
//! Two tabs that arrive at once, both without the cookie, would overwrite each other's. So each
//! cookie has a name of its own, and a browser may hold several IDs.

use super::Visit;
use crate::bytes;

const COOKIE: &str = "browser_";

impl Visit {
    /// Gives the browser an ID if it has none.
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
            .values_named_like(COOKIE)
            .into_iter()
            .filter(|id| id.len() == 32)
    }
}
