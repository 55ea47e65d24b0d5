//! The facilities and services that a person can go to with their account.

use minijinja::context;

use crate::{
    directory::OnDamage,
    parties::{self, service},
    web::{Reply, RequestContext, routes::resume},
};

pub async fn show(ctx: &RequestContext) -> Reply {
    ctx.signed_in().await?;
    let is_new = ctx.request.query_string() == "welcome";
    let context = context! {
        is_new,
        begun_at => resume::facility(ctx).await?.filter(|_| is_new),
        services => service::links(ctx.core(), |service| service.enabled, OnDamage::Skip).await?,
        facilities => parties::landing_pages(ctx.parties(), ctx.now).await?,
    };
    ctx.public_page("registration/facilities.html", context)
}
