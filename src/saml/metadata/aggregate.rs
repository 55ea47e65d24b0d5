//! Reads one entity or an aggregate as a stream (Metadata 2.3).
//!
//! Each EntityDescriptor is cut out, given what it inherits from its groups, and parsed on its own,
//! so a bad one costs only itself. What breaks the structure of the whole document is an error.

use std::{collections::HashSet, io::Read};

use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};

use super::{
    MAX_ENTITY_ID, ServiceProvider, check_expiry,
    scope::{Scope, StartTag},
    tokens::{Tag, Tokens},
};
use crate::{
    base::{
        bytes,
        clock::{Span, Time},
    },
    saml::{
        Error,
        error::malformed,
        xml::{MAX_DEPTH, ill_formed, too_deep},
    },
};

const ENTITY: &[u8] = b"EntityDescriptor";
const GROUP: &[u8] = b"EntitiesDescriptor";

#[derive(Debug)]
pub enum Entity {
    Usable {
        sp: Box<ServiceProvider>,
        /// A standalone EntityDescriptor, with the namespaces and `validUntil` that it inherited.
        xml: String,
    },
    Skipped {
        entity_id: String,
        reason: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MetadataRoot {
    pub valid_until: Option<Time>,
    pub cache_duration: Option<Span>,
    /// The `creationInstant` of an aggregate's PublicationInfo.
    pub created: Option<Time>,
}

/// Reads metadata, and calls `each` for every entity in turn. An error may follow such calls, so
/// store nothing until this returns. Signatures are not checked here: see
/// [`signed_root`](crate::saml::signed_root).
pub fn read_metadata(
    input: impl Read,
    now: Time,
    each: impl FnMut(Entity),
) -> Result<MetadataRoot, Error> {
    let mut walk = Walk {
        tokens: Tokens::new(input),
        seen: HashSet::new(),
        created: None,
        now,
        each,
    };
    let (Tag::Start(start), is_empty) = walk.tokens.next_tag()? else {
        return Err(malformed("the metadata is empty"));
    };
    let head = Scope::default().enter(&start)?;
    let head = head.filter(|_| is_member(&start)).ok_or_else(|| {
        malformed("the root is not a SAML 2.0 EntityDescriptor or EntitiesDescriptor")
    })?;
    let (valid_until, cache_duration) = (head.scope.valid_until, head.cache_duration);
    check_expiry(valid_until, now)?;
    walk.member(&start, is_empty, Ok(head), 1)?;
    match walk.tokens.next_tag()? {
        (Tag::EndOfFile, _) => Ok(MetadataRoot {
            valid_until,
            cache_duration,
            created: walk.created,
        }),
        _ => Err(ill_formed("it has more than one root")),
    }
}

struct Walk<R, F> {
    tokens: Tokens<R>,
    /// Fingerprints of the entityIDs so far.
    seen: HashSet<String>,
    created: Option<Time>,
    now: Time,
    each: F,
}

/// A value, or the reason to skip an entity: a fault in its start tag, or in that of a group around
/// it.
type Skippable<T> = Result<T, String>;

impl<R: Read, F: FnMut(Entity)> Walk<R, F> {
    fn member(
        &mut self,
        start: &BytesStart,
        is_empty: bool,
        head: Skippable<StartTag>,
        depth: usize,
    ) -> Result<(), Error> {
        match start.local_name().as_ref() {
            _ if depth > MAX_DEPTH => Err(too_deep()),
            ENTITY => self.entity(start, is_empty, head),
            _ if is_empty => Ok(()),
            _ => self.group(&head.map(|head| head.scope), depth),
        }
    }

    fn group(&mut self, scope: &Skippable<Scope>, depth: usize) -> Result<(), Error> {
        while let (Tag::Start(start), is_empty) = self.tokens.next_tag()? {
            let head = match scope {
                _ if !is_member(&start) => None,
                Ok(scope) => scope.enter(&start).map_err(|it| it.to_string()).transpose(),
                Err(reason) => Some(Err(reason.clone())),
            };
            match head {
                Some(head) => self.member(&start, is_empty, head, depth + 1)?,
                None if is_empty => {}
                None => {
                    let mut content = Vec::new();
                    self.tokens.finish_element(&mut content)?;
                    if depth == 1 && start.local_name().as_ref() == b"Extensions" {
                        self.created = creation_instant(&content);
                    }
                }
            }
        }
        Ok(())
    }

    fn entity(
        &mut self,
        start: &BytesStart,
        is_empty: bool,
        head: Skippable<StartTag>,
    ) -> Result<(), Error> {
        let mut xml = head
            .as_ref()
            .map_or(Vec::new(), |it| it.tag.clone().into_bytes());
        if is_empty {
            xml.extend(b"/>");
        } else {
            xml.push(b'>');
            self.tokens.finish_element(&mut xml)?;
        }
        let entity_id = entity_id(start).unwrap_or_default();
        let is_first = entity_id.is_empty() || self.seen.insert(bytes::fingerprint([&entity_id]));
        // Only a copy that was cut off at the limit can end inside a character.
        let xml = String::from_utf8_lossy(&xml).into_owned();
        let sp = match head {
            Ok(_) if is_first => {
                ServiceProvider::parse(&xml, self.now).map_err(|it| it.to_string())
            }
            Ok(_) => Err("it is a duplicate: an earlier entity has the same entityID".to_owned()),
            Err(reason) => Err(reason),
        };
        (self.each)(match sp {
            Ok(sp) => Entity::Usable {
                sp: Box::new(sp),
                xml,
            },
            Err(reason) => Entity::Skipped { entity_id, reason },
        });
        Ok(())
    }
}

fn is_member(start: &BytesStart) -> bool {
    [ENTITY, GROUP].contains(&start.local_name().as_ref())
}

/// Reads the `creationInstant` of PublicationInfo (Registration and Publication Information,
/// 2.2.1).
fn creation_instant(extensions: &[u8]) -> Option<Time> {
    let mut reader = Reader::from_reader(extensions);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag)
                if tag.local_name().as_ref() == b"PublicationInfo" =>
            {
                let instant = tag.try_get_attribute("creationInstant").ok()??;
                return String::from_utf8_lossy(&instant.value).parse().ok();
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// Returns the entityID in a form that is safe to print, even if the entity is not usable.
fn entity_id(start: &BytesStart) -> Option<String> {
    let attribute = start.try_get_attribute("entityID").ok()??;
    let id = (attribute.normalized_value(XmlVersion::Implicit1_0))
        .unwrap_or_else(|_| String::from_utf8_lossy(&attribute.value));
    let printable = |c: char| {
        if c.is_control() {
            char::REPLACEMENT_CHARACTER
        } else {
            c
        }
    };
    Some(
        id.trim_ascii()
            .chars()
            .take(MAX_ENTITY_ID)
            .map(printable)
            .collect(),
    )
}
