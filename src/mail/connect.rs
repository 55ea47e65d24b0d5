//! Opening a connection to an SMTP server, under our own TLS settings.
//!
//! lettre's own TLS takes a list of authorities but no verifier, so it could not trust a self-signed
//! certificate. It is therefore handed a stream that is already encrypted.

use std::{
    error::Error as _,
    io,
    net::SocketAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use lettre::transport::smtp::{
    Error,
    client::{AsyncSmtpConnection, AsyncTokioStream},
    commands::Starttls,
    extension::{ClientId, Extension},
};
use rustls::ClientConfig;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpStream, lookup_host},
    time::timeout,
};
use tokio_rustls::{TlsConnector, client::TlsStream};

use super::DeliveryError;
use crate::base::{
    cause::{self, Peer},
    net::tls,
};

/// The time for each of the host's addresses, so that a dead one does not hide the next.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// lettre begins by waiting for a greeting, and a server sends none after STARTTLS (RFC 3207, 4.2).
const GREETING: &[u8] = b"220 ready\r\n";
const PEER: Peer = Peer {
    if_untrusted: "put it, or the certificates of its authorities, in mail.ca_file",
    if_plain: "for STARTTLS, write smtp:// in the place of smtps://",
    may_identify: true,
};

pub enum Security {
    None,
    ImplicitTls(Arc<ClientConfig>),
    StartTls(Arc<ClientConfig>),
}

/// Connects, secures the connection, and says EHLO.
pub async fn open(
    host: &str,
    port: u16,
    security: &Security,
    hello: &ClientId,
) -> Result<AsyncSmtpConnection, DeliveryError> {
    let socket = socket(host, port).await?;
    let stream: Box<dyn AsyncTokioStream> = match security {
        Security::None => Box::new(socket),
        Security::ImplicitTls(tls) => Box::new(Encrypted::new(socket, host, tls, b"").await?),
        Security::StartTls(tls) => {
            let socket = ask_for_tls(socket, hello).await?;
            Box::new(Encrypted::new(socket, host, tls, GREETING).await?)
        }
    };
    Ok(AsyncSmtpConnection::connect_with_transport(stream, hello).await?)
}

async fn socket(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other(cause::UNKNOWN_HOST));
    for address in lookup_host((host, port)).await? {
        let attempt = timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await;
        outcome = attempt.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// Speaks plain SMTP up to the answer to STARTTLS. lettre does that on a copy of the socket, which
/// is dropped with all that it has read, so nothing sent in the clear counts later (RFC 3207, 4.2).
async fn ask_for_tls(socket: TcpStream, hello: &ClientId) -> Result<TcpStream, DeliveryError> {
    let socket = socket.into_std()?;
    let copy = Box::new(TcpStream::from_std(socket.try_clone()?)?);
    let mut plain = AsyncSmtpConnection::connect_with_transport(copy, hello).await?;
    if !plain.server_info().supports_feature(Extension::StartTls) {
        return Err(DeliveryError::Transient(
            "the mail server does not offer STARTTLS, so nothing is sent; turn TLS on there, or use its smtps:// port".into(),
        ));
    }
    plain.command(Starttls).await?;
    drop(plain);
    Ok(TcpStream::from_std(socket)?)
}

#[derive(Debug)]
struct Encrypted {
    stream: TlsStream<TcpStream>,
    /// What is read before anything from the server.
    greeting: &'static [u8],
}

impl Encrypted {
    async fn new(
        socket: TcpStream,
        host: &str,
        settings: &Arc<ClientConfig>,
        greeting: &'static [u8],
    ) -> Result<Self, DeliveryError> {
        let connector = TlsConnector::from(settings.clone());
        let stream = connector.connect(tls::server_name(host)?, socket).await;
        let stream = stream.map_err(|error| unreachable(&error, cause::handshake))?;
        Ok(Self { stream, greeting })
    }
}

impl AsyncTokioStream for Encrypted {
    fn peer_addr(&self) -> io::Result<SocketAddr> {
        self.stream.get_ref().0.peer_addr()
    }
}

impl AsyncRead for Encrypted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.greeting.is_empty() {
            Pin::new(&mut self.stream).poll_read(context, buffer)
        } else {
            Pin::new(&mut self.greeting).poll_read(context, buffer)
        }
    }
}

impl AsyncWrite for Encrypted {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

fn unreachable(error: &io::Error, words: fn(&io::Error, &Peer) -> String) -> DeliveryError {
    tracing::debug!(
        cause = error.to_string(),
        "no connection to the mail server"
    );
    let cause = words(error, &PEER);
    DeliveryError::Transient(format!("the mail server cannot be reached: {cause}"))
}

impl From<io::Error> for DeliveryError {
    fn from(error: io::Error) -> Self {
        unreachable(&error, cause::connection)
    }
}

impl From<Error> for DeliveryError {
    fn from(error: Error) -> Self {
        if let Some(error) = error.source().and_then(|it| it.downcast_ref()) {
            return unreachable(error, cause::connection);
        }
        // lettre's own text would quote the answer.
        Self::Transient(match error.status() {
            Some(code) => format!("the mail server answered {code}{}", meaning(code.into())),
            None => "the mail server gave no answer in SMTP; check the port in smtp_url".into(),
        })
    }
}

/// Explains the replies that point to a setting (RFC 4954, 6).
fn meaning(code: u16) -> &'static str {
    match code {
        530 | 538 => ": it wants TLS or a login first; check smtp_url, username and password_file",
        534 | 535 => ": it refuses the username or the password",
        _ => "",
    }
}
