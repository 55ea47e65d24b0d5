//! The cluster's page for administrators, and the endpoint at which a node joins.

use actix_web::HttpResponse;
use minijinja::context;
use serde_json::json;

use crate::{
    base::failure::{Failure, Result},
    ops::cluster::{self, Welcome},
    web::{Reply, RequestContext, dispatch::Routes, errors, form::MAX_FORM_MIB},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/cluster", status)
        .post(cluster::JOIN_PATH, join);
}

async fn status(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.admin_page(
        &staff,
        "admin/cluster.html",
        context! { cluster => cluster::status(&ctx.core().directory).await? },
    )
}

/// Lets a node join. The caller is a command, not a browser: the invitation is its only credential,
/// and the answer is JSON.
async fn join(ctx: &RequestContext) -> Reply {
    Ok(match admit(ctx).await {
        Ok(welcome) => HttpResponse::Ok().json(welcome),
        Err(failure) => {
            let error = match &failure {
                Failure::Unavailable(_) | Failure::Internal(_) => {
                    "the member could not do it; its log says why".into()
                }
                refusal => refusal.to_string(),
            };
            errors::for_failure(HttpResponse::Ok().json(json!({ "error": error })), &failure)
        }
    })
}

async fn admit(ctx: &RequestContext) -> Result<Welcome> {
    let request = serde_json::from_slice(&ctx.unchecked_body(MAX_FORM_MIB).await?);
    let request = request.map_err(|_| Failure::invalid("This is not a request to join."))?;
    cluster::admit(ctx.core(), &request, ctx.now).await
}
