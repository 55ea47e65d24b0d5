//! The login page, on the way to a facility or to one of the centre's own pages.

use minijinja::context;
use serde::Deserialize;

use super::{mfa_prompt, passkey, sign_in};
use crate::{
    authn::{self, Attempt, Authenticated, PasswordLogin, factors::passkey::Passwordless},
    base::{
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    sso::{
        SignIn,
        engine::{self, Step},
    },
    web::{
        Reply, RequestContext, dispatch::Routes, errors, local_path, post_auth::PostAuthAction,
        routes::post_auth, see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes.get("/login", show).post("/login", submit);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    flow: String,
    next: String,
    /// Whether the person wants to log in to another account than the one that is signed in.
    another: bool,
    username: String,
    password: Secret,
    ceremony: String,
    /// A passkey's answer, which takes the place of name and password.
    credential: String,
}

impl Form {
    fn next_path(&self) -> &str {
        local_path(&self.next).unwrap_or("/account")
    }
}

async fn show(ctx: &RequestContext) -> Reply {
    let form = Form {
        username: String::new(),
        ..ctx.query()?
    };
    let signed_in = ctx.session().await?;
    let Some(sign_in) = sign_in::resume(ctx, &form.flow).await? else {
        if signed_in.is_some() {
            return Ok(see_other(form.next_path()));
        }
        return page(ctx, &form, None, &FieldErrors::default());
    };
    if let Some(finished) = sign_in::finished(ctx, &sign_in, signed_in.as_ref()) {
        return finished;
    }
    if form.another {
        return page(ctx, &form, Some(&sign_in), &FieldErrors::default());
    }
    // The person may have signed in meanwhile, in another tab.
    let mut person = sign_in::person(ctx, signed_in);
    match engine::advance(ctx.sso(), &sign_in, person.as_mut(), ctx.now).await? {
        Step::Login => page(ctx, &form, Some(&sign_in), &FieldErrors::default()),
        step => sign_in::go_to(ctx, sign_in, person.as_ref(), step),
    }
}

async fn submit(ctx: &RequestContext) -> Reply {
    let form: Form = ctx.form().await?;
    let sign_in = sign_in::resume(ctx, &form.flow).await?;
    let (flow, next) = (&form.flow, form.next_path());
    let login = if form.credential.is_empty() {
        match by_password(ctx, &form).await {
            Ok(PasswordLogin::MfaRequired(account)) => {
                let (flow, next) = (flow.clone(), next.to_owned());
                return mfa_prompt::ask(ctx, &account, PostAuthAction::SignIn { flow, next });
            }
            login => login.and_then(PasswordLogin::complete),
        }
    } else {
        by_passkey(ctx, &form).await
    };
    match login {
        Ok(login) => {
            let signed_in = ctx.start_session(login).await?;
            post_auth::after_login(ctx, signed_in, sign_in, flow, next).await
        }
        Err(failure) => redisplay(ctx, &form, sign_in.as_ref(), failure),
    }
}

async fn by_password(ctx: &RequestContext, form: &Form) -> Result<PasswordLogin> {
    let attempt = Attempt {
        name: &form.username,
        password: &form.password,
        address: ctx.address(),
        known_accounts: &ctx.known_accounts(),
    };
    authn::log_in(ctx.authn(), &attempt, ctx.now).await
}

async fn by_passkey(ctx: &RequestContext, form: &Form) -> Result<Authenticated> {
    let (core, address) = (ctx.core(), ctx.address());
    ctx.authn().login_throttle.admit_request(address, ctx.now)?;
    let ceremony: Passwordless = passkey::state(ctx, &form.ceremony)?;
    ceremony
        .finish(core, &form.credential, ctx.now)
        .await
        .inspect_err(|_| {
            ctx.authn()
                .login_throttle
                .count_failed_request(address, ctx.now)
        })
}

fn redisplay(
    ctx: &RequestContext,
    form: &Form,
    sign_in: Option<&SignIn>,
    failure: Failure,
) -> Reply {
    match failure {
        Failure::Fields(errors) => page(ctx, form, sign_in, &errors),
        Failure::Throttled { .. } => {
            let mut errors = FieldErrors::default();
            errors.add("password", failure.to_string());
            Ok(errors::for_failure(
                page(ctx, form, sign_in, &errors)?,
                &failure,
            ))
        }
        _ => Err(failure.into()),
    }
}

fn page(
    ctx: &RequestContext,
    form: &Form,
    sign_in: Option<&SignIn>,
    errors: &FieldErrors,
) -> Reply {
    let takes_passkey = sign_in.is_none_or(SignIn::accepts_passwordless);
    let passkey = Passwordless::start(ctx.core()).filter(|_| takes_passkey);
    let context = context! {
        passkey => passkey.map(|ceremony| passkey::offer(ctx, ceremony)).transpose()?,
        facility => sign_in.map(sign_in::facility),
        flow => form.flow,
        next => form.next,
        username => form.username,
        errors,
    };
    ctx.page("signin/login.html", context)
}
