//! The sample accounts and facilities.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::{self, password},
    base::{clock::Time, failure::Failure, secret::Secret},
    directory::{Account, Mail, Role, Verification},
    services::core::Core,
};

pub const ROLES: [&str; 9] = [
    "soft",
    "hard",
    "officer",
    "manager",
    "admin",
    "coach",
    "referee",
    "management",
    "expert",
];

#[derive(Serialize, Deserialize)]
pub struct SampleAccount {
    pub role: String,
    pub username: String,
    pub password: Secret,
}

pub struct SampleFacility {
    /// The short name that its files and its cookie carry.
    pub slug: &'static str,
    pub name: &'static str,
    pub entity_id: &'static str,
    pub release: &'static str,
}

pub const FACILITIES: [SampleFacility; 2] = [
    SampleFacility {
        slug: "photon",
        name: "Sample Photon Source",
        entity_id: "https://photon.example.org/saml",
        release: "umbrella",
    },
    SampleFacility {
        slug: "neutron",
        name: "Sample Neutron Source",
        entity_id: "https://neutron.example.org/saml",
        release: "pass",
    },
];

/// Adds the sample accounts that are missing. One that was changed or deleted in an earlier run
/// stays so.
pub async fn add_accounts(core: &Core, samples: &[SampleAccount], now: Time) -> Result<()> {
    let facility = FACILITIES[0].entity_id;
    for sample in samples {
        let existing = core.directory.accounts_named(&sample.username).await?;
        if !existing.is_empty() {
            continue;
        }
        let mut account = Account::new(&sample.username, now);
        account.password_hashes = vec![password::hash(core, &sample.password).await?];
        account.mail = Some(Mail::Address(format!("{}@example.org", sample.username)));
        account.given_name = Some("Sample".into());
        let mut letters = sample.role.chars();
        account.surname = letters
            .next()
            .map(|first| first.to_uppercase().chain(letters).collect());
        account.birthdate = chrono::NaiveDate::from_ymd_opt(1990, 1, 1);
        match sample.role.as_str() {
            "hard" => {
                account.verification = Some(Verification {
                    facility: facility.into(),
                    at: now,
                    officer: None,
                })
            }
            "officer" => account.roles.push(Role::Officer(facility.into())),
            "management" => account.roles.push(Role::Management(facility.into())),
            "expert" => account.roles.push(Role::Expert(facility.into())),
            role => account.roles.extend(role.parse::<Role>()),
        }
        match accounts::create(core, &account, now).await {
            Ok(()) | Err(Failure::Fields(_)) => {}
            Err(failure) => return Err(failure.into()),
        }
    }
    Ok(())
}
