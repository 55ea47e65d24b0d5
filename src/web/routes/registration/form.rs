//! The registration form, with its captcha.

use actix_web::{
    HttpResponse,
    http::header::{self, ContentRange, ContentRangeSpec, Range},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use minijinja::context;
use serde::Deserialize;

use super::{TICKET, onward};
use crate::{
    accounts::registration::{
        self, Applicant, Application,
        captcha::{self, Challenge},
    },
    bytes,
    failure::{Failure, FieldErrors},
    web::{
        Reply, Visit,
        routes::self_service::forms::{Link, refused},
    },
};

pub async fn show(visit: &Visit) -> Reply {
    onward::remember(visit).await?;
    let challenge = captcha::challenge(visit.centre(), visit.address(), visit.now).await?;
    page(
        visit,
        &Application::default(),
        challenge,
        &FieldErrors::default(),
    )
    .await
}

pub async fn submit(visit: &Visit) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Form {
        #[serde(flatten)]
        application: Application,
        challenge: String,
        captcha: String,
    }
    let form: Form = visit.form().await?;
    let (centre, address, now) = (visit.centre(), visit.address(), visit.now);
    let again = async |challenge, failure| {
        let show = async |errors: &_| page(visit, &form.application, challenge, errors).await;
        refused(failure, show).await
    };
    let mut solved =
        match captcha::solve(centre, &form.challenge, &form.captcha, address, now).await {
            Ok(solved) => solved,
            Err(failure @ (Failure::Fields(_) | Failure::Throttled { .. })) => {
                return again(captcha::challenge(centre, address, now).await?, failure).await;
            }
            Err(failure) => return Err(failure.into()),
        };
    let ticket = &keep_ticket(visit);
    let applicant = Applicant { address, ticket };
    match registration::apply(centre, &form.application, &applicant, &mut solved, now).await {
        Ok(delivery) => visit.public_page(
            "registration/sent.html",
            context! {
                delivery,
                mail => form.application.mail.trim(),
                hours => registration::LIFETIME.num_hours(),
            },
        ),
        Err(failure) => again(captcha::pass(centre, solved, now)?, failure).await,
    }
}

fn keep_ticket(visit: &Visit) -> String {
    let kept = (visit.cookies.get(TICKET)).filter(|ticket| ticket.len() == 32);
    let ticket = kept.unwrap_or_else(bytes::random_id);
    let seconds = registration::LIFETIME.num_seconds();
    visit.cookies.set(TICKET, &ticket, Some(seconds));
    ticket
}

async fn page(
    visit: &Visit,
    form: &Application,
    challenge: Challenge,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        form,
        errors,
        facility => onward::facility(visit).await?,
        challenge => challenge.token,
        picture => challenge.png.map(|png| STANDARD.encode(png)),
    };
    visit.page("registration/form.html", context)
}

pub async fn audio(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    let wav = captcha::audio(visit.centre(), &token, visit.address(), visit.now).await?;
    // Safari plays nothing from a server that ignores ranges (RFC 9110, 14).
    let length = wav.len() as u64;
    let range = match visit.header(header::RANGE).map(str::parse) {
        Some(Ok(Range::Bytes(ranges))) if ranges.len() == 1 => {
            ranges[0].to_satisfiable_range(length)
        }
        _ => None,
    };
    let part = range.and_then(|(first, last)| wav.get(first as usize..=last as usize));
    let Some(part) = part else {
        return Ok(HttpResponse::Ok().content_type("audio/wav").body(wav));
    };
    Ok(HttpResponse::PartialContent()
        .content_type("audio/wav")
        .insert_header(ContentRange(ContentRangeSpec::Bytes {
            range,
            instance_length: Some(length),
        }))
        .body(part.to_vec()))
}
