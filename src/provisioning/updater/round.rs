//! One round: every facility is challenged at once, and those that prove that they know the person
//! get the details. Nothing here may log or store, since what happens depends on whom they know.

use std::sync::Arc;

use anyhow::{Result, ensure};
use futures_util::{Stream, stream};
use serde::Serialize;
use tokio::sync::mpsc;

use super::{
    agreement, calls,
    details::Update,
    handshake::{self, ACKNOWLEDGEMENT, CHALLENGE, Handshake, UPDATE},
    legacy,
};
use crate::{
    base::bytes,
    directory::Account,
    parties::{Facility, identifiers, release},
    provisioning::Provisioning,
};

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
enum Verdict {
    /// The facility has taken the details.
    Updated,
    /// The facility does not know the person, or its proof was wrong, which looks the same.
    Unknown,
    /// The facility gave no usable answer, or the exchange failed on our side.
    Silent,
    /// The facility gave the proof, but did not acknowledge the details.
    Failed,
    /// A newer update or a withdrawal stopped the exchange.
    Stopped,
}

#[derive(Serialize)]
pub struct Report {
    facility: String,
    verdict: Verdict,
}

/// A round in progress. Dropping it does not stop the exchanges.
pub struct Round {
    pub facilities: usize,
    reports: mpsc::UnboundedReceiver<Report>,
}

impl Round {
    pub(super) fn start(
        provisioning: &Arc<Provisioning>,
        account: Account,
        update: Update,
        facilities: Vec<Facility>,
    ) -> Self {
        let (sender, reports) = mpsc::unbounded_channel();
        let (count, shared) = (facilities.len(), Arc::new((account, update)));
        for facility in facilities {
            let (provisioning, shared, sender) =
                (provisioning.clone(), shared.clone(), sender.clone());
            tokio::spawn(async move {
                let exchange = Exchange {
                    provisioning: &provisioning,
                    facility: &facility,
                    account: &shared.0,
                    update: &shared.1,
                };
                let verdict = if facility.settings.legacy {
                    exchange.by_legacy_exchange().await
                } else {
                    exchange.by_handshake().await
                };
                // Nobody listens to a retry, or once the page is closed.
                let _ = sender.send(Report {
                    facility: facility.name(),
                    verdict: verdict.unwrap_or(Verdict::Silent),
                });
            });
        }
        Self {
            facilities: count,
            reports,
        }
    }

    /// Yields one report for each facility, as it arrives.
    pub fn reports(mut self) -> impl Stream<Item = Report> {
        stream::poll_fn(move |context| self.reports.poll_recv(context))
    }
}

struct Exchange<'a> {
    provisioning: &'a Provisioning,
    facility: &'a Facility,
    account: &'a Account,
    update: &'a Update,
}

impl Exchange<'_> {
    async fn by_handshake(&self) -> Result<Verdict> {
        let (provisioning, facility, update) = (self.provisioning, self.facility, self.update);
        let (key, nonce) = (self.key()?, bytes::random_id());
        let handshake = Handshake {
            key: &key,
            facility: facility.entity_id(),
            nonce: &nonce,
        };
        let reply = calls::post_step(
            provisioning,
            facility,
            &handshake,
            CHALLENGE,
            update.order,
            &[],
        )
        .await?;
        ensure!(handshake::is_answer(&reply), "this is no answer");
        if !self.is_still_wanted().await? {
            return Ok(Verdict::Stopped);
        }
        let answer = reply.to_ascii_lowercase();
        if !bytes::same_secret(answer.as_bytes(), handshake.proof().as_bytes()) {
            return Ok(Verdict::Unknown);
        }
        let fields = update.details.fields(&update.affiliation);
        let sent = calls::post_step(
            provisioning,
            facility,
            &handshake,
            UPDATE,
            update.order,
            &fields,
        );
        Ok(match sent.await {
            Ok(reply) if reply == ACKNOWLEDGEMENT => Verdict::Updated,
            _ => Verdict::Failed,
        })
    }

    async fn by_legacy_exchange(&self) -> Result<Verdict> {
        let (provisioning, facility, update) = (self.provisioning, self.facility, self.update);
        let (hash, challenge) = (
            identifiers::eaa_hash(self.account, facility),
            uuid::Uuid::new_v4().to_string(),
        );
        let reply =
            calls::post(provisioning, facility, legacy::challenge(hash, &challenge)).await?;
        ensure!(legacy::is_answer(&reply), "this is no answer");
        if !self.is_still_wanted().await? {
            return Ok(Verdict::Stopped);
        }
        let key = identifiers::eaa_key(&provisioning.core.keys.current(), self.account, facility);
        let Some(proof) = legacy::proof(&reply, &key, &challenge) else {
            return Ok(Verdict::Unknown);
        };
        let form = legacy::update(hash, proof, &update.details, &update.affiliation);
        let sent = calls::post(provisioning, facility, form).await;
        Ok(sent.map_or(Verdict::Failed, |_| Verdict::Updated))
    }

    /// Returns the person's key at the facility: the EAAKey, or without one the persistent NameID,
    /// which is just as specific to that facility.
    fn key(&self) -> Result<String> {
        let core = &self.provisioning.core;
        let (account, facility) = (self.account, self.facility);
        let grants = release::grants(&core.config, facility, None)?;
        Ok(if grants.iter().any(release::Grant::is_eaa_key) {
            identifiers::eaa_key(&core.keys.current(), account, facility)
        } else {
            identifiers::persistent_name_id(core, account, facility)?
        })
    }

    /// Returns whether this update may still be sent. It is asked before the answer is judged, so
    /// that the directory sees the same reads either way.
    async fn is_still_wanted(&self) -> Result<bool> {
        Ok(agreement::covers(&self.provisioning.core, &self.account.id, self.update.order).await?)
    }
}
