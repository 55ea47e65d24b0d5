//! Asking for community news, and a manager's export of who has.

use minijinja::context;
use serde::Deserialize;

use super::forms::download;
use crate::{
    accounts::self_service::news,
    web::{Reply, Visit, dispatch::Routes, form::NoFields, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .post("/account/news", choose)
        .get("/admin/news", show)
        .post("/admin/news", export);
}

async fn choose(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        news: bool,
    }
    let form: Form = visit.form().await?;
    let account = visit.signed_in().await?.account;
    news::choose(visit.centre(), &account.id, form.news).await?;
    Ok(see_other("/account?notice=saved"))
}

async fn show(visit: &Visit) -> Reply {
    visit.admin_page(&visit.manager().await?, "admin/news.html", context! {})
}

async fn export(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    let manager = visit.manager().await?;
    let subscribers = news::export(visit.centre(), &manager.actor(), visit.now).await?;
    let csv = news::to_csv(&subscribers)?;
    Ok(download("news-list.csv", "text/csv; charset=utf-8", csv))
}
