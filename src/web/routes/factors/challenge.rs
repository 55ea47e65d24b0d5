//! Taking the answer to the page that asks for a second factor.

use minijinja::context;
use serde::Deserialize;

use crate::{
    authn::factors::{MfaPending, Response},
    base::{failure::Result, secret::Secret},
    lifecycle::staff::code,
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        routes::{
            forms::redisplay,
            mfa_prompt::{self, Prompt},
            passkey, post_auth,
        },
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .post("/login/factor", submit)
        .post("/login/factor/lost", lost);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    halfway: String,
    code: Secret,
    ceremony: String,
    credential: String,
}

impl Form {
    fn prompt(&self, ctx: &RequestContext) -> Result<Prompt> {
        ctx.open_for_browser(&self.halfway)
            .ok_or_else(MfaPending::ended)
    }
}

async fn submit(ctx: &RequestContext) -> Reply {
    let form: Form = ctx.form().await?;
    let Prompt { pending, action } = form.prompt(ctx)?;
    let verified = async {
        let response = match form.credential.as_str() {
            "" => Response::Code(form.code.expose()),
            answer => Response::Passkey(passkey::state(ctx, &form.ceremony)?, answer),
        };
        pending.present(ctx.authn(), response, ctx.now).await
    };
    match verified.await {
        Ok(verified) => post_auth::after_factor(ctx, action, verified).await,
        Err(failure) => {
            let show = async |errors: &_| {
                let account = pending.account(ctx.core()).await?;
                mfa_prompt::page(ctx, &account, pending.after, &form.halfway, errors)
            };
            redisplay(failure, show).await
        }
    }
}

async fn lost(ctx: &RequestContext) -> Reply {
    let form: Form = ctx.form().await?;
    let account = form.prompt(ctx)?.pending.account(ctx.core()).await?;
    let is_staff = !account.roles.is_empty();
    let code = match is_staff {
        true => None,
        false => Some(code::issue_for_reset(ctx.core(), &account.id, ctx.now).await?),
    };
    let minutes = code::LIFETIME.num_minutes();
    ctx.public_page("factors/lost.html", context! { code, minutes })
}
