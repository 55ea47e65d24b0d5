//! The page templates, with the files that pages load.

use anyhow::Result;
use minijinja::{Value, context};

use super::{assets::Assets, looks::Looks};
use crate::base::{
    config::Config,
    templates::{self, Templates},
};

pub struct Pages {
    templates: Templates,
    pub(super) assets: Assets,
    pub(super) looks: Looks,
}

impl Pages {
    pub fn load(config: &Config) -> Result<Self> {
        let mut files = templates::files(config)?;
        let mut templates = Templates::compile(config, &files, ".html")?;
        let looks = Looks::new(config, &mut files)?;
        templates.add_global("look", looks.default.shown.clone());
        let assets = Assets::new(files);
        templates.add_global("assets_version", assets.version.clone());
        Ok(Self {
            templates,
            assets,
            looks,
        })
    }

    /// Loads the pages and renders one, to find the mistakes in the layout that would break them
    /// all.
    pub fn load_and_try(config: &Config) -> Result<Self> {
        let pages = Self::load(config)?;
        pages.render("info/home.html", context! {})?;
        Ok(pages)
    }

    pub fn render(&self, template: &str, context: Value) -> Result<String> {
        self.templates.render(template, context)
    }

    /// Returns the media type and content of a file below `/static/`.
    pub fn asset(&self, name: &str) -> Option<(&'static str, actix_web::web::Bytes)> {
        self.assets.get(name)
    }
}
