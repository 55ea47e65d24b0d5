//! The review of likely duplicates: each pair is dismissed, or a merge is decided.

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::{self, staff::merge_decision},
    directory::AccountId,
    failure::{Failure, FieldErrors, Result},
    outbox::Delivery,
    web::{
        Reply, Visit, dispatch::Routes, routes::self_service::forms::refused, see_other,
        staff::Staff,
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

async fn list(visit: &Visit) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Query {
        skip: usize,
        notice: String,
    }
    let staff = visit.admin().await?;
    let Query { skip, notice } = visit.query()?;
    let all = visit.acting_as(&staff).duplicates().await?;
    let pairs: Vec<_> = all.iter().skip(skip).take(PAIRS_A_PAGE).collect();
    let next = Some(skip.saturating_add(PAIRS_A_PAGE)).filter(|next| *next < all.len());
    visit.admin_page(
        &staff,
        "admin/duplicates.html",
        context! { pairs, next, notice, total => all.len() },
    )
}

async fn dismiss(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        one: AccountId,
        other: AccountId,
    }
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    visit
        .acting_as(&staff)
        .dismiss(&form.one, &form.other)
        .await?;
    Ok(see_other("/admin/duplicates?notice=dismissed"))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Merge {
    keep: String,
    close: String,
    reason: String,
}

async fn show(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    page(visit, &staff, &visit.query()?, &FieldErrors::default()).await
}

async fn decide(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Merge = visit.form().await?;
    match record(visit, &staff, &form).await {
        Ok(Delivery::Sent) => Ok(see_other("/admin/duplicates?notice=sent")),
        Ok(Delivery::Refused) => Ok(see_other("/admin/duplicates?notice=refused")),
        Ok(Delivery::Delayed) => Ok(see_other("/admin/duplicates?notice=delayed")),
        Err(failure) => {
            let show = async |errors: &_| page(visit, &staff, &form, errors).await;
            refused(failure, show).await
        }
    }
}

async fn record(visit: &Visit, staff: &Staff, form: &Merge) -> Result<Delivery> {
    let find = async |field, name: &str| {
        accounts::find(visit.centre(), name)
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
    merge_decision::decide(
        visit.centre(),
        &staff.actor(),
        [&kept, &retired],
        &form.reason,
        visit.now,
    )
    .await
}

async fn page(visit: &Visit, staff: &Staff, form: &Merge, errors: &FieldErrors) -> Reply {
    let describe = async |name: &str| match accounts::find(visit.centre(), name).await {
        Ok(account) => Ok(Some(accounts::Summary::of(&account))),
        Err(Failure::NotFound(_) | Failure::Conflict(_)) => Ok(None),
        Err(failure) => Err(failure),
    };
    let (kept, retired) = (describe(&form.keep).await?, describe(&form.close).await?);
    visit.admin_page(
        staff,
        "admin/merge.html",
        context! { form, errors, kept, retired },
    )
}
