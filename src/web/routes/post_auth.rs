//! Carrying out a [`PostAuthAction`], once the person has proved who they are.

use super::{merge, resume, self_service::recovery, sign_in};
use crate::{
    authn::{Authenticated, SignedIn, factors::VerifiedFactor},
    base::failure::{Failure, Result},
    sso::SignIn,
    web::{Reply, RequestContext, post_auth::PostAuthAction, see_other},
};

/// What the person has just shown.
pub enum Proof {
    Login(Authenticated),
    Factor(VerifiedFactor),
}

impl Proof {
    fn login(self) -> Result<Authenticated> {
        match self {
            Self::Login(login) => Ok(login),
            Self::Factor(factor) => factor.into_login(),
        }
    }

    fn factor(self) -> Result<VerifiedFactor> {
        match self {
            Self::Factor(factor) => Ok(factor),
            Self::Login(_) => Err(Failure::forbidden(
                "This needs the account’s second factor. Please start again.",
            )),
        }
    }
}

pub async fn carry_out(ctx: &RequestContext, action: PostAuthAction, proof: Proof) -> Reply {
    match action {
        PostAuthAction::SignIn { flow, next } => {
            let signed_in = ctx.start_session(proof.login()?).await?;
            match sign_in::resume(ctx, &flow).await? {
                Some(sign_in) => continue_sign_in(ctx, sign_in, signed_in).await,
                None if flow.is_empty() => Ok(see_other(&next)),
                None => Ok(see_other("/account?notice=flow-expired")),
            }
        }
        PostAuthAction::Resume { flow, .. } => {
            let signed_in = ctx.start_session(proof.login()?).await?;
            let Some(sign_in) = resume::unless_closed(sign_in::resume(ctx, &flow).await)?.flatten()
            else {
                return Ok(see_other("/account/facilities?welcome"));
            };
            resume::forget(ctx);
            continue_sign_in(ctx, sign_in, signed_in).await
        }
        PostAuthAction::ChangeFactors => {
            let mut signed_in = ctx.signed_in().await?;
            signed_in.note_factor(&proof.factor()?, ctx.now);
            ctx.store_session(&signed_in.session)?;
            Ok(see_other("/account/factors"))
        }
        PostAuthAction::ResetPassword { token } => {
            recovery::after_factor(ctx, &token, &proof.factor()?)
        }
        PostAuthAction::Merge { kept } => merge::after_factor(ctx, &kept, &proof.factor()?).await,
    }
}

async fn continue_sign_in(ctx: &RequestContext, mut sign_in: SignIn, signed_in: SignedIn) -> Reply {
    sign_in.note_login(&signed_in.session);
    sign_in::advance(ctx, sign_in, Some(signed_in)).await
}
