//! The FAQ, which anyone may read, and a novice's own cases.

use minijinja::context;
use serde::Deserialize;

use super::{Query, case_actor, case_path, redirect_or_redisplay, unsent};
use crate::{
    base::{bytes, failure::FieldErrors},
    directory::{Account, Role},
    portal::coaching::{self, Letter, cases, faq},
    web::{Reply, RequestContext, dispatch::Routes, see_other, with_query},
};

const CASE: &str = "/coaching/case";

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching", start)
        .get("/coaching/letter", show_letter)
        .post("/coaching/letter", send_letter)
        .get(CASE, show_case)
        .post(CASE, follow_up)
        .post("/coaching/case/close", close);
}

async fn start(ctx: &RequestContext) -> Reply {
    let account = ctx.session().await?.map(|it| it.account);
    let cases = match &account {
        Some(account) => cases::of_novice(ctx.core(), &account.id, ctx.now).await?,
        None => Vec::new(),
    };
    let has = |wanted: fn(&Role) -> bool| account.iter().flat_map(|it| &it.roles).any(wanted);
    let context = context! {
        faq => faq::entries(ctx.core()).await?,
        is_signed_in => account.is_some(),
        is_manager => has(|role| *role == Role::Manager),
        is_coach => has(|role| *role == Role::Coach),
        is_expert => has(|role| matches!(role, Role::Expert(_))),
        is_management => has(|role| matches!(role, Role::Management(_))),
        cases,
    };
    ctx.public_page("coaching/start.html", context)
}

#[derive(Deserialize)]
struct LetterForm {
    nonce: String,
    #[serde(flatten)]
    letter: Letter,
}

fn letter_page(ctx: &RequestContext, letter: &Letter, errors: &FieldErrors) -> Reply {
    let keep = ctx.core().config.coaching.keep.in_words();
    ctx.page(
        "coaching/letter.html",
        context! { nonce => bytes::random_id(), letter, keep, errors },
    )
}

async fn show_letter(ctx: &RequestContext) -> Reply {
    ctx.signed_in().await?;
    letter_page(ctx, &Letter::default(), &FieldErrors::default())
}

async fn send_letter(ctx: &RequestContext) -> Reply {
    if let Some(page) = unsent::page(ctx).await? {
        return Ok(page);
    }
    let account = ctx.signed_in().await?.account;
    let LetterForm { nonce, letter } = ctx.form().await?;
    let opened = case_actor(ctx, &account).open(&letter, &nonce).await;
    let next = case_path(CASE, opened.as_deref().unwrap_or_default());
    redirect_or_redisplay(opened.map(drop), &next, async |errors| {
        letter_page(ctx, &letter, errors)
    })
    .await
}

async fn case_page(
    ctx: &RequestContext,
    account: &Account,
    reply: &coaching::Reply,
    errors: &FieldErrors,
) -> Reply {
    let case = cases::for_novice(ctx.core(), &account.id, &reply.id, ctx.now).await?;
    let notice = ctx.query::<Query>()?.notice;
    ctx.page(
        "coaching/case.html",
        context! { case, reply, notice, errors },
    )
}

async fn show_case(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let blank = coaching::Reply {
        id: ctx.query::<Query>()?.id,
        ..Default::default()
    };
    case_page(ctx, &account, &blank, &FieldErrors::default()).await
}

async fn follow_up(ctx: &RequestContext) -> Reply {
    if let Some(page) = unsent::page(ctx).await? {
        return Ok(page);
    }
    let account = ctx.signed_in().await?.account;
    let reply: coaching::Reply = ctx.form().await?;
    let sent = case_actor(ctx, &account).follow_up(&reply).await;
    let again = async |errors: &_| case_page(ctx, &account, &reply, errors).await;
    let page = redirect_or_redisplay(sent, &case_path(CASE, &reply.id), again).await;
    unsent::if_gone(ctx, &reply.text, page)
}

async fn close(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let Query { id, .. } = ctx.form().await?;
    case_actor(ctx, &account).close_own(&id).await?;
    Ok(see_other(&with_query(CASE, "id", &id)))
}
