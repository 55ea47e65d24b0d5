//! The facility manager.

mod adding;
mod release;
mod settings;

use minijinja::context;
use serde::Deserialize;

use crate::{
    base::text,
    parties::manage,
    web::{Reply, RequestContext, dispatch::Routes},
};

const LIST_PATH: &str = "/admin/facilities";
const MAX_ROWS: usize = 200;

pub fn add(routes: &mut Routes) {
    routes.get(LIST_PATH, list);
    adding::add(routes);
    release::add(routes);
    settings::add(routes);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ListQuery {
    q: String,
    done: String,
}

async fn list(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let ListQuery { q, done } = ctx.query()?;
    let wanted = text::fold(&q);
    let mut facilities = manage::list(ctx.parties(), ctx.now).await?;
    facilities.retain(|it| {
        [&it.name, &it.entity_id]
            .iter()
            .any(|it| text::fold(it).contains(&wanted))
    });
    facilities.sort_by_cached_key(|it| {
        (
            !(it.needs_attention && it.settings.enabled),
            text::fold(&it.name),
        )
    });
    let total = facilities.len();
    facilities.truncate(MAX_ROWS);
    ctx.admin_page(
        &staff,
        "admin/facilities/list.html",
        context! { facilities, total, q, done },
    )
}
