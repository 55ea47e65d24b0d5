//! A manager answers a request: with a new entry, with one that exists, or with a reason.

use minijinja::{Value, context};
use serde::Deserialize;

use super::{Query, redirect_or_redisplay};
use crate::{
    affiliations::{
        Details, PickerFields, countries, manage,
        requests::{self, Request},
    },
    base::failure::FieldErrors,
    directory::Stored,
    web::{Reply, RequestContext, Stop, dispatch::Routes, staff::Staff},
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
    ctx: &'a RequestContext,
    staff: Staff,
    request: Stored<Request>,
}

impl<'a> Review<'a> {
    async fn open(ctx: &'a RequestContext) -> Result<Self, Stop> {
        let staff = ctx.manager().await?;
        let request = requests::waiting(ctx.core(), &ctx.query::<Query>()?.id).await?;
        Ok(Self {
            ctx,
            staff,
            request,
        })
    }

    /// Renders the review page. `typed` replaces the parts that the manager has filled in.
    async fn page(&self, typed: Value, errors: FieldErrors) -> Reply {
        let request = &self.request.value;
        let requested = context! {
            request,
            details => Details::of(&request.wanted),
            picker => PickerFields::searching(&request.wanted.name).picker(self.ctx.core()).await?,
            reason => "",
            countries => countries::all(),
            errors,
        };
        let context = context! { ..typed, ..requested };
        self.ctx
            .admin_page(&self.staff, "affiliations/review.html", context)
    }
}

async fn show(ctx: &RequestContext) -> Reply {
    let review = Review::open(ctx).await?;
    review.page(context! {}, FieldErrors::default()).await
}

async fn approve(ctx: &RequestContext) -> Reply {
    let details: Details = ctx.form().await?;
    let review = Review::open(ctx).await?;
    let (core, actor) = (ctx.core(), review.staff.actor());
    let approved = async {
        let added = manage::add(core, &actor, &details, ctx.now).await?;
        requests::approve(ctx.accounts(), &actor, &review.request, &added, ctx.now).await
    };
    let again = async |errors| review.page(context! { details }, errors).await;
    redirect_or_redisplay(approved.await, APPROVED, again).await
}

async fn assign(ctx: &RequestContext) -> Reply {
    let picked: PickerFields = ctx.form().await?;
    let review = Review::open(ctx).await?;
    let (core, actor) = (ctx.core(), review.staff.actor());
    let picker = picked.picker(core).await?;
    let again = async |errors| review.page(context! { picker }, errors).await;
    if picked.is_search() {
        return again(FieldErrors::default()).await;
    }
    let approved = async {
        let known = picked.organisation(core).await?;
        requests::approve(ctx.accounts(), &actor, &review.request, &known, ctx.now).await
    };
    redirect_or_redisplay(approved.await, APPROVED, again).await
}

async fn reject(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        reason: String,
    }
    let Form { reason } = ctx.form().await?;
    let review = Review::open(ctx).await?;
    let actor = review.staff.actor();
    let rejected = requests::reject(ctx.core(), &actor, &review.request, &reason, ctx.now).await;
    let again = async |errors| review.page(context! { reason }, errors).await;
    redirect_or_redisplay(rejected, "/admin/affiliations?notice=rejected", again).await
}
