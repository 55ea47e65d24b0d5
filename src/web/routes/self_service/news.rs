//! Asking for community news, and a manager's export of who has.

use minijinja::context;
use serde::Deserialize;

use crate::{
    lifecycle::self_service::news,
    web::{
        Reply, RequestContext, dispatch::Routes, form::NoFields, routes::forms::download, see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .post("/account/news", choose)
        .get("/admin/news", show)
        .post("/admin/news", export);
}

async fn choose(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        news: bool,
    }
    let form: Form = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    news::choose(ctx.lifecycle(), &account.id, form.news).await?;
    Ok(see_other("/account?notice=saved"))
}

async fn show(ctx: &RequestContext) -> Reply {
    ctx.admin_page(&ctx.manager().await?, "admin/news.html", context! {})
}

async fn export(ctx: &RequestContext) -> Reply {
    ctx.form::<NoFields>().await?;
    let manager = ctx.manager().await?;
    let subscribers = news::export(ctx.core(), &manager.actor(), ctx.now).await?;
    let csv = news::to_csv(&subscribers)?;
    Ok(download("news-list.csv", "text/csv; charset=utf-8", csv))
}
