//! Which look a request gets, and how the look follows a person to the central host.
//!
//! A look's own host serves only public pages. For any other it sends the browser to the central
//! host with the look in a sealed token, which becomes a sealed cookie there.

use actix_web::http::header;
use serde::{Deserialize, Serialize};

use super::{Reply, RequestContext, looks::Look, sealed_cookies::Keep, see_other, with_query};
use crate::base::{clock::Span, crypto::seal::Sealed, failure::{Failure, Result}};

pub const ARRIVAL_PATH: &str = "/look";
const COOKIE: &str = "look";
const PASSAGE: Span = Span::minutes(10);
/// These have no form and read no session.
const ON_ANY_HOST: [&str; 6] = ["/", "/help", "/privacy", "/terms", "/healthz", "/readyz"];

#[derive(Serialize, Deserialize)]
struct Chosen(String);

impl Sealed for Chosen {
    const PURPOSE: &'static str = "look/1";
}

impl RequestContext {
    pub fn look(&self) -> Look {
        let looks = &self.site.pages.get().looks;
        let remembered = || {
            let Chosen(id) = self.sealed_cookie(COOKIE)?;
            looks.find(|look, _| look.id == id)
        };
        (self.look_of_host().or_else(remembered)).unwrap_or_else(|| looks.default.clone())
    }

    /// The Host header only ever chooses among the settings.
    fn look_of_host(&self) -> Option<Look> {
        let authority = (self.request.uri().host()).or_else(|| self.header(header::HOST))?;
        let host = authority.split(':').next()?.trim_end_matches('.');
        let is_named = |name: &String| name.eq_ignore_ascii_case(host);
        (self.site.pages.get().looks).find(|_, settings| settings.hosts.iter().any(is_named))
    }

    /// The answer to a request that has come to a look's host, and belongs on the central one.
    pub fn detour_to_central_host(&self) -> Option<Reply> {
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
        let token = core.seal(&Chosen(look.id), self.now + PASSAGE)?;
        let arrival = with_query(ARRIVAL_PATH, "next", next);
        Ok(see_other(
            &core.config.url(&format!("{arrival}&token={token}")),
        ))
    }

    /// A stale token changes nothing: a look is not worth an error page.
    pub fn take_look_from(&self, token: &str) -> Result<()> {
        (self.core().unseal(token, self.now)).map_or(Ok(()), |chosen| self.keep_look(&chosen))
    }

    /// For a sign-in, which must never wear the look of another facility.
    pub fn take_look_of(&self, entity_id: &str) -> Result<()> {
        let (looks, current) = (&self.site.pages.get().looks, self.look().id);
        let is_of_a_facility =
            || looks.find(|look, it| look.id == current && !it.facilities.is_empty());
        match looks.find(|_, settings| settings.facilities.iter().any(|it| it == entity_id)) {
            Some(look) if look.id != current => self.keep_look(&Chosen(look.id))?,
            None if is_of_a_facility().is_some() => self.cookies.remove(COOKIE),
            _ => {}
        }
        Ok(())
    }

    fn keep_look(&self, chosen: &Chosen) -> Result<()> {
        let keep = Keep::WhileOpen(self.now + self.core().config.session.lifetime.0);
        self.set_sealed_cookie(COOKIE, chosen, keep).map(drop)
    }
}
