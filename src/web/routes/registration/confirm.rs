//! The page behind the mailed link. Only its button makes the account.

use minijinja::context;

use super::{TICKET, onward};
use crate::{
    accounts::registration::Confirmation,
    failure::{FieldErrors, Result},
    web::{
        Reply, Visit,
        routes::self_service::forms::{Link, LinkWithPassword, refused},
    },
};

pub async fn show(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    let confirmation = open(visit, &token).await?;
    page(visit, &token, &confirmation, &FieldErrors::default())
}

pub async fn submit(visit: &Visit) -> Reply {
    let LinkWithPassword { token, password } = visit.form().await?;
    let confirmation = open(visit, &token).await?;
    match (confirmation.complete(visit.centre(), &password, visit.now)).await {
        Ok(account) => onward::go_on(visit, visit.start_session(account).await?).await,
        Err(failure) => {
            let show = async |errors: &_| page(visit, &token, &confirmation, errors);
            refused(failure, show).await
        }
    }
}

async fn open(visit: &Visit, token: &str) -> Result<Confirmation> {
    let ticket = visit.cookies.get(TICKET);
    Confirmation::open(visit.centre(), token, ticket.as_deref(), visit.now).await
}

fn page(visit: &Visit, token: &str, confirmation: &Confirmation, errors: &FieldErrors) -> Reply {
    let context = context! {
        token,
        errors,
        username => confirmation.username(),
        needs_password => confirmation.needs_password,
    };
    visit.page("registration/confirm.html", context)
}
