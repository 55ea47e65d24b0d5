//! Sealed tokens that work once, such as mailed links.
//!
//! Opening one changes nothing, so a mail scanner can follow the link. Its value can be taken only
//! by spending it: one atomic write of a record that does not say whose token it was.

use serde::{Deserialize, Serialize};

use super::core::Core;
use crate::{
    base::{
        bytes,
        clock::Time,
        crypto::seal::{Sealed, UnsealError},
        failure::{Failure, Result},
    },
    directory::Record,
};

#[derive(Serialize, Deserialize)]
pub struct SingleUse<T> {
    spent: Spent,
    value: T,
}

impl<T: Sealed> Sealed for SingleUse<T> {
    const PURPOSE: &'static str = T::PURPOSE;
}

#[derive(Serialize, Deserialize)]
struct Spent {
    id: String,
    #[serde(with = "chrono::serde::ts_seconds")]
    until: Time,
}

impl Record for Spent {
    const KIND: &'static str = "spent";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }
}

pub fn issue<T: Sealed>(core: &Core, value: T, until: Time) -> Result<String> {
    core.seal(
        &SingleUse {
            spent: Spent {
                id: bytes::random_id(),
                until,
            },
            value,
        },
        until,
    )
}

/// Marks an ID as spent, and returns true for the first caller on any node. The mark expires at
/// `until`, so the ID must be worthless by then.
pub async fn spend(core: &Core, id: &str, until: Time) -> Result<bool> {
    core.directory
        .add_record(&Spent {
            id: id.to_owned(),
            until,
        })
        .await
}

impl<T: Sealed> SingleUse<T> {
    /// Unseals a token and checks that it has not been spent, without spending it.
    pub async fn open(core: &Core, token: &str, now: Time) -> Result<Self> {
        let single_use: Self = core.unseal(token, now).map_err(|why| match why {
            UnsealError::Expired => Failure::invalid("This link has expired. Please ask for a new one."),
            UnsealError::Invalid => Failure::invalid("This link is incomplete or no longer valid. Please copy all of it, or ask for a new one."),
        })?;
        match core
            .directory
            .record_revision::<Spent>(&single_use.spent.id)
            .await?
        {
            Some(_) => Err(already_used()),
            None => Ok(single_use),
        }
    }

    pub fn id(&self) -> &str {
        &self.spent.id
    }

    /// Returns the value without spending the token, for display and for checks that should not
    /// cost the person their link.
    pub fn peek(&self) -> &T {
        &self.value
    }

    pub async fn spend(self, core: &Core) -> Result<T> {
        if spend(core, &self.spent.id, self.spent.until).await? {
            Ok(self.value)
        } else {
            Err(already_used())
        }
    }
}

fn already_used() -> Failure {
    Failure::invalid("This link has already been used.")
}
