//! The files below `/static/`. `style.css` is all of `static/css/`, joined in the order of their
//! names.

use std::{borrow::Cow, collections::BTreeMap};

use actix_web::web::Bytes;

use crate::base::{
    bytes,
    templates::{Files, STATIC},
    text,
};

pub struct Assets {
    files: BTreeMap<String, Bytes>,
    /// A digest of all the files. It changes with any of them, so browsers can cache them for long.
    pub version: String,
}

impl Assets {
    pub fn new(all: Files) -> Self {
        let mut files = BTreeMap::new();
        let mut style = String::new();
        for (path, content) in all {
            match (path.strip_prefix(STATIC), content) {
                (Some(name), content) if name.starts_with("css/") => {
                    style += &text::decode(&content)
                        .unwrap_or_else(|_| String::from_utf8_lossy(&content).into());
                }
                (Some(name), Cow::Borrowed(content)) => {
                    drop(files.insert(name.to_owned(), Bytes::from_static(content)))
                }
                (Some(name), Cow::Owned(content)) => {
                    drop(files.insert(name.to_owned(), content.into()))
                }
                (None, _) => {}
            }
        }
        files.entry("style.css".into()).or_insert(style.into());
        Self {
            version: bytes::fingerprint(files.values()).chars().take(8).collect(),
            files,
        }
    }

    pub fn get(&self, name: &str) -> Option<(&'static str, Bytes)> {
        let media_type = match name.rsplit('.').next()?.to_ascii_lowercase().as_str() {
            "css" => "text/css; charset=utf-8",
            "js" => "text/javascript; charset=utf-8",
            "svg" => "image/svg+xml",
            "png" => "image/png",
            "jpg" | "jpeg" => "image/jpeg",
            "pdf" => "application/pdf",
            _ => "application/octet-stream",
        };
        Some((media_type, self.files.get(name)?.clone()))
    }
}
