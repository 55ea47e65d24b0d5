//! The logo that our metadata names: a PNG, which every discovery service shows.

use std::{fs::File, io::Read, path::PathBuf};

use crate::{
    base::{
        config::{Config, DEFAULT_LOOK},
        templates::STATIC,
    },
    saml::Logo,
};

const PNG: &str = "logo.png";
const SVG: &str = "logo.svg";
/// The width and height of the built-in files.
const BUILT_IN_SIZE: (u32, u32) = (80, 60);
/// The signature of a PNG file, and the start of the chunk that holds its size (RFC 2083, 4.1.1).
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

/// Chooses the operator's own PNG if there is one. Ours never stands in for an operator's SVG.
pub fn logo(config: &Config) -> Logo {
    let own = |name: &str| {
        let path = config.templates_dir.as_ref()?.join(STATIC).join(name);
        path.is_file().then_some(path)
    };
    let of_look = (config.looks.get(DEFAULT_LOOK)).and_then(|look| look.logo.as_deref());
    let own_png = [Some(PNG), of_look]
        .into_iter()
        .flatten()
        .find_map(|name| Some((name, png_size(own(name)?)?)));
    let (name, (width, height)) = match own_png {
        Some(found) => found,
        None if own(SVG).or_else(|| own(PNG)).is_some() => (SVG, BUILT_IN_SIZE),
        None => (PNG, BUILT_IN_SIZE),
    };
    let mut url = config.url(&format!("/{STATIC}"));
    url.extend(percent_encoding::utf8_percent_encode(name, NOT_IN_PATH));
    Logo { url, width, height }
}

const NOT_IN_PATH: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// Returns the width and height of a PNG file, or `None` if it is not one.
fn png_size(path: PathBuf) -> Option<(u32, u32)> {
    let mut head = [0; PNG_START.len() + 8];
    File::open(path).ok()?.read_exact(&mut head).ok()?;
    let (&[width, height], _) = head.strip_prefix(PNG_START)?.as_chunks() else {
        return None;
    };
    let size = (u32::from_be_bytes(width), u32::from_be_bytes(height));
    (size.0 > 0 && size.1 > 0).then_some(size)
}
