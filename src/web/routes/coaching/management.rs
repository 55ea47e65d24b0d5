//! Where a facility's management registers its beamline experts.

use minijinja::context;
use serde::Deserialize;

use super::{Query, redirect_or_redisplay};
use crate::{
    base::failure::FieldErrors,
    directory::{Account, AccountId, Role},
    portal::coaching::{experts, people},
    web::{Reply, RequestContext, Stop, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/experts", show)
        .post("/coaching/experts", invite)
        .post("/coaching/experts/remove", remove);
}

async fn management(ctx: &RequestContext) -> Result<Account, Stop> {
    Ok(ctx
        .staff(|role| matches!(role, Role::Management(_)))
        .await?
        .account)
}

#[derive(Default, Deserialize)]
struct Form {
    facility: String,
    mail: String,
}

async fn page(ctx: &RequestContext, account: &Account, form: &Form, errors: &FieldErrors) -> Reply {
    let mut facilities = Vec::new();
    for role in &account.roles {
        if let Role::Management(entity_id) = role {
            facilities.push((
                entity_id,
                ctx.parties().facility_name(entity_id, ctx.now).await?,
            ));
        }
    }
    let mut experts = people::experts(ctx.portal(), ctx.now).await?;
    experts.retain(|expert| facilities.iter().any(|(id, _)| **id == expert.entity_id));
    let context = context! {
        notice => ctx.query::<Query>()?.notice,
        facility => form.facility,
        mail => form.mail,
        facilities,
        experts,
        errors,
    };
    ctx.page("coaching/experts.html", context)
}

async fn show(ctx: &RequestContext) -> Reply {
    page(
        ctx,
        &management(ctx).await?,
        &Form::default(),
        &FieldErrors::default(),
    )
    .await
}

async fn invite(ctx: &RequestContext) -> Reply {
    let account = management(ctx).await?;
    let form: Form = ctx.form().await?;
    let done = experts::invite(ctx.portal(), &account, &form.facility, &form.mail, ctx.now).await;
    redirect_or_redisplay(done, "/coaching/experts?notice=invited", async |errors| {
        page(ctx, &account, &form, errors).await
    })
    .await
}

async fn remove(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        facility: String,
        id: AccountId,
    }
    let account = management(ctx).await?;
    let Form { facility, id } = ctx.form().await?;
    experts::remove(ctx.portal(), &account, &facility, &id, ctx.now).await?;
    Ok(see_other("/coaching/experts?notice=saved"))
}
