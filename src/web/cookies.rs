//! Our cookies: always HttpOnly and SameSite=Lax, and over HTTPS also Secure and bound to the host.

use std::{cell::RefCell, collections::BTreeMap};

use actix_web::{HttpRequest, HttpResponse, http::header};

/// The cookie jar of one request: what the browser sent, and the changes to send back.
pub struct Cookies {
    secure: bool,
    /// The values that the browser will have after this response, by name without the prefix.
    values: RefCell<BTreeMap<String, String>>,
    /// The Set-Cookie lines to send, by name.
    changes: RefCell<BTreeMap<String, String>>,
}

impl Cookies {
    pub fn new(request: &HttpRequest, secure: bool) -> Self {
        let lines = request.headers().get_all(header::COOKIE);
        let ours = lines
            .flat_map(|line| line.as_bytes().split(|byte| *byte == b';'))
            .filter_map(|pair| {
                let (name, value) = str::from_utf8(pair)
                    .ok()?
                    .trim()
                    .strip_prefix(prefix(secure))?
                    .split_once('=')?;
                Some((name.to_owned(), value.to_owned()))
            });
        Self {
            secure,
            values: RefCell::new(ours.collect()),
            changes: RefCell::default(),
        }
    }

    pub fn get(&self, name: &str) -> Option<String> {
        self.values.borrow().get(name).cloned()
    }

    pub fn values_with_prefix(&self, start: &str) -> Vec<String> {
        let values = self.values.borrow();
        values
            .iter()
            .filter(|(name, _)| name.starts_with(start))
            .map(|(_, value)| value.clone())
            .collect()
    }

    pub fn set(&self, name: &str, value: &str, seconds: Option<i64>) {
        let secure = if self.secure { "; Secure" } else { "" };
        let age = seconds
            .map(|seconds| format!("; Max-Age={seconds}"))
            .unwrap_or_default();
        let line = format!(
            "{}{name}={value}; Path=/; HttpOnly; SameSite=Lax{secure}{age}",
            prefix(self.secure)
        );
        self.changes.borrow_mut().insert(name.to_owned(), line);
        self.values
            .borrow_mut()
            .insert(name.to_owned(), value.to_owned());
    }

    pub fn remove(&self, name: &str) {
        if self.get(name).is_some() {
            self.set(name, "", Some(0));
            self.values.borrow_mut().remove(name);
        }
    }

    pub fn apply(&self, response: &mut HttpResponse) {
        for line in self
            .changes
            .take()
            .into_values()
            .filter_map(|line| line.try_into().ok())
        {
            response.headers_mut().append(header::SET_COOKIE, line);
        }
    }
}

fn prefix(secure: bool) -> &'static str {
    if secure {
        "__Host-umbrella_"
    } else {
        "umbrella_"
    }
}
