//! The repository's pages. A template is given only what its visitor may see.

use actix_web::{
    HttpRequest, HttpResponse,
    http::StatusCode,
    web::{Data, Form, Path},
};
use minijinja::{Value, context};
use serde::Deserialize;

use super::{
    Repository,
    catalogue::{AccessLevel, Action, Entry},
    or_refusal,
};
use crate::demo::facility::site::{Site, see_other};

#[derive(Deserialize)]
pub struct Change {
    #[serde(default)]
    csrf: String,
    #[serde(flatten)]
    action: Action,
}

/// Returns the fields of a proposal that even a guest sees.
fn basics(Entry { data, .. }: &Entry) -> Value {
    context! { id => data.proposal_id, title => data.title, pi => data.pi_name }
}

pub async fn list(
    site: Data<Site>,
    repository: Data<Repository>,
    request: HttpRequest,
) -> HttpResponse {
    let (catalogue, visitor) = (repository.catalogue.get(), repository.visitor(&request));
    let accepted = catalogue.entries.iter().filter(|it| it.data.is_accepted);
    let context = context! {
        proposals => accepted.map(basics).collect::<Vec<_>>(),
        user => visitor.as_ref().and_then(|it| catalogue.user(&it.user_id)),
        csrf => visitor.as_ref().map(|it| &it.csrf),
        is_new => request.query_string() == "welcome",
    };
    site.page(StatusCode::OK, "demo/repository/list.html", context)
}

pub async fn show(
    site: Data<Site>,
    repository: Data<Repository>,
    request: HttpRequest,
    id: Path<String>,
) -> HttpResponse {
    page(&site, &repository, &request, &id, None)
}

fn page(
    site: &Site,
    repository: &Repository,
    request: &HttpRequest,
    id: &str,
    refused: Option<(&Action, String)>,
) -> HttpResponse {
    let (catalogue, visitor) = (repository.catalogue.get(), repository.visitor(request));
    let Some(entry) = catalogue.position(id).map(|at| &catalogue.entries[at]) else {
        let sentence = "There is no such proposal in the repository.";
        return site.refusal(StatusCode::NOT_FOUND, "Not found", sentence);
    };
    let standing = entry.access_level(visitor.as_ref().map(|it| &it.user_id));
    let associates = entry
        .associates
        .iter()
        .filter(|_| standing >= AccessLevel::Associated);
    let (status, typed) = match &refused {
        None => (StatusCode::OK, context! {}),
        Some((Action::Register { asset, url }, _)) => {
            (StatusCode::BAD_REQUEST, context! { asset, url })
        }
        Some((Action::Associate { mail }, _)) => (StatusCode::BAD_REQUEST, context! { mail }),
        Some(_) => (StatusCode::BAD_REQUEST, context! {}),
    };
    let context = context! {
        proposal => basics(entry),
        assets => entry.assets_for(standing),
        associates => associates.filter_map(|id| catalogue.user(id)).collect::<Vec<_>>(),
        csrf => visitor.as_ref().map(|it| &it.csrf),
        problem => refused.as_ref().map(|(_, problem)| problem),
        standing,
        typed,
    };
    site.page(status, "demo/repository/proposal.html", context)
}

pub async fn change(
    site: Data<Site>,
    repository: Data<Repository>,
    request: HttpRequest,
    id: Path<String>,
    form: Form<Change>,
) -> HttpResponse {
    let answer = repository
        .visitor_of_form(&request, &form.csrf)
        .map(|visitor| {
            let acted = repository
                .catalogue
                .change(|it| it.act(&id, &visitor.user_id, &form.action));
            match acted {
                Ok(()) => see_other(request.path()),
                Err(problem) => {
                    let refused = Some((&form.action, problem.to_string()));
                    page(&site, &repository, &request, &id, refused)
                }
            }
        });
    or_refusal(&site, answer)
}
