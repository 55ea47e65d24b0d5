//! Signing out: the page that asks, the SAML endpoints, and the page that follows the round.

use actix_web::http::header::{self, HeaderValue};
use minijinja::context;
use serde::Deserialize;

use crate::{
    base::{
        clock::{SKEW, Span},
        failure::Failure,
    },
    parties::PartyKey,
    saml::{self, Inbound, Outbound},
    sso::logout::{Initiator, LogoutRound, Message},
    web::{
        Reply, ReplyExt, RequestContext, Stop,
        dispatch::Routes,
        errors,
        form::{MAX_FORM_MIB, NoFields},
        security_headers::EXTERNAL_FORM_POLICY,
        see_other, with_query,
    },
};

const PAGE: &str = "/logout";
/// Where the facilities of a Shibboleth IdP send people to sign out. Any site can link there, so
/// these only ask, and their parameters are ignored.
const SHIBBOLETH_PATHS: [&str; 3] = [
    "/idp/profile/Logout",
    "/idp/logout.jsp",
    "/idp/profile/SAML2/POST-SimpleSign/SLO",
];
/// The prefix of the cookies that mark a successful logout in a frame. Frames answer all at once,
/// so each answer has a small cookie of its own.
const FRAME_MARKER: &str = "claim_";
/// How long a posted message stays valid once sealed. It has only to survive one redirect.
const MESSAGE_LIFETIME: Span = Span::minutes(1);

pub fn add(routes: &mut Routes) {
    routes
        .get(PAGE, show)
        .post(PAGE, submit)
        .get("/logout/facility", go_to_facility)
        .post("/logout/answered", note_frames)
        .post("/logout/return", return_to_initiator)
        .get(saml::SLO_REDIRECT_PATH, async |ctx| {
            or_offer(ctx, by_redirect(ctx).await)
        })
        .post(saml::SLO_POST_PATH, async |ctx| {
            or_offer(ctx, by_post(ctx).await)
        })
        .get(saml::SLO_POST_PATH, async |ctx| {
            or_offer(ctx, after_post(ctx).await)
        });
    for path in SHIBBOLETH_PATHS {
        // A POST from another site carries no cookie, but the GET that follows does.
        routes
            .get(path, show)
            .post(path, async |_| Ok(see_other(PAGE)));
    }
}

async fn show(ctx: &RequestContext) -> Reply {
    ask(ctx, None).await
}

/// Asks whether to sign out. `unsigned` is a facility's sealed request, which the form carries.
async fn ask(ctx: &RequestContext, unsigned: Option<String>) -> Reply {
    let username = ctx.session().await?.map(|it| it.account.username);
    let has_facilities = ctx
        .participants()
        .is_some_and(|participants| !participants.is_empty());
    match ctx.logout_round() {
        Some(round) if username.is_none() && !has_facilities => progress(ctx, round).await,
        _ => {
            let page = ctx.page(
                "signin/logout.html",
                context! { username, has_facilities, unsigned },
            );
            match unsigned {
                // The form ends in a redirect to the facility.
                Some(_) => page.allow_external_forms(),
                None => page,
            }
        }
    }
}

async fn submit(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(default)]
        unsigned: String,
    }
    let Form { unsigned } = ctx.form().await?;
    let Some(participants) = ctx.participants() else {
        return Ok(see_other(PAGE));
    };
    // The person has asked to sign out, so a request that is stale or another's only goes unanswered.
    let initiator = match ctx.core().unseal(&unsigned, ctx.now) {
        Ok(Message::Unsigned(it)) if it.is_about(ctx.sso(), &participants, ctx.now).await? => {
            Some(it)
        }
        _ => None,
    };
    let mut round = ctx.log_out(participants).await?;
    if let Some(initiator) = initiator {
        round.asked_unsigned_by(initiator);
    }
    ctx.store_logout_round(&round)?;
    Ok(see_other(PAGE))
}

/// Turns the refusal of a message into a page from which the person can still sign out.
fn or_offer(ctx: &RequestContext, reply: Reply) -> Reply {
    let Err(Stop::Failure(failure @ (Failure::Invalid(_) | Failure::TooLarge(_)))) = reply else {
        return reply;
    };
    let values = context! { sentence => failure.to_string(), reference => ctx.reference };
    let page = ctx.public_page("signin/logout_refused.html", values)?;
    Ok(errors::for_failure(page, &failure))
}

async fn progress(ctx: &RequestContext, round: LogoutRound) -> Reply {
    let returns = round.initiator.is_some();
    if returns && round.is_complete() {
        return finish(ctx, round).await;
    }
    let facilities = round.statuses(ctx.sso(), ctx.now).await?;
    let page = ctx.page("signin/logout_round.html", context! { facilities, returns });
    // A facility's endpoint may redirect anywhere before it answers.
    with_policy(
        page,
        &format!("{EXTERNAL_FORM_POLICY}; frame-src 'self' https: http:"),
    )
}

/// Sends the window or a frame to a facility with a logout request. It is a link, and needs no CSRF
/// token: it only furthers a logout that this browser has begun.
async fn go_to_facility(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        key: PartyKey,
        #[serde(default)]
        framed: bool,
    }
    let Query { key, framed } = ctx.query()?;
    let Some(mut round) = ctx.logout_round() else {
        return Ok(see_other(PAGE));
    };
    let request = round.request(ctx.sso(), &key, framed, ctx.now).await?;
    if framed {
        return frameable(send(ctx, request));
    }
    ctx.store_logout_round(&round)?;
    send(ctx, request)
}

async fn note_frames(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        answered: String,
    }
    let Form { answered } = ctx.form().await?;
    if let Some(mut round) = ctx.logout_round() {
        round.note_frames(|key| answered.contains(key.as_str()));
        ctx.store_logout_round(&round)?;
    }
    Ok(see_other(PAGE))
}

async fn return_to_initiator(ctx: &RequestContext) -> Reply {
    ctx.form::<NoFields>().await?;
    match ctx.logout_round() {
        Some(round) => finish(ctx, round).await,
        None => Ok(see_other(PAGE)),
    }
}

async fn finish(ctx: &RequestContext, mut round: LogoutRound) -> Reply {
    let response = round.finish(ctx.sso(), ctx.now).await?;
    ctx.store_logout_round(&round)?;
    send(ctx, response)
}

async fn by_redirect(ctx: &RequestContext) -> Reply {
    let query = ctx.request.query_string();
    // Some facilities use this address as a plain link.
    if !query.contains("SAMLRe") {
        return show(ctx).await;
    }
    let inbound = Inbound::from_redirect(query).map_err(Message::refused)?;
    if is_framed(&inbound) {
        return frame_has_answered(ctx, inbound, saml::SLO_REDIRECT_PATH).await;
    }
    let message = Message::check(ctx.sso(), inbound, saml::SLO_REDIRECT_PATH, ctx.now);
    receive(ctx, message.await?).await
}

/// Takes a posted message, and redirects with it sealed. A POST from another site carries no
/// SameSite=Lax cookie, but the GET that follows does.
async fn by_post(ctx: &RequestContext) -> Reply {
    let body = ctx.unchecked_body(MAX_FORM_MIB).await?;
    let inbound = Inbound::from_post(&body).map_err(Message::refused)?;
    if is_framed(&inbound) {
        return frame_has_answered(ctx, inbound, saml::SLO_POST_PATH).await;
    }
    let message = Message::check(ctx.sso(), inbound, saml::SLO_POST_PATH, ctx.now).await?;
    let token = ctx
        .core()
        .seal(&message, ctx.now + MESSAGE_LIFETIME + SKEW)?;
    Ok(see_other(&with_query(
        saml::SLO_POST_PATH,
        "message",
        &token,
    )))
}

async fn after_post(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        message: String,
    }
    let message = ctx
        .core()
        .unseal(&ctx.query::<Query>()?.message, ctx.now)
        .map_err(|_| Failure::invalid("This sign-out has expired. Please start again."))?;
    receive(ctx, message).await
}

async fn receive(ctx: &RequestContext, message: Message) -> Reply {
    match (message, ctx.logout_round()) {
        (Message::Request(initiator), earlier) => {
            return requested(ctx, initiator, earlier).await;
        }
        (message @ Message::Unsigned(_), _) => {
            let token = ctx.core().seal(&message, ctx.now + LogoutRound::LIFETIME)?;
            return ask(ctx, Some(token)).await;
        }
        (Message::Response(facility, response), Some(mut round)) => {
            let has_marker = |marker: &str| {
                ctx.cookies
                    .get(&format!("{FRAME_MARKER}{marker}"))
                    .is_some()
            };
            round.note_response(&facility, &response, has_marker);
            ctx.store_logout_round(&round)?;
        }
        _ => {}
    }
    Ok(see_other(PAGE))
}

async fn requested(
    ctx: &RequestContext,
    initiator: Initiator,
    earlier: Option<LogoutRound>,
) -> Reply {
    let now = ctx.now;
    let mut round = match (ctx.participants(), earlier) {
        (Some(participants), _) if initiator.is_about(ctx.sso(), &participants, now).await? => {
            ctx.log_out(participants).await?
        }
        // A reload, or a second facility that asks while the round is under way.
        (None, Some(round))
            if initiator
                .is_about(ctx.sso(), &round.participants, now)
                .await? =>
        {
            round
        }
        _ => return send(ctx, initiator.refuse(ctx.sso(), now).await?),
    };
    round.asked_by(initiator);
    if round.is_complete() {
        return finish(ctx, round).await;
    }
    ctx.store_logout_round(&round)?;
    Ok(see_other(PAGE))
}

fn send(ctx: &RequestContext, message: Option<Outbound>) -> Reply {
    match message {
        None => Ok(see_other(PAGE)),
        Some(message) if message.fields.is_empty() => Ok(see_other(&message.url)),
        Some(message) => ctx
            .public_page("signin/logout_post.html", context! { message })
            .allow_external_forms(),
    }
}

fn is_framed(inbound: &Inbound) -> bool {
    inbound.is_response() && inbound.relay_state() == Some(LogoutRound::FRAMED)
}

async fn frame_has_answered(ctx: &RequestContext, inbound: Inbound, path: &str) -> Reply {
    let message = Message::check(ctx.sso(), inbound, path, ctx.now).await?;
    if let Message::Response(_, response) = &message
        && let Some(marker) = LogoutRound::frame_marker(response)
    {
        let seconds = LogoutRound::LIFETIME.num_seconds();
        ctx.cookies
            .set(&format!("{FRAME_MARKER}{marker}"), "1", Some(seconds));
    }
    frameable(ctx.public_page("signin/logout_frame.html", context! {}))
}

/// Lets our own pages, and no others, show the reply in a frame.
fn frameable(reply: Reply) -> Reply {
    let policy = EXTERNAL_FORM_POLICY.replace("frame-ancestors 'none'", "frame-ancestors 'self'");
    let mut response = with_policy(reply, &policy)?;
    let same_origin = HeaderValue::from_static("SAMEORIGIN");
    response
        .headers_mut()
        .insert(header::X_FRAME_OPTIONS, same_origin);
    Ok(response)
}

fn with_policy(reply: Reply, policy: &str) -> Reply {
    let mut response = reply?;
    let policy = HeaderValue::from_str(policy).map_err(Failure::internal)?;
    response
        .headers_mut()
        .insert(header::CONTENT_SECURITY_POLICY, policy);
    Ok(response)
}
