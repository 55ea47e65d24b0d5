//! When a facility's update URL last answered a ping.
//!
//! This is a record of its own, so that a ping is no change to the facility.

use serde::{Deserialize, Serialize};

use crate::{
    base::{clock::Time, failure::Result},
    directory::Record,
    parties::PartyKey,
    services::core::Core,
};

#[derive(Serialize, Deserialize)]
pub(super) struct Ping {
    pub facility: PartyKey,
    pub at: Time,
}

impl Record for Ping {
    const KIND: &'static str = "facility-ping";

    fn id(&self) -> String {
        self.facility.as_str().to_owned()
    }
}

/// Records that a ping was answered. Of two nodes that do this at once, either may win.
pub async fn record_success(core: &Core, facility: &PartyKey, now: Time) -> Result<()> {
    let ping = Ping {
        facility: facility.clone(),
        at: now,
    };
    core.directory.put_record(&ping).await.map(drop)
}

pub(super) async fn forget(core: &Core, facility: &PartyKey) -> Result<()> {
    let deleted = core
        .directory
        .delete_record::<Ping>(facility.as_str(), None);
    deleted.await.map(drop)
}
