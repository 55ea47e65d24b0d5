//! One node's slapd, as this process sees it.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use super::{Member, Position};
use crate::{
    base::{config::OWN_BASE_DN, failure::Result, sync::lock},
    directory::pool::{Pool, outage},
};

/// A provider that takes longer than this over a small request counts as down.
const PATIENCE: Duration = Duration::from_secs(2);

const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(40);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    Current,
    /// It answers, but lacks changes that another has had for a while.
    Behind,
    Down,
}

pub struct Provider {
    pub member: Member,
    pub is_local: bool,
    pub pool: Arc<Pool>,
    health: Mutex<Health>,
}

impl Provider {
    pub fn new(member: Member, is_local: bool, pool: Arc<Pool>, health: Health) -> Self {
        Self {
            member,
            is_local,
            pool,
            health: Mutex::new(health),
        }
    }

    pub fn health(&self) -> Health {
        *lock(&self.health)
    }

    pub fn set_health(&self, health: Health) {
        let before = std::mem::replace(&mut *lock(&self.health), health);
        if (before == Health::Down) != (health == Health::Down) {
            let (node, is_reachable) =
                (self.member.card.address.to_string(), health != Health::Down);
            tracing::info!(node, is_reachable, "a node's directory has changed state");
        }
    }

    pub fn fall_behind(&self) {
        let mut health = lock(&self.health);
        *health = Health::Behind.max(*health);
    }

    /// Runs a small request. If it fails or is slow, the provider is down until a probe finds it well.
    pub async fn ask<T>(&self, request: impl Future<Output = Result<T>>) -> Result<T> {
        let answer = tokio::time::timeout(PATIENCE, request).await;
        answer
            .unwrap_or_else(|_| Err(outage("no answer in time")))
            .inspect_err(|_| self.set_health(Health::Down))
    }

    pub async fn position(&self) -> Result<Position> {
        self.ask(position(&self.pool)).await
    }

    /// Whether the provider comes to hold all of `target` by the deadline.
    pub async fn reaches(&self, target: &Position, deadline: Instant) -> bool {
        until(deadline, || async {
            Ok(self.position().await?.covers(target))
        })
        .await
    }
}

pub async fn position(pool: &Pool) -> Result<Position> {
    let base = pool.read(OWN_BASE_DN, &["contextCSN"]).await?;
    let base = base
        .filter(|base| base.text("contextCSN").is_some())
        .ok_or_else(|| outage("it is not loaded yet"))?;
    Ok(Position::of(base.texts("contextCSN")))
}

/// Asks again and again, ever more slowly. False on a failure, or at the deadline.
pub async fn until<F: Future<Output = Result<bool>>>(
    deadline: Instant,
    holds: impl Fn() -> F,
) -> bool {
    let mut pause = FIRST_PAUSE;
    loop {
        match holds().await {
            Ok(false) if Instant::now() < deadline => tokio::time::sleep(pause).await,
            answer => return answer.unwrap_or(false),
        }
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}
