//! Validates what an administrator types about a connector. An error is a sentence to show them.

use std::net::IpAddr;

use ipnet::IpNet;
use url::Url;

use crate::{accounts::rules::optional_text, base::net::fetch};

const MAX_NAME_LENGTH: usize = 64;

/// Normalises a name for use in paths and keys: `Sample IDRP` becomes `sample-idrp`.
pub fn name(typed: &str) -> Result<String, String> {
    let typed = typed.trim().to_ascii_lowercase();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " ._-".contains(c);
    let is_valid = typed.chars().all(is_plain)
        && typed.len() <= MAX_NAME_LENGTH
        && typed.starts_with(|c: char| c.is_ascii_alphanumeric());
    let name = typed.split_whitespace().collect::<Vec<_>>().join("-");
    is_valid.then_some(name).ok_or_else(|| {
        "A name has up to 64 letters from a to z, digits, dots, hyphens and underscores, and begins with a letter or digit.".into()
    })
}

pub fn title(typed: &str) -> Result<Option<String>, String> {
    optional_text(&typed.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// Parses a URL that a browser will be sent to.
pub fn web_url(what: &str, typed: &str) -> Result<Url, String> {
    let url = Url::parse(typed.trim()).ok();
    let url = url.filter(|url| ["https", "http"].contains(&url.scheme()));
    match url {
        Some(url) if url.username().is_empty() && url.password().is_none() => Ok(url),
        Some(_) => Err(format!("The {what} cannot hold a username or password.")),
        None => Err(format!("The {what} must be a whole URL, with https://.")),
    }
}

/// Parses the base URL of an API that we call with a secret.
pub fn api_url(what: &str, typed: &str) -> Result<Url, String> {
    let url = web_url(what, typed)?;
    if !fetch::is_private(&url) {
        return Err(format!("The {what} must begin with https://."));
    }
    if url.query().is_some() || url.fragment().is_some() {
        return Err(format!("The {what} cannot have a part after ? or #."));
    }
    Ok(url)
}

/// Appends path segments to a URL. Each part stays one segment, whatever it holds.
pub fn append_path(base: &Url, parts: &[&str]) -> Url {
    let mut url = base.clone();
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(parts);
    }
    url
}

pub fn network(text: &str) -> Option<IpNet> {
    let address = || Some(text.parse::<IpAddr>().ok()?.to_canonical().into());
    text.parse().ok().or_else(address)
}

/// Parses a list of IP addresses and networks, separated by commas or spaces.
pub fn networks(typed: &str) -> Result<Vec<String>, String> {
    let words = typed.split(|c: char| c == ',' || c.is_whitespace());
    let checked = words.filter(|word| !word.is_empty()).map(|word| {
        let bad = || format!("{word:?} is not an IP address, nor a network such as 192.0.2.0/24.");
        network(word).map(|_| word.to_owned()).ok_or_else(bad)
    });
    let networks = checked.collect::<Result<Vec<_>, _>>()?;
    if networks.is_empty() {
        return Err("Give at least one IP address from which the service calls.".into());
    }
    Ok(networks)
}
