//! The page behind the mailed link. Only its button makes the account.

use minijinja::context;

use super::TICKET;
use crate::{
    base::failure::{FieldErrors, Result},
    lifecycle::registration::Confirmation,
    web::{
        Reply, RequestContext,
        routes::{
            forms::{Link, LinkWithPassword, redisplay},
            post_auth, resume,
        },
    },
};

pub async fn show(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.query()?;
    let confirmation = open(ctx, &token).await?;
    page(ctx, &token, &confirmation, &FieldErrors::default())
}

pub async fn submit(ctx: &RequestContext) -> Reply {
    let LinkWithPassword { token, password } = ctx.form().await?;
    let confirmation = open(ctx, &token).await?;
    match confirmation
        .complete(ctx.lifecycle(), &password, ctx.now)
        .await
    {
        Ok(login) => post_auth::after_mailed_link(ctx, login, &resume::flow(ctx)).await,
        Err(failure) => {
            let show = async |errors: &_| page(ctx, &token, &confirmation, errors);
            redisplay(failure, show).await
        }
    }
}

async fn open(ctx: &RequestContext, token: &str) -> Result<Confirmation> {
    let ticket = ctx.cookies.get(TICKET);
    Confirmation::open(ctx.core(), token, ticket.as_deref(), ctx.now).await
}

fn page(
    ctx: &RequestContext,
    token: &str,
    confirmation: &Confirmation,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        token,
        errors,
        username => confirmation.username(),
        needs_password => confirmation.needs_password,
    };
    ctx.page("registration/confirm.html", context)
}
