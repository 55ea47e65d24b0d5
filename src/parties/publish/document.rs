//! A signed document, held only in its compressed form.

use std::{
    io::{self, Cursor, Read, Write},
    sync::Arc,
};

use flate2::{Compression, bufread::GzDecoder, write::GzEncoder};

use crate::base::bytes;

const CHUNK: u64 = 64 << 10;

pub struct Document {
    pub digest: String,
    /// The size of the uncompressed XML, in bytes.
    pub size: u64,
    pub gzip: Arc<[u8]>,
}

impl Document {
    pub(super) fn new(xml: &str) -> anyhow::Result<Self> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(xml.as_bytes())?;
        Ok(Self {
            digest: bytes::fingerprint([xml]),
            size: xml.len() as u64,
            gzip: encoder.finish()?.into(),
        })
    }

    /// Decompresses the XML, chunk by chunk.
    pub fn chunks(&self) -> impl Iterator<Item = io::Result<Vec<u8>>> + use<> {
        let mut decoder = GzDecoder::new(Cursor::new(self.gzip.clone()));
        std::iter::from_fn(move || {
            let mut chunk = Vec::new();
            match decoder.by_ref().take(CHUNK).read_to_end(&mut chunk) {
                Ok(0) => None,
                read => Some(read.map(|_| chunk)),
            }
        })
    }
}
