//! What a record does to an account that exists. There is no I/O here.

use super::{kept, values::PASSWORD};
use crate::{
    accounts::password::audit,
    base::bytes,
    directory::{
        Account, Status,
        ldif::{Operation, Values},
    },
};

/// The attributes that a user office verifies. Changing one makes a hard account soft.
const VERIFIED: &[&str] = &[
    "givenname",
    "sn",
    "displayname",
    "umbrellabirthdate",
    "umbrellagender",
];

/// One change: the mark that it leaves, and its edit unless that was refused or dropped.
pub(super) struct Step {
    mark: Option<String>,
    pub edit: Option<Edit>,
}

impl Step {
    pub fn marked(mark: String, edit: Option<Edit>) -> Self {
        let mark = Some(mark);
        Self { mark, edit }
    }

    /// Makes a step that does no harm when it is repeated.
    pub fn unmarked(edit: Edit) -> Self {
        let edit = Some(edit);
        Self { mark: None, edit }
    }

    pub fn is_due(&self, account: &Account) -> bool {
        (self.mark.as_ref()).is_none_or(|mark| !account.applied_changes.contains(mark))
    }
}

pub(super) enum Edit {
    Disable,
    Set(String, Values),
    /// Removes these values from the attribute, or all values if none are given.
    Remove(String, Values),
    /// Changes an attribute that is kept as the file has it.
    Keep(String, Operation, Values),
    /// Adds the digest of a DN under which the account is known.
    AddSource(String),
    /// Makes an edit unless the account has a password that may have been chosen here. The stored
    /// values that are given are known not to be one.
    UnlessOwnPassword(Box<Edit>, Values),
}

/// Drops the edits that remove an attribute, for a record that also sets it. The new value replaces
/// the old one anyway, and if a new mail address is refused, the old one must stay.
pub(super) fn drop_removals(steps: &mut [Step], attribute: &str) {
    for step in steps {
        step.edit
            .take_if(|edit| matches!(edit, Edit::Remove(name, _) if name == attribute));
    }
}

/// Applies the steps whose marks the account does not have yet. Returns whether more than the marks
/// have changed.
pub(super) fn apply(account: &mut Account, steps: &[Step]) -> bool {
    let due: Vec<&Step> = steps.iter().filter(|step| step.is_due(account)).collect();
    if due.is_empty() {
        return false;
    }
    let before = account.clone();
    for edit in due.iter().filter_map(|step| step.edit.as_ref()) {
        edit.apply(account);
    }
    let is_changed = !account.has_values_of(&before);
    let differs = |name: &&str| account.values(name) != before.values(name);
    let unverifies = VERIFIED.iter().any(differs);
    if [PASSWORD, "umbrellastatus"].iter().any(differs) {
        account.session_epoch = Some(bytes::random_id());
    }
    if unverifies {
        account.verification = None;
    }
    leave_marks(account, due);
    is_changed
}

pub(super) fn leave_marks<'a>(account: &mut Account, steps: impl IntoIterator<Item = &'a Step>) {
    for step in steps {
        if step.is_due(account) {
            account.applied_changes.extend(step.mark.clone());
        }
    }
}

impl Edit {
    pub fn unless_own_password(self, known_hashes: &Values) -> Self {
        Self::UnlessOwnPassword(Box::new(self), known_hashes.clone())
    }

    fn apply(&self, account: &mut Account) {
        match self {
            Self::Disable => account.status = Status::Disabled,
            Self::Set(name, values) => account.set_values(name, values.clone()),
            Self::Remove(name, values) => {
                let old = account.values(name);
                let staying = kept::modified(&old, Operation::Delete, values);
                // A password that has been hashed again cannot be found by its old value.
                let staying = staying.filter(|staying| name != PASSWORD || *staying != old);
                account.set_values(name, staying.unwrap_or_default());
            }
            Self::Keep(name, operation, values) => {
                let old = account.imported_attributes.remove(name).unwrap_or_default();
                let new = kept::modified(&old, *operation, values);
                let new = new.or((*operation == Operation::Add).then_some(old));
                let new = new.filter(|new| !new.is_empty());
                (account.imported_attributes).extend(new.map(|new| (name.clone(), new)));
            }
            Self::UnlessOwnPassword(edit, known) => {
                let is_own =
                    |hash: &Vec<u8>| audit::may_be_chosen_here(hash) && !known.contains(hash);
                if !account.password_hashes.iter().any(is_own) {
                    edit.apply(account);
                }
            }
            Self::AddSource(digest) if account.imported_from.contains(digest) => {}
            Self::AddSource(digest) => account.imported_from.push(digest.clone()),
        }
    }
}
