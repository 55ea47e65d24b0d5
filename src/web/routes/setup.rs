//! The page behind the link that `init` prints.

use minijinja::context;

use super::{
    factors::first,
    forms::{Link, redisplay},
};
use crate::{
    base::failure::FieldErrors,
    lifecycle::first_admin::{self, Choices},
    web::{Reply, RequestContext, dispatch::Routes},
};

pub fn add(routes: &mut Routes) {
    routes
        .get(first_admin::PATH, show)
        .post(first_admin::PATH, submit);
}

async fn show(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.query()?;
    first_admin::check_link(ctx.core(), &token, ctx.now).await?;
    let choices = Choices {
        token,
        ..Choices::default()
    };
    page(ctx, &choices, &FieldErrors::default())
}

async fn submit(ctx: &RequestContext) -> Reply {
    let choices: Choices = ctx.form().await?;
    match first_admin::appoint(ctx.core(), &choices, ctx.now).await {
        Ok(login) => {
            // The operator's link shows more than a mailed one, and mail may not work yet.
            let mut signed_in = ctx.start_session(login).await?;
            signed_in.allow_first_factor(ctx.now);
            ctx.store_session(&signed_in.session)?;
            first::return_to(ctx, "/admin")?;
            let context = context! {
                username => signed_in.account.username,
                needs_factor => ctx.core().config.staff.require_mfa,
                enrolment => first::enrolment(ctx, &signed_in).await?,
            };
            ctx.page("setup/done.html", context)
        }
        Err(failure) => redisplay(failure, async |errors| page(ctx, &choices, errors)).await,
    }
}

fn page(ctx: &RequestContext, choices: &Choices, errors: &FieldErrors) -> Reply {
    let Choices {
        token,
        username,
        mail,
        ..
    } = choices;
    ctx.page(
        "setup/form.html",
        context! { token, username, mail, errors },
    )
}
