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
    /// Each worker calls this on its own thread, as it starts.
    pub(super) fn enlist(&self) {
        let (worker, mut questions) = mpsc::channel(1);
        lock(&self.workers).push(worker);
        actix_web::rt::spawn(async move {
            while let Some(answer) = questions.recv().await {
                let _ = answer.send(());
            }
        });
    }

    pub async fn is_felt_within(&self, patience: Duration) -> bool {
        let workers = {
            let mut workers = lock(&self.workers);
            // One that has died is replaced by another, which enlists.
            workers.retain(|worker| !worker.is_closed());
            workers.clone()
        };
        let answers = workers.iter().map(|worker| async {
            let (question, answer) = oneshot::channel();
            worker.send(question).await.is_ok() && answer.await.is_ok()
        });
        let answers = tokio::time::timeout(patience, join_all(answers)).await;
        answers.is_ok_and(|answers| !answers.is_empty() && !answers.contains(&false))
    }
}
