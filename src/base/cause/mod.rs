//! Words for the errors of libraries and of the operating system.
//!
//! Those errors are written for programmers. Whatever shows an error to a person takes its text
//! from here. The words name the cause and keep the position, and the caller names the file.

mod data;
#[cfg(test)]
mod tests;
mod tls;
mod xml;

use std::{
    error::Error,
    io::{self, ErrorKind},
    net::AddrParseError,
    num::{IntErrorKind, ParseIntError},
};

pub use self::{data::toml, tls::Peer, xml::xml};

const NO_URL: &str = "this is no URL; write it as SCHEME://HOST, such as https://example.org";
const NO_SOCKET_ADDRESS: &str = "give an IP address and a port, such as 127.0.0.1:8080";
pub const CLOSED: &str = "the other side closed the connection";
pub const UNKNOWN_HOST: &str = "the host's name was not found; check its spelling, and DNS";

/// Describes an error with all its context, as `{:#}` would.
pub fn describe(error: &anyhow::Error) -> String {
    error.chain().map(of).collect::<Vec<_>>().join(": ")
}

/// Describes one error, without those that caused it. One of our own stays as it is.
pub fn of(error: &(dyn Error + 'static)) -> String {
    if let Some(error) = error.downcast_ref() {
        input_output(error)
    } else if let Some(error) = error.downcast_ref() {
        data::json(error)
    } else if let Some(error) = error.downcast_ref() {
        tls::own_files(error)
    } else if let Some(error) = error.downcast_ref() {
        url(*error).into()
    } else if let Some(error) = error.downcast_ref() {
        integer(error).into()
    } else if let Some(stack) = error.downcast_ref::<openssl::error::ErrorStack>() {
        let reason = stack.errors().iter().find_map(|error| error.reason());
        let reason = reason.unwrap_or("no reason is given");
        format!("a key or certificate cannot be used ({reason})")
    } else if error.is::<AddrParseError>() {
        NO_SOCKET_ADDRESS.into()
    } else if error.is::<base64::DecodeError>() {
        "its base64 is damaged or cut short".into()
    } else if error.is::<rustls::pki_types::pem::Error>() {
        "a PEM block is cut short or altered; copy it again, from BEGIN to END".into()
    } else if error.is::<std::str::Utf8Error>() || error.is::<std::string::FromUtf8Error>() {
        "it is not text in UTF-8".into()
    } else {
        error.to_string()
    }
}

/// Describes why a connection to a server failed, with advice if TLS is the cause.
pub fn connection(error: &io::Error, peer: &Peer) -> String {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(error) => tls::handshake(error, peer),
        None if error.kind() == ErrorKind::UnexpectedEof => CLOSED.into(),
        None => input_output(error),
    }
}

/// Like [`connection`], for an error in the TLS handshake. Many a plain server answers one by
/// hanging up.
pub fn handshake(error: &io::Error, peer: &Peer) -> String {
    match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => format!(
            "the server hung up when TLS began, so that port may not speak TLS; {}",
            peer.if_plain
        ),
        _ => connection(error, peer),
    }
}

fn input_output(error: &io::Error) -> String {
    let text = error.to_string();
    // The standard library gives these no kind of their own.
    if text.starts_with("failed to lookup address") {
        return UNKNOWN_HOST.into();
    }
    if text == "stream did not contain valid UTF-8" {
        return "it is not text in UTF-8".into();
    }
    if let Some(inner) = error.get_ref() {
        return of(inner);
    }
    let words = match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder",
        ErrorKind::PermissionDenied => "permission is denied to the user who runs this",
        ErrorKind::IsADirectory => "it is a folder, not a file",
        ErrorKind::NotADirectory => "a part of the path is a file, not a folder",
        ErrorKind::AlreadyExists => "it exists already",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "there is no space left on the disk",
        ErrorKind::ReadOnlyFilesystem => "the file system is read-only",
        ErrorKind::UnexpectedEof => "it is cut short",
        ErrorKind::AddrInUse => "the address is in use by another program",
        ErrorKind::AddrNotAvailable => "this machine does not have that address",
        ErrorKind::ConnectionRefused => "the connection was refused, as nothing listens there",
        ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::BrokenPipe => CLOSED,
        ErrorKind::TimedOut => "there was no answer in time",
        ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable => {
            "the network has no route to the host"
        }
        _ => text.split(" (os error").next().unwrap_or_default(),
    };
    words.into()
}

fn url(error: url::ParseError) -> &'static str {
    use url::ParseError::*;
    match error {
        InvalidPort => "the URL's port must be a number up to 65535",
        EmptyHost => "the URL names no host",
        IdnaError | InvalidDomainCharacter | InvalidIpv4Address | InvalidIpv6Address => {
            "the URL's host is neither a name nor an IP address"
        }
        _ => NO_URL,
    }
}

fn integer(error: &ParseIntError) -> &'static str {
    match error.kind() {
        IntErrorKind::PosOverflow => "this number is too large",
        IntErrorKind::NegOverflow | IntErrorKind::Zero => "this number is too small",
        _ => "give a whole number, in digits",
    }
}

/// Returns the first 200 characters of someone's text, on one line.
pub fn excerpt(text: &str) -> String {
    super::text::excerpt(text, 200)
}
