//! What anyone may read: the public pages, their files, and the health checks.

use actix_web::{HttpResponse, http::header};
use minijinja::context;

use crate::{
    accounts::terms,
    base::failure::Failure,
    web::{Reply, RequestContext, dispatch::Routes, errors},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/", async |ctx: &RequestContext| {
            ctx.public_page("info/home.html", context! {})
        })
        .get("/help", async |ctx: &RequestContext| {
            ctx.public_page("info/help.html", context! {})
        })
        .get("/privacy", privacy)
        .get("/terms", terms)
        .get("/static/{name:.*}", asset)
        .get("/healthz", async |_: &RequestContext| Ok(plain("alive\n")))
        .get("/readyz", ready);
}

async fn privacy(ctx: &RequestContext) -> Reply {
    let config = &ctx.core().config;
    let context = context! {
        logs_facility_use => config.privacy.log_facility_use,
        first_party => ctx.accounts().first_party.get(),
        coaching_close_after => config.coaching.close_after.in_words(),
        coaching_keep => config.coaching.keep.in_words(),
        session_idle => config.session.idle.in_words(),
        session_lifetime => config.session.lifetime.in_words(),
    };
    ctx.public_page("info/privacy.html", context)
}

async fn terms(ctx: &RequestContext) -> Reply {
    ctx.public_page(
        "info/terms.html",
        context! {
            terms_version => terms::version(ctx.accounts()),
            first_party => ctx.accounts().first_party.get(),
        },
    )
}

async fn asset(ctx: &RequestContext) -> Reply {
    let pages = ctx.site.pages.get();
    let Some((media_type, content)) = pages.asset(ctx.path_param("name")) else {
        return Ok(errors::no_route(ctx, Vec::new()));
    };
    let is_current = ctx.request.query_string().strip_prefix("v=") == Some(&pages.assets.version);
    let caching = if is_current {
        "public, max-age=31536000, immutable"
    } else {
        "public, max-age=300"
    };
    Ok(HttpResponse::Ok()
        .content_type(media_type)
        .insert_header((header::CACHE_CONTROL, caching))
        .body(content))
}

async fn ready(ctx: &RequestContext) -> Reply {
    Ok(match ctx.core().directory.check().await {
        Ok(()) => plain("ready\n"),
        Err(failure) => errors::for_failure(
            plain("not ready\n"),
            &Failure::Unavailable(failure.to_string()),
        ),
    })
}

fn plain(text: &'static str) -> HttpResponse {
    HttpResponse::Ok().content_type("text/plain").body(text)
}
