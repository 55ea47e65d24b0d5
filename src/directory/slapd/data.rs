//! Filling and dumping slapd's database with its offline tools.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    os::unix::process::CommandExt,
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use futures_util::future::join_all;

use super::{BASE_TREE, Slapd};
use crate::{
    base::{
        config::OWN_BASE_DN,
        failure::Failure,
        os::{files, service_user::ServiceUser},
    },
    directory::{
        cluster::{self, LOCKS_DN, Member, Place, Position},
        connect::Endpoint,
        entry::Entry,
        ldif,
        pool::Pool,
    },
};

/// How long a failed copy is retried. The other members must restart their slapd before they trust
/// a node that has just joined.
const COPY_RETRY_FOR: Duration = Duration::from_secs(40);

const REPLICATED: &[&str] = &[
    "*",
    "entryUUID",
    "entryCSN",
    "structuralObjectClass",
    "creatorsName",
    "createTimestamp",
    "modifiersName",
    "modifyTimestamp",
];

impl Slapd {
    pub fn has_data(&self) -> bool {
        self.folder.join("data").join("data.mdb").exists()
    }

    /// Gives an empty node its database: a copy of another member's, or else the base tree.
    pub async fn fill(&self) -> Result<()> {
        if self.has_data() {
            return Ok(());
        }
        files::create_private_dir(&self.folder)?;
        let ldif = self.folder.join("load.ldif");
        match self.node.place()? {
            Some(place) => self.copy_from_a_member(&place, &ldif).await?,
            None => files::write(&ldif, BASE_TREE, files::OWNER_ONLY)?,
        }
        let loaded = self.load(&ldif);
        fs::remove_file(&ldif)?;
        loaded
    }

    /// Creates the database from a dump, so that it appears whole or not at all.
    pub fn load(&self, ldif: &Path) -> Result<()> {
        let staging = self.folder.join("data.new");
        let _ = fs::remove_dir_all(&staging);
        files::create_private_dir(&staging)?;
        // In quick mode the file gets the full size at once, and a copy of it may not keep the
        // holes.
        let max_size = 16 * fs::metadata(ldif)?.len() + (8 << 20);
        let server_id = self
            .write_settings(&staging, max_size)?
            .server_id
            .to_string();
        // A copy from a member carries the `contextCSN` from before it was read. For any other
        // dump, `-w` computes it from the entries.
        let position: &[&str] = if self.node.place()?.is_some() {
            &[]
        } else {
            &["-w"]
        };
        self.run_tool(
            &[
                &["add", "-q", "-b", OWN_BASE_DN, "-S", &server_id],
                position,
            ]
            .concat(),
            ldif,
        )?;
        // Quick mode does not wait for the disk.
        File::open(staging.join("data.mdb"))?.sync_all()?;
        let data = self.folder.join("data");
        let _ = fs::remove_dir_all(&data);
        fs::rename(&staging, &data)?;
        self.renew_settings()
    }

    /// Writes a consistent snapshot of every entry. slapd may be running.
    pub fn dump(&self, ldif: &Path) -> Result<()> {
        ensure!(
            self.has_data(),
            "there is no directory in {}",
            self.folder.display()
        );
        self.run_tool(&["cat", "-b", OWN_BASE_DN], ldif)
    }

    pub(super) fn reset_locks(&self) -> Result<()> {
        let (locks, ldif) = (self.folder.join("locks"), self.folder.join("locks.ldif"));
        fs::remove_dir_all(&locks)?;
        files::create_private_dir(&locks)?;
        files::write(
            &ldif,
            format!("dn: {LOCKS_DN}\nobjectClass: applicationProcess\ncn: locks\n"),
            files::PUBLIC,
        )?;
        self.run_tool(&["add", "-b", LOCKS_DN], &ldif)?;
        Ok(fs::remove_file(ldif)?)
    }

    fn run_tool(&self, arguments: &[&str], ldif: &Path) -> Result<()> {
        let mut command = Command::new(self.program()?);
        command
            .arg("-T")
            .args(arguments)
            .arg("-f")
            .arg(self.settings_file());
        // Whoever owns the settings can make slapd load any code, so root must not run it.
        if let Some(user) = ServiceUser::owning(&self.folder) {
            command.uid(user.uid).gid(user.gid);
        }
        match arguments {
            ["cat", ..] => command.stdout(File::create_new(ldif)?),
            _ => command.stdin(File::open(ldif)?),
        };
        let output = command.output()?;
        let stderr = String::from_utf8_lossy(&output.stderr);
        ensure!(
            output.status.success(),
            "slapd -T {} failed: {}",
            arguments.join(" "),
            stderr.trim()
        );
        Ok(())
    }

    async fn copy_from_a_member(&self, place: &Place, ldif: &Path) -> Result<()> {
        let mut sources = Vec::new();
        for member in place.peers().filter(|member| member.votes) {
            sources.push((
                member,
                Pool::new(Endpoint::of_node(&member.card, &self.node)?),
            ));
        }
        ensure!(
            !sources.is_empty(),
            "there is no directory here and no other member to copy it from; restore a backup"
        );
        let deadline = Instant::now() + COPY_RETRY_FOR;
        loop {
            match copy(place, &sources, ldif).await {
                Err(_) if Instant::now() < deadline => {
                    tokio::time::sleep(Duration::from_millis(200)).await
                }
                copied => {
                    return copied.context("the directory could not be copied from another member");
                }
            }
        }
    }
}

/// Dumps the directory of an up-to-date member to `ldif`.
///
/// Replication never brings a node the changes that it made itself. So a node that has been a voter
/// must copy from a member that holds every acknowledged change.
async fn copy(place: &Place, sources: &[(&Member, Pool)], ldif: &Path) -> Result<()> {
    let positions = join_all(sources.iter().map(|(_, pool)| cluster::position(pool))).await;
    let (mut answers, mut unreachable) = (Vec::new(), Vec::new());
    for ((member, pool), position) in sources.iter().zip(positions) {
        match position {
            Ok(position) => answers.push((pool, position)),
            Err(failure) => unreachable.push((*member, failure)),
        }
    }
    let is_unavailable = |member: &Member| {
        place.own.as_ref() == Some(member) || unreachable.iter().any(|(other, _)| *other == member)
    };
    let has_voted = place.own.as_ref().is_some_and(|own| own.votes);
    if let Some((member, failure)) = unreachable.first()
        && (answers.is_empty() || has_voted && place.membership.is_majority(is_unavailable))
    {
        bail!(
            "the node at {} must answer, or be removed with --lost ({failure})",
            member.card.address
        );
    }
    let target = Position::joined(answers.iter().map(|(_, position)| position));
    // Read the position before the entries, so that replication brings whatever changes meanwhile.
    let mut source = None;
    for (pool, _) in answers {
        let position = cluster::position(pool).await?;
        source = source.or(position.covers(&target).then_some((pool, position)));
    }
    let (pool, position) = source.context("no member holds all that the others do")?;

    let _ = fs::remove_file(ldif);
    let mut out = BufWriter::new(File::create_new(ldif)?);
    let mut write = |mut entry: Entry| {
        if entry.dn.eq_ignore_ascii_case(OWN_BASE_DN) {
            entry = entry.with("contextCSN", position.changes());
        }
        ldif::write_entry(&mut out, &entry).map_err(Failure::internal)
    };
    pool.each(OWN_BASE_DN, "(objectClass=*)", REPLICATED, &mut write)
        .await?;
    Ok(out.flush()?)
}
