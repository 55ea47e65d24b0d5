//! The types of the values that we publish. Each check is at least as strict as the schema's.

use url::Url;

use crate::saml::{metadata::pasted_key, xml::value};

#[derive(Clone, Copy)]
pub enum Type {
    Text,
    Uri,
    WebUrl,
    /// A web address, or an image that can hold no script.
    Image,
    Mail,
    Boolean,
    Index,
    Size,
    Language,
    /// A certificate whose key we would use ourselves.
    Certificate,
    OneOf(&'static [&'static str]),
}

impl Type {
    /// Returns the value as we write it, or `None` if the text is not of this type.
    pub fn accept(self, text: &str) -> Option<String> {
        let same_if = |holds: bool| holds.then(|| text.to_owned());
        match self {
            Self::Text => same_if(!text.trim().is_empty()),
            Self::Uri => same_if(is_uri(text)),
            Self::WebUrl => same_if(is_uri(text) && is_web(text)),
            Self::Image => Self::WebUrl.accept(text).or_else(|| inline_image(text)),
            Self::Mail => mail(text),
            Self::Boolean => match text.to_ascii_lowercase().as_str() {
                "true" | "1" => Some("true".into()),
                "false" | "0" => Some("false".into()),
                _ => None,
            },
            Self::Index => text.parse::<u16>().ok().map(|it| it.to_string()),
            Self::Size => Self::Index.accept(text).filter(|size| size != "0"),
            Self::Language => Some(text.replace('_', "-")).filter(|tag| is_language(tag)),
            Self::Certificate => Some(value::base64(&pasted_key(text).ok()?.certificate_der)),
            Self::OneOf(allowed) => same_if(allowed.contains(&text)),
        }
    }
}

fn is_web(text: &str) -> bool {
    text.contains("://")
        && Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

fn inline_image(text: &str) -> Option<String> {
    let (format, data) = text.strip_prefix("data:image/")?.split_once(";base64,")?;
    let data = value::base64(&value::from_base64(data)?);
    ["png", "gif", "jpeg", "x-icon"]
        .contains(&format)
        .then(|| format!("data:image/{format};base64,{data}"))
}

/// Returns the address as a `mailto:` URI. Metadata 2.3.2.2 requires that, but many leave it bare.
fn mail(text: &str) -> Option<String> {
    let address = match text.split_once(':') {
        Some((scheme, address)) if scheme.eq_ignore_ascii_case("mailto") => address.trim(),
        _ => text,
    };
    Some(format!("mailto:{address}")).filter(|uri| uri.contains('@') && is_uri(uri))
}

fn is_language(tag: &str) -> bool {
    tag.split('-').enumerate().all(|(position, part)| {
        let fits = |c: char| c.is_ascii_alphabetic() || position > 0 && c.is_ascii_digit();
        (1..=8).contains(&part.len()) && part.chars().all(fits)
    })
}

/// Returns whether the text is an `xs:anyURI`: a reference of RFC 3986, once spaces and letters
/// beyond ASCII are escaped.
pub fn is_uri(text: &str) -> bool {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let rest = match text.split_once(':') {
        Some((scheme, _)) if scheme.contains(['/', '?', '#']) => text,
        Some((scheme, rest)) if is_scheme(scheme) => rest,
        Some(_) => return false,
        None => text,
    };
    let (authority, path) = match rest.strip_prefix("//") {
        Some(rest) => {
            let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
            (Some(authority), path)
        }
        None => (None, rest),
    };
    !rest.is_empty()
        && !rest.starts_with(['#', '?'])
        && !text.contains(char::is_control)
        && text.split('%').skip(1).all(is_escape)
        && authority.is_none_or(is_authority)
        && !path.contains(['[', ']'])
        && path.matches('#').count() <= 1
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && (text.chars()).all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
}

/// Returns whether the text is a host and perhaps a port. A user name has no place in metadata.
fn is_authority(text: &str) -> bool {
    let is_port = |port: &str| port.parse::<u16>().is_ok() && !port.starts_with('+');
    let host = match text.rsplit_once(':') {
        Some((host, port)) if is_port(port) => host,
        _ => text,
    };
    match host.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
        Some(address) => address.parse::<std::net::Ipv6Addr>().is_ok(),
        None => !host.is_empty() && !host.contains([':', '@', '[', ']']),
    }
}
