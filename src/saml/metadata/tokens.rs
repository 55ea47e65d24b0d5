//! Walks a stream of XML from tag to tag in bounded memory, copying the elements that are wanted.

use std::io::{BufRead, Read, Take};

use quick_xml::{
    Reader, Writer,
    events::{BytesStart, Event},
};

use crate::saml::{
    Error, MAX_ENTITY,
    error::{malformed, too_large},
    xml::{Utf8Stream, dtd_refused, ill_formed, too_deep},
};

/// This limit and the next bound memory: one tag, comment or CDATA section is held whole, and so is
/// the name of each open element. Within them, an entity that breaks its own limits is skipped;
/// beyond them, reading stops.
const MAX_MARKUP: u64 = 8 * MAX_ENTITY as u64;
const MAX_OPEN_ELEMENTS: usize = 1 << 20;

pub enum Tag {
    Start(BytesStart<'static>),
    End,
    EndOfFile,
}

pub struct Tokens<R> {
    reader: Reader<Take<Utf8Stream<R>>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl<R: Read> Tokens<R> {
    pub fn new(input: R) -> Self {
        let mut reader = Reader::from_reader(Utf8Stream::new(input).take(MAX_MARKUP));
        reader.config_mut().check_comments = true;
        Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
        }
    }

    /// Returns the next start or end tag, and whether the element is empty, so that no end tag
    /// follows.
    pub fn next_tag(&mut self) -> Result<(Tag, bool), Error> {
        loop {
            let mut has_text = false;
            self.text(|text| has_text |= !text.trim_ascii().is_empty())?;
            let is_outside = self.depth == 0;
            if has_text && is_outside {
                return Err(malformed(
                    "the input is not XML, or has text outside its root",
                ));
            }
            match self.markup()? {
                Event::Start(tag) => return Ok((Tag::Start(tag.into_owned()), false)),
                Event::Empty(tag) => return Ok((Tag::Start(tag.into_owned()), true)),
                Event::End(_) => return Ok((Tag::End, false)),
                Event::Eof => return Ok((Tag::EndOfFile, false)),
                Event::CData(_) if is_outside => return Err(ill_formed("CDATA outside the root")),
                _ => {}
            }
        }
    }

    /// Reads up to the end of the element that has just started, and appends all of that to `copy`.
    /// The copy stops growing once it is longer than an entity may be.
    pub fn finish_element(&mut self, copy: &mut Vec<u8>) -> Result<(), Error> {
        let level = self.depth;
        while self.depth >= level {
            self.text(|text| {
                if copy.len() <= MAX_ENTITY {
                    copy.extend(text);
                }
            })?;
            let event = self.markup()?;
            if copy.len() <= MAX_ENTITY {
                Writer::new(&mut *copy)
                    .write_event(event)
                    .map_err(ill_formed)?;
            }
        }
        Ok(())
    }

    /// Passes the text before the next markup to `each` in pieces, as the parser would hold it
    /// whole.
    fn text(&mut self, mut each: impl FnMut(&[u8])) -> Result<(), Error> {
        loop {
            self.reader.get_mut().set_limit(MAX_MARKUP);
            let mut stream = self.reader.stream();
            let available = match stream.fill_buf() {
                Ok(available) => available,
                Err(error) => return Err(explain(self.reader.get_mut(), error)),
            };
            let text = available
                .split(|byte| *byte == b'<')
                .next()
                .unwrap_or_default();
            if text.is_empty() {
                return Ok(());
            }
            each(text);
            let length = text.len();
            stream.consume(length);
        }
    }

    fn markup(&mut self) -> Result<Event<'_>, Error> {
        self.buffer.clear();
        let event = (self.reader.read_event_into(&mut self.buffer))
            .map_err(|error| explain(self.reader.get_mut(), error))?;
        match event {
            Event::Start(_) if self.depth >= MAX_OPEN_ELEMENTS => return Err(too_deep()),
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::DocType(_) => return Err(dtd_refused()),
            Event::Eof if self.depth > 0 => {
                return Err(ill_formed("it ends before its root is closed"));
            }
            _ => {}
        }
        Ok(event)
    }
}

fn explain<R: Read>(input: &mut Take<Utf8Stream<R>>, error: impl std::fmt::Display) -> Error {
    match input.get_mut().fault() {
        Some(fault) => fault,
        None if input.limit() == 0 => too_large("a single tag or comment", MAX_MARKUP),
        None => ill_formed(error),
    }
}
