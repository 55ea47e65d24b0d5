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

/// To take a small response, and send the next request's headers.
const BETWEEN_REQUESTS: Duration = Duration::from_secs(15);
const SLOWEST_BYTES_PER_SECOND: u64 = 32 << 10;
const LONGEST_STREAM: Duration = Duration::from_secs(60);

pub struct Connection {
    socket: TcpStream,
    requests_in_hand: Cell<usize>,
    deadline: Cell<Instant>,
}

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
        requests_in_hand: Cell::new(0),
        deadline: Cell::new(Instant::now() + BETWEEN_REQUESTS),
    });
    rt::spawn(close_when_overdue(Rc::downgrade(&connection)));
    extensions.insert(connection);
}

async fn close_when_overdue(connection: Weak<Connection>) {
    let mut pause = BETWEEN_REQUESTS;
    loop {
        rt::time::sleep(pause).await;
        let Some(connection) = connection.upgrade() else {
            return;
        };
        pause = connection
            .deadline
            .get()
            .saturating_duration_since(Instant::now());
        if connection.requests_in_hand.get() > 0 {
            pause = BETWEEN_REQUESTS;
        } else if pause.is_zero() {
            return drop(connection.socket.shutdown(Shutdown::Both));
        }
    }
}

/// While this lasts, the wait is ours and not the client's.
pub struct InHand(Option<Rc<Connection>>);

impl InHand {
    pub fn take(request: &HttpRequest) -> Self {
        let connection = request.conn_data::<Rc<Connection>>().cloned();
        connection
            .iter()
            .for_each(|connection| connection.requests_in_hand.update(|count| count + 1));
        Self(connection)
    }

    pub fn answer(self, response: &HttpResponse) {
        let to_send = match response.body().size() {
            BodySize::None => Duration::ZERO,
            BodySize::Sized(bytes) => Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND),
            BodySize::Stream => LONGEST_STREAM,
        };
        let deadline = Instant::now() + to_send + BETWEEN_REQUESTS;
        self.0
            .iter()
            .for_each(|connection| connection.deadline.update(|earlier| earlier.max(deadline)));
    }
}

impl Drop for InHand {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|connection| connection.requests_in_hand.update(|count| count - 1));
    }
}
