//! The repository's users and proposals, and who may see and do what.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use url::Url;
use uuid::Uuid;

use crate::{accounts::rules, sso::hand_off::Profile};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Catalogue {
    pub users: Vec<Profile>,
    pub entries: Vec<Entry>,
}

/// The `proposalData` of an announcement.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ProposalData {
    pub proposal_id: Uuid,
    pub title: String,
    pub pi_name: String,
    pub pi_email: String,
    pub is_accepted: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    pub data: ProposalData,
    /// The PI's `UserId`. Until the PI first signs in, only their address is known.
    pub pi: Option<String>,
    pub associates: Vec<String>,
    pub assets: Vec<Asset>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Asset {
    name: String,
    url: Url,
    is_public: bool,
}

/// A visitor's rights to one proposal, from least to most.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum AccessLevel {
    Guest,
    Registered,
    Associated,
    Pi,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Action {
    Register { asset: String, url: String },
    Publish { url: String },
    Unpublish { url: String },
    Associate { mail: String },
    Dissociate { user: String },
}

impl Entry {
    pub fn access_level(&self, user: Option<&String>) -> AccessLevel {
        match user {
            None => AccessLevel::Guest,
            Some(_) if self.pi.as_ref() == user => AccessLevel::Pi,
            Some(user) if self.associates.contains(user) => AccessLevel::Associated,
            Some(_) => AccessLevel::Registered,
        }
    }

    pub fn assets_for(&self, level: AccessLevel) -> Vec<&Asset> {
        let needs = |asset: &Asset| match asset.is_public {
            true => AccessLevel::Registered,
            false => AccessLevel::Associated,
        };
        let assets = self.assets.iter();
        assets.filter(|asset| level >= needs(asset)).collect()
    }

    fn register(&mut self, name: &str, url: &str) -> Result<()> {
        let name = rules::optional_text(name).map_err(anyhow::Error::msg)?;
        let url = Url::parse(url.trim()).ok();
        let url = url.filter(|url| ["https", "http"].contains(&url.scheme()));
        let url = url.context("Give the data's whole URL, with https://.")?;
        let is_new = self.assets.iter().all(|known| known.url != url);
        ensure!(is_new, "This URL is already registered.");
        self.assets.push(Asset {
            name: name.context("Give the data asset a name.")?,
            url,
            is_public: false,
        });
        Ok(())
    }

    fn set_public(&mut self, url: &str, is_public: bool) -> Result<()> {
        let asset = self.assets.iter_mut().find(|it| it.url.as_str() == url);
        asset.context("There is no such data asset.")?.is_public = is_public;
        Ok(())
    }
}

impl Catalogue {
    pub fn user(&self, id: &str) -> Option<&Profile> {
        self.users.iter().find(|user| user.user_id == id)
    }

    fn id_by_mail(&self, mail: &str) -> Option<String> {
        let has_it = |user: &&Profile| user.user_email.eq_ignore_ascii_case(mail.trim());
        let user = self
            .users
            .iter()
            .find(has_it)
            .filter(|it| !it.user_email.is_empty());
        user.map(|user| user.user_id.clone())
    }

    /// Adds or updates a user who has signed in. Returns true at their first login.
    pub fn upsert_user(&mut self, profile: Profile) -> bool {
        let is_new = self.user(&profile.user_id).is_none();
        self.users.retain(|user| user.user_id != profile.user_id);
        // An address that has passed to another person is theirs now.
        self.users.insert(0, profile);
        self.match_pis();
        is_new
    }

    /// Adds or updates an announced proposal. Returns false if it is here already, unchanged. A
    /// proposal that is withdrawn keeps its data.
    pub fn upsert_proposal(&mut self, data: ProposalData) -> bool {
        let mut entries = self.entries.iter_mut();
        match entries.find(|it| it.data.proposal_id == data.proposal_id) {
            Some(known) if known.data == data => return false,
            Some(known) => {
                known.pi.take_if(|_| known.data.pi_email != data.pi_email);
                known.data = data;
            }
            None => self.entries.push(Entry {
                data,
                pi: None,
                associates: Vec::new(),
                assets: Vec::new(),
            }),
        }
        self.match_pis();
        true
    }

    /// Finds by mail address each PI whose `UserId` is not known yet. That is safe because the
    /// centre confirms addresses.
    fn match_pis(&mut self) {
        for at in 0..self.entries.len() {
            if self.entries[at].pi.is_none() {
                self.entries[at].pi = self.id_by_mail(&self.entries[at].data.pi_email);
            }
        }
    }

    /// Returns the index of the accepted proposal with this ID.
    pub fn position(&self, id: &str) -> Option<usize> {
        let is_it = |it: &Entry| it.data.is_accepted && it.data.proposal_id.to_string() == id;
        self.entries.iter().position(is_it)
    }

    pub fn act(&mut self, id: &str, user: &String, action: &Action) -> Result<()> {
        let at = self.position(id).context("There is no such proposal.")?;
        let needs = match action {
            Action::Register { .. } => AccessLevel::Associated,
            _ => AccessLevel::Pi,
        };
        let may = self.entries[at].access_level(Some(user)) >= needs;
        ensure!(may, "Your part in this proposal does not allow that.");
        match action {
            Action::Register { asset, url } => self.entries[at].register(asset, url)?,
            Action::Publish { url } => self.entries[at].set_public(url, true)?,
            Action::Unpublish { url } => self.entries[at].set_public(url, false)?,
            Action::Associate { mail } => {
                let user = self.id_by_mail(mail);
                let user = user.context("Nobody with this address has signed in here yet.")?;
                self.entries[at].associates.retain(|known| *known != user);
                self.entries[at].associates.push(user);
            }
            Action::Dissociate { user } => self.entries[at].associates.retain(|it| it != user),
        }
        Ok(())
    }
}
