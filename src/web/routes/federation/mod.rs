//! Published metadata: the aggregate, MDQ, and the page that tells facilities how to use them.
//!
//! Comments cite draft-young-md-query as MDQ, and draft-young-md-query-saml as its SAML profile.

mod delivery;

use actix_web::{
    HttpResponse,
    http::{StatusCode, Version, header},
};
use minijinja::context;
use percent_encoding::percent_decode_str;

use self::delivery::{accepts_metadata, deliver};
use crate::{
    base::failure::Failure,
    parties::{
        PartyKey,
        publish::{self, AGGREGATE_PATH, PAGE_PATH, Trust},
    },
    web::{Reply, RequestContext, dispatch::Routes},
};

const ENTITIES_PATH: &str = "/federation/entities";

pub fn add(routes: &mut Routes) {
    routes
        .get(PAGE_PATH, page)
        .get("/federation/", page)
        .get("/federation/certificate.pem", certificate)
        .get("/federation/next-certificate.pem", next_certificate)
        .get(AGGREGATE_PATH, aggregate)
        .get(ENTITIES_PATH, query)
        .get("/federation/entities/{id:.*}", query);
}

async fn page(ctx: &RequestContext) -> Reply {
    ctx.public_page(
        "federation/trust.html",
        context! { trust => Trust::of(ctx.core())? },
    )
}

async fn certificate(ctx: &RequestContext) -> Reply {
    Ok(pem(Trust::of(ctx.core())?.certificate.pem))
}

async fn next_certificate(ctx: &RequestContext) -> Reply {
    let next = Trust::of(ctx.core())?.next_certificate;
    let next =
        next.ok_or_else(|| Failure::not_found("No change of the federation's key is planned."))?;
    Ok(pem(next.pem))
}

fn pem(text: String) -> HttpResponse {
    HttpResponse::Ok()
        .content_type("application/x-pem-file")
        .body(text)
}

async fn aggregate(ctx: &RequestContext) -> Reply {
    let document = publish::aggregate(ctx.parties(), ctx.now).await?;
    Ok(deliver(ctx, &document))
}

async fn query(ctx: &RequestContext) -> Reply {
    // MDQ 2.2. A proxy, such as nginx by default, may speak HTTP/1.0 whatever its client spoke.
    let is_direct = ctx.core().config.http.trusted_proxies.is_empty();
    if is_direct && ctx.request.version() < Version::HTTP_11 {
        return Ok(refuse(
            StatusCode::HTTP_VERSION_NOT_SUPPORTED,
            "Use HTTP/1.1 or later.",
        ));
    }
    if !accepts_metadata(ctx) {
        return Ok(refuse(
            StatusCode::NOT_ACCEPTABLE,
            "Only application/samlmetadata+xml is served.",
        ));
    }
    // The path as it was sent: the router has already decoded some of it.
    let path = ctx.request.uri().path();
    let Some(encoded) = path.splitn(4, '/').nth(3).filter(|id| !id.is_empty()) else {
        return aggregate(ctx).await;
    };
    let Some(key) = key_of(encoded) else {
        return Ok(refuse(
            StatusCode::BAD_REQUEST,
            "Give an entityID, or {sha1} and 40 hex digits.",
        ));
    };
    Ok(match publish::entity(ctx.parties(), &key, ctx.now).await? {
        Some(document) => deliver(ctx, &document),
        None => refuse(StatusCode::NOT_FOUND, "No such entity is published."),
    })
}

/// Parses an MDQ identifier (SAML profile 2.2). In a path, `+` is not a space.
fn key_of(encoded: &str) -> Option<PartyKey> {
    let identifier = percent_decode_str(encoded).decode_utf8().ok()?;
    match identifier.strip_prefix("{sha1}") {
        Some(digest) => PartyKey::from_hex(digest),
        None => Some(PartyKey::of(&identifier)),
    }
}

fn refuse(status: StatusCode, sentence: &str) -> HttpResponse {
    let mut response = HttpResponse::build(status);
    // A negative answer may be cached too (MDQ 4.2).
    if status == StatusCode::NOT_FOUND {
        response.insert_header((header::CACHE_CONTROL, "max-age=60"));
    }
    response
        .content_type("text/plain")
        .body(format!("{sentence}\n"))
}
