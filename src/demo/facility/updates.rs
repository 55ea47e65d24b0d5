//! Receiving an update: the facility's side of the handshake in docs/facilities/updater.md.

use std::collections::BTreeMap;

use actix_web::{HttpResponse, web::Data};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::{site::Site, users::User};
use crate::{
    base::{bytes, clock},
    provisioning::updater::handshake::{
        ACKNOWLEDGEMENT, CHALLENGE, Handshake, SIGNATURE, START, UPDATE,
    },
};

const MAX_AGE_SECONDS: u64 = 300;

#[derive(Deserialize)]
struct Message {
    step: String,
    from: String,
    to: String,
    time: i64,
    nonce: String,
    group: String,
    tag: String,
    content: String,
}

impl Message {
    fn handshake<'a>(&'a self, key: &'a str) -> Handshake<'a> {
        Handshake {
            key,
            facility: &self.to,
            nonce: &self.nonce,
        }
    }

    fn is_about(&self, user: &User) -> bool {
        let has_tag = |key: &str| {
            bytes::same_secret(self.handshake(key).tag().as_bytes(), self.tag.as_bytes())
        };
        user.group.as_ref() == Some(&self.group) && user.key.as_deref().is_some_and(has_tag)
    }
}

pub async fn receive(site: Data<Site>, body: String) -> HttpResponse {
    let (mut response, text) = match check(&site, &body).map(|message| answer(&site, &message)) {
        Ok(Ok(text)) => (HttpResponse::Ok(), text),
        Ok(Err(error)) => (HttpResponse::InternalServerError(), error.to_string()),
        Err(error) => (HttpResponse::Forbidden(), error.to_string()),
    };
    response.content_type("text/plain").body(text)
}

fn check(site: &Site, body: &str) -> Result<Message> {
    let (signed, signature) = body.rsplit_once(SIGNATURE).context("no signature")?;
    ensure!(signed.starts_with(START), "an unknown version");
    let signature = bytes::from_base64url(signature).unwrap_or_default();
    site.provider.check_signature(signed, &signature)?;
    let message: Message = serde_urlencoded::from_str(signed)?;
    let (centre, own) = (&site.core().config.entity_id, site.sample.entity_id);
    ensure!(message.from == *centre && message.to == own, "not for us");
    let age = clock::now().timestamp().abs_diff(message.time);
    ensure!(age <= MAX_AGE_SECONDS, "not fresh");
    ensure!(
        [CHALLENGE, UPDATE].contains(&message.step.as_str()),
        "an unknown step"
    );
    Ok(message)
}

fn answer(site: &Site, message: &Message) -> Result<String> {
    let mut proof = bytes::hex(&bytes::random::<32>());
    if let Some(user) = site.users.find(|user| message.is_about(user)) {
        let handshake = message.handshake(user.key.as_deref().unwrap_or_default());
        let content = handshake.open(&message.step, &message.content);
        let mut details: BTreeMap<String, String> =
            serde_urlencoded::from_bytes(&content.context("damaged content")?)?;
        let order: i64 = details.remove("order").context("no order")?.parse()?;
        if message.step == UPDATE {
            site.users.change(&user.username, |user| {
                if order > user.last_order {
                    user.last_order = order;
                    user.details.extend(details);
                }
            })?;
        } else if order > user.last_order {
            proof = handshake.proof();
        }
    }
    Ok(match message.step.as_str() {
        UPDATE => ACKNOWLEDGEMENT.into(),
        _ => proof,
    })
}
