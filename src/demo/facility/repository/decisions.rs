//! The user office's side: management accepts proposals, and the repository is told.

use std::sync::atomic::Ordering;

use actix_web::{
    HttpRequest, HttpResponse,
    http::StatusCode,
    web::{Data, Form, Path},
};
use anyhow::{Context, Result};
use minijinja::context;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Repository, catalogue::ProposalData, or_refusal};
use crate::{
    accounts::rules,
    demo::facility::{
        site::{Session, Site, see_other},
        users::User,
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Announcement {
    /// The proposal's ID in the user office's archive.
    submitted: String,
    data: ProposalData,
    /// Why the repository has not received it.
    problem: Option<String>,
}

impl Announcement {
    fn to_json(&self) -> Value {
        json!({ "projectId": null, "proposalId": self.data.proposal_id, "proposalDescription": self.data })
    }
}

#[derive(Deserialize)]
pub struct Decision {
    #[serde(default)]
    csrf: String,
    #[serde(flatten)]
    action: Action,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
enum Action {
    Accept { id: String, mail: String },
    Withdraw { id: String },
    Resend,
    Break,
    Mend,
}

/// Announces an accepted proposal whose PI is a sample account, so that there is something to see.
pub async fn add_sample(repository: &Repository) -> Result<()> {
    if repository.announcements.get().is_empty() {
        let data = ProposalData {
            proposal_id: Uuid::new_v4(),
            title: "A sample study of thin films".into(),
            pi_name: "Hard Sample".into(),
            pi_email: "sample.hard@example.org".into(),
            is_accepted: true,
        };
        repository.queue_announcement("sample", data)?;
    }
    repository.announce().await
}

impl Repository {
    /// Stores an announcement before it is sent, so that none is lost.
    fn queue_announcement(&self, submitted: &str, data: ProposalData) -> Result<()> {
        self.announcements.change(|all| {
            all.retain(|it| it.submitted != submitted);
            all.push(Announcement {
                submitted: submitted.to_owned(),
                data,
                problem: Some("not sent yet".into()),
            });
            Ok(())
        })
    }

    /// Sends every announcement that the repository has not received.
    async fn announce(&self) -> Result<()> {
        let url = format!("{}/proposals", self.url);
        let all = self.announcements.get().into_iter();
        for sent in all.filter(|it| it.problem.is_some()) {
            let body = json!({ "proposalData": sent.data });
            let problem = match self.call("PUT", &url, Some(body)).await {
                // 409 means that the repository has it already.
                Ok(reply) if [201, 409].contains(&reply.status) => None,
                Ok(reply) => Some(format!("the repository answered {}", reply.status)),
                Err(error) => Some(format!("{error:#}")),
            };
            self.announcements.change(|all| {
                if let Some(same) = all.iter_mut().find(|it| it.data == sent.data) {
                    same.problem = problem;
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

fn management(site: &Site, session: &Session) -> Result<User> {
    let user = site.user(session).filter(|user| user.is_management);
    user.context("Only the user office's management decides on proposals.")
}

pub async fn show(
    site: Data<Site>,
    repository: Data<Repository>,
    request: HttpRequest,
) -> HttpResponse {
    let session = site.session(&request).unwrap_or_default();
    let page = management(&site, &session).map(|user| {
        let announced = repository.announcements.get();
        let is_accepted = |id| {
            announced
                .iter()
                .any(|it| it.submitted == id && it.data.is_accepted)
        };
        let all = site.archive.readable_by(&user).into_iter();
        let open = all.filter(|it| !is_accepted(it.id.clone())).map(|it| {
            let details = site.users.named(&it.proposer).unwrap_or_default().details;
            let mail = details.get("mail").or(details.get("email"));
            context! { id => it.id, title => it.general.title, proposer => it.proposer, mail }
        });
        let context = context! {
            open => open.collect::<Vec<_>>(),
            announced,
            is_broken => repository.refuses_announcements.load(Ordering::Relaxed),
            csrf => session.csrf,
        };
        site.page(StatusCode::OK, "demo/repository/decisions.html", context)
    });
    or_refusal(&site, page)
}

pub async fn decide(
    site: Data<Site>,
    repository: Data<Repository>,
    request: HttpRequest,
    form: Form<Decision>,
) -> HttpResponse {
    or_refusal(&site, carry_out(&site, &repository, &request, &form).await)
}

async fn carry_out(
    site: &Site,
    repository: &Repository,
    request: &HttpRequest,
    form: &Decision,
) -> Result<HttpResponse> {
    let user = management(site, &site.session_of_form(request, &form.csrf)?)?;
    let earlier = |id: &str| {
        let mut all = repository.announcements.get().into_iter();
        all.find(|it| it.submitted == id).map(|it| it.data)
    };
    match &form.action {
        Action::Accept { id, mail } => {
            let mut all = site.archive.readable_by(&user).into_iter();
            let proposal = all
                .find(|it| it.id == *id)
                .context("There is no such proposal.")?;
            let details = site
                .users
                .named(&proposal.proposer)
                .unwrap_or_default()
                .details;
            let names = details.get("last_name").zip(details.get("first_name"));
            let data = ProposalData {
                proposal_id: earlier(id).map_or_else(Uuid::new_v4, |it| it.proposal_id),
                title: proposal.general.title,
                pi_name: names.map_or(proposal.proposer, |(last, first)| format!("{last} {first}")),
                pi_email: rules::mail(mail).map_err(anyhow::Error::msg)?,
                is_accepted: true,
            };
            repository.queue_announcement(id, data)?;
        }
        Action::Withdraw { id } => {
            let mut data = earlier(id).context("There is no such proposal.")?;
            data.is_accepted = false;
            repository.queue_announcement(id, data)?;
        }
        Action::Resend => {}
        Action::Break | Action::Mend => {
            let is_broken = matches!(form.action, Action::Break);
            repository
                .refuses_announcements
                .store(is_broken, Ordering::Relaxed);
            return Ok(see_other("/decisions"));
        }
    }
    repository.announce().await?;
    Ok(see_other("/decisions"))
}

pub async fn not_received(repository: Data<Repository>, request: HttpRequest) -> HttpResponse {
    if !repository.is_authorised(&request).await {
        return HttpResponse::Unauthorized().finish();
    }
    let all = repository.announcements.get();
    let waiting = all.iter().filter(|it| it.problem.is_some());
    HttpResponse::Ok().json(waiting.map(Announcement::to_json).collect::<Vec<_>>())
}

pub async fn by_id(
    repository: Data<Repository>,
    request: HttpRequest,
    id: Path<Uuid>,
) -> HttpResponse {
    if !repository.is_authorised(&request).await {
        return HttpResponse::Unauthorized().finish();
    }
    let all = repository.announcements.get();
    match all.iter().find(|it| it.data.proposal_id == *id) {
        Some(found) => HttpResponse::Ok().json(found.to_json()),
        None => HttpResponse::NotFound().finish(),
    }
}
