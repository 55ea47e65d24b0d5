//! Adding facilities: the form, the findings, and saving.
//!
//! Nothing is stored before the last step. The page of findings carries the metadata or its URL
//! to that step, which judges it afresh.

use std::io::Cursor;

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{LIST_PATH, settings::path_of};
use crate::{
    base::{
        bytes,
        failure::{Failure, FieldErrors, Result},
    },
    parties::{
        PartyKey,
        manage::{self, Changes, Description, Offer, Pin, feed},
    },
    saml,
    web::{Reply, ReplyExt, RequestContext, dispatch::Routes, see_other, staff::Staff},
};

const MAX_UPLOAD_MIB: usize = 8;
/// The limit on the last step's form, which carries the same metadata in base64.
const MAX_CARRIED_MIB: usize = 11;

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/facilities/add", ask)
        .post("/admin/facilities/add", review)
        .post("/admin/facilities/save", save);
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Form {
    pasted: String,
    url: String,
    certificate: String,
    entity_id: String,
    acs_url: String,
    logout_url: String,
    sp_cert: String,
    attributes: String,
    name_id: String,
}

impl Form {
    fn changes(&self) -> Changes {
        Changes {
            is_described: self.description().is_some(),
            name_id: Some(self.name_id.clone()).filter(|it| !it.is_empty()),
            ..Changes::default()
        }
    }

    /// Returns what was typed about a service that has no metadata, if anything was.
    fn description(&self) -> Option<Description> {
        let is_given = |text: &String| !text.trim().is_empty();
        (is_given(&self.entity_id) || is_given(&self.acs_url)).then(|| Description {
            entity_id: self.entity_id.clone(),
            acs_urls: vec![self.acs_url.clone()],
            logout_url: Some(self.logout_url.clone()),
            certificate: is_given(&self.sp_cert).then(|| self.sp_cert.clone().into_bytes()),
            attributes: self.attributes.split(',').map(str::to_owned).collect(),
        })
    }

    /// Reads the offer from `metadata`, or from the URL if that is empty.
    async fn offer(&self, ctx: &RequestContext, metadata: Vec<u8>) -> Result<Offer> {
        let certificate = Some(self.certificate.trim()).filter(|text| !text.is_empty());
        let pin = certificate
            .map(|text| Pin::read(text.as_bytes()))
            .transpose()?;
        if metadata.is_empty() {
            feed::offer(ctx.core(), &self.url, pin, ctx.now).await
        } else {
            Offer::read(Cursor::new(metadata), pin, ctx.now).await
        }
    }
}

async fn ask(ctx: &RequestContext) -> Reply {
    form(
        ctx,
        &ctx.admin().await?,
        &Form::default(),
        FieldErrors::default(),
    )
}

fn form(ctx: &RequestContext, staff: &Staff, typed: &Form, errors: FieldErrors) -> Reply {
    let context = context! { typed, errors, limit_in_mib => MAX_UPLOAD_MIB };
    ctx.admin_page(staff, "admin/facilities/add.html", context)
}

async fn review(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let upload = ctx.upload(MAX_UPLOAD_MIB).await?;
    let typed: Form = upload.fields()?;
    let refuse = |field, failure| {
        let errors = field_errors(field, failure)?;
        form(ctx, &staff, &typed, errors).with_status(StatusCode::BAD_REQUEST)
    };
    let file = upload.file("file");
    // The browser has made it UTF-8, whatever its declaration says.
    let pasted = saml::without_declaration(&typed.pasted);
    let description = typed.description();
    let (field, metadata) = match (&file[..], pasted, typed.url.trim(), &description) {
        ([_, ..], "", "", None) => ("file", file.to_vec()),
        ([], pasted, "", None) if !pasted.is_empty() => ("pasted", pasted.into()),
        ([], "", url, None) if !url.is_empty() => ("url", Vec::new()),
        ([], "", "", Some(description)) => match description.metadata() {
            Ok(metadata) => ("entity_id", metadata),
            Err(failure) => return refuse("entity_id", failure),
        },
        _ => {
            return refuse(
                "file",
                Failure::invalid("Give exactly one of a file, pasted metadata and a URL."),
            );
        }
    };
    let carried = bytes::base64url(&metadata);
    let mut offer = match typed.offer(ctx, metadata).await {
        Ok(offer) => offer,
        Err(failure) => return refuse(field, failure),
    };
    let changes = typed.changes();
    let context = context! {
        usable => offer.preview(ctx.core(), &changes, ctx.now).await?,
        skipped => offer.skipped,
        shown => offer.digest(),
        is_described => changes.is_described,
        carried,
        typed,
    };
    ctx.admin_page(&staff, "admin/facilities/findings.html", context)
}

/// Turns the administrator's own mistake into an error beside `field`. Any other failure is passed
/// on.
fn field_errors(field: &'static str, failure: Failure) -> Result<FieldErrors> {
    match failure {
        Failure::Fields(errors) => Ok(errors),
        Failure::Invalid(sentence) => field_errors(field, Failure::field(field, sentence)),
        ours => Err(ours),
    }
}

#[derive(Deserialize)]
struct Confirmed {
    carried: String,
    shown: String,
    disabled: Option<String>,
}

async fn save(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let upload = ctx.upload(MAX_CARRIED_MIB).await?;
    let (typed, confirmed): (Form, Confirmed) = (upload.fields()?, upload.fields()?);
    let metadata = bytes::from_base64url(&confirmed.carried).unwrap_or_default();
    let mut offer = typed.offer(ctx, metadata).await?;
    offer.skip_own(&ctx.core().config);
    if offer.digest() != confirmed.shown {
        let sentence = "The metadata has changed since you saw the findings, so nothing was saved. Please start again.";
        return Err(Failure::Conflict(sentence.into()).into());
    }
    let changes = Changes {
        enabled: confirmed.disabled.map(|_| false),
        ..typed.changes()
    };
    let report = manage::add(
        ctx.parties(),
        offer,
        &changes,
        Some(&staff.actor()),
        ctx.now,
    )
    .await?;
    let path = match &[report.added, report.updated].concat()[..] {
        [only] => path_of(&PartyKey::of(&only.entity_id)),
        _ => LIST_PATH.into(),
    };
    Ok(see_other(&format!("{path}?done=saved")))
}
