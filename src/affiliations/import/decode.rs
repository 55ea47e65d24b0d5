//! Streams a text file as UTF-8 whose lines end in `\n`.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use crate::base::text::spreadsheet;

const CHUNK: u64 = 64 * 1024;

pub struct Utf8<R> {
    file: R,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    /// Whether the encoding is a single-byte code page. One accepts any bytes, so a wrong choice
    /// would pass unnoticed.
    is_code_page: bool,
    line: usize,
    after_return: bool,
    at_end: bool,
}

impl<R: Read> Utf8<R> {
    pub fn new(mut file: R, stated: Option<&'static Encoding>) -> io::Result<Self> {
        let start = chunk(&mut file)?;
        let encoding =
            spreadsheet::encoding(&start, stated.unwrap_or(UTF_8)).map_err(io::Error::other)?;
        let mut reader = Self {
            file,
            decoder: encoding.new_decoder_with_bom_removal(),
            decoded: Cursor::default(),
            is_code_page: encoding.is_single_byte(),
            line: 1,
            after_return: false,
            at_end: false,
        };
        reader.decode(&start)?;
        Ok(reader)
    }

    fn decode(&mut self, bytes: &[u8]) -> io::Result<()> {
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

fn chunk(file: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(CHUNK).read_to_end(&mut bytes)?;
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
