//! The watchdog's proof that every HTTP worker runs.
//!
//! It does not go through the listener: there it would wait behind visitors' idle connections, and
//! anyone could have the service restarted.

use std::{sync::Mutex, time::Duration};

use futures_util::future::join_all;
use tokio::sync::{mpsc, oneshot};

use crate::base::sync::lock;

#[derive(Default)]
pub struct Heartbeat {
    workers: Mutex<Vec<mpsc::Sender<oneshot::Sender<()>>>>,
}

impl Heartbeat {
    /// Registers an HTTP worker. Each calls this on its own thread, as it starts.
    pub(super) fn register_worker(&self) {
        let (worker, mut pings) = mpsc::channel(1);
        lock(&self.workers).push(worker);
        actix_web::rt::spawn(async move {
            while let Some(answer) = pings.recv().await {
                let _ = answer.send(());
            }
        });
    }

    /// Returns whether every worker answers a ping within `timeout`.
    pub async fn responds_within(&self, timeout: Duration) -> bool {
        let workers = {
            let mut workers = lock(&self.workers);
            // A worker that has died is replaced by another, which registers itself.
            workers.retain(|worker| !worker.is_closed());
            workers.clone()
        };
        let answers = workers.iter().map(|worker| async {
            let (ping, answer) = oneshot::channel();
            worker.send(ping).await.is_ok() && answer.await.is_ok()
        });
        let answers = tokio::time::timeout(timeout, join_all(answers)).await;
        answers.is_ok_and(|answers| !answers.is_empty() && !answers.contains(&false))
    }
}
