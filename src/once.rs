//! Sealed tokens that work once, such as mailed links.
//!
//! Looking at one changes nothing, so a mail scanner can open it. Its value can be taken only by
//! spending it: one atomic write of a record that says nothing about whose it was.

use serde::{Deserialize, Serialize};

use crate::{
    bytes,
    centre::Centre,
    clock::Time,
    directory::Record,
    failure::{Failure, Result},
    seal::{Sealed, Unsealable},
};

#[derive(Serialize, Deserialize)]
pub struct Once<T> {
    spent: Spent,
    value: T,
}

impl<T: Sealed> Sealed for Once<T> {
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

pub fn issue<T: Sealed>(centre: &Centre, value: T, until: Time) -> Result<String> {
    centre.seal(
        &Once {
            spent: Spent {
                id: bytes::random_id(),
                until,
            },
            value,
        },
        until,
    )
}

/// True for the first caller with this ID, on any node. The ID must be worthless after `until`.
pub async fn spend(centre: &Centre, id: &str, until: Time) -> Result<bool> {
    centre
        .directory
        .add_record(&Spent {
            id: id.to_owned(),
            until,
        })
        .await
}

impl<T: Sealed> Once<T> {
    pub async fn open(centre: &Centre, token: &str, now: Time) -> Result<Self> {
        let once: Self = centre.unseal(token, now).map_err(|why| match why {
            Unsealable::Expired => Failure::invalid("This link has expired. Please ask for a new one."),
            Unsealable::Invalid => Failure::invalid("This link is incomplete or no longer valid. Please copy all of it, or ask for a new one."),
        })?;
        match centre
            .directory
            .record_revision::<Spent>(&once.spent.id)
            .await?
        {
            Some(_) => Err(used()),
            None => Ok(once),
        }
    }

    pub fn id(&self) -> &str {
        &self.spent.id
    }

    /// For showing, and for checks that should not cost the person their link.
    pub fn peek(&self) -> &T {
        &self.value
    }

    pub async fn spend(self, centre: &Centre) -> Result<T> {
        if spend(centre, &self.spent.id, self.spent.until).await? {
            Ok(self.value)
        } else {
            Err(used())
        }
    }
}

fn used() -> Failure {
    Failure::invalid("This link has already been used.")
}
