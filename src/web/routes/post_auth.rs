//! Carrying out a [`PostAuthAction`], once the person has proved who they are.

use super::{merge, resume, self_service::recovery, sign_in};
use crate::{
    authn::{Authenticated, SignedIn, factors::VerifiedFactor},
    sso::SignIn,
    web::{Reply, RequestContext, post_auth::PostAuthAction, see_other},
};

/// Carries out the action that waited for this second factor.
pub async fn after_factor(
    ctx: &RequestContext,
    action: PostAuthAction,
    factor: VerifiedFactor,
) -> Reply {
    match action {
        PostAuthAction::SignIn { flow, next } => {
            let signed_in = ctx.start_session(factor.into_login()?).await?;
            let sign_in = sign_in::resume(ctx, &flow).await?;
            after_login(ctx, signed_in, sign_in, &flow, &next).await
        }
        PostAuthAction::Resume { flow, .. } => {
            after_mailed_link(ctx, factor.into_login()?, &flow).await
        }
        PostAuthAction::ChangeFactors => {
            let mut signed_in = ctx.signed_in().await?;
            signed_in.note_factor(&factor, ctx.now);
            ctx.store_session(&signed_in.session)?;
            Ok(see_other("/account/factors"))
        }
        PostAuthAction::ResetPassword { token } => recovery::after_factor(ctx, &token, &factor),
        PostAuthAction::Merge { kept } => merge::after_factor(ctx, &kept, &factor).await,
    }
}

/// Carries out [`PostAuthAction::SignIn`]. `sign_in` is what the token `flow` resumed, if anything.
pub async fn after_login(
    ctx: &RequestContext,
    signed_in: SignedIn,
    sign_in: Option<SignIn>,
    flow: &str,
    next: &str,
) -> Reply {
    match sign_in {
        Some(sign_in) => continue_sign_in(ctx, sign_in, signed_in).await,
        None if flow.is_empty() => Ok(see_other(next)),
        None => Ok(see_other("/account?notice=flow-expired")),
    }
}

/// Carries out [`PostAuthAction::Resume`].
pub async fn after_mailed_link(ctx: &RequestContext, login: Authenticated, flow: &str) -> Reply {
    let signed_in = ctx.start_session(login).await?;
    let Some(sign_in) = resume::unless_closed(sign_in::resume(ctx, flow).await)?.flatten() else {
        return Ok(see_other("/account/facilities?welcome"));
    };
    resume::forget(ctx);
    continue_sign_in(ctx, sign_in, signed_in).await
}

async fn continue_sign_in(ctx: &RequestContext, mut sign_in: SignIn, signed_in: SignedIn) -> Reply {
    sign_in.note_login(&signed_in.session);
    sign_in::advance(ctx, sign_in, Some(signed_in)).await
}
