//! The registration form, with its captcha.

use actix_web::{
    HttpResponse,
    http::header::{self, ContentRange, ContentRangeSpec, Range},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use minijinja::context;
use serde::Deserialize;

use super::TICKET;
use crate::{
    base::{
        bytes,
        failure::{Failure, FieldErrors},
    },
    lifecycle::registration::{
        self, Applicant, Application,
        captcha::{self, Challenge},
    },
    web::{
        Reply, RequestContext,
        routes::{
            forms::{Link, redisplay},
            resume,
        },
    },
};

pub async fn show(ctx: &RequestContext) -> Reply {
    resume::remember(ctx).await?;
    let challenge = captcha::challenge(ctx.lifecycle(), ctx.address(), ctx.now).await?;
    page(
        ctx,
        &Application::default(),
        challenge,
        &FieldErrors::default(),
    )
    .await
}

pub async fn submit(ctx: &RequestContext) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Form {
        #[serde(flatten)]
        application: Application,
        challenge: String,
        captcha: String,
    }
    let form: Form = ctx.form().await?;
    let (core, address, now) = (ctx.core(), ctx.address(), ctx.now);
    let again = async |challenge, failure| {
        let show = async |errors: &_| page(ctx, &form.application, challenge, errors).await;
        redisplay(failure, show).await
    };
    let mut solved = match captcha::solve(
        ctx.lifecycle(),
        &form.challenge,
        &form.captcha,
        address,
        now,
    )
    .await
    {
        Ok(solved) => solved,
        Err(failure @ (Failure::Fields(_) | Failure::Throttled { .. })) => {
            return again(
                captcha::challenge(ctx.lifecycle(), address, now).await?,
                failure,
            )
            .await;
        }
        Err(failure) => return Err(failure.into()),
    };
    let ticket = &store_ticket(ctx);
    let applicant = Applicant { address, ticket };
    match registration::apply(
        ctx.lifecycle(),
        &form.application,
        &applicant,
        &mut solved,
        now,
    )
    .await
    {
        Ok(delivery) => ctx.public_page(
            "registration/sent.html",
            context! {
                delivery,
                mail => form.application.mail.trim(),
                hours => registration::LIFETIME.num_hours(),
            },
        ),
        Err(failure) => again(captcha::pass(core, solved, now)?, failure).await,
    }
}

fn store_ticket(ctx: &RequestContext) -> String {
    let existing = ctx.cookies.get(TICKET).filter(|ticket| ticket.len() == 32);
    let ticket = existing.unwrap_or_else(bytes::random_id);
    let seconds = registration::LIFETIME.num_seconds();
    ctx.cookies.set(TICKET, &ticket, Some(seconds));
    ticket
}

async fn page(
    ctx: &RequestContext,
    form: &Application,
    challenge: Challenge,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        form,
        errors,
        facility => resume::facility(ctx).await?,
        challenge => challenge.token,
        picture => challenge.png.map(|png| STANDARD.encode(png)),
    };
    ctx.page("registration/form.html", context)
}

pub async fn audio(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.query()?;
    let wav = captcha::audio(ctx.lifecycle(), &token, ctx.address(), ctx.now).await?;
    // Safari plays nothing from a server that ignores ranges (RFC 9110, 14).
    let length = wav.len() as u64;
    let range = match ctx.header(header::RANGE).map(str::parse) {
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
