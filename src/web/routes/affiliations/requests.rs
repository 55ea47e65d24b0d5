//! A manager answers a request: with a new entry, with one that exists, or with a reason.

use minijinja::{Value, context};
use serde::Deserialize;

use super::{Query, conclude};
use crate::{
    affiliations::{
        Details, Picked, countries, manage,
        requests::{self, Request},
    },
    directory::Stored,
    failure::FieldErrors,
    web::{Reply, Stop, Visit, dispatch::Routes, staff::Staff},
};

const APPROVED: &str = "/admin/affiliations?notice=approved";

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/affiliations/request", show)
        .post("/admin/affiliations/request/approve", approve)
        .post("/admin/affiliations/request/assign", assign)
        .post("/admin/affiliations/request/reject", reject);
}

struct Review<'a> {
    visit: &'a Visit,
    staff: Staff,
    request: Stored<Request>,
}

impl<'a> Review<'a> {
    async fn open(visit: &'a Visit) -> Result<Self, Stop> {
        let staff = visit.manager().await?;
        let request = requests::waiting(visit.centre(), &visit.query::<Query>()?.id).await?;
        Ok(Self {
            visit,
            staff,
            request,
        })
    }

    /// `typed` replaces the parts of the page that the manager has filled in.
    async fn page(&self, typed: Value, errors: FieldErrors) -> Reply {
        let request = &self.request.value;
        let requested = context! {
            request,
            details => Details::of(&request.wanted),
            picker => Picked::searching(&request.wanted.name).picker(self.visit.centre()).await?,
            reason => "",
            countries => countries::all(),
            errors,
        };
        let context = context! { ..typed, ..requested };
        self.visit
            .admin_page(&self.staff, "affiliations/review.html", context)
    }
}

async fn show(visit: &Visit) -> Reply {
    let review = Review::open(visit).await?;
    review.page(context! {}, FieldErrors::default()).await
}

async fn approve(visit: &Visit) -> Reply {
    let details: Details = visit.form().await?;
    let review = Review::open(visit).await?;
    let (centre, actor) = (visit.centre(), review.staff.actor());
    let approved = async {
        let added = manage::add(centre, &actor, &details, visit.now).await?;
        requests::approve(centre, &actor, &review.request, &added, visit.now).await
    };
    let again = async |errors| review.page(context! { details }, errors).await;
    conclude(approved.await, APPROVED, again).await
}

async fn assign(visit: &Visit) -> Reply {
    let picked: Picked = visit.form().await?;
    let review = Review::open(visit).await?;
    let (centre, actor) = (visit.centre(), review.staff.actor());
    let picker = picked.picker(centre).await?;
    let again = async |errors| review.page(context! { picker }, errors).await;
    if picked.is_search() {
        return again(FieldErrors::default()).await;
    }
    let approved = async {
        let known = picked.organisation(centre).await?;
        requests::approve(centre, &actor, &review.request, &known, visit.now).await
    };
    conclude(approved.await, APPROVED, again).await
}

async fn reject(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        reason: String,
    }
    let Form { reason } = visit.form().await?;
    let review = Review::open(visit).await?;
    let actor = review.staff.actor();
    let rejected =
        requests::reject(visit.centre(), &actor, &review.request, &reason, visit.now).await;
    let again = async |errors| review.page(context! { reason }, errors).await;
    conclude(rejected, "/admin/affiliations?notice=rejected", again).await
}
