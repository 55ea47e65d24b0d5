//! Forms. Their fields come out only through the CSRF check.

use std::{collections::BTreeMap, convert::Infallible};

use actix_web::web::Bytes;
use futures_util::stream;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::RequestContext;
use crate::base::{
    clock::Span,
    crypto::seal::Sealed,
    failure::{Failure, Result},
};

pub const MAX_FORM_MIB: usize = 1;
const TOKEN_LIFETIME: Span = Span::days(7);

/// The content of a CSRF token: the ID of the browser that the form was given to.
#[derive(Serialize, Deserialize)]
struct CsrfToken(String);

impl Sealed for CsrfToken {
    const PURPOSE: &'static str = "csrf/1";
}

/// The fields of a form that is only a button.
#[derive(Deserialize)]
pub struct NoFields {}

/// A multipart form that has been read.
#[derive(Default)]
pub struct Upload {
    texts: Vec<(String, String)>,
    parts: BTreeMap<String, Bytes>,
}

impl Upload {
    async fn parse(boundary: String, body: Bytes) -> multer::Result<Self> {
        let body = stream::iter([Ok::<_, Infallible>(body)]);
        let mut multipart = multer::Multipart::new(body, boundary);
        let mut upload = Self::default();
        while let Some(part) = multipart.next_field().await? {
            let (name, is_file) = (
                part.name().unwrap_or_default().to_owned(),
                part.file_name().is_some(),
            );
            let content = part.bytes().await?;
            if !is_file {
                upload
                    .texts
                    .push((name.clone(), String::from_utf8_lossy(&content).into()));
            }
            upload.parts.insert(name, content);
        }
        Ok(upload)
    }

    pub fn file(&self, name: &str) -> Bytes {
        self.parts.get(name).cloned().unwrap_or_default()
    }

    pub fn fields<T: DeserializeOwned>(&self) -> Result<T> {
        fields(
            serde_urlencoded::to_string(&self.texts)
                .map_err(Failure::internal)?
                .as_bytes(),
        )
    }
}

fn fields<T: DeserializeOwned>(encoded: &[u8]) -> Result<T> {
    serde_urlencoded::from_bytes(encoded)
        .map_err(|error| Failure::unreadable(error, "The form is incomplete, or holds a value that it does not offer. Please go back, reload the page and try again."))
}

impl RequestContext {
    pub(super) fn csrf_token(&self) -> Result<String> {
        self.core()
            .seal(&CsrfToken(self.browser_id()), self.now + TOKEN_LIFETIME)
    }

    /// Reads a form's fields, after checking its CSRF token.
    pub async fn form<T: DeserializeOwned>(&self) -> Result<T> {
        let body = self.unchecked_body(MAX_FORM_MIB).await?;
        let token = url::form_urlencoded::parse(&body).find(|(name, _)| name == "csrf");
        self.check_csrf(&token.unwrap_or_default().1)?;
        fields(&body)
    }

    /// Reads a form with files, after checking its CSRF token. A field's file is empty if none was
    /// chosen.
    pub async fn upload(&self, limit_in_mib: usize) -> Result<Upload> {
        let body = self.unchecked_body(limit_in_mib).await?;
        let upload = match multer::parse_boundary(self.header("content-type").unwrap_or_default()) {
            Ok(boundary) => Upload::parse(boundary, body).await.map_err(|error| {
                Failure::unreadable(error, "The form and its file did not arrive whole. Please go back and send them again.")
            })?,
            // This is no form of ours, which the check below reports.
            Err(_) => Upload::default(),
        };
        self.check_csrf(&String::from_utf8_lossy(&upload.file("csrf")))?;
        Ok(upload)
    }

    fn check_csrf(&self, token: &str) -> Result<()> {
        let is_foreign = matches!(
            self.header("sec-fetch-site"),
            Some("cross-site" | "same-site")
        );
        match self.core().unseal(token, self.now) {
            Ok(CsrfToken(browser)) if self.is_browser(&browser) && !is_foreign => Ok(()),
            _ => Err(Failure::forbidden(
                "This form has expired, or did not come from this site. Please go back, reload the page and try again. Cookies must be allowed.",
            )),
        }
    }
}
