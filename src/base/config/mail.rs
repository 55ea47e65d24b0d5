//! `[mail]`: how mail is sent.

use std::path::PathBuf;

use serde::Deserialize;
use url::Url;

use super::Validator;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct MailSettings {
    /// The sender's address. It defaults to the support address.
    pub from: String,
    /// The name that `from` was written with, if any.
    #[serde(skip)]
    pub from_name: Option<String>,
    /// The SMTP server. It defaults to the one on this machine.
    pub smtp_url: Option<Url>,
    pub username: Option<String>,
    pub password_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,
    /// A folder to which mail is written instead of being sent.
    pub dir: Option<PathBuf>,
}

impl MailSettings {
    pub(super) fn validate(&mut self, validator: &mut Validator, support_mail: &str) {
        validator.resolve_paths(
            [&mut self.password_file, &mut self.ca_file, &mut self.dir]
                .into_iter()
                .flatten(),
        );
        if self.from.is_empty() {
            self.from = support_mail.to_owned();
        } else {
            self.from_name = validator.mailbox("mail.from", &mut self.from);
        }
        let is_smtp = |url: &Url| {
            matches!(url.scheme(), "smtp" | "smtps") && url.has_host() && url.username().is_empty()
        };
        validator.require(
            self.smtp_url.as_ref().is_none_or(is_smtp),
            "mail.smtp_url",
            "use smtps://HOST, or smtp://HOST:PORT for STARTTLS, with no username in it",
        );
        validator.require(
            self.smtp_url.is_none() || self.dir.is_none(),
            "mail.dir",
            "give this or smtp_url, not both",
        );
        validator.require(
            self.username.is_some() == self.password_file.is_some(),
            "mail.password_file",
            "username and password_file go together",
        );
    }
}
