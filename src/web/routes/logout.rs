//! Signing out: the page that asks, the SAML endpoints, and the page that follows the round.

use actix_web::http::header::{self, HeaderValue};
use minijinja::context;
use serde::Deserialize;

use crate::{
    clock::{SKEW, Span},
    failure::Failure,
    federation::FacilityKey,
    saml::{self, Inbound, LogoutStatus, Outbound},
    signin::logout::{Initiator, Message, Round},
    web::{
        Reply, Visit,
        dispatch::{LEAVING_POLICY, Routes},
        form::{MAX_FORM_MIB, NoFields},
        see_other,
        visit::ReplyExt,
        with_query,
    },
};

const PAGE: &str = "/logout";
/// Frames answer all at once, so each answer has a small cookie of its own.
const CLAIM: &str = "claim_";
/// A posted message has only to survive one redirect.
const MESSAGE_LIFETIME: Span = Span::minutes(1);

pub fn add(routes: &mut Routes) {
    routes
        .get(PAGE, show)
        .post(PAGE, submit)
        .get("/logout/facility", go_to_facility)
        .post("/logout/answered", note_frames)
        .post("/logout/return", give_up)
        .get(saml::SLO_REDIRECT_PATH, by_redirect)
        .post(saml::SLO_POST_PATH, by_post)
        .get(saml::SLO_POST_PATH, after_post);
}

async fn show(visit: &Visit) -> Reply {
    let username = visit.session().await?.map(|it| it.account.username);
    let has_facilities = visit.visited().is_some_and(|visited| !visited.is_empty());
    match visit.logout_round() {
        Some(round) if username.is_none() && !has_facilities => progress(visit, round).await,
        _ => visit.page("signin/logout.html", context! { username, has_facilities }),
    }
}

async fn submit(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    if let Some(visited) = visit.visited() {
        visit.keep_logout_round(&visit.log_out(visited).await?)?;
    }
    Ok(see_other(PAGE))
}

async fn progress(visit: &Visit, round: Round) -> Reply {
    let returns = round.initiator.is_some();
    if returns && round.is_complete() {
        return finish(visit, round).await;
    }
    let facilities = round.stops(visit.centre(), visit.now).await?;
    let page = visit.page("signin/logout_round.html", context! { facilities, returns });
    // A facility's endpoint may redirect anywhere before it answers.
    with_policy(
        page,
        &format!("{LEAVING_POLICY}; frame-src 'self' https: http:"),
    )
}

/// It is a link, and needs no CSRF token: it only furthers a logout that this browser has begun.
async fn go_to_facility(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        key: FacilityKey,
        #[serde(default)]
        framed: bool,
    }
    let Query { key, framed } = visit.query()?;
    let Some(mut round) = visit.logout_round() else {
        return Ok(see_other(PAGE));
    };
    let request = (round.request(visit.centre(), &key, framed, visit.now)).await?;
    if framed {
        return frameable(send(visit, request));
    }
    visit.keep_logout_round(&round)?;
    send(visit, request)
}

async fn note_frames(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        answered: String,
    }
    let Form { answered } = visit.form().await?;
    if let Some(mut round) = visit.logout_round() {
        round.note_frames(|key| answered.contains(key.as_str()));
        visit.keep_logout_round(&round)?;
    }
    Ok(see_other(PAGE))
}

async fn give_up(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    match visit.logout_round() {
        Some(round) => finish(visit, round).await,
        None => Ok(see_other(PAGE)),
    }
}

async fn finish(visit: &Visit, mut round: Round) -> Reply {
    let response = round.finish(visit.centre(), visit.now).await?;
    visit.keep_logout_round(&round)?;
    send(visit, response)
}

async fn by_redirect(visit: &Visit) -> Reply {
    let inbound = Inbound::from_redirect(visit.request.query_string()).map_err(Message::refused)?;
    if is_framed(&inbound) {
        return frame_has_answered(visit, inbound, saml::SLO_REDIRECT_PATH).await;
    }
    let message = Message::check(visit.centre(), inbound, saml::SLO_REDIRECT_PATH, visit.now);
    receive(visit, message.await?).await
}

/// A POST from another site carries no SameSite=Lax cookie. The GET that follows does.
async fn by_post(visit: &Visit) -> Reply {
    let body = visit.unchecked_body(MAX_FORM_MIB).await?;
    let inbound = Inbound::from_post(&body).map_err(Message::refused)?;
    if is_framed(&inbound) {
        return frame_has_answered(visit, inbound, saml::SLO_POST_PATH).await;
    }
    let message = Message::check(visit.centre(), inbound, saml::SLO_POST_PATH, visit.now).await?;
    let token = (visit.centre()).seal(&message, visit.now + MESSAGE_LIFETIME + SKEW)?;
    Ok(see_other(&with_query(
        saml::SLO_POST_PATH,
        "message",
        &token,
    )))
}

async fn after_post(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        message: String,
    }
    let message = (visit.centre())
        .unseal(&visit.query::<Query>()?.message, visit.now)
        .map_err(|_| Failure::invalid("This sign-out has expired. Please start again."))?;
    receive(visit, message).await
}

async fn receive(visit: &Visit, message: Message) -> Reply {
    match (message, visit.logout_round()) {
        (Message::Request(initiator), earlier) => {
            return requested(visit, initiator, earlier).await;
        }
        (Message::Response(facility, response), Some(mut round)) => {
            let was_claimed = |claim: &str| visit.cookies.get(&format!("{CLAIM}{claim}")).is_some();
            round.note_response(&facility, &response, was_claimed);
            visit.keep_logout_round(&round)?;
        }
        _ => {}
    }
    Ok(see_other(PAGE))
}

async fn requested(visit: &Visit, initiator: Initiator, earlier: Option<Round>) -> Reply {
    let (centre, now) = (visit.centre(), visit.now);
    let mut round = match (visit.visited(), earlier) {
        (Some(visited), _) if initiator.means(centre, &visited, now).await? => {
            visit.log_out(visited).await?
        }
        // A reload, or a second facility that asks while the round is under way.
        (None, Some(round)) if initiator.means(centre, &round.visited, now).await? => round,
        _ => {
            let response = initiator.answer(centre, LogoutStatus::UnknownPrincipal, now);
            return send(visit, response.await?);
        }
    };
    round.asked_by(initiator);
    if round.is_complete() {
        return finish(visit, round).await;
    }
    visit.keep_logout_round(&round)?;
    Ok(see_other(PAGE))
}

fn send(visit: &Visit, message: Option<Outbound>) -> Reply {
    match message {
        None => Ok(see_other(PAGE)),
        Some(message) if message.fields.is_empty() => Ok(see_other(&message.url)),
        Some(message) => visit
            .public_page("signin/logout_post.html", context! { message })
            .leaving(),
    }
}

fn is_framed(inbound: &Inbound) -> bool {
    inbound.is_response() && inbound.relay_state() == Some(Round::FRAMED)
}

async fn frame_has_answered(visit: &Visit, inbound: Inbound, path: &str) -> Reply {
    let message = Message::check(visit.centre(), inbound, path, visit.now).await?;
    if let Message::Response(_, response) = &message
        && let Some(claim) = Round::claim_in(response)
    {
        let seconds = Round::LIFETIME.num_seconds();
        (visit.cookies).set(&format!("{CLAIM}{claim}"), "1", Some(seconds));
    }
    frameable(visit.public_page("signin/logout_frame.html", context! {}))
}

/// Only our own pages may frame it.
fn frameable(reply: Reply) -> Reply {
    let policy = LEAVING_POLICY.replace("frame-ancestors 'none'", "frame-ancestors 'self'");
    let mut response = with_policy(reply, &policy)?;
    let same_origin = HeaderValue::from_static("SAMEORIGIN");
    (response.headers_mut()).insert(header::X_FRAME_OPTIONS, same_origin);
    Ok(response)
}

fn with_policy(reply: Reply, policy: &str) -> Reply {
    let mut response = reply?;
    let policy = HeaderValue::from_str(policy).map_err(Failure::internal)?;
    (response.headers_mut()).insert(header::CONTENT_SECURITY_POLICY, policy);
    Ok(response)
}
