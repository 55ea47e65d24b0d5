//! A bounded pool of bound connections, each used by one operation at a time.

use std::{
    fmt::Display,
    panic::AssertUnwindSafe,
    sync::Mutex,
    thread::{self, ThreadId},
    time::Duration,
};

use futures_util::FutureExt;
use ldap3::Ldap;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{connect::Endpoint, wording};
use crate::base::{
    failure::{Failure, Result},
    sync::lock,
};

/// The most connections in use at once. As many again can be idle, since each thread prefers its
/// own.
const MAX_CONNECTIONS: usize = 16;

/// The time limit for getting a connection, and for each reply on it.
pub const TIMEOUT: Duration = Duration::from_secs(4);

/// A connection is closed after this many uses. ldap3 keeps the message ID of every finished
/// search, so a connection's memory only grows.
const USES_PER_CONNECTION: u32 = 10_000;

pub const MALFORMED: &str = "its answer is not valid LDAP";

pub struct Pool {
    pub(super) endpoint: Endpoint,
    permits: Semaphore,
    idle: Mutex<Vec<(Ldap, Usage)>>,
}

struct Usage {
    count: u32,
    /// The thread that opened the connection, and so does its reading and writing.
    owner: ThreadId,
}

/// A connection taken from the pool. Dropping it without [`Self::release`] closes it, because its
/// state is then unknown.
pub struct PooledConnection<'a> {
    pub ldap: Ldap,
    usage: Usage,
    pool: &'a Pool,
    _permit: SemaphorePermit<'a>,
}

impl Pool {
    pub fn new(endpoint: Endpoint) -> Self {
        Self {
            endpoint,
            permits: Semaphore::new(MAX_CONNECTIONS),
            idle: Mutex::default(),
        }
    }

    pub async fn acquire(&self) -> Result<PooledConnection<'_>> {
        within_timeout(async {
            let permit = self.permits.acquire().await?;
            let owner = thread::current().id();
            let (ldap, usage) = match self.take_idle(owner) {
                Some(idle) => idle,
                None => (self.endpoint.open().await?, Usage { count: 0, owner }),
            };
            anyhow::Ok(PooledConnection {
                ldap,
                usage,
                pool: self,
                _permit: permit,
            })
        })
        .await
    }

    /// Takes an idle connection, preferably one that this thread opened. Another thread's costs two
    /// wake-ups for each message.
    fn take_idle(&self, owner: ThreadId) -> Option<(Ldap, Usage)> {
        let mut idle = lock(&self.idle);
        idle.retain_mut(|(ldap, _)| !ldap.is_closed());
        let own = idle.iter().rposition(|(_, usage)| usage.owner == owner);
        let chosen = own.or((idle.len() >= MAX_CONNECTIONS).then_some(0))?;
        Some(idle.remove(chosen))
    }

    /// Closes all idle connections. What broke one, such as a restart or a firewall, has likely
    /// broken the others.
    pub fn close_idle(&self) {
        lock(&self.idle).clear();
    }
}

impl PooledConnection<'_> {
    pub fn release(mut self) {
        self.usage.count += 1;
        if self.usage.count < USES_PER_CONNECTION {
            lock(&self.pool.idle).push((self.ldap, self.usage));
        }
    }
}

pub async fn within_timeout<T, E: Into<anyhow::Error>>(
    work: impl Future<Output = Result<T, E>>,
) -> Result<T> {
    // ldap3 panics at a result that it cannot read, as with a message that is not UTF-8.
    match tokio::time::timeout(TIMEOUT, AssertUnwindSafe(work).catch_unwind()).await {
        Ok(Ok(done)) => done.map_err(|error| outage(wording::failure(&error.into()))),
        Ok(Err(_)) => Err(outage(MALFORMED)),
        Err(_) => Err(outage(format!(
            "no answer within {} seconds",
            TIMEOUT.as_secs()
        ))),
    }
}

pub fn outage(cause: impl Display) -> Failure {
    Failure::Unavailable(format!("the directory is unavailable: {cause:#}"))
}
