//! The review of likely duplicates: each pair is dismissed, or a merge is decided.

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    accounts,
    base::failure::{Failure, FieldErrors, Result},
    directory::AccountId,
    lifecycle::merge::{decision, duplicates},
    services::outbox::Delivery,
    web::{
        Reply, RequestContext, dispatch::Routes, routes::forms::redisplay, see_other, staff::Staff,
    },
};

const PAIRS_A_PAGE: usize = 50;

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/duplicates", list)
        .post("/admin/duplicates/dismiss", dismiss)
        .get("/admin/duplicates/merge", show)
        .post("/admin/duplicates/merge", decide);
}

async fn list(ctx: &RequestContext) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Query {
        skip: usize,
        notice: String,
    }
    let staff = ctx.admin().await?;
    let Query { skip, notice } = ctx.query()?;
    let all = duplicates::list(ctx.core(), &staff.actor(), ctx.now).await?;
    let pairs: Vec<_> = all.iter().skip(skip).take(PAIRS_A_PAGE).collect();
    let next = Some(skip.saturating_add(PAIRS_A_PAGE)).filter(|next| *next < all.len());
    ctx.admin_page(
        &staff,
        "admin/duplicates.html",
        context! { pairs, next, notice, total => all.len() },
    )
}

async fn dismiss(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        one: AccountId,
        other: AccountId,
    }
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    duplicates::dismiss(ctx.core(), &staff.actor(), &form.one, &form.other, ctx.now).await?;
    Ok(see_other("/admin/duplicates?notice=dismissed"))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Merge {
    keep: String,
    close: String,
    reason: String,
}

async fn show(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    page(ctx, &staff, &ctx.query()?, &FieldErrors::default()).await
}

async fn decide(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Merge = ctx.form().await?;
    match record(ctx, &staff, &form).await {
        Ok(Delivery::Sent) => Ok(see_other("/admin/duplicates?notice=sent")),
        Ok(Delivery::Refused) => Ok(see_other("/admin/duplicates?notice=refused")),
        Ok(Delivery::Delayed) => Ok(see_other("/admin/duplicates?notice=delayed")),
        Err(failure) => {
            let show = async |errors: &_| page(ctx, &staff, &form, errors).await;
            redisplay(failure, show).await
        }
    }
}

async fn record(ctx: &RequestContext, staff: &Staff, form: &Merge) -> Result<Delivery> {
    let find = async |field, name: &str| {
        accounts::find(ctx.core(), name)
            .await
            .map_err(|failure| match failure {
                // What was typed stays out of the sentence, which is logged.
                Failure::NotFound(_) => Failure::field(field, "There is no such account."),
                Failure::Conflict(sentence) => Failure::field(field, sentence),
                failure => failure,
            })
    };
    let (kept, retired) = (
        find("keep", &form.keep).await?,
        find("close", &form.close).await?,
    );
    decision::decide(
        ctx.lifecycle(),
        &staff.actor(),
        [&kept, &retired],
        &form.reason,
        ctx.now,
    )
    .await
}

async fn page(ctx: &RequestContext, staff: &Staff, form: &Merge, errors: &FieldErrors) -> Reply {
    let describe = async |name: &str| match accounts::find(ctx.core(), name).await {
        Ok(account) => Ok(Some(accounts::Summary::of(&account))),
        Err(Failure::NotFound(_) | Failure::Conflict(_)) => Ok(None),
        Err(failure) => Err(failure),
    };
    let (kept, retired) = (describe(&form.keep).await?, describe(&form.close).await?);
    ctx.admin_page(
        staff,
        "admin/merge.html",
        context! { form, errors, kept, retired },
    )
}
