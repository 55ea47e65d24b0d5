//! The cluster's page for administrators, and the endpoint at which a node joins.

use actix_web::HttpResponse;
use minijinja::context;
use serde_json::json;

use crate::{
    cluster::{self, Welcome},
    failure::{Failure, Result},
    web::{Reply, Visit, dispatch::Routes, errors, form::MAX_FORM_MIB},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/cluster", status)
        .post(cluster::JOIN_PATH, join);
}

async fn status(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    visit.admin_page(
        &staff,
        "admin/cluster.html",
        context! { cluster => cluster::status(&visit.centre().directory).await? },
    )
}

/// For a command, not a browser: the invitation is its only credential, and it answers in JSON.
async fn join(visit: &Visit) -> Reply {
    Ok(match admit(visit).await {
        Ok(welcome) => HttpResponse::Ok().json(welcome),
        Err(failure) => {
            let error = match &failure {
                Failure::Unavailable(_) | Failure::Internal(_) => {
                    "the member could not do it; its log says why".into()
                }
                refusal => refusal.to_string(),
            };
            errors::mark(HttpResponse::Ok().json(json!({ "error": error })), &failure)
        }
    })
}

async fn admit(visit: &Visit) -> Result<Welcome> {
    let request = serde_json::from_slice(&visit.unchecked_body(MAX_FORM_MIB).await?);
    let request = request.map_err(|_| Failure::invalid("This is not a request to join."))?;
    cluster::admit(visit.centre(), &request, visit.now).await
}
