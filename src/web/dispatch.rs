//! The route table, and what happens around every handler.

use std::{rc::Rc, sync::Arc, time::Instant};

use actix_web::{
    HttpResponse,
    http::Method,
    web::{self, ServiceConfig},
};
use futures_util::future::LocalBoxFuture;
use tracing::Instrument;

use super::{
    Reply, RequestContext, Site, Stop, connection::InFlight, errors, security_headers, see_other,
};
use crate::base::{failure::Failure, telemetry::metrics};

const HEALTH_PATH: &str = "/healthz";

type Handler = Rc<dyn for<'a> Fn(&'a RequestContext) -> LocalBoxFuture<'a, Reply>>;
type Methods = Vec<(Method, Handler)>;

/// The route table: a handler for each path and method.
pub struct Routes {
    site: Arc<Site>,
    paths: Vec<(&'static str, Methods)>,
}

impl Routes {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            site,
            paths: Vec::new(),
        }
    }

    /// Adds a handler for GET and HEAD.
    pub fn get(
        &mut self,
        path: &'static str,
        handler: impl AsyncFn(&RequestContext) -> Reply + Copy + 'static,
    ) -> &mut Self {
        self.on(Method::GET, path, handler)
            .on(Method::HEAD, path, handler)
    }

    pub fn post(
        &mut self,
        path: &'static str,
        handler: impl AsyncFn(&RequestContext) -> Reply + Copy + 'static,
    ) -> &mut Self {
        self.on(Method::POST, path, handler)
    }

    /// Adds a handler for one method. Paths are tried in the order in which they are first named.
    pub fn on(
        &mut self,
        method: Method,
        path: &'static str,
        handler: impl AsyncFn(&RequestContext) -> Reply + Copy + 'static,
    ) -> &mut Self {
        let handler: Handler = Rc::new(move |ctx| Box::pin(async move { handler(ctx).await }));
        match self.paths.iter_mut().find(|(known, _)| *known == path) {
            Some((_, methods)) => methods.push((method, handler)),
            None => self.paths.push((path, vec![(method, handler)])),
        }
        self
    }

    pub fn install(self, service: &mut ServiceConfig) {
        let route = |methods: Methods| {
            let (site, methods) = (self.site.clone(), Rc::new(methods));
            web::to(move |request, payload| {
                dispatch(
                    RequestContext::new(site.clone(), request, payload),
                    methods.clone(),
                )
            })
        };
        for (path, methods) in self.paths {
            service.service(web::resource(path).route(route(methods)));
        }
        service.default_service(route(Vec::new()));
    }
}

async fn dispatch(ctx: RequestContext, methods: Rc<Methods>) -> HttpResponse {
    let (start, in_flight) = (Instant::now(), InFlight::begin(&ctx.request));
    let span = tracing::info_span!("request", request = %ctx.reference);
    let mut response = respond(&ctx, &methods).instrument(span).await;
    ctx.cookies.apply(&mut response);
    security_headers::add_defaults(&mut response, ctx.core().config.is_https());
    in_flight.finish(&response);
    if ctx.request.path() != HEALTH_PATH {
        metrics::count_response(response.status().as_u16(), start.elapsed());
    }
    response
}

async fn respond(ctx: &RequestContext, methods: &Methods) -> HttpResponse {
    let Some((_, handler)) = methods
        .iter()
        .find(|(method, _)| method == ctx.request.method())
    else {
        return errors::no_route(
            ctx,
            methods.iter().map(|(method, _)| method.as_str()).collect(),
        );
    };
    // A directory that comes up after us must not be used before its format has been looked at.
    if !ctx.site.is_format_known()
        && ctx.request.path() != HEALTH_PATH
        && let Err(refusal) = ctx.site.check_format().await
    {
        return errors::page(ctx, &Failure::Unavailable(refusal.to_string()));
    }
    let reply = match ctx.central_host_redirect() {
        Some(redirect) => redirect,
        None => handler(ctx).await,
    };
    match reply {
        Ok(response) => response,
        Err(Stop::Redirect(path)) => see_other(&path),
        Err(Stop::Failure(failure)) => errors::page(ctx, &failure),
    }
}
