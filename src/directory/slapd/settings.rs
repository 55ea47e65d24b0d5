//! The text of `slapd.conf`.

use std::path::Path;

use anyhow::Result;

use super::{
    ADMIN_DN,
    access::{SERVICE_DN, access_rules, limits, ssha},
    installation::Installation,
    quoting::quoted,
    replication::Replication,
};
use crate::base::{bytes, config::OWN_BASE_DN, secret::Secret};

/// The attributes that have an equality index.
pub const INDEXES: &[&str] = &[
    "objectClass,entryUUID,entryCSN",
    "EAAHash,uid,mail,umbrellaFormerHash,umbrellaRole",
    "cn,umbrellaSource,umbrellaKind,umbrellaOwner,umbrellaExpires,umbrellaLookup",
];

/// The database's maximum size. It reserves address space, not disk: the file grows as it fills.
pub const MAX_SIZE: u64 = 16 << 30;

pub fn render(
    installation: &Installation,
    replication: &Replication,
    folder: &Path,
    (data, room): (&Path, u64),
    admin_password: &Secret,
) -> Result<String> {
    let mut loads = String::new();
    for name in ["core", "cosine", "inetorgperson"] {
        loads += &format!(
            "include {}\n",
            quoted(&installation.schemas.join(format!("{name}.schema")))?
        );
    }
    loads += &format!("include {}\n", quoted(&folder.join("umbrella.schema"))?);
    for module in &installation.modules {
        loads += &format!("moduleload {}\n", quoted(module)?);
    }
    let user = rustix::process::geteuid().as_raw();
    let data = quoted(data)?;
    let admin_hash = ssha(admin_password, &bytes::random::<8>());
    let limits = limits(SERVICE_DN);
    let indexes: String = INDEXES
        .iter()
        .flat_map(|names| ["index ", names, " eq\n"])
        .collect();
    let access = access_rules(OWN_BASE_DN, SERVICE_DN)
        .map(|rule| format!("access {rule}\n"))
        .concat();
    let mark = replication.mark();
    let Replication {
        server_id,
        global,
        database,
        further_databases,
        ..
    } = replication;
    Ok(format!(
        r#"# Written by umbrella-idp at every start. Changes here are lost.
{mark}
{loads}
serverID {server_id}
{global}loglevel none
threads 16
# A record may be larger than slapd's default allows.
sockbuf_max_incoming_auth 33554431
authz-regexp "^gidNumber=[0-9]+\\+uidNumber=({user}|0),cn=peercred,cn=external,cn=auth$" "{SERVICE_DN}"
access to dn.base="" by users read
access to dn.base="cn=Subschema" by users read

database mdb
suffix "{OWN_BASE_DN}"
directory {data}
maxsize {room}
rootdn "{ADMIN_DN}"
rootpw {admin_hash}
limits {limits}

{indexes}
{access}
{database}
{further_databases}"#
    ))
}
