//! Which look a request gets, and how the look follows a person to the central host.
//!
//! A look's own host serves only public pages. For any other it sends the browser to the central
//! host with the look in a sealed token, which becomes a sealed cookie there.

use actix_web::http::header;
use serde::{Deserialize, Serialize};

use super::{
    Reply, RequestContext, looks::Look, sealed_cookies::CookieLifetime, see_other, with_query,
};
use crate::base::{
    clock::Span,
    crypto::seal::Sealed,
    failure::{Failure, Result},
};

pub const ARRIVAL_PATH: &str = "/look";
const COOKIE: &str = "look";
const TOKEN_LIFETIME: Span = Span::minutes(10);
/// The paths that a look's own host serves. They have no form and read no session.
const ON_ANY_HOST: [&str; 6] = ["/", "/help", "/privacy", "/terms", "/healthz", "/readyz"];

/// The ID of a look, as it is sealed in the token and the cookie.
#[derive(Serialize, Deserialize)]
struct ChosenLook(String);

impl Sealed for ChosenLook {
    const PURPOSE: &'static str = "look/1";
}

impl RequestContext {
    /// Returns the request's look: that of its host, or else of its cookie, or else the default.
    pub fn look(&self) -> Look {
        let looks = &self.site.pages.get().looks;
        let remembered = || {
            let ChosenLook(id) = self.sealed_cookie(COOKIE)?;
            looks.find(|look, _| look.id == id)
        };
        self.look_of_host()
            .or_else(remembered)
            .unwrap_or_else(|| looks.default.clone())
    }

    /// Returns the look whose host the request came to. The Host header only ever chooses among the
    /// configured hosts.
    fn look_of_host(&self) -> Option<Look> {
        let authority = self
            .request
            .uri()
            .host()
            .or_else(|| self.header(header::HOST))?;
        let host = authority.split(':').next()?.trim_end_matches('.');
        let is_named = |name: &String| name.eq_ignore_ascii_case(host);
        self.site
            .pages
            .get()
            .looks
            .find(|_, settings| settings.hosts.iter().any(is_named))
    }

    /// Returns the answer to a request that has come to a look's host but belongs on the central
    /// one, and `None` for any other request.
    pub fn central_host_redirect(&self) -> Option<Reply> {
        let look = self.look_of_host()?;
        let path = self.request.path();
        let stays = ON_ANY_HOST.contains(&path) || path.starts_with("/static/");
        (!stays).then(|| self.send_to_central_host(look))
    }

    fn send_to_central_host(&self, look: Look) -> Reply {
        let core = self.core();
        if !self.request.method().is_safe() {
            let sentence = format!("Forms are taken only at {}.", core.config.base_url);
            return Err(Failure::invalid(sentence).into());
        }
        let next = self
            .request
            .uri()
            .path_and_query()
            .map_or("/", |here| here.as_str());
        let token = core.seal(&ChosenLook(look.id), self.now + TOKEN_LIFETIME)?;
        let arrival = with_query(ARRIVAL_PATH, "next", next);
        Ok(see_other(
            &core.config.url(&format!("{arrival}&token={token}")),
        ))
    }

    /// Remembers the look that a token names. A stale token changes nothing: a look is not worth an
    /// error page.
    pub fn adopt_look_from(&self, token: &str) -> Result<()> {
        self.core()
            .unseal(token, self.now)
            .map_or(Ok(()), |chosen| self.store_look(&chosen))
    }

    /// Switches to this facility's look, or drops that of another facility, in which a sign-in must
    /// never be shown.
    pub fn adopt_look_of(&self, entity_id: &str) -> Result<()> {
        let (looks, current) = (&self.site.pages.get().looks, self.look().id);
        let is_of_a_facility =
            || looks.find(|look, it| look.id == current && !it.facilities.is_empty());
        match looks.find(|_, settings| settings.facilities.iter().any(|it| it == entity_id)) {
            Some(look) if look.id != current => self.store_look(&ChosenLook(look.id))?,
            None if is_of_a_facility().is_some() => self.cookies.remove(COOKIE),
            _ => {}
        }
        Ok(())
    }

    fn store_look(&self, chosen: &ChosenLook) -> Result<()> {
        let lifetime =
            CookieLifetime::BrowserSession(self.now + self.core().config.session.lifetime.0);
        self.set_sealed_cookie(COOKIE, chosen, lifetime).map(drop)
    }
}
