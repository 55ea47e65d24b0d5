//! Coaches and beamline experts: who they are, and what they say of themselves.

use serde::{Deserialize, Serialize};

use super::{case::Case, store};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, FieldErrors, Result},
        text,
    },
    directory::{Account, AccountId, Among, Record, Role, Status, Update},
    portal::{Portal, input},
    services::core::Core,
};

const DEFAULT_CAP: usize = 3;
const MAX_CAP: usize = 50;

#[derive(Serialize, Deserialize)]
pub struct Profile {
    account: AccountId,
    /// Their fields of expertise as a coach.
    pub expertise: Vec<String>,
    /// The most open cases that they take.
    pub cap: usize,
    /// Their beamlines as an expert.
    pub beamlines: String,
}

impl Record for Profile {
    const KIND: &'static str = "coaching-profile";

    fn id(&self) -> String {
        self.account.to_string()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }
}

impl Profile {
    fn blank(account: &AccountId) -> Self {
        Self {
            account: account.clone(),
            expertise: Vec::new(),
            cap: DEFAULT_CAP,
            beamlines: String::new(),
        }
    }
}

/// Returns the person's profile, or a blank one if none is stored.
pub async fn profile(core: &Core, id: &AccountId) -> Result<Profile> {
    let stored = core.directory.record_value(id.as_str()).await?;
    Ok(stored.unwrap_or_else(|| Profile::blank(id)))
}

async fn change(core: &Core, id: &AccountId, edit: impl Fn(&mut Profile)) -> Result<()> {
    let decide = |stored: Option<Profile>| {
        let mut profile = stored.unwrap_or_else(|| Profile::blank(id));
        edit(&mut profile);
        Ok(Update::Store(profile))
    };
    core.directory.catch_up().await;
    core.directory
        .update_record(id.as_str(), decide)
        .await
        .map(drop)
}

pub async fn describe_coach(core: &Core, id: &AccountId, expertise: &str, cap: &str) -> Result<()> {
    let mut errors = FieldErrors::default();
    let expertise = errors
        .check("expertise", input::terms(expertise))
        .unwrap_or_default();
    let cap = cap.trim().parse().ok().filter(|cap| *cap <= MAX_CAP);
    let cap = errors.check(
        "cap",
        cap.ok_or_else(|| format!("Enter a number from 0 to {MAX_CAP}.")),
    );
    errors.finish()?;
    let edit =
        |it: &mut Profile| (it.expertise, it.cap) = (expertise.clone(), cap.unwrap_or_default());
    change(core, id, edit).await
}

pub async fn describe_expert(core: &Core, id: &AccountId, beamlines: &str) -> Result<()> {
    let beamlines = input::line(beamlines).map_err(|it| Failure::field("beamlines", it))?;
    change(core, id, |it| it.beamlines.clone_from(&beamlines)).await
}

pub(super) fn name(account: &Account) -> String {
    account
        .full_name()
        .unwrap_or_else(|| account.username.clone())
}

pub(super) async fn active_coach(core: &Core, id: &AccountId) -> Result<Option<Account>> {
    let account = core.directory.account(id).await?;
    Ok(account.filter(|it| it.status == Status::Active && it.roles.contains(&Role::Coach)))
}

#[derive(Serialize)]
pub struct Coach {
    pub id: AccountId,
    name: String,
    username: String,
    expertise: Vec<String>,
    /// The number of their open cases.
    pub load: usize,
    pub cap: usize,
}

/// Returns the active coaches, those with the most spare capacity first.
pub(super) async fn coaches(core: &Core, now: Time) -> Result<Vec<Coach>> {
    with_load(core, |case| case.is_open(now), now).await
}

/// Returns the active coaches as a manager sees them. The loads leave out the manager's own cases:
/// one too many would show who coaches them.
pub async fn coaches_for(core: &Core, manager: &AccountId, now: Time) -> Result<Vec<Coach>> {
    with_load(core, |case| case.is_for_manager(manager, now), now).await
}

async fn with_load(core: &Core, counts: impl Fn(&Case) -> bool, now: Time) -> Result<Vec<Coach>> {
    let mut open = store::all(core, Among::All, now).await?;
    open.retain(counts);
    let mut coaches = Vec::new();
    for account in core.directory.accounts_with_role(&Role::Coach).await? {
        if account.status == Status::Active {
            let Profile { expertise, cap, .. } = profile(core, &account.id).await?;
            coaches.push(Coach {
                load: open
                    .iter()
                    .filter(|case| case.is_coached_by(&account.id))
                    .count(),
                name: name(&account),
                id: account.id,
                username: account.username,
                expertise,
                cap,
            });
        }
    }
    coaches.sort_by_cached_key(|it| {
        (
            std::cmp::Reverse(it.cap.saturating_sub(it.load)),
            text::fold(&it.name),
        )
    });
    Ok(coaches)
}

/// A beamline expert at one facility. A person who serves several is listed for each.
#[derive(Serialize)]
pub struct Expert {
    pub id: AccountId,
    name: String,
    username: String,
    pub entity_id: String,
    facility: String,
    beamlines: String,
}

pub async fn experts(portal: &Portal, now: Time) -> Result<Vec<Expert>> {
    let mut experts = Vec::new();
    let staff = portal.core.directory.staff_accounts().await?;
    for account in staff.iter().filter(|it| it.status == Status::Active) {
        for role in &account.roles {
            if let Role::Expert(entity_id) = role {
                experts.push(Expert {
                    id: account.id.clone(),
                    name: name(account),
                    username: account.username.clone(),
                    entity_id: entity_id.clone(),
                    facility: portal.parties.facility_name(entity_id, now).await?,
                    beamlines: profile(&portal.core, &account.id).await?.beamlines,
                });
            }
        }
    }
    experts.sort_by_cached_key(|it| (text::fold(&it.facility), text::fold(&it.name)));
    Ok(experts)
}
