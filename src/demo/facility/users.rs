//! The user office's own accounts. A file stands in for its database.

use std::{collections::BTreeMap, path::PathBuf, sync::Mutex};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::identity::Identity;
use crate::{
    base::{os::files, sync::lock},
    provisioning::updater::handshake,
};

const FORMAT: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct User {
    pub username: String,
    /// The hash of the local password, or `None` for a user who only signs in through the centre.
    pub password_hash: Option<String>,
    pub details: BTreeMap<String, String>,
    /// The person's identifiers at the centre. There are none until the account is matched.
    pub locators: Vec<String>,
    pub key: Option<String>,
    /// The key's handshake group, which a database would index to find the few keys that a
    /// challenge can be about.
    pub group: Option<String>,
    pub last_order: i64,
    /// Whether the user may read every proposal to this facility.
    #[serde(default)]
    pub is_management: bool,
}

impl User {
    pub fn matches(&self, identity: &Identity) -> bool {
        self.locators
            .iter()
            .any(|known| identity.locators.contains(known))
    }

    /// Copies the identity into the account. This is done at every central sign-in, since a merge
    /// at the centre changes locators and key.
    pub fn update_from(&mut self, identity: &Identity) {
        self.locators = identity.locators.clone();
        self.details.extend(identity.details.clone());
        self.group = identity.key.as_deref().map(handshake::group);
        self.key = identity.key.clone();
    }
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: u32,
    users: Vec<User>,
}

pub struct Users {
    path: PathBuf,
    all: Mutex<Vec<User>>,
}

impl Users {
    pub fn open(path: PathBuf) -> Result<Self> {
        let mut users = Vec::new();
        if path.try_exists()? {
            let saved: Saved = serde_json::from_str(&files::read_text(&path)?)
                .with_context(|| format!("{} is damaged", path.display()))?;
            ensure!(saved.format <= FORMAT, "{} is too new", path.display());
            users = saved.users;
        }
        Ok(Self {
            path,
            all: Mutex::new(users),
        })
    }

    pub fn find(&self, wanted: impl Fn(&User) -> bool) -> Option<User> {
        lock(&self.all).iter().find(|user| wanted(user)).cloned()
    }

    pub fn named(&self, username: &str) -> Option<User> {
        self.find(|user| user.username.eq_ignore_ascii_case(username))
    }

    /// Adds a user. Returns false if the username is taken.
    pub fn add(&self, new: User) -> Result<bool> {
        self.transaction(|users| {
            let is_same = |user: &User| user.username.eq_ignore_ascii_case(&new.username);
            let is_free = !users.iter().any(is_same);
            users.extend(is_free.then_some(new));
            is_free
        })
    }

    pub fn change(&self, username: &str, edit: impl FnOnce(&mut User)) -> Result<()> {
        self.transaction(|users| {
            if let Some(user) = users.iter_mut().find(|user| user.username == username) {
                edit(user);
            }
        })
    }

    fn transaction<T>(&self, edit: impl FnOnce(&mut Vec<User>) -> T) -> Result<T> {
        let mut all = lock(&self.all);
        let mut saved = Saved {
            format: FORMAT,
            users: all.clone(),
        };
        let outcome = edit(&mut saved.users);
        files::write(&self.path, serde_json::to_vec(&saved)?, files::OWNER_ONLY)?;
        *all = saved.users;
        Ok(outcome)
    }
}
