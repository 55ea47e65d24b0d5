//! Closes connections that are idle, or too slow at sending a request or taking a response.
//!
//! actix-web times only the first request's headers, and nothing of a response.

use std::{
    any::Any,
    cell::Cell,
    net::{Shutdown, TcpStream},
    os::fd::AsFd,
    rc::{Rc, Weak},
    time::{Duration, Instant},
};

use actix_tls::accept::rustls_0_23::TlsStream;
use actix_web::{
    HttpRequest, HttpResponse,
    body::{BodySize, MessageBody},
    dev::Extensions,
    rt::{self, net},
};

/// The time that a client has to take a small response and send the next request's headers.
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);
const MIN_BYTES_PER_SECOND: u64 = 32 << 10;
const STREAM_TIMEOUT: Duration = Duration::from_secs(60);

pub struct Connection {
    socket: TcpStream,
    requests_in_flight: Cell<usize>,
    deadline: Cell<Instant>,
}

/// Starts the task that closes a new connection once it is overdue.
pub fn watch(stream: &dyn Any, extensions: &mut Extensions) {
    let over_tls = || {
        stream
            .downcast_ref::<TlsStream<net::TcpStream>>()
            .map(|tls| tls.get_ref().0)
    };
    let stream = stream.downcast_ref::<net::TcpStream>().or_else(over_tls);
    let Some(socket) = stream.and_then(|stream| stream.as_fd().try_clone_to_owned().ok()) else {
        return;
    };
    let connection = Rc::new(Connection {
        socket: socket.into(),
        requests_in_flight: Cell::new(0),
        deadline: Cell::new(Instant::now() + IDLE_TIMEOUT),
    });
    rt::spawn(close_when_overdue(Rc::downgrade(&connection)));
    extensions.insert(connection);
}

async fn close_when_overdue(connection: Weak<Connection>) {
    let mut pause = IDLE_TIMEOUT;
    loop {
        rt::time::sleep(pause).await;
        let Some(connection) = connection.upgrade() else {
            return;
        };
        pause = connection
            .deadline
            .get()
            .saturating_duration_since(Instant::now());
        if connection.requests_in_flight.get() > 0 {
            pause = IDLE_TIMEOUT;
        } else if pause.is_zero() {
            return drop(connection.socket.shutdown(Shutdown::Both));
        }
    }
}

/// A guard for a request that is being handled. While it lives the connection is not closed,
/// because the client is waiting for us.
pub struct InFlight(Option<Rc<Connection>>);

impl InFlight {
    pub fn begin(request: &HttpRequest) -> Self {
        let connection = request.conn_data::<Rc<Connection>>().cloned();
        connection
            .iter()
            .for_each(|connection| connection.requests_in_flight.update(|count| count + 1));
        Self(connection)
    }

    /// Ends the request, and gives the client time to take this response.
    pub fn finish(self, response: &HttpResponse) {
        let to_send = match response.body().size() {
            BodySize::None => Duration::ZERO,
            BodySize::Sized(bytes) => Duration::from_secs(bytes / MIN_BYTES_PER_SECOND),
            BodySize::Stream => STREAM_TIMEOUT,
        };
        let deadline = Instant::now() + to_send + IDLE_TIMEOUT;
        self.0
            .iter()
            .for_each(|connection| connection.deadline.update(|earlier| earlier.max(deadline)));
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|connection| connection.requests_in_flight.update(|count| count - 1));
    }
}
