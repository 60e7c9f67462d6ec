//! GraphQL over Server-Sent Events, with a connection for each operation.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::HeaderName;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, VARY};
use axum::response::{IntoResponse, Response};
use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, stream};

use super::feed::Subscription;
use super::{End, Started};
use crate::Request;
use crate::server::reply::Refusal;
use crate::server::{Edition, Server};

/// Proxies close a connection that is silent for long.
const KEEP_ALIVE: Duration = Duration::from_secs(12);
const COMPLETE: &[u8] = b"event: complete\ndata:\n\n";

pub(in crate::server) async fn respond(
    server: &Arc<Server>,
    edition: &Edition,
    request: Request,
) -> Result<Response, Refusal> {
    let end = super::end(server, edition, &request.identity).boxed();
    let body = match super::start(server, edition, request).await? {
        // The protocol sends these as an event, since a browser's `EventSource` cannot read a failed response.
        Started::Refused(errors) => Body::from(last(&with_errors(&errors))),
        Started::Answered(answer) => {
            let parts = [Bytes::from_static(b"event: next\ndata: "), answer, [b"\n\n", COMPLETE].concat().into()];
            Body::from_stream(stream::iter(parts).map(Ok::<_, Infallible>))
        }
        Started::Live(subscription) => {
            Body::from_stream(stream::unfold(Some((subscription, end)), next_chunk).map(Ok::<_, Infallible>))
        }
    };
    let headers = [
        (CONTENT_TYPE, "text/event-stream; charset=utf-8"),
        (CACHE_CONTROL, "no-store"),
        (VARY, "Accept"),
        // nginx would otherwise hold events back.
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, body).into_response())
}

type Open = Option<(Subscription, BoxFuture<'static, End>)>;

async fn next_chunk(open: Open) -> Option<(Vec<u8>, Open)> {
    let (mut subscription, mut end) = open?;
    let chunk = tokio::select! {
        biased;
        end = &mut end => return Some((farewell(end), None)),
        () = subscription.changed() => next(&subscription.latest()),
        () = tokio::time::sleep(KEEP_ALIVE) => b":\n\n".to_vec(),
    };
    Some((chunk, Some((subscription, end))))
}

/// A client subscribes again if the stream ends without `complete`. With the same token that would be of no use.
fn farewell(end: End) -> Vec<u8> {
    match end {
        End::Expiry => last(&with_errors(&end.refusal().errors())),
        End::Stop | End::Reload => format!(": {}\n\n", end.reason()).into(),
    }
}

fn next(json: &[u8]) -> Vec<u8> {
    [b"event: next\ndata: ", json, b"\n\n"].concat()
}

fn last(json: &[u8]) -> Vec<u8> {
    [&next(json), COMPLETE].concat()
}

fn with_errors(errors: &str) -> Vec<u8> {
    format!(r#"{{"errors":{errors}}}"#).into()
}
