//! The preview of a release. Account and facility travel in the body of a POST, and no answer is
//! logged, so nothing records the pair.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    base::failure::FieldErrors,
    parties::manage::preview,
    web::{Reply, ReplyExt, RequestContext, dispatch::Routes},
};

const PATH: &str = "/admin/facilities/preview";
const TEMPLATE: &str = "admin/facilities/release.html";

pub fn add(routes: &mut Routes) {
    routes.get(PATH, ask).post(PATH, show);
}

#[derive(Default, Serialize, Deserialize)]
struct Form {
    entity_id: String,
    account: String,
}

async fn ask(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let context =
        context! { typed => Form::default(), errors => FieldErrors::default(), preview => () };
    ctx.admin_page(&staff, TEMPLATE, context)
}

async fn show(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let typed: Form = ctx.form().await?;
    let (preview, errors, status) =
        match preview::release(ctx.parties(), &typed.entity_id, &typed.account, ctx.now).await? {
            Ok(preview) => (Some(preview), FieldErrors::default(), StatusCode::OK),
            Err(errors) => (None, errors, StatusCode::BAD_REQUEST),
        };
    ctx.admin_page(&staff, TEMPLATE, context! { typed, errors, preview })
        .with_status(status)
}
