//! A node's own keys: one for TLS, and one to which the shared keys are wrapped.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::{
    base::{
        bytes,
        clock::Time,
        crypto::keys::{Algorithm, KeyPair},
        os::files,
    },
    directory::cluster::{Address, Card, NodeFiles, SUBJECT_PREFIX},
};

fn wrapping_key_path(node: &NodeFiles) -> PathBuf {
    node.folder.join("wrapping-key.json")
}

/// Makes the node's keys, replacing any from a failed attempt. Returns its address and
/// certificates.
pub fn create(node: &NodeFiles, address: Address, now: Time) -> Result<Card> {
    let name = format!("{SUBJECT_PREFIX}{}", bytes::hex(&bytes::random::<8>()));
    let tls = KeyPair::generate_for_host(&name, &address.host, now)?;
    let wrapping = KeyPair::generate(Algorithm::Rsa, &name, now)?;
    files::create_private_dir(&node.folder)?;
    files::write(
        &wrapping_key_path(node),
        serde_json::to_vec_pretty(&wrapping)?,
        files::OWNER_ONLY,
    )?;
    files::write(
        &node.key(),
        tls.key.private_key_to_pem_pkcs8()?,
        files::OWNER_ONLY,
    )?;
    files::write(&node.certificate(), tls.certificate_pem(), files::PUBLIC)?;
    Ok(Card {
        address,
        certificate: tls.certificate_pem().to_owned(),
        wrapping_certificate: wrapping.certificate_pem().to_owned(),
    })
}

pub fn wrapping_key(node: &NodeFiles) -> Result<KeyPair> {
    let path = wrapping_key_path(node);
    serde_json::from_str(&files::read_text(&path)?)
        .with_context(|| format!("{} is damaged", path.display()))
}
