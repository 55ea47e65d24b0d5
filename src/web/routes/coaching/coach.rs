//! A coach's cases, their questions to experts, and what they say of themselves.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{Query, case_actor, case_path, redirect_or_redisplay, unsent};
use crate::{
    base::{bytes, failure::FieldErrors},
    directory::{Account, Role},
    portal::coaching::{
        self, cases, people,
        questions::{self, Draft},
    },
    web::{Reply, RequestContext, Stop, dispatch::Routes, see_other},
};

const CASE: &str = "/coaching/coach/case";

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/coach", show_desk)
        .post("/coaching/coach", describe)
        .get(CASE, show_case)
        .post(CASE, comment)
        .post("/coaching/coach/hand-back", hand_back)
        .get("/coaching/coach/question", show_question)
        .post("/coaching/coach/question", ask);
}

async fn coach(ctx: &RequestContext) -> Result<Account, Stop> {
    Ok(ctx.staff(|role| *role == Role::Coach).await?.account)
}

#[derive(Serialize, Deserialize)]
struct ProfileForm {
    expertise: String,
    cap: String,
}

async fn desk(
    ctx: &RequestContext,
    coach: &Account,
    profile: &ProfileForm,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        cases => cases::of_coach(ctx.core(), &coach.id, ctx.now).await?,
        questions => questions::of_coach(ctx.core(), &coach.id, ctx.now).await?,
        notice => ctx.query::<Query>()?.notice,
        profile,
        errors,
    };
    ctx.page("coaching/coach.html", context)
}

async fn show_desk(ctx: &RequestContext) -> Reply {
    let coach = coach(ctx).await?;
    let profile = people::profile(ctx.core(), &coach.id).await?;
    let form = ProfileForm {
        expertise: profile.expertise.join("; "),
        cap: profile.cap.to_string(),
    };
    desk(ctx, &coach, &form, &FieldErrors::default()).await
}

async fn describe(ctx: &RequestContext) -> Reply {
    let coach = coach(ctx).await?;
    let form: ProfileForm = ctx.form().await?;
    let saved = people::describe_coach(ctx.core(), &coach.id, &form.expertise, &form.cap).await;
    let again = async |errors: &_| desk(ctx, &coach, &form, errors).await;
    redirect_or_redisplay(saved, "/coaching/coach?notice=saved", again).await
}

async fn case_page(
    ctx: &RequestContext,
    coach: &Account,
    reply: &coaching::Reply,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        case => cases::for_coach(ctx.core(), &coach.id, &reply.id, ctx.now).await?,
        notice => ctx.query::<Query>()?.notice,
        reply,
        errors,
    };
    ctx.page("coaching/coach_case.html", context)
}

async fn show_case(ctx: &RequestContext) -> Reply {
    let coach = coach(ctx).await?;
    let blank = coaching::Reply {
        id: ctx.query::<Query>()?.id,
        ..Default::default()
    };
    case_page(ctx, &coach, &blank, &FieldErrors::default()).await
}

async fn comment(ctx: &RequestContext) -> Reply {
    if let Some(page) = unsent::page(ctx).await? {
        return Ok(page);
    }
    let coach = coach(ctx).await?;
    let reply: coaching::Reply = ctx.form().await?;
    let sent = case_actor(ctx, &coach).comment(&reply).await;
    let again = async |errors: &_| case_page(ctx, &coach, &reply, errors).await;
    let page = redirect_or_redisplay(sent, &case_path(CASE, &reply.id), again).await;
    unsent::if_gone(ctx, &reply.text, page)
}

async fn hand_back(ctx: &RequestContext) -> Reply {
    let coach = coach(ctx).await?;
    let Query { id, .. } = ctx.form().await?;
    case_actor(ctx, &coach).hand_back(&id).await?;
    Ok(see_other("/coaching/coach?notice=handed-back"))
}

async fn question_page(ctx: &RequestContext, draft: &Draft, errors: &FieldErrors) -> Reply {
    let experts = people::experts(ctx.portal(), ctx.now).await?;
    ctx.page(
        "coaching/question.html",
        context! { nonce => bytes::random_id(), experts, draft, errors },
    )
}

async fn show_question(ctx: &RequestContext) -> Reply {
    coach(ctx).await?;
    question_page(ctx, &Draft::default(), &FieldErrors::default()).await
}

async fn ask(ctx: &RequestContext) -> Reply {
    if let Some(page) = unsent::page(ctx).await? {
        return Ok(page);
    }
    let coach = coach(ctx).await?;
    let draft: Draft = ctx.form().await?;
    let asked = questions::ask(ctx.portal(), &coach.id, &draft, ctx.now).await;
    let again = async |errors: &_| question_page(ctx, &draft, errors).await;
    redirect_or_redisplay(asked, "/coaching/coach?notice=asked", again).await
}
