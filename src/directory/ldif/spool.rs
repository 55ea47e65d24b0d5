//! A private copy of the input, which cannot change between two readings.

use std::{
    env,
    fs::{self, File, OpenOptions},
    io::{self, Read, Seek, Write},
    os::unix::fs::OpenOptionsExt,
};

use anyhow::{Context, Result, ensure};
use encoding_rs::{Decoder, DecoderResult, UTF_8};

use crate::base::{bytes, os::files, text};

const CHUNK: u64 = 64 << 10;

/// Copies `input` to a file with no name, dropping a byte-order mark and turning UTF-16 into UTF-8.
pub fn spool(mut input: impl Read) -> Result<File> {
    let mut copy = nameless_file()?;
    let mut start = Vec::new();
    input.by_ref().take(3).read_to_end(&mut start)?;
    let (encoding, mark) = text::sniff(&start);
    let mut input = start.get(mark..).unwrap_or_default().chain(input);
    if encoding == UTF_8 {
        // A fold may split a character, so UTF-8 is validated after unfolding.
        io::copy(&mut input, &mut copy)?;
    } else {
        transcode(
            encoding.new_decoder_without_bom_handling(),
            input,
            &mut copy,
        )?;
    }
    copy.rewind()?;
    Ok(copy)
}

fn transcode(mut decoder: Decoder, mut input: impl Read, copy: &mut File) -> Result<()> {
    let mut line = 1;
    loop {
        let mut raw = Vec::new();
        let is_last = input.by_ref().take(CHUNK).read_to_end(&mut raw)? == 0;
        let mut text = String::with_capacity(2 * raw.len() + 16);
        let (result, _) = decoder.decode_to_string_without_replacement(&raw, &mut text, is_last);
        line += text.matches('\n').count();
        ensure!(
            result == DecoderResult::InputEmpty,
            "line {line} is not valid UTF-16; save the file as UTF-8"
        );
        copy.write_all(text.as_bytes())?;
        if is_last {
            return Ok(());
        }
    }
}

fn nameless_file() -> Result<File> {
    let path = env::temp_dir().join(format!("umbrella-idp-{}", bytes::random_id()));
    let file = OpenOptions::new()
        .read(true)
        .write(true)
        .create_new(true)
        .mode(files::OWNER_ONLY)
        .open(&path)
        .with_context(|| format!("cannot create {}; set TMPDIR", path.display()))?;
    fs::remove_file(&path)?;
    Ok(file)
}
