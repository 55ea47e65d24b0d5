//! The administration of Dataverse servers.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{done, manager, part};
use crate::{
    connectors::dataverse::target::{self, Changes, Settings, Target},
    failure::{Failure, FieldErrors},
    secret::Secret,
    web::{Reply, Visit, dispatch::Routes, see_other, staff::Staff, visit::ReplyExt},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/dataverse", list)
        .post("/admin/dataverse", create)
        .get("/admin/dataverse/{name}", show)
        .post("/admin/dataverse/{name}", save)
        .post("/admin/dataverse/{name}/remove", remove);
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Form {
    name: String,
    url: String,
    provider: String,
    doi_resolver: String,
    #[serde(skip_serializing)]
    api_token: Secret,
    #[serde(skip_serializing)]
    unblock_key: Secret,
}

impl Form {
    fn of(settings: Settings) -> Self {
        Self {
            name: settings.name,
            url: settings.url.into(),
            provider: settings.provider,
            doi_resolver: settings.doi_resolver.map(String::from).unwrap_or_default(),
            ..Self::default()
        }
    }

    fn changes(&self) -> Changes {
        let typed = |secret: &Secret| (!secret.expose().is_empty()).then(|| secret.clone());
        Changes {
            url: Some(self.url.clone()),
            provider: Some(self.provider.clone()),
            doi_resolver: Some(self.doi_resolver.clone()),
            api_token: typed(&self.api_token),
            unblock_key: typed(&self.unblock_key),
        }
    }
}

async fn list(visit: &Visit) -> Reply {
    let form = Form {
        provider: target::USUAL_PROVIDER.into(),
        doi_resolver: target::USUAL_RESOLVER.into(),
        ..Form::default()
    };
    list_page(visit, &visit.admin().await?, form, FieldErrors::default()).await
}

async fn list_page(visit: &Visit, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let targets = target::list(visit.centre()).await?;
    let context = context! { targets, form, errors, done => done(visit) };
    visit.admin_page(staff, "admin/connectors/targets.html", context)
}

async fn create(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    let (manager, changes) = (manager(visit, &staff), form.changes());
    match manager.add_target(&form.name, &changes).await {
        Ok(_) => Ok(see_other("/admin/dataverse?done=saved")),
        Err(Failure::Fields(errors)) => {
            (list_page(visit, &staff, form, errors).await).with_status(StatusCode::BAD_REQUEST)
        }
        Err(failure) => Err(failure.into()),
    }
}

async fn show(visit: &Visit) -> Reply {
    page(visit, &visit.admin().await?, None, FieldErrors::default()).await
}

async fn page(visit: &Visit, staff: &Staff, typed: Option<Form>, errors: FieldErrors) -> Reply {
    let target = Target::named(visit.centre(), part(visit, "name")).await?;
    let context = context! {
        name => target.settings.name,
        form => typed.unwrap_or_else(|| Form::of(target.settings.clone())),
        errors,
    };
    visit.admin_page(staff, "admin/connectors/target.html", context)
}

async fn save(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    let (manager, changes) = (manager(visit, &staff), form.changes());
    match manager.edit_target(part(visit, "name"), &changes).await {
        Ok(_) => Ok(see_other("/admin/dataverse?done=saved")),
        Err(Failure::Fields(errors)) => {
            (page(visit, &staff, Some(form), errors).await).with_status(StatusCode::BAD_REQUEST)
        }
        Err(failure) => Err(failure.into()),
    }
}

async fn remove(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(default)]
        abandon: bool,
    }
    let staff = visit.admin().await?;
    let Form { abandon } = visit.form().await?;
    let manager = manager(visit, &staff);
    manager.remove_target(part(visit, "name"), abandon).await?;
    Ok(see_other("/admin/dataverse?done=removed"))
}
