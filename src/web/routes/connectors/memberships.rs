//! A person's own groups.

use minijinja::context;
use serde::Deserialize;

use super::done;
use crate::{
    accounts::Summary,
    connectors::dataverse::{group::Group, membership, report},
    web::{Reply, Visit, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/groups", show)
        .post("/account/groups/accept", accept)
        .post("/account/groups/leave", leave);
}

#[derive(Deserialize)]
struct Form {
    group: String,
}

async fn show(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let context = context! {
        groups => report::own(visit.centre(), &account.id).await?,
        account => Summary::of(&account),
        done => done(visit),
    };
    visit.page("account/groups.html", context)
}

async fn accept(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let group = Group::find(visit.centre(), &visit.form::<Form>().await?.group).await?;
    membership::accept(visit.centre(), &group, &account.id, visit.now).await?;
    Ok(see_other("/account/groups?done=accepted"))
}

async fn leave(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let group = Group::find(visit.centre(), &visit.form::<Form>().await?.group).await?;
    membership::leave(visit.centre(), &group, &account.id).await?;
    Ok(see_other("/account/groups?done=left"))
}
