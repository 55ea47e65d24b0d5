//! Rendering a template as the response to a request, in that request's look.

use actix_web::HttpResponse;
use minijinja::{Value, context};

use super::{Reply, RequestContext};

impl RequestContext {
    /// Renders a page whose forms come back to us. The template gets their `csrf` token.
    pub fn page(&self, template: &str, context: Value) -> Reply {
        self.public_page(template, context! { csrf => self.csrf_token()?, ..context })
    }

    /// Renders a page that needs no CSRF token, and therefore sets no cookie.
    pub fn public_page(&self, template: &str, context: Value) -> Reply {
        let context = context! { look => self.look().shown, ..context };
        let html = self.site.pages.get().render(template, context)?;
        Ok(HttpResponse::Ok()
            .content_type("text/html; charset=utf-8")
            .body(html))
    }
}
