//! The templates of pages and mail: built into the binary, and overridden file by file from the
//! operator's folder. A name that a template uses but was not given is an error.

use std::{borrow::Cow, collections::BTreeMap, fs, path::Path};

use anyhow::{Context, Result, anyhow};
use include_dir::{Dir, DirEntry, include_dir};
use minijinja::{AutoEscape, Environment, Output, State, UndefinedBehavior, Value, context};

use super::{config::Config, text};

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/templates");

/// Below this folder, files are served as they are.
pub const STATIC: &str = "static/";

pub type Files = BTreeMap<String, Cow<'static, [u8]>>;

/// Returns the built-in files and the operator's overrides, by their paths in the folder.
pub fn files(config: &Config) -> Result<Files> {
    let mut files = Files::new();
    add_built_in(&BUILT_IN, &mut files);
    if let Some(folder) = &config.templates_dir {
        add_overrides(folder, "", &mut files)
            .with_context(|| format!("cannot read {}", folder.display()))?;
    }
    Ok(files)
}

fn add_built_in(folder: &Dir<'static>, files: &mut Files) {
    for entry in folder.entries() {
        match entry {
            DirEntry::Dir(folder) => add_built_in(folder, files),
            DirEntry::File(file) => {
                drop(files.insert(file.path().to_string_lossy().into(), file.contents().into()))
            }
        }
    }
}

fn add_overrides(folder: &Path, prefix: &str, files: &mut Files) -> std::io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        match entry.path() {
            _ if name.starts_with('.') => {}
            path if path.is_dir() => add_overrides(&path, &format!("{prefix}{name}/"), files)?,
            path => drop(files.insert(format!("{prefix}{name}"), fs::read(path)?.into())),
        }
    }
    Ok(())
}

pub struct Templates(Environment<'static>);

impl Templates {
    /// Compiles the files with this ending, so that a mistake in one shows at once.
    pub fn compile(config: &Config, files: &Files, ending: &str) -> Result<Self> {
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment.set_trim_blocks(true);
        environment.set_lstrip_blocks(true);
        environment.set_formatter(format);
        let organisation = &config.organisation;
        let site = context! {
            name => config.name,
            url => config.base_url,
            organisation => organisation.name,
            organisation_url => organisation.url,
            support_mail => organisation.support_mail,
        };
        environment.add_global("site", site);
        for (name, content) in files
            .iter()
            .filter(|(name, _)| name.ends_with(ending) && !name.starts_with(STATIC))
        {
            let source = text::decode(content)
                .with_context(|| format!("cannot read the template {name}"))?;
            environment.add_template_owned(name.clone(), source)?;
        }
        Ok(Self(environment))
    }

    pub fn add_global(&mut self, name: &'static str, value: impl Into<Value>) {
        self.0.add_global(name, value);
    }

    pub fn render(&self, name: &str, context: Value) -> Result<String> {
        // The error's own text is enough; its debug form would put people's data in the log.
        self.0
            .get_template(name)
            .and_then(|template| template.render(context))
            .map_err(|error| anyhow!("{error}"))
    }
}

/// Writes `none` as nothing, and unlike MiniJinja's own escaping leaves `/` as it is, which keeps
/// URLs and base64 short.
fn format(out: &mut Output, state: &State, value: &Value) -> Result<(), minijinja::Error> {
    let is_html = matches!(state.auto_escape(), AutoEscape::Html) && !value.is_safe();
    let Some(mut rest) = value.as_str().filter(|_| is_html) else {
        return if value.is_none() {
            Ok(())
        } else {
            minijinja::escape_formatter(out, state, value)
        };
    };
    if text::is_plain(rest) {
        return Ok(out.write_str(rest)?);
    }
    while let Some(at) = rest
        .bytes()
        .position(|byte| matches!(byte, b'&' | b'<' | b'>' | b'"' | b'\'' | b'\r'))
    {
        let entity = match rest.as_bytes()[at] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\'' => "&#39;",
            _ => "&#13;",
        };
        out.write_str(&rest[..at])?;
        out.write_str(entity)?;
        rest = &rest[at + 1..];
    }
    Ok(out.write_str(rest)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_an_unknown_name_is_an_error() {
        let files = Files::from([("a.html".into(), b"<p title='{{ a }}'>{{ b }}".into())]);
        let templates = Templates::compile(&Config::sample(), &files, ".html").unwrap();
        let page = templates
            .render("a.html", context! { a => "'é\"/&", b => vec!["<b>"] })
            .unwrap();
        assert_eq!(
            page,
            "<p title='&#39;é&quot;/&amp;'>[&quot;&lt;b&gt;&quot;]"
        );
        assert!(templates.render("a.html", context! { a => 1 }).is_err());
    }
}
