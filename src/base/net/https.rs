//! ureq's connections, under our own TLS settings, and words for their failures.
//!
//! ureq's own TLS takes a list of authorities but no verifier, so it could not trust a self-signed
//! certificate as our other clients do.

use std::{
    io::{self, Read, Write},
    sync::{Arc, OnceLock},
};

use rustls::{ClientConfig, ClientConnection, StreamOwned};
use ureq::{
    Agent, Error,
    config::Config,
    unversioned::{
        resolver::DefaultResolver,
        transport::{
            Buffers, ConnectProxyConnector, ConnectionDetails, Connector, Either, LazyBuffers,
            NextTimeout, TcpConnector, Transport, TransportAdapter,
        },
    },
};

use super::tls;
use crate::base::cause::{self, Peer};

const PEER: Peer = Peer {
    if_untrusted: "put it, or the certificates of its authorities, in the system's store or the file that SSL_CERT_FILE names",
    if_plain: "check the URL's port",
    may_identify: false,
};

/// Returns an agent that uses `tls` for HTTPS, be it to the server or to a proxy.
pub fn agent(settings: Config, tls: SystemTls) -> Agent {
    let connector = ConnectProxyConnector::default();
    let connector = ().chain(connector).chain(TcpConnector::default());
    Agent::with_parts(settings, connector.chain(tls), DefaultResolver::default())
}

/// Says why a call failed, without naming the server.
pub fn describe(error: &Error) -> String {
    match error {
        Error::Io(error) => return cause::connection(error, &PEER),
        Error::HostNotFound => cause::UNKNOWN_HOST,
        Error::ConnectionFailed => "no address of the host takes a connection",
        Error::Protocol(_) => "the server's answer is not HTTP; check the URL's scheme and port",
        Error::LargeResponseHeader(..) => "the headers of the server's answer are too long",
        Error::Http(_) | Error::BadUri(_) => "the URL or a header holds what HTTP does not allow",
        Error::InvalidProxyUrl | Error::ConnectProxyFailed(_) => {
            "the proxy does not pass the call on; check HTTPS_PROXY and NO_PROXY"
        }
        _ => "the exchange with the server failed",
    }
    .into()
}

/// TLS that trusts the system's store, which is read at the first use.
#[derive(Clone, Debug, Default)]
pub struct SystemTls(Arc<OnceLock<Arc<ClientConfig>>>);

impl SystemTls {
    fn settings(&self) -> io::Result<Arc<ClientConfig>> {
        if let Some(settings) = self.0.get() {
            return Ok(settings.clone());
        }
        let settings = tls::client(None).map_err(io::Error::other)?;
        Ok(self.0.get_or_init(|| settings).clone())
    }
}

impl<In: Transport> Connector<In> for SystemTls {
    type Out = Either<In, Encrypted>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        chained: Option<In>,
    ) -> Result<Option<Self::Out>, Error> {
        let plain = match chained {
            Some(plain) if details.needs_tls() => plain,
            other => return Ok(other.map(Either::A)),
        };
        let host = tls::server_name(details.uri.host().unwrap_or_default())?;
        let settings = self.settings()?;
        let mut session = ClientConnection::new(settings, host).map_err(io::Error::other)?;
        let mut socket = TransportAdapter::new(plain.boxed(), details.current_time.clone());
        socket.set_timeout(details.timeout);
        session
            .complete_io(&mut socket)
            .map_err(|error| match Error::from(error) {
                Error::Io(error) => io::Error::other(cause::handshake(&error, &PEER)).into(),
                timeout => timeout,
            })?;
        let config = details.config;
        Ok(Some(Either::B(Encrypted {
            buffers: LazyBuffers::new(config.input_buffer_size(), config.output_buffer_size()),
            stream: StreamOwned::new(session, socket),
        })))
    }
}

pub struct Encrypted {
    buffers: LazyBuffers,
    stream: StreamOwned<ClientConnection, TransportAdapter>,
}

impl Transport for Encrypted {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(timeout);
        self.stream.write_all(&self.buffers.output()[..amount])?;
        Ok(self.stream.flush()?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(timeout);
        let count = self.stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(count);
        Ok(count > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}

impl std::fmt::Debug for Encrypted {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("<TLS connection>")
    }
}
