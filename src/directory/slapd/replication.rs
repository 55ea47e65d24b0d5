//! The part of `slapd.conf` that makes a node a member of its cluster.

use std::{fmt::Write, path::Path};

use anyhow::Result;

use super::{access::SERVICE_DN, quoting::quoted};
use crate::{
    base::{bytes, config::OWN_BASE_DN},
    directory::{
        cluster::{LOCKS_DN, Member, NodeFiles, Place, SUBJECT_PREFIX},
        servers::FIRST_SERVER_ID,
    },
};

/// The file with the certificates that slapd accepts from clients.
pub const TRUSTED: &str = "members.pem";

/// The replication settings, in three parts by their position in `slapd.conf`. slapd must be
/// restarted when they change.
#[derive(Default)]
pub struct Replication {
    pub server_id: u16,
    pub global: String,
    pub database: String,
    pub further_databases: String,
    pub listener: Option<String>,
    /// The PEM files to write to slapd's folder, as name and content.
    pub certificates: Vec<(String, String)>,
}

impl Replication {
    pub fn new(place: Option<&Place>, node: &NodeFiles, folder: &Path) -> Result<Self> {
        let Some((place, own)) = place.and_then(|place| Some((place, place.own.as_ref()?))) else {
            // Changes are numbered from the start, so that a cluster can be founded at any time.
            let database = "overlay syncprov\nsyncprov-checkpoint 1000 1\n".into();
            return Ok(Self {
                server_id: FIRST_SERVER_ID,
                database,
                ..Self::default()
            });
        };
        let (certificate, key) = (quoted(&node.certificate())?, quoted(&node.key())?);
        let everyone = place
            .membership
            .members
            .iter()
            .map(|member| member.card.certificate.as_str());
        let mut certificates = vec![(TRUSTED.to_owned(), everyone.collect())];
        let trusted = quoted(&folder.join(TRUSTED))?;
        let global = format!(
            r#"TLSCertificateFile {certificate}
TLSCertificateKeyFile {key}
TLSCACertificateFile {trusted}
TLSVerifyClient demand
authz-regexp "^cn={SUBJECT_PREFIX}[0-9a-f]+$" "{SERVICE_DN}"
# A node that has vanished must not hold a thread.
writetimeout 10
"#
        );

        let mut database = String::new();
        for (number, peer) in (1..).zip(place.peers()) {
            let Member {
                server_id, card, ..
            } = peer;
            let name = format!("member-{server_id}.pem");
            let (address, theirs) = (&card.address, quoted(&folder.join(&name))?);
            certificates.push((name, card.certificate.clone()));
            writeln!(
                database,
                r#"syncrepl rid={number} provider=ldaps://{address} searchbase="{OWN_BASE_DN}"
  type=refreshAndPersist retry="1 +" network-timeout=2 timeout=5 keepalive=3:2:1
  bindmethod=sasl saslmech=EXTERNAL
  tls_cert={certificate} tls_key={key} tls_cacert={theirs} tls_reqcert=demand"#
            )?;
        }
        if !database.is_empty() {
            database += "multiprovider on\n";
        }
        // After a crash, only a stored position tells of a deletion that the others have not heard
        // of. There must be no session log: with one, a refresh sends deletions first, and they
        // move the consumer's position past changes that it has yet to get.
        database += "overlay syncprov\nsyncprov-checkpoint 1 1\n";

        let locks = quoted(&folder.join("locks"))?;
        let further_databases = format!(
            r#"database mdb
suffix "{LOCKS_DN}"
directory {locks}
maxsize 1073741824
# Made anew at every start.
dbnosync
access to * by dn.exact="{SERVICE_DN}" write
"#
        );
        let listener = Some(format!("ldaps://{}", own.card.address.to_listen_on()));
        Ok(Self {
            server_id: own.server_id,
            global,
            database,
            further_databases,
            listener,
            certificates,
        })
    }

    /// Returns a comment line for `slapd.conf` with a digest of these settings, to detect a change.
    pub fn mark(&self) -> String {
        let certificates = self.certificates.iter().map(|(_, pem)| pem);
        let parts = [&self.global, &self.database]
            .into_iter()
            .chain(&self.listener)
            .chain(certificates);
        format!("# Replication {}", bytes::fingerprint(parts))
    }
}
