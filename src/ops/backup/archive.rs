//! The archive: a gzipped tar of plain files, ending in a manifest with the SHA-256 of each.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, BufReader, Read, Write},
    path::{Component, Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use openssl::hash::{Hasher, MessageDigest};
use serde::{Deserialize, Serialize};

use crate::base::{bytes, clock::Time};

const FORMAT: u32 = 1;
const MANIFEST: &str = "manifest.json";
const DAMAGED_MANIFEST: &str = "its manifest is damaged";

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    format: u32,
    pub created: Time,
    pub files: BTreeMap<String, String>,
}

/// Writes an archive. `contents` maps each name in it to the file to read.
pub fn write(out: &File, contents: &BTreeMap<String, PathBuf>, now: Time) -> Result<()> {
    let mut archive = tar::Builder::new(GzEncoder::new(out, Compression::fast()));
    let mut append = |name: &str, size: u64, content: &mut dyn Read| {
        let mut header = tar::Header::new_gnu();
        header.set_size(size);
        header.set_mode(0o600);
        header.set_mtime(now.timestamp().unsigned_abs());
        archive.append_data(&mut header, name, content)
    };
    let mut manifest = Manifest {
        format: FORMAT,
        created: now,
        files: BTreeMap::new(),
    };
    for (name, path) in contents {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        let size = file.metadata()?.len();
        let mut content = Digesting::new(file.take(size))?;
        append(name, size, &mut content)?;
        ensure!(
            content.inner.limit() == 0,
            "{} changed while it was read",
            path.display()
        );
        manifest.files.insert(name.clone(), content.finish()?);
    }
    let manifest = serde_json::to_vec_pretty(&manifest)?;
    append(MANIFEST, manifest.len() as u64, &mut manifest.as_slice())?;
    Ok(archive.into_inner()?.finish()?.sync_all()?)
}

/// Unpacks into an empty folder, and fails unless every byte is as the manifest says.
pub fn unpack(archive: File, folder: &Path) -> Result<Manifest> {
    extract(archive, folder).map_err(|error| match error.downcast_ref::<io::Error>() {
        // An error with no code from the system is gzip's or tar's.
        Some(fault) if fault.raw_os_error().is_none() => {
            tracing::debug!(cause = fault.to_string(), "archive refused");
            anyhow!(match fault.kind() {
                io::ErrorKind::UnexpectedEof => "it is cut short; copy it again",
                _ => "it is not an intact .tar.gz archive, as `backup` writes",
            })
        }
        _ => error,
    })
}

fn extract(archive: File, folder: &Path) -> Result<Manifest> {
    let mut archive = tar::Archive::new(GzDecoder::new(BufReader::new(archive)));
    let mut found = BTreeMap::new();
    for entry in archive.entries()? {
        let entry = entry?;
        let name = entry.path()?.into_owned();
        if entry.header().entry_type().is_dir() {
            continue;
        }
        let stays_inside = name
            .components()
            .all(|part| matches!(part, Component::Normal(_)));
        ensure!(
            stays_inside && entry.header().entry_type().is_file(),
            "it holds {name:?}, which no backup does"
        );
        let path = folder.join(&name);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        let mut content = Digesting::new(entry)?;
        io::copy(&mut content, &mut File::create_new(path)?)?;
        found.insert(name.to_string_lossy().into_owned(), content.finish()?);
    }
    // gzip's own checksum comes last.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;

    found.remove(MANIFEST).context("it has no manifest")?;
    let manifest: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join(MANIFEST))?).context(DAMAGED_MANIFEST)?;
    let format = manifest["format"].as_u64().unwrap_or_default();
    ensure!(
        format <= FORMAT.into(),
        "it has format {format}, and this release reads format {FORMAT}"
    );
    let manifest: Manifest = serde_json::from_value(manifest).context(DAMAGED_MANIFEST)?;
    for name in manifest.files.keys().chain(found.keys()) {
        ensure!(
            manifest.files.get(name) == found.get(name),
            "{name:?} is not as the manifest says"
        );
    }
    Ok(manifest)
}

/// A reader that computes the SHA-256 of what passes through it.
struct Digesting<R> {
    inner: R,
    hasher: Hasher,
}

impl<R> Digesting<R> {
    fn new(inner: R) -> Result<Self> {
        Ok(Self {
            inner,
            hasher: Hasher::new(MessageDigest::sha256())?,
        })
    }

    fn finish(mut self) -> Result<String> {
        Ok(bytes::hex(&self.hasher.finish()?))
    }
}

impl<R: Read> Read for Digesting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.hasher.write_all(&buffer[..length])?;
        Ok(length)
    }
}
