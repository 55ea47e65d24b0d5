//! Streams a text file as UTF-8 whose lines end in `\n`.
//!
//! A file that neither marks its encoding nor has one stated is judged where it first leaves ASCII:
//! it is UTF-8 if a line there is, and otherwise Windows-1252, as Excel saves plain "CSV".

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use crate::base::text::{self, spreadsheet};

const CHUNK: u64 = 64 * 1024;

pub struct Utf8<R> {
    file: BufReader<R>,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    /// Whether the encoding is a single-byte code page. One accepts any bytes, so a wrong choice
    /// would pass unnoticed.
    is_code_page: bool,
    guess: Guess,
    line: usize,
    after_return: bool,
    at_end: bool,
}

#[derive(PartialEq)]
enum Guess {
    NotNeeded,
    /// All has been ASCII so far.
    Pending,
    Windows1252,
}

impl<R: Read> Utf8<R> {
    pub fn new(file: R, stated: Option<&'static Encoding>) -> io::Result<Self> {
        let mut file = BufReader::new(file);
        let start = chunk(&mut file)?;
        let encoding =
            spreadsheet::encoding(&start, stated.unwrap_or(UTF_8)).map_err(io::Error::other)?;
        let is_known = stated.is_some() || text::sniff(&start) != (UTF_8, 0);
        let mut reader = Self {
            file,
            decoder: encoding.new_decoder_with_bom_removal(),
            decoded: Cursor::default(),
            is_code_page: encoding.is_single_byte(),
            guess: if is_known {
                Guess::NotNeeded
            } else {
                Guess::Pending
            },
            line: 1,
            after_return: false,
            at_end: false,
        };
        reader.decode(&start)?;
        Ok(reader)
    }

    /// Returns whether the file has been taken for Windows-1252, with nothing to confirm it.
    pub fn is_guessed(&self) -> bool {
        self.guess == Guess::Windows1252
    }

    fn guess(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.guess == Guess::NotNeeded || bytes.is_ascii() {
            return Ok(());
        }
        // A chunk can end inside a character only if its last line is very long.
        let is_cut_utf8 = bytes.len() as u64 == 2 * CHUNK
            && str::from_utf8(bytes).is_err_and(|error| error.error_len().is_none());
        match (
            is_cut_utf8 || spreadsheet::has_utf8_line(bytes),
            self.is_guessed(),
        ) {
            (true, true) => {
                return Err(io::Error::other(
                    "the file mixes UTF-8 with a code page; save it as UTF-8, or name the code page with --encoding",
                ));
            }
            (true, false) => self.guess = Guess::NotNeeded,
            (false, _) => {
                self.guess = Guess::Windows1252;
                self.decoder = WINDOWS_1252.new_decoder_without_bom_handling();
            }
        }
        Ok(())
    }

    fn decode(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.guess(bytes)?;
        if self.is_code_page && self.line == 1 && !bytes.is_ascii() && str::from_utf8(bytes).is_ok()
        {
            return Err(io::Error::other("the file is UTF-8; leave out --encoding"));
        }
        self.at_end = bytes.is_empty();
        let room = self
            .decoder
            .max_utf8_buffer_length_without_replacement(bytes.len());
        let mut text = String::with_capacity(room.unwrap_or_default());
        let (result, _) =
            self.decoder
                .decode_to_string_without_replacement(bytes, &mut text, self.at_end);
        if !text.is_empty() {
            let rest = text.strip_prefix('\n').filter(|_| self.after_return);
            let unified = rest
                .unwrap_or(&text)
                .replace("\r\n", "\n")
                .replace('\r', "\n");
            self.after_return = text.ends_with('\r');
            self.line += unified.matches('\n').count();
            self.decoded = Cursor::new(unified.into_bytes());
        }
        if result != DecoderResult::InputEmpty {
            return Err(io::Error::other(format!(
                "line {} is not valid {}; save the file as UTF-8, or name its code page, as in --encoding windows-1252",
                self.line,
                self.decoder.encoding().name()
            )));
        }
        Ok(())
    }
}

/// Reads a chunk, and then up to as much again to finish its last line.
fn chunk(mut file: impl BufRead) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.by_ref().take(CHUNK).read_to_end(&mut bytes)?;
    file.take(CHUNK).read_until(b'\n', &mut bytes)?;
    Ok(bytes)
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoded.read(buffer)?;
            if count > 0 || self.at_end || buffer.is_empty() {
                return Ok(count);
            }
            let bytes = chunk(&mut self.file)?;
            self.decode(&bytes)?;
        }
    }
}
