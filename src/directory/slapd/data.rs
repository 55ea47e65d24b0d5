//! Filling and dumping slapd's database with its offline tools.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

use super::{BASE_TREE, Slapd};
use crate::{
    config::OWN_BASE_DN,
    directory::{
        cluster::{self, Card, LOCKS_DN, Place},
        connect::Endpoint,
        entry::Entry,
        ldif,
        pool::Pool,
    },
    failure::Failure,
    files,
};

/// The others restart their slapd before they trust a node that has just joined.
const WAIT_FOR_A_MEMBER: Duration = Duration::from_secs(40);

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

    /// Makes the database from a dump. It appears whole or not at all.
    pub fn load(&self, ldif: &Path) -> Result<()> {
        let draft = self.folder.join("data.new");
        let _ = fs::remove_dir_all(&draft);
        files::create_private_dir(&draft)?;
        let server_id = self.write_settings(&draft)?.server_id.to_string();
        // A copy brings the position from before it was read. Any other gets that of its entries.
        let position: &[&str] = if self.node.place()?.is_some() {
            &[]
        } else {
            &["-w"]
        };
        self.tool(
            &[
                &["add", "-q", "-b", OWN_BASE_DN, "-S", &server_id],
                position,
            ]
            .concat(),
            ldif,
        )?;
        // Quick mode does not wait for the disk.
        File::open(draft.join("data.mdb"))?.sync_all()?;
        files::give_to_folder_owner(&draft)?;
        let data = self.folder.join("data");
        let _ = fs::remove_dir_all(&data);
        fs::rename(&draft, &data)?;
        self.write_settings(&data).map(drop)
    }

    /// Writes every entry as it was at one instant. slapd may be running.
    pub fn dump(&self, ldif: &Path) -> Result<()> {
        ensure!(
            self.has_data(),
            "there is no directory in {}",
            self.folder.display()
        );
        self.tool(&["cat", "-b", OWN_BASE_DN], ldif)
    }

    pub(super) fn empty_locks(&self) -> Result<()> {
        let (locks, ldif) = (self.folder.join("locks"), self.folder.join("locks.ldif"));
        fs::remove_dir_all(&locks)?;
        files::create_private_dir(&locks)?;
        files::write(
            &ldif,
            format!("dn: {LOCKS_DN}\nobjectClass: applicationProcess\ncn: locks\n"),
            files::PUBLIC,
        )?;
        self.tool(&["add", "-b", LOCKS_DN], &ldif)?;
        files::give_to_folder_owner(&locks)?;
        Ok(fs::remove_file(ldif)?)
    }

    fn tool(&self, arguments: &[&str], ldif: &Path) -> Result<()> {
        let mut tool = Command::new(self.program()?);
        let output = tool
            .arg("-T")
            .args(arguments)
            .arg("-f")
            .arg(self.settings_file())
            .arg("-l")
            .arg(ldif)
            .output()?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(
            output.status.success(),
            "slapd -T {} failed: {}",
            arguments.join(" "),
            complaint.trim()
        );
        Ok(())
    }

    async fn copy_from_a_member(&self, place: &Place, ldif: &Path) -> Result<()> {
        let deadline = Instant::now() + WAIT_FOR_A_MEMBER;
        let mut last_problem = anyhow::anyhow!("there is no other member; restore a backup");
        let sources: Vec<_> = place.peers().filter(|member| member.votes).collect();
        for source in sources
            .iter()
            .cycle()
            .take_while(|_| Instant::now() < deadline)
        {
            match self.copy_from(&source.card, ldif).await {
                Ok(()) => return Ok(()),
                Err(problem) => last_problem = problem,
            }
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
        Err(last_problem).context("the directory could not be copied from another member")
    }

    async fn copy_from(&self, source: &Card, ldif: &Path) -> Result<()> {
        let pool = Pool::new(Endpoint::of_node(source, &self.node)?);
        // Read first: replication then brings all that changes while the entries are read.
        let position = cluster::position(&pool).await?;
        let mut out = BufWriter::new(File::create(ldif)?);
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
}
