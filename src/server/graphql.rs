//! The route `/graphql`: GraphQL over HTTP.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use axum::body::{Body, HttpBody};
use axum::extract::{Request, State};
use axum::http::header::{ALLOW, CONNECTION, ETAG};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::Response;
use http_body_util::BodyExt;

use super::admission::{Buffer, SMALL_BODY, overloaded};
use super::negotiate::{self, Media};
use super::params::{Carrier, malformed};
use super::reply::{self, ERRORS_HEADER, Refusal, WARNINGS_HEADER};
use super::{Edition, Server, blocking, live, trace};
use crate::Format;
use crate::error::Code;
use crate::gateway::{Delivery, Outcome};
use crate::limits::Share;

pub(super) const PATH: &str = "/graphql";
const VARY: &str = "Accept, Accept-Encoding, Accept-Language";

/// When the client hangs up, hyper drops this future, and that stops the work.
pub(super) async fn handle(State(server): State<Arc<Server>>, request: Request) -> Response {
    let start = Instant::now();
    let (mut head, body) = request.into_parts();
    let media = Media::accepted(&head.headers);
    let mut operation = None;
    let mut response = answer(&server, &mut head, body, media, &mut operation).await.unwrap_or_else(|mut refusal| {
        server.metrics.count_error(refusal.code);
        // Too deep a value gets the same status whether the JSON parser or the gateway finds it.
        if (refusal.code, refusal.status, media) == (Code::LimitExceeded, StatusCode::BAD_REQUEST, Some(Media::Json)) {
            refusal.status = StatusCode::OK;
        }
        refusal.respond(media.unwrap_or(Media::Json))
    });
    server.vary_by_caller(&mut response);
    server.metrics.count_request(&head, operation.as_deref(), response.status(), start.elapsed());
    response
}

/// `operation` gets the name of the operation, for the log.
async fn answer(
    server: &Arc<Server>,
    head: &mut Parts,
    body: Body,
    media: Option<Media>,
    operation: &mut Option<String>,
) -> Result<Response, Refusal> {
    let is_live = server.edition.load().gateway.0.model.clients.subscriptions;
    if is_live && live::websocket::is_asked_for(&head.headers) {
        return live::websocket::accept(server, head).await;
    }
    let (head, may_stream) = (&*head, is_live && negotiate::accepts_events(&head.headers));
    let identity = server.identify(&head.headers).await?;
    let carrier = Carrier::of(head)?;
    if media.is_none() && !may_stream {
        return Err(not_acceptable());
    }
    let max_body = server.edition.load().gateway.0.settings.limits.max_body;
    let body = receive(server, body, max_body).await?;

    // Only now: a client that sends slowly takes up no turn, and keeps no old edition alive.
    let turn = server.admission.admit().await?;
    let edition = server.edition.load_full();
    let mut request = read(&edition, carrier, head, body).await?;
    request.identity = identity;
    request.languages = negotiate::languages(&head.headers);
    request.trace = trace::headers(&head.headers);
    request.read_only = carrier != Carrier::JsonBody;
    // Some clients accept a stream for every operation, and would rather have a plain answer to a query.
    let Some(media) = media.filter(|_| !(may_stream && live::may_subscribe(&request))) else {
        drop(turn);
        server.access.check_origin(&head.headers)?;
        return live::sse::respond(server, &edition, request).await;
    };
    (request.format, request.delivery) = (media.format(), Delivery::Once);
    let may_write = !request.read_only
        && edition.gateway.0.writer.is_some()
        && crate::graphql::has_definition(&request.query, "mutation");

    let answer = edition.gateway.execute(request).await;
    operation.clone_from(&answer.operation);
    if answer.outcome == Outcome::MutationNotAllowed {
        return Err(mutation_not_allowed(carrier));
    }
    if answer.outcome == Outcome::Shed {
        return Err(overloaded());
    }
    server.metrics.count_answer(&answer, trace::id(&head.headers));
    respond(server, answer, head, media, may_write).await
}

async fn receive(server: &Server, mut body: Body, max_body: usize) -> Result<Buffer, Refusal> {
    let budget = &server.admission.received;
    let too_large = || {
        let message = format!("the body is over the {max_body} bytes that --max-body allows");
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, Code::LimitExceeded, message)
    };
    let collect = async {
        if body.size_hint().lower() > max_body as u64 {
            return Err(too_large());
        }
        let mut buffer = budget.hold(Vec::new());
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|error| malformed(format!("the body broke off: {error}")))?;
            let Some(chunk) = frame.data_ref() else { continue };
            match buffer.as_ref().len() + chunk.len() {
                size if size > max_body => return Err(too_large()),
                size if !budget.has_room(size, &buffer) => return Err(overloaded()),
                _ => buffer.extend(chunk),
            }
        }
        Ok(buffer)
    };
    let received = tokio::time::timeout(server.capacity.client_timeout, collect).await.unwrap_or_else(|_| {
        let message = "the body took longer to arrive than --client-timeout allows";
        Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, Code::Timeout, message))
    });
    received
        .map_err(|refusal| if refusal.status.is_client_error() { refusal.header(CONNECTION, "close") } else { refusal })
}

async fn read(edition: &Arc<Edition>, carrier: Carrier, head: &Parts, body: Buffer) -> Result<crate::Request, Refusal> {
    let url_query = head.uri.query().unwrap_or_default();
    if body.as_ref().len() + url_query.len() <= SMALL_BODY {
        return edition.documents.resolve(carrier.read(url_query, body.as_ref())?);
    }
    let (edition, url_query) = (edition.clone(), url_query.to_owned());
    blocking(move || edition.documents.resolve(carrier.read(&url_query, body.as_ref())?)).await?
}

async fn respond(
    server: &Server,
    answer: crate::Response,
    head: &Parts,
    asked: Media,
    may_write: bool,
) -> Result<Response, Refusal> {
    let is_rdf = answer.format != Format::Json;
    let media = if is_rdf { asked } else { asked.of_errors() };
    let status = status(&answer, asked);
    let (is_tagged, is_small) = (head.method != Method::POST && !answer.has_errors(), answer.body.len() <= SMALL_BODY);
    let zipped = negotiate::accepts_gzip(&head.headers) && reply::is_worth_zipping(&answer.body);
    let (length, body) = (answer.body.len(), answer.body);
    let encode = move || (is_tagged.then(|| reply::entity_tag(&body)), if zipped { reply::gzip(&body) } else { body });
    let (tag, body) = if is_small || !(is_tagged || zipped) {
        encode()
    } else {
        let _counted_meanwhile = Share::of_unsent(length);
        blocking(encode).await?
    };
    if let Some(unchanged) = tag.as_ref().and_then(|tag| reply::not_modified(&head.headers, tag, VARY)) {
        return Ok(unchanged);
    }
    let body = server.admission.unsent.hold(body);
    // A 503 promises that nothing was done, so a mutation's answer goes out whatever it costs.
    if !may_write && !server.admission.unsent.has_room(body.as_ref().len(), &body) {
        return Err(overloaded());
    }
    let mut response = reply::build(status, media.content_type(), VARY, body.into_unsent(), zipped);
    response.headers_mut().extend(tag.map(|tag| (ETAG, tag)));
    if is_rdf {
        let errors = code_list(answer.errors.iter().map(|error| error.code.as_str()));
        let warnings = code_list(answer.warnings.iter().filter_map(|warning| warning["code"].as_str()));
        response.headers_mut().extend(errors.map(|codes| (ERRORS_HEADER, codes)));
        response.headers_mut().extend(warnings.map(|codes| (WARNINGS_HEADER, codes)));
    }
    Ok(response)
}

/// With `application/json`, every well-formed request gets 200. Otherwise the status says whether there is a result:
/// a `data` key for a GraphQL client, and statements for an RDF client.
fn status(answer: &crate::Response, asked: Media) -> StatusCode {
    let has_result = match asked {
        Media::Json => true,
        Media::GraphQlResponse => answer.outcome == Outcome::Executed,
        _ => answer.format != Format::Json || !answer.has_errors(),
    };
    match answer.codes().next() {
        _ if has_result => StatusCode::OK,
        Some(Code::Timeout) => StatusCode::GATEWAY_TIMEOUT,
        Some(Code::ServiceFailed) => StatusCode::BAD_GATEWAY,
        Some(Code::Internal | Code::MissingValue) => StatusCode::INTERNAL_SERVER_ERROR,
        _ => StatusCode::BAD_REQUEST,
    }
}

fn code_list<'a>(codes: impl Iterator<Item = &'a str>) -> Option<HeaderValue> {
    let list = Vec::from_iter(codes.collect::<BTreeSet<_>>()).join(", ");
    HeaderValue::try_from(list).ok().filter(|list| !list.is_empty())
}

fn not_acceptable() -> Refusal {
    let offered = Media::ALL.map(Media::name).join(", ");
    Refusal::bad_request(
        StatusCode::NOT_ACCEPTABLE,
        format!("`Accept` must allow one of {offered}, or with --subscriptions text/event-stream"),
    )
}

pub(super) fn mutation_not_allowed(carrier: Carrier) -> Refusal {
    let message = "a mutation needs a POST with `Content-Type: application/json`";
    match carrier {
        Carrier::Url => Refusal::bad_request(StatusCode::METHOD_NOT_ALLOWED, message).header(ALLOW, "POST"),
        _ => Refusal::bad_request(StatusCode::UNSUPPORTED_MEDIA_TYPE, message),
    }
}
