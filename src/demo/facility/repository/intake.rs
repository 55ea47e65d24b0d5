//! `PUT /proposals`: the repository takes a user office's announcement.

use std::sync::atomic::Ordering;

use actix_web::{
    HttpRequest, HttpResponse,
    web::{Bytes, Data},
};
use serde::Deserialize;

use super::{Repository, catalogue::ProposalData};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Body {
    proposal_data: ProposalData,
}

pub async fn receive(
    repository: Data<Repository>,
    request: HttpRequest,
    body: Bytes,
) -> HttpResponse {
    if !repository.is_authorised(&request).await {
        return HttpResponse::Unauthorized().finish();
    }
    if repository.refuses_announcements.load(Ordering::Relaxed) {
        return HttpResponse::InternalServerError().finish();
    }
    let Ok(Body { proposal_data }) = serde_json::from_slice(&body) else {
        return HttpResponse::BadRequest().finish();
    };
    match repository
        .catalogue
        .change(|it| Ok(it.upsert_proposal(proposal_data)))
    {
        Ok(true) => HttpResponse::Created().finish(),
        Ok(false) => HttpResponse::Conflict().finish(),
        Err(_) => HttpResponse::InternalServerError().finish(),
    }
}
