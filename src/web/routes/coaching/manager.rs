//! Where a manager gives letters to coaches.

use minijinja::context;
use serde::Deserialize;

use super::{Query, acting, conclude};
use crate::{
    directory::{Account, AccountId},
    failure::FieldErrors,
    portal::coaching::{cases, people},
    web::{Reply, Visit, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/manage", overview)
        .get("/coaching/manage/case", show_case)
        .post("/coaching/manage/case", assign)
        .post("/coaching/manage/close", close);
}

async fn overview(visit: &Visit) -> Reply {
    let manager = visit.portal_manager().await?.account;
    let context = context! {
        cases => cases::of_manager(visit.centre(), &manager.id, visit.now).await?,
        coaches => people::coaches_for(visit.centre(), &manager.id, visit.now).await?,
        notice => visit.query::<Query>()?.notice,
    };
    visit.page("coaching/manage.html", context)
}

async fn case_page(visit: &Visit, manager: &Account, id: &str, errors: &FieldErrors) -> Reply {
    let context = context! {
        case => cases::for_manager(visit.centre(), &manager.id, id, visit.now).await?,
        coaches => people::coaches_for(visit.centre(), &manager.id, visit.now).await?,
        errors,
    };
    visit.page("coaching/manage_case.html", context)
}

async fn show_case(visit: &Visit) -> Reply {
    let manager = visit.portal_manager().await?.account;
    case_page(
        visit,
        &manager,
        &visit.query::<Query>()?.id,
        &FieldErrors::default(),
    )
    .await
}

async fn assign(visit: &Visit) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Form {
        id: String,
        coach: String,
        seen: String,
    }
    let manager = visit.portal_manager().await?.account;
    let Form { id, coach, seen } = visit.form().await?;
    let assigned = acting(visit, &manager)
        .assign(&id, &AccountId::new(&coach), &seen)
        .await;
    let again = async |errors: &_| case_page(visit, &manager, &id, errors).await;
    conclude(assigned, "/coaching/manage?notice=assigned", again).await
}

async fn close(visit: &Visit) -> Reply {
    let manager = visit.portal_manager().await?.account;
    let Query { id, .. } = visit.form().await?;
    acting(visit, &manager).close_as_manager(&id).await?;
    Ok(see_other("/coaching/manage?notice=closed"))
}
