//! The FAQ, which anyone may read, and a novice's own cases.

use minijinja::context;
use serde::Deserialize;

use super::{Query, acting, case_path, conclude, unsent};
use crate::{
    bytes,
    directory::{Account, Role},
    failure::FieldErrors,
    portal::coaching::{self, Letter, cases, faq},
    web::{Reply, Visit, dispatch::Routes, see_other, with_query},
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

async fn start(visit: &Visit) -> Reply {
    let account = visit.session().await?.map(|it| it.account);
    let cases = match &account {
        Some(account) => cases::of_novice(visit.centre(), &account.id, visit.now).await?,
        None => Vec::new(),
    };
    let has = |wanted: fn(&Role) -> bool| account.iter().flat_map(|it| &it.roles).any(wanted);
    let context = context! {
        faq => faq::entries(visit.centre()).await?,
        is_signed_in => account.is_some(),
        is_manager => has(|role| *role == Role::Manager),
        is_coach => has(|role| *role == Role::Coach),
        is_expert => has(|role| matches!(role, Role::Expert(_))),
        is_management => has(|role| matches!(role, Role::Management(_))),
        cases,
    };
    visit.public_page("coaching/start.html", context)
}

#[derive(Deserialize)]
struct LetterForm {
    nonce: String,
    #[serde(flatten)]
    letter: Letter,
}

fn letter_page(visit: &Visit, letter: &Letter, errors: &FieldErrors) -> Reply {
    let keep = visit.centre().config.coaching.keep.in_words();
    visit.page(
        "coaching/letter.html",
        context! { nonce => bytes::random_id(), letter, keep, errors },
    )
}

async fn show_letter(visit: &Visit) -> Reply {
    visit.signed_in().await?;
    letter_page(visit, &Letter::default(), &FieldErrors::default())
}

async fn send_letter(visit: &Visit) -> Reply {
    if let Some(page) = unsent::page(visit).await? {
        return Ok(page);
    }
    let account = visit.signed_in().await?.account;
    let LetterForm { nonce, letter } = visit.form().await?;
    let opened = acting(visit, &account).open(&letter, &nonce).await;
    let next = case_path(CASE, opened.as_deref().unwrap_or_default());
    conclude(opened.map(drop), &next, async |errors| {
        letter_page(visit, &letter, errors)
    })
    .await
}

async fn case_page(
    visit: &Visit,
    account: &Account,
    reply: &coaching::Reply,
    errors: &FieldErrors,
) -> Reply {
    let case = cases::for_novice(visit.centre(), &account.id, &reply.id, visit.now).await?;
    let notice = visit.query::<Query>()?.notice;
    visit.page(
        "coaching/case.html",
        context! { case, reply, notice, errors },
    )
}

async fn show_case(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let blank = coaching::Reply {
        id: visit.query::<Query>()?.id,
        ..Default::default()
    };
    case_page(visit, &account, &blank, &FieldErrors::default()).await
}

async fn follow_up(visit: &Visit) -> Reply {
    if let Some(page) = unsent::page(visit).await? {
        return Ok(page);
    }
    let account = visit.signed_in().await?.account;
    let reply: coaching::Reply = visit.form().await?;
    let sent = acting(visit, &account).follow_up(&reply).await;
    let again = async |errors: &_| case_page(visit, &account, &reply, errors).await;
    let page = conclude(sent, &case_path(CASE, &reply.id), again).await;
    unsent::if_gone(visit, &reply.text, page)
}

async fn close(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let Query { id, .. } = visit.form().await?;
    acting(visit, &account).close_own(&id).await?;
    Ok(see_other(&with_query(CASE, "id", &id)))
}
