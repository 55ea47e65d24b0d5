//! The new node's side of joining. It can be run again if it is interrupted.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use url::Url;

use super::{
    Invitation, JOIN_PATH,
    charter::Charter,
    identity,
    invitation::{JoinRequest, Welcome},
};
use crate::{
    base::{
        clock::Time,
        config::Config,
        crypto::keys::KeyStore,
        net::fetch::{Call, Fetcher},
        os::{files, service_user::ServiceUser},
    },
    directory::{
        Directory,
        cluster::{Address, NodeFiles},
        slapd::Slapd,
    },
};

/// How long to retry while the member is busy. Its slapd may be restarting for the node that joined
/// before.
const RETRY_FOR: Duration = Duration::from_secs(20);

/// Loads the settings at `path`, first writing the inviting node's there if there are none. Fails
/// if they do not fit the cluster.
pub fn settings_for(invitation: &Invitation, path: &Path) -> Result<Config> {
    if let Some(folder) = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
    {
        std::fs::create_dir_all(folder)?;
    }
    let is_new = !path.try_exists()?;
    if is_new {
        files::write_if_absent(path, &invitation.settings, files::PUBLIC)?;
    }
    let config = Config::load(path)?;
    if let Some(user) = ServiceUser::owning(&config.state_dir).filter(|_| is_new) {
        user.grant_read(path)?;
    }
    for (key, ours, theirs) in [
        ("base_url", &config.base_url, &invitation.base_url),
        ("entity_id", &config.entity_id, &invitation.entity_id),
        ("scope", &config.scope, &invitation.scope),
    ] {
        ensure!(
            ours == theirs,
            "{key} must be {theirs:?} on every node, and is {ours:?} in {}",
            path.display()
        );
    }
    ensure!(
        config.directory.url.is_none(),
        "a node of a cluster uses its own slapd, so directory.url must not be set"
    );
    Ok(config)
}

/// Asks a member, at `via` or else at the public URL, to take this node in.
pub async fn join(
    config: &Config,
    invitation: &Invitation,
    address: Address,
    via: Option<Url>,
    now: Time,
) -> Result<()> {
    ensure!(
        !KeyStore::path(config).try_exists()?,
        "{} already holds keys; a node joins with an empty state folder",
        config.state_dir.display()
    );
    let node = NodeFiles::new(config);
    if node.place()?.is_none() {
        ensure!(
            !Slapd::new(config).has_data(),
            "{} already holds a directory",
            config.state_dir.display()
        );
        address
            .check_free()
            .with_context(|| format!("slapd cannot listen at {address}"))?;
        let card = identity::create(&node, address, now)?;
        let request = JoinRequest {
            id: invitation.id.clone(),
            proof: invitation.secret.prove("request", &card)?,
            card,
        };
        let member = via.map_or_else(|| invitation.base_url.parse(), Ok)?;
        let Welcome { membership, proof } = send_request(&member, &request)
            .await
            .with_context(|| format!("cannot join through {member}"))?;
        ensure!(
            invitation
                .secret
                .is_valid_proof("welcome", &membership, &proof)?,
            "the answer did not come from a member"
        );
        node.keep(&membership)?;
    }
    fetch_state(config).await
}

async fn send_request(member: &Url, request: &JoinRequest) -> Result<Welcome> {
    let (deadline, fetcher) = (Instant::now() + RETRY_FOR, Fetcher::default());
    let response = loop {
        let call = Call {
            headers: vec![("Content-Type", "application/json".into())],
            body: serde_json::to_vec(request)?,
            time_limit: Duration::from_secs(60),
            is_signed: true,
            ..Call::new("POST", member.join(JOIN_PATH)?)
        };
        match fetcher.call(call).await? {
            busy if busy.status == 503 && Instant::now() < deadline => {
                tokio::time::sleep(Duration::from_millis(500)).await
            }
            response => break response,
        }
    };
    if response.status != 200 {
        let refusal =
            serde_json::from_slice::<serde_json::Value>(&response.body).unwrap_or_default();
        bail!(
            "{} (status {})",
            refusal["error"].as_str().unwrap_or("it refused"),
            response.status
        );
    }
    serde_json::from_slice(&response.body).context("its answer is not that of an umbrella-idp node")
}

/// Copies the directory and the keys from the other members.
pub async fn fetch_state(config: &Config) -> Result<()> {
    let node = NodeFiles::new(config);
    let own = node
        .place()?
        .and_then(|place| place.own)
        .context("this node is not a member")?;
    Slapd::new(config).fill().await?;
    let directory = Directory::new(config)?;
    directory.catch_up().await;
    let charter = directory
        .record::<Charter>(Charter::ID)
        .await?
        .context("the cluster's record is missing")?
        .value;
    KeyStore::install(
        config,
        &charter.keys(own.server_id, &identity::wrapping_key(&node)?)?,
    )?;
    node.keep(&charter.membership()?)
}
