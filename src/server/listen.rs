//! Accepts connections, and stops without cutting off a request.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::Method;
use axum::response::IntoResponse;
use futures_util::future::{Either, FutureExt};
use futures_util::stream::{self, BoxStream, StreamExt};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{Semaphore, watch};

use super::socket::Socket;
use super::{Server, graphql};

/// Besides those of subscriptions. Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 8192;
const BACKLOG: u32 = 4096;
/// The most that a request's head may take up, and so what a connection can make us hold before any check.
const READ_BUFFER_BYTES: usize = 96 << 10;
/// The time, beyond `--timeout`, that the last responses get to reach their clients.
const SENDING_GRACE: Duration = Duration::from_secs(5);

pub(crate) struct Listener {
    socket: TcpListener,
    signals: Signals,
}

/// Binds a socket that does not listen yet, so that clients are refused, and not kept waiting, while data loads.
pub(crate) fn reserve(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this option would let two servers share a port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    Ok(socket)
}

impl Listener {
    /// From here on, SIGTERM and SIGINT ask for a clean stop. It needs a Tokio runtime around it.
    pub(crate) fn new(socket: TcpSocket) -> io::Result<Self> {
        Ok(Self { socket: socket.listen(BACKLOG)?, signals: signals()? })
    }

    pub(crate) fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Returns once a signal has come and the running requests are answered, or a second signal has come.
    pub(crate) async fn serve(self, server: Arc<Server>) {
        let Self { socket, mut signals } = self;
        tokio::select! {
            () = accept(socket, &server) => {}
            _ = signals.next() => {}
        }
        tracing::info!(running = server.admission.running(), "stopping");
        server.is_stopping.send_replace(true);
        let patience = server.edition.load().gateway.0.settings.limits.timeout.saturating_add(SENDING_GRACE);
        tokio::select! {
            () = server.is_stopping.closed() => {}
            () = tokio::time::sleep(patience) => tracing::warn!("some clients have not taken their responses"),
            _ = signals.next() => tracing::warn!("stopping at once"),
        }
    }
}

async fn accept(socket: TcpListener, server: &Arc<Server>) {
    let router = server.router();
    let is_live = server.edition.load().gateway.0.model.clients.subscriptions;
    let streams = if is_live { server.capacity.max_subscriptions } else { 0 };
    let places = Arc::new(Semaphore::new(MAX_CONNECTIONS.saturating_add(streams).min(Semaphore::MAX_PERMITS)));
    while let Ok(place) = places.clone().acquire_owned().await {
        match socket.accept().await {
            Ok((stream, _)) => {
                let connection =
                    serve_connection(stream, server.clone(), router.clone(), server.is_stopping.subscribe());
                tokio::spawn(async move {
                    connection.await;
                    drop(place);
                });
            }
            // Mostly a lack of file descriptors, which passes as connections close.
            Err(error) => {
                if server.metrics.may_warn() {
                    tracing::warn!(%error, "cannot accept a connection");
                }
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        }
    }
}

async fn serve_connection(stream: TcpStream, server: Arc<Server>, router: Router, mut stopping: watch::Receiver<bool>) {
    let timeout = server.capacity.client_timeout;
    let router = TowerToHyperService::new(router);
    let answers_directly = !server.access.has_cors();
    let service = service_fn(|request: hyper::Request<_>| match server.access.check_host(request.headers()) {
        // The router costs a small request a few percent of its time.
        Ok(()) if answers_directly && request.method() == Method::POST && request.uri().path() == graphql::PATH => {
            Either::Left(graphql::handle(State(server.clone()), request.map(Body::new)).map(Ok))
        }
        Ok(()) => Either::Right(Either::Left(router.call(request))),
        Err(refusal) => Either::Right(Either::Right(std::future::ready(Ok::<_, Infallible>(refusal.into_response())))),
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(timeout)
        .max_buf_size(READ_BUFFER_BYTES)
        .serve_connection(TokioIo::new(Socket::new(stream, timeout)), service)
        .with_upgrades();
    server.metrics.connections.inc();
    let mut connection = pin!(connection);
    let ended = tokio::select! {
        ended = &mut connection => ended,
        _ = stopping.changed() => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = ended {
        tracing::trace!(%error, "a connection ended");
    }
    server.metrics.connections.dec();
}

/// An item for each request to stop.
type Signals = BoxStream<'static, ()>;

#[cfg(unix)]
fn signals() -> io::Result<Signals> {
    use tokio::signal::unix::{SignalKind, signal};
    let of_kind = |kind| signal(kind).map(|mut signal| stream::poll_fn(move |context| signal.poll_recv(context)));
    Ok(stream::select(of_kind(SignalKind::terminate())?, of_kind(SignalKind::interrupt())?).boxed())
}

#[cfg(windows)]
fn signals() -> io::Result<Signals> {
    tokio::signal::windows::ctrl_c().map(|mut signal| stream::poll_fn(move |context| signal.poll_recv(context)).boxed())
}
