//! Coaching: one file for the pages of each role.

mod coach;
mod expert;
mod faq;
mod management;
mod manager;
mod novice;
mod unsent;

use serde::Deserialize;

use super::forms::redisplay;
use crate::{
    base::failure::{Failure, FieldErrors, Result},
    directory::Account,
    portal::coaching::steps::CaseActor,
    web::{Reply, RequestContext, dispatch::Routes, errors, see_other, with_query},
};

pub fn add(routes: &mut Routes) {
    novice::add(routes);
    coach::add(routes);
    expert::add(routes);
    management::add(routes);
    manager::add(routes);
    faq::add(routes);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Query {
    id: String,
    /// The name of a sentence in the template, so that a link cannot put words on the page.
    notice: String,
}

fn case_actor<'a>(ctx: &'a RequestContext, account: &'a Account) -> CaseActor<'a> {
    CaseActor {
        portal: ctx.portal(),
        account,
        now: ctx.now,
    }
}

fn case_path(path: &str, id: &str) -> String {
    with_query(path, "id", id) + "&notice=sent"
}

/// Redirects to `next` on success, or shows the page again with what was typed. It does so for a
/// write that lost a race too, whose text would otherwise be gone.
pub(super) async fn redirect_or_redisplay(
    outcome: Result<()>,
    next: &str,
    again: impl AsyncFnOnce(&FieldErrors) -> Reply,
) -> Reply {
    match outcome {
        Ok(()) => Ok(see_other(next)),
        Err(failure @ (Failure::Conflict(_) | Failure::NoMajority)) => {
            let mut whole = FieldErrors::default();
            whole.add("form", failure.to_string());
            Ok(errors::for_failure(again(&whole).await?, &failure))
        }
        Err(failure) => redisplay(failure, again).await,
    }
}
