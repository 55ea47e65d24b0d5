//! The facility manager.

mod adding;
mod release;
mod settings;

use minijinja::context;
use serde::Deserialize;

use crate::{
    federation::manage,
    text,
    web::{Reply, Visit, dispatch::Routes},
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

async fn list(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let ListQuery { q, done } = visit.query()?;
    let wanted = text::fold(&q);
    let mut facilities = manage::list(visit.centre(), visit.now).await?;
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
    visit.admin_page(
        &staff,
        "admin/facilities/list.html",
        context! { facilities, total, q, done },
    )
}
