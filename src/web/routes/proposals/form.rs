//! The editor's form.

use std::collections::BTreeMap;

use actix_web::web::Bytes;

use crate::{
    base::{
        config::ProposalSettings,
        failure::{Failure, Result},
    },
    portal::proposals::{Draft, Proposal, Section, file},
    web::RequestContext,
};

/// The limit on the form, in which an uploaded file comes together with the draft.
const MAX_MIB: usize = file::MAX_MIB + 2;

pub struct Posted {
    pub draft: Draft,
    /// The name of the vault of the account that the editor was opened for.
    pub owner: String,
    /// The button that was pressed, such as `print` or `remove:2`.
    pub action: String,
    pub file: Bytes,
}

impl Posted {
    pub async fn read(ctx: &RequestContext) -> Result<Self> {
        let content_type = ctx.header("content-type").unwrap_or_default();
        let (mut fields, file): (BTreeMap<String, String>, _) =
            if content_type.starts_with("multipart/") {
                let upload = ctx.upload(MAX_MIB).await.map_err(name_the_limit)?;
                (upload.fields()?, upload.file("file"))
            } else {
                (ctx.form().await?, Bytes::new())
            };
        let count = (0..ProposalSettings::MAX_SECTIONS)
            .take_while(|at| fields.contains_key(&format!("text.{at}")))
            .count();
        let mut take = |name: &str| fields.remove(name).unwrap_or_default();
        let sections = (0..count).map(|at| Section {
            id: take(&format!("id.{at}")),
            heading: take(&format!("heading.{at}")),
            text: take(&format!("text.{at}")),
        });
        let proposal = Proposal {
            sections: sections.collect(),
            title: take("title"),
        };
        Ok(Self {
            draft: Draft {
                proposal: proposal.normalised(),
                offered: file::read(take("offered").as_bytes()).ok(),
                removed: serde_json::from_str(&take("removed")).ok(),
            },
            owner: take("owner"),
            action: take("action"),
            file,
        })
    }
}

fn name_the_limit(failure: Failure) -> Failure {
    match failure {
        Failure::TooLarge(_) => Failure::TooLarge(format!(
            "The proposal is over the limit of {} MiB. Please go back to your draft.",
            file::MAX_MIB
        )),
        other => other,
    }
}
