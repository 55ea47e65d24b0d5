//! Quoting paths for `slapd.conf`.

use std::path::Path;

use anyhow::{Context, Result};

/// Returns the path in double quotes. Fails if it is not UTF-8 or holds a control character.
pub fn quoted(path: &Path) -> Result<String> {
    let text = path
        .to_str()
        .filter(|text| !text.contains(char::is_control))
        .with_context(|| format!("slapd cannot use the path {path:?}"))?;
    Ok(format!(
        "\"{}\"",
        text.replace('\\', "\\\\").replace('"', "\\\"")
    ))
}
