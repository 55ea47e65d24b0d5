//! The guard of the staff pages.

use minijinja::{Value, context};

use super::{Reply, RequestContext, Stop};
use crate::{
    base::failure::Failure,
    directory::{Account, Role},
    services::audit::Actor,
};

/// Someone who has been let through to a staff page.
#[non_exhaustive]
pub struct Staff {
    pub account: Account,
}

impl Staff {
    pub fn actor(&self) -> Actor {
        Actor::staff(&self.account)
    }
}

impl RequestContext {
    /// Requires a role that `suffices`, and a second factor if the settings say so. Every staff
    /// page comes through here.
    pub async fn staff(&self, suffices: impl Fn(&Role) -> bool) -> Result<Staff, Stop> {
        let signed_in = self.signed_in().await?;
        if !signed_in.account.roles.iter().any(suffices) {
            return Err(Failure::forbidden(
                "Your account does not have the role that this page needs.",
            )
            .into());
        }
        if self.core().config.staff.require_mfa && !signed_in.is_multi_factor() {
            return Err(self.redirect_and_return("/account/factors"));
        }
        Ok(Staff {
            account: signed_in.account,
        })
    }

    pub async fn admin(&self) -> Result<Staff, Stop> {
        self.staff(|role| *role == Role::Admin).await
    }

    /// Requires a manager, or an administrator, who can do what a manager can.
    pub async fn manager(&self) -> Result<Staff, Stop> {
        self.staff(|role| matches!(role, Role::Admin | Role::Manager))
            .await
    }

    /// Requires the manager's role itself. Letters and referees are confidential, so here an
    /// administrator needs it too.
    pub async fn portal_manager(&self) -> Result<Staff, Stop> {
        self.staff(|role| *role == Role::Manager).await
    }

    /// Returns where and when an account was verified, in words for a page.
    pub async fn verification_of(&self, account: &Account) -> Result<Option<Value>, Failure> {
        let Some(verified) = &account.verification else {
            return Ok(None);
        };
        let facility = self
            .parties()
            .facility_name(&verified.facility, self.now)
            .await?;
        Ok(Some(
            context! { facility, at => verified.at.format("%Y-%m-%d %H:%M UTC").to_string() },
        ))
    }

    /// Renders a page that extends `admin/layout.html`, whose menu depends on the role.
    pub fn admin_page(&self, staff: &Staff, template: &str, context: Value) -> Reply {
        self.page(
            template,
            context! { is_admin => staff.account.roles.contains(&Role::Admin), ..context },
        )
    }
}
