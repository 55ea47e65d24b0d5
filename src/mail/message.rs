//! A plain-text mail.

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use lettre::message::{
    Body, Mailbox,
    header::{ContentTransferEncoding, ContentType, HeaderName, HeaderValue},
};
use serde::{Deserialize, Serialize};

use crate::base::{bytes, clock::Time};

/// The longest line that a mail may have (RFC 5322, 2.1.1).
const LONGEST_LINE: usize = 998;
/// This many characters always fit into one encoded word (RFC 2047, 2).
const CHARACTERS_PER_WORD: usize = 10;

#[derive(Serialize, Deserialize)]
pub struct Message {
    /// The Message-ID's local part. Every attempt uses it, so a mail program can spot a duplicate.
    id: String,
    date: Time,
    to: String,
    subject: String,
    body: String,
}

impl Message {
    pub fn new(to: &str, subject: &str, body: &str, date: Time) -> Self {
        let subject = subject.replace(char::is_control, " ");
        Self {
            id: bytes::random_id(),
            date,
            to: to.to_owned(),
            subject,
            body: body.to_owned(),
        }
    }

    /// Returns a file name that sorts by the mail's date.
    pub(super) fn file_name(&self) -> String {
        format!("{}-{}.eml", self.date.format("%Y%m%dT%H%M%S%3f"), self.id)
    }

    pub(super) fn compose(&self, from: &Mailbox) -> Result<lettre::Message> {
        // RFC 3834: this keeps out-of-office replies away.
        let automatic = HeaderValue::new(
            HeaderName::new_from_ascii_str("Auto-Submitted"),
            "auto-generated".into(),
        );
        Ok(lettre::Message::builder()
            .message_id(Some(format!("<{}@{}>", self.id, from.email.domain())))
            .date(self.date.into())
            .from(from.clone())
            .to(Mailbox::new(None, self.to.parse()?))
            .subject(self.encoded_subject())
            .raw_header(automatic)
            .header(ContentType::TEXT_PLAIN)
            .body(self.encoded_body())?)
    }

    /// Encodes a subject that looks like an encoded word (RFC 2047). lettre leaves ASCII as it is,
    /// and a mail program would decode it.
    fn encoded_subject(&self) -> String {
        if !self.subject.contains("=?") {
            return self.subject.clone();
        }
        let characters: Vec<char> = self.subject.chars().collect();
        let words = characters
            .chunks(CHARACTERS_PER_WORD)
            .map(|part| format!("=?utf-8?b?{}?=", STANDARD.encode(String::from_iter(part))));
        words.collect::<Vec<_>>().join(" ")
    }

    /// Encodes the body, leaving plain ASCII as it is so that links stay whole. lettre would fold
    /// every line at 76 characters.
    fn encoded_body(&self) -> Body {
        let is_plain = |line: &str| {
            line.len() <= LONGEST_LINE && line.bytes().all(|byte| (b' '..=b'~').contains(&byte))
        };
        if !self.body.lines().all(is_plain) {
            return Body::new(self.body.clone());
        }
        let lines: String = self.body.lines().flat_map(|line| [line, "\r\n"]).collect();
        Body::dangerous_pre_encoded(lines.into_bytes(), ContentTransferEncoding::SevenBit)
    }
}
