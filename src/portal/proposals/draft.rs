//! A proposal that is being edited, and the changes that the editor's buttons make.

use serde::Serialize;

use super::{Proposal, Section};
use crate::{
    base::{bytes, config::ProposalSettings, crypto::keys::Keyring},
    directory::{Account, AccountId},
};

/// The editor's state. No single step loses text: the proposal is replaced only after a question,
/// and a removal can be undone.
pub struct Draft {
    pub proposal: Proposal,
    /// A proposal that waits for the author to say whether it replaces the present one.
    pub offered: Option<Proposal>,
    /// The section that was removed last, and its place.
    pub removed: Option<(usize, Section)>,
}

impl Draft {
    pub fn blank(template: &ProposalSettings) -> Self {
        Self {
            proposal: Proposal::blank(template),
            offered: None,
            removed: None,
        }
    }

    /// Opens a proposal that the author chose, or asks first if that would lose text.
    pub fn open(&mut self, chosen: Proposal) {
        self.offered = Some(chosen);
        if self.proposal.is_blank() {
            self.accept_offer();
        }
    }

    pub fn accept_offer(&mut self) {
        if let Some(offered) = self.offered.take() {
            (self.proposal, self.removed) = (offered, None);
        }
    }

    pub fn has_room(&self) -> bool {
        self.proposal.sections.len() < ProposalSettings::MAX_SECTIONS
    }

    /// Adds a section and returns its position, unless the proposal is full. A section of the
    /// template goes after those that precede it there; any other goes last.
    pub fn add(&mut self, template: &ProposalSettings, id: &str) -> Option<usize> {
        let rank = |id: &str| template.sections.iter().position(|it| it.id == id);
        let Some(section) = template.section(id) else {
            return self.insert(usize::MAX, Section::default());
        };
        let precedes = |it: &Section| rank(&it.id).is_some_and(|other| Some(other) < rank(id));
        let last_before = self.proposal.sections.iter().rposition(precedes);
        self.insert(last_before.map_or(0, |at| at + 1), Section::blank(section))
    }

    /// Swaps a section with the one `by` places away, and returns its new position.
    pub fn shift(&mut self, from: usize, by: isize) -> Option<usize> {
        let (to, sections) = (from.checked_add_signed(by)?, &mut self.proposal.sections);
        (from.max(to) < sections.len()).then(|| {
            sections.swap(from, to);
            to
        })
    }

    /// Puts back the section that was removed last, and returns its position.
    pub fn undo_removal(&mut self) -> Option<usize> {
        let (at, section) = self.removed.clone()?;
        self.insert(at, section).inspect(|_| self.removed = None)
    }

    pub fn remove(&mut self, at: usize) {
        if at < self.proposal.sections.len() {
            self.removed = Some((at, self.proposal.sections.remove(at)));
        }
    }

    fn insert(&mut self, at: usize, section: Section) -> Option<usize> {
        let at = at.min(self.proposal.sections.len());
        self.has_room().then(|| {
            self.proposal.sections.insert(at, section);
            at
        })
    }
}

/// The name of an account's draft in the browser's storage, and the key that encrypts it. Only a
/// page of that account holds them, so the next person at a shared computer cannot read the draft.
#[derive(Serialize)]
pub struct Vault {
    pub name: String,
    key: String,
}

impl Vault {
    /// Returns the account's own vault, then those of the accounts that were merged into it.
    pub fn all_of(keys: &Keyring, account: &Account) -> Vec<Self> {
        let ids = [&account.id].into_iter().chain(&account.former_ids);
        ids.map(|id| Self::of(keys, id)).collect()
    }

    pub fn of(keys: &Keyring, account: &AccountId) -> Self {
        let derive = |purpose| keys.identifier_secret.derive([purpose, account.as_str()]);
        Self {
            name: bytes::hex(&derive("draft-name")[..16]),
            key: bytes::hex(&derive("draft-key")),
        }
    }
}
