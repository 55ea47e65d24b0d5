//! DOIs, and the server that one leads to.

use serde_json::Value;
use url::Url;

use super::Problem;
use crate::{
    base::{bytes, net::fetch::Call},
    parties::rules,
    services::core::Core,
};

/// Returns the DOI in a name of the form `<dataverse name>-doi:<DOI>`, if it is valid.
pub fn in_name(name: &str) -> Option<&str> {
    const MARK: &str = "-doi:";
    let at = name.to_ascii_lowercase().find(MARK).filter(|at| *at > 0)?;
    let doi = name.get(at + MARK.len()..)?;
    let (prefix, suffix) = doi.strip_prefix("10.")?.split_once('/')?;
    let is_valid = prefix.starts_with(|c: char| c.is_ascii_digit())
        && prefix.chars().all(|c| c.is_ascii_digit() || c == '.')
        && !suffix.is_empty()
        && !suffix.contains(char::is_whitespace);
    is_valid.then_some(doi)
}

/// Strips the `doi:` or the resolver's URL that a citation puts before a DOI.
pub fn bare(cited: &str) -> &str {
    cited.find("10.").map_or(cited, |at| &cited[at..])
}

/// Returns a key that is the same for every spelling of one DOI, since letter case does not count.
pub fn key(doi: &str) -> String {
    bytes::fingerprint([doi.to_ascii_uppercase()])
}

/// Returns the explicit group's `aliasInOwner`, which Dataverse limits to letters, digits, `_` and
/// `-`.
pub fn alias(doi: &str) -> String {
    let spell = |c: char| match c {
        '.' => '-',
        _ if c.is_ascii_alphanumeric() => c.to_ascii_uppercase(),
        _ => '_',
    };
    let alias = format!(
        "authorized_doi_{}",
        String::from_iter(doi.chars().map(spell))
    );
    let is_readable = |c: char| c.is_ascii_alphanumeric() || "./".contains(c);
    if doi.chars().all(is_readable) {
        alias
    } else {
        format!("{alias}_x{}", &key(doi)[..8])
    }
}

/// Returns the URL that the DOI leads to, from the REST API of the DOI proxy.
pub(super) async fn resolve(core: &Core, resolver: &Url, doi: &str) -> Result<Url, Problem> {
    let path: Vec<_> = ["api", "handles"]
        .into_iter()
        .chain(doi.split('/'))
        .collect();
    let mut url = rules::append_path(resolver, &path);
    url.set_query(Some("type=URL"));
    let transient = |cause| Problem::Transient(format!("the DOI resolver: {cause}"));
    let reply = core.fetcher.call(Call::new("GET", url)).await;
    let reply = reply.map_err(|error| transient(format!("{error:#}")))?;
    let json: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
    // 1 is success, 100 an unknown DOI, and 200 one that has no URL.
    if !matches!(json["responseCode"].as_u64(), Some(1 | 100 | 200)) {
        return Err(transient(format!(
            "no usable answer (status {})",
            reply.status
        )));
    }
    let mut values = json["values"].as_array().into_iter().flatten();
    let found = values.find(|value| value["type"] == "URL");
    let landing = found.and_then(|value| Url::parse(value["data"]["value"].as_str()?).ok());
    landing.ok_or_else(|| {
        Problem::Conflict("the DOI is not registered; is the dataset published?".into())
    })
}

/// Returns whether a landing page is on this server. Old DOIs lead to `http://`, so the scheme does
/// not count.
pub fn is_at(landing: &Url, server: &Url) -> bool {
    landing.host() == server.host() && landing.port() == server.port()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_ends_in_a_doi() {
        assert_eq!(in_name("A-B Poll-DOI:10.5072/FK2/x"), Some("10.5072/FK2/x"));
        for bad in [
            "-doi:10.1/x",
            "a-doi:11.1/x",
            "a-doi:10./x",
            "a-doi:10.1/",
            "a-doi:10.1/x y",
            "é",
        ] {
            assert_eq!(in_name(bad), None, "{bad}");
        }
    }

    #[test]
    fn different_dois_have_different_aliases() {
        assert_eq!(alias("10.5072/fk2/ab"), "authorized_doi_10-5072_FK2_AB");
        let aliases = ["10.1/a/b", "10.1/a_b", "10.1/a-b", "10.1/a.b", "10.1/aéb"].map(alias);
        assert_eq!(std::collections::HashSet::from(aliases).len(), 5);
    }
}
