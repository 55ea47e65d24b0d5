//! The looks, ready for pages. `palette` makes their colours, and `web::look_choice` says which one
//! a request gets.
//!
//! All looks share one style sheet, and a logo stands inside the page. So no request to the central
//! host names a look, and not even a proxy's log can tell which facility a person came from.

mod palette;

use anyhow::{Context, Result, bail, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use minijinja::{Value, context};

use crate::base::{
    bytes,
    config::{Config, DEFAULT_LOOK, LookSettings},
    templates::{Files, STATIC},
};

const MAX_LOGO_KIB: usize = 64;

#[derive(Clone)]
pub struct Look {
    /// A digest of the name. It has the same length for every look, so that a sealed one gives
    /// nothing away.
    pub id: String,
    /// The value that templates get as `look`.
    pub shown: Value,
}

pub struct Looks {
    pub default: Look,
    configured: Vec<(Look, LookSettings)>,
}

impl Looks {
    /// Builds the configured looks, and adds their colours to the style sheets among `files`.
    pub fn new(config: &Config, files: &mut Files) -> Result<Self> {
        let mut looks = Self {
            default: Look::new(config, DEFAULT_LOOK, &LookSettings::default(), files)?,
            configured: Vec::new(),
        };
        let mut style = String::new();
        for (name, settings) in &config.looks {
            let look = Look::new(config, name, settings, files)?;
            style += &palette::style(&format!(":root.look-{}", look.id), settings);
            if name == DEFAULT_LOOK {
                looks.default = look.clone();
            }
            looks.configured.push((look, settings.clone()));
        }
        files.insert(
            format!("{STATIC}css/looks-colours.css"),
            style.into_bytes().into(),
        );
        Ok(looks)
    }

    pub fn find(&self, wanted: impl Fn(&Look, &LookSettings) -> bool) -> Option<Look> {
        let found = self
            .configured
            .iter()
            .find(|(look, settings)| wanted(look, settings));
        found.map(|(look, _)| look.clone())
    }
}

impl Look {
    fn new(config: &Config, name: &str, settings: &LookSettings, files: &Files) -> Result<Self> {
        let id: String = bytes::fingerprint([name]).chars().take(12).collect();
        let logo = settings.logo.as_ref().map(|file| logo(file, files));
        let shown = context! {
            id,
            name => settings.name.as_ref().unwrap_or(&config.name),
            layout => settings.layout,
            logo => logo.transpose().with_context(|| format!("looks.{name}.logo cannot be used"))?,
        };
        Ok(Self { id, shown })
    }
}

/// Returns a logo as a `data:` URL.
fn logo(file: &str, files: &Files) -> Result<String> {
    let content = files
        .get(&format!("{STATIC}{file}"))
        .with_context(|| format!("there is no {STATIC}{file} in templates_dir"))?;
    let kind = match file.to_ascii_lowercase().rsplit('.').next() {
        Some("svg") => "svg+xml",
        Some("png") => "png",
        Some("jpg" | "jpeg") => "jpeg",
        Some("webp") => "webp",
        _ => bail!("{file} is not an SVG, PNG, JPEG or WebP file"),
    };
    ensure!(
        content.len() <= MAX_LOGO_KIB << 10,
        "{file} is over the limit of {MAX_LOGO_KIB} KiB"
    );
    Ok(format!(
        "data:image/{kind};base64,{}",
        STANDARD.encode(content)
    ))
}
