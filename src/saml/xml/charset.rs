//! Turns XML in any encoding into UTF-8, as a stream (XML 1.0, appendix F).

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    base::cause,
    saml::{
        Error, MAX_AGGREGATE,
        error::{excerpt, malformed, too_large},
    },
};

const CHUNK: u64 = 64 << 10;

/// Decodes a document to text, by its byte-order mark or its declared encoding.
pub fn decode_xml(bytes: &[u8]) -> Result<String, Error> {
    let mut text = String::with_capacity(bytes.len());
    let mut stream = Utf8Stream::new(bytes);
    match stream.read_to_string(&mut text) {
        Ok(_) => Ok(text),
        Err(error) => Err(stream
            .fault()
            .unwrap_or_else(|| malformed(error.to_string()))),
    }
}

pub struct Utf8Stream<R> {
    input: R,
    decoder: Option<Decoder>,
    decoded: String,
    consumed: usize,
    total: u64,
    ended: bool,
    fault: Option<Error>,
}

impl<R: Read> Utf8Stream<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            decoder: None,
            decoded: String::new(),
            consumed: 0,
            total: 0,
            ended: false,
            fault: None,
        }
    }

    /// Takes the cause of the last failed read.
    pub fn fault(&mut self) -> Option<Error> {
        self.fault.take()
    }

    fn decode_chunk(&mut self) -> Result<(), Error> {
        let mut raw = Vec::new();
        let count = (self.input.by_ref().take(CHUNK).read_to_end(&mut raw))
            .map_err(|error| malformed(format!("the XML cannot be read: {}", cause::of(&error))))?;
        self.ended = (count as u64) < CHUNK;
        self.total += count as u64;
        if self.total > MAX_AGGREGATE {
            return Err(too_large("the metadata", MAX_AGGREGATE));
        }
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            // A byte-order mark, which the decoder looks for itself, outranks the declaration.
            unset => unset.insert(encoding_of(&raw)?.new_decoder()),
        };
        self.consumed = 0;
        self.decoded.clear();
        let room = decoder.max_utf8_buffer_length_without_replacement(count);
        self.decoded.reserve(room.unwrap_or_default());
        match decoder.decode_to_string_without_replacement(&raw, &mut self.decoded, self.ended) {
            (DecoderResult::InputEmpty, _) => Ok(()),
            _ => Err(malformed(format!(
                "the XML is not valid {} text",
                decoder.encoding().name()
            ))),
        }
    }
}

impl<R: Read> BufRead for Utf8Stream<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed >= self.decoded.len() && !self.ended {
            if let Err(fault) = self.decode_chunk() {
                self.fault = Some(fault);
                return Err(io::ErrorKind::InvalidData.into());
            }
        }
        Ok((self.decoded.as_bytes().get(self.consumed..)).unwrap_or_default())
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read> Read for Utf8Stream<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

fn encoding_of(start: &[u8]) -> Result<&'static Encoding, Error> {
    match start {
        [b'<', 0, ..] => return Ok(UTF_16LE),
        [0, b'<', ..] => return Ok(UTF_16BE),
        _ => {}
    }
    let mut reader = quick_xml::Reader::from_reader(start.trim_ascii_start());
    let Ok(quick_xml::events::Event::Decl(declaration)) = reader.read_event() else {
        return Ok(UTF_8);
    };
    let Some(Ok(label)) = declaration.encoding() else {
        return Ok(UTF_8);
    };
    match Encoding::for_label_no_replacement(&label) {
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        Some(encoding) => Ok(encoding.output_encoding()),
        None => Err(malformed(format!(
            "the XML declares the unknown encoding \"{}\"",
            excerpt(&String::from_utf8_lossy(&label))
        ))),
    }
}
