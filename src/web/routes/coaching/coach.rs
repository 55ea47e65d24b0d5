//! A coach's cases, their questions to experts, and what they say of themselves.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{Query, acting, case_path, conclude, unsent};
use crate::{
    bytes,
    directory::{Account, Role},
    failure::FieldErrors,
    portal::coaching::{
        self, cases, people,
        questions::{self, Draft},
    },
    web::{Reply, Stop, Visit, dispatch::Routes, see_other},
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

async fn coach(visit: &Visit) -> Result<Account, Stop> {
    Ok(visit.staff(|role| *role == Role::Coach).await?.account)
}

#[derive(Serialize, Deserialize)]
struct ProfileForm {
    expertise: String,
    cap: String,
}

async fn desk(
    visit: &Visit,
    coach: &Account,
    profile: &ProfileForm,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        cases => cases::of_coach(visit.centre(), &coach.id, visit.now).await?,
        questions => questions::of_coach(visit.centre(), &coach.id, visit.now).await?,
        notice => visit.query::<Query>()?.notice,
        profile,
        errors,
    };
    visit.page("coaching/coach.html", context)
}

async fn show_desk(visit: &Visit) -> Reply {
    let coach = coach(visit).await?;
    let profile = people::profile(visit.centre(), &coach.id).await?;
    let form = ProfileForm {
        expertise: profile.expertise.join("; "),
        cap: profile.cap.to_string(),
    };
    desk(visit, &coach, &form, &FieldErrors::default()).await
}

async fn describe(visit: &Visit) -> Reply {
    let coach = coach(visit).await?;
    let form: ProfileForm = visit.form().await?;
    let saved = people::describe_coach(visit.centre(), &coach.id, &form.expertise, &form.cap).await;
    let again = async |errors: &_| desk(visit, &coach, &form, errors).await;
    conclude(saved, "/coaching/coach?notice=saved", again).await
}

async fn case_page(
    visit: &Visit,
    coach: &Account,
    reply: &coaching::Reply,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        case => cases::for_coach(visit.centre(), &coach.id, &reply.id, visit.now).await?,
        notice => visit.query::<Query>()?.notice,
        reply,
        errors,
    };
    visit.page("coaching/coach_case.html", context)
}

async fn show_case(visit: &Visit) -> Reply {
    let coach = coach(visit).await?;
    let blank = coaching::Reply {
        id: visit.query::<Query>()?.id,
        ..Default::default()
    };
    case_page(visit, &coach, &blank, &FieldErrors::default()).await
}

async fn comment(visit: &Visit) -> Reply {
    if let Some(page) = unsent::page(visit).await? {
        return Ok(page);
    }
    let coach = coach(visit).await?;
    let reply: coaching::Reply = visit.form().await?;
    let sent = acting(visit, &coach).comment(&reply).await;
    let again = async |errors: &_| case_page(visit, &coach, &reply, errors).await;
    let page = conclude(sent, &case_path(CASE, &reply.id), again).await;
    unsent::if_gone(visit, &reply.text, page)
}

async fn hand_back(visit: &Visit) -> Reply {
    let coach = coach(visit).await?;
    let Query { id, .. } = visit.form().await?;
    acting(visit, &coach).hand_back(&id).await?;
    Ok(see_other("/coaching/coach?notice=handed-back"))
}

async fn question_page(visit: &Visit, draft: &Draft, errors: &FieldErrors) -> Reply {
    let experts = people::experts(visit.centre(), visit.now).await?;
    visit.page(
        "coaching/question.html",
        context! { nonce => bytes::random_id(), experts, draft, errors },
    )
}

async fn show_question(visit: &Visit) -> Reply {
    coach(visit).await?;
    question_page(visit, &Draft::default(), &FieldErrors::default()).await
}

async fn ask(visit: &Visit) -> Reply {
    if let Some(page) = unsent::page(visit).await? {
        return Ok(page);
    }
    let coach = coach(visit).await?;
    let draft: Draft = visit.form().await?;
    let asked = questions::ask(visit.centre(), &coach.id, &draft, visit.now).await;
    let again = async |errors: &_| question_page(visit, &draft, errors).await;
    conclude(asked, "/coaching/coach?notice=asked", again).await
}
