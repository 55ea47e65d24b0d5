//! Forms. Their fields come out only through the CSRF check.

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::Visit;
use crate::{
    clock::Span,
    failure::{Failure, Result},
    seal::Sealed,
};

pub const MAX_FORM_MIB: usize = 1;
const TOKEN_LIFETIME: Span = Span::days(7);

/// The ID of the browser that the form was given to.
#[derive(Serialize, Deserialize)]
struct CsrfToken(String);

impl Sealed for CsrfToken {
    const PURPOSE: &'static str = "csrf/1";
}

/// For a form that is only a button.
#[derive(Deserialize)]
pub struct NoFields {}

impl Visit {
    pub(super) fn csrf_token(&self) -> Result<String> {
        self.centre()
            .seal(&CsrfToken(self.browser_id()), self.now + TOKEN_LIFETIME)
    }

    pub async fn form<T: DeserializeOwned>(&self) -> Result<T> {
        let body = self.unchecked_body(MAX_FORM_MIB).await?;
        let token = url::form_urlencoded::parse(&body).find(|(name, _)| name == "csrf");
        self.check_csrf(&token.unwrap_or_default().1)?;
        serde_urlencoded::from_bytes(&body)
            .map_err(|_| Failure::invalid("The form is incomplete. Please go back and reload it."))
    }

    pub(super) fn check_csrf(&self, token: &str) -> Result<()> {
        let is_foreign = matches!(
            self.header("sec-fetch-site"),
            Some("cross-site" | "same-site")
        );
        match self.centre().unseal(token, self.now) {
            Ok(CsrfToken(browser)) if self.is_browser(&browser) && !is_foreign => Ok(()),
            _ => Err(Failure::forbidden(
                "This form has expired, or did not come from this site. Please go back, reload the page and try again. Cookies must be allowed.",
            )),
        }
    }
}
