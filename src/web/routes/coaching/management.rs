//! Where a facility's management registers its beamline experts.

use minijinja::context;
use serde::Deserialize;

use super::{Query, conclude};
use crate::{
    directory::{Account, AccountId, Role},
    failure::FieldErrors,
    portal::coaching::{experts, people},
    web::{Reply, Stop, Visit, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/experts", show)
        .post("/coaching/experts", invite)
        .post("/coaching/experts/remove", remove);
}

async fn management(visit: &Visit) -> Result<Account, Stop> {
    Ok(visit
        .staff(|role| matches!(role, Role::Management(_)))
        .await?
        .account)
}

#[derive(Default, Deserialize)]
struct Form {
    facility: String,
    mail: String,
}

async fn page(visit: &Visit, account: &Account, form: &Form, errors: &FieldErrors) -> Reply {
    let mut facilities = Vec::new();
    for role in &account.roles {
        if let Role::Management(entity_id) = role {
            facilities.push((
                entity_id,
                visit.centre().facility_name(entity_id, visit.now).await?,
            ));
        }
    }
    let mut experts = people::experts(visit.centre(), visit.now).await?;
    experts.retain(|expert| facilities.iter().any(|(id, _)| **id == expert.entity_id));
    let context = context! {
        notice => visit.query::<Query>()?.notice,
        facility => form.facility,
        mail => form.mail,
        facilities,
        experts,
        errors,
    };
    visit.page("coaching/experts.html", context)
}

async fn show(visit: &Visit) -> Reply {
    page(
        visit,
        &management(visit).await?,
        &Form::default(),
        &FieldErrors::default(),
    )
    .await
}

async fn invite(visit: &Visit) -> Reply {
    let account = management(visit).await?;
    let form: Form = visit.form().await?;
    let done = experts::invite(
        visit.centre(),
        &account,
        &form.facility,
        &form.mail,
        visit.now,
    )
    .await;
    conclude(done, "/coaching/experts?notice=invited", async |errors| {
        page(visit, &account, &form, errors).await
    })
    .await
}

async fn remove(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        facility: String,
        id: AccountId,
    }
    let account = management(visit).await?;
    let Form { facility, id } = visit.form().await?;
    experts::remove(visit.centre(), &account, &facility, &id, visit.now).await?;
    Ok(see_other("/coaching/experts?notice=saved"))
}
