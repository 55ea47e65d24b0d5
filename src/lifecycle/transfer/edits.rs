//! What the modifications of a change record do to an account. There is no I/O here.

use super::values::PASSWORD;
use crate::{
    base::bytes,
    directory::{Account, Status, ldif::Values},
};

/// The attributes that a user office verifies. Changing one makes a hard account soft.
const VERIFIED: &[&str] = &[
    "givenname",
    "sn",
    "displayname",
    "umbrellabirthdate",
    "umbrellagender",
];

/// One modification: the mark that it leaves, and its edit unless that was refused or dropped.
pub(super) struct Step {
    pub mark: String,
    pub edit: Option<Edit>,
}

pub(super) enum Edit {
    Disable,
    Set(String, Values),
    /// Removes these values from the attribute, or all values if none are given.
    Remove(String, Values),
}

/// Drops the edits that remove the mail address, for a record that also sets one. The new address
/// replaces the old one anyway, and if it is refused, the old one must stay.
pub(super) fn drop_removals_of_mail(steps: &mut [Step]) {
    for step in steps {
        step.edit
            .take_if(|edit| matches!(edit, Edit::Remove(name, _) if name == "mail"));
    }
}

/// Applies the steps whose marks the account does not have yet.
pub(super) fn apply(account: &mut Account, steps: &[Step]) {
    let before = account.clone();
    for step in steps
        .iter()
        .filter(|step| !before.applied_changes.contains(&step.mark))
    {
        account.applied_changes.push(step.mark.clone());
        match &step.edit {
            Some(Edit::Disable) => account.status = Status::Disabled,
            Some(Edit::Set(name, values)) => account.set_values(name, values.clone()),
            Some(Edit::Remove(name, values)) => {
                let mut staying = account.values(name);
                staying.retain(|old| {
                    !values.is_empty()
                        && !values.iter().any(|value| value.eq_ignore_ascii_case(old))
                });
                account.set_values(name, staying);
            }
            None => {}
        }
    }
    let differs = |name: &&str| account.values(name) != before.values(name);
    let unverifies = VERIFIED.iter().any(differs);
    if [PASSWORD, "umbrellastatus"].iter().any(differs) {
        account.session_epoch = Some(bytes::random_id());
    }
    if unverifies {
        account.verification = None;
    }
}
