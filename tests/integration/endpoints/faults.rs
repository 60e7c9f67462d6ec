//! What each fault of a service costs.

use std::time::{Duration, Instant};

use serde_json::json;

use super::{FILMS, TITLES, endpoint, serve, site, titles};
use crate::support::endpoint::Fault;
use crate::support::served::{assert_error, eventually};

const RESULTS: &str = "application/sparql-results+json";

fn busy(retry_after: &str) -> Fault {
    Fault::Reply(429, vec![("retry-after", retry_after.into())], String::new())
}

#[test]
fn a_lasting_fault_names_the_service_and_the_cause_and_then_passes() {
    let films = endpoint(FILMS);
    let server = serve(&films, "");
    for (fault, cause) in [
        (Fault::page(400, "text/plain", "no such\nfunction"), "400 Bad Request: no such function"),
        (Fault::status(401), "credentials"),
        (Fault::status(404), "404"),
        (Fault::page(500, "text/html", "<html><h1>Oops</h1></html>"), "500"),
        (Fault::page(200, "text/html", "<!DOCTYPE html><form><input type=password></form>"), "HTML"),
        (Fault::page(200, RESULTS, r#"{"head": {"vars": []}, "results": {"bindings": [{}"#), "half-way"),
        (Fault::page(200, RESULTS, r#"{"status": "ERROR", "exception": "out of memory"}"#), "out of memory"),
        (Fault::Truncated, "broke off"),
        (Fault::Header("x-sql-state", "S1TAT"), "partial answer"),
        (Fault::Reply(307, vec![("location", films.url())], String::new()), "redirected"),
    ] {
        films.script().lasting_fault = Some(fault);
        let response = server.query(TITLES);
        assert_error(&response, "SERVICE_FAILED", cause);
        assert_error(&response, "SERVICE_FAILED", "service films");
        assert_eq!(response["errors"][0]["extensions"]["service"], "films");
        films.script().lasting_fault = None;
        assert_eq!(server.query(TITLES), titles());
    }
}

#[test]
fn a_passing_fault_is_retried_and_a_refusal_is_not() {
    let films = endpoint(FILMS);
    let server = serve(&films, "");
    films.script().faults.extend([Fault::status(503), Fault::Truncated, Fault::status(500)]);
    assert_eq!(server.query(TITLES), titles());

    films.take_requests();
    films.script().faults.push_back(Fault::status(400));
    assert_error(&server.query(TITLES), "SERVICE_FAILED", "400");
    assert_eq!(films.take_requests().len(), 1);
}

#[test]
fn a_query_that_timed_out_is_not_repeated() {
    let films = endpoint(FILMS);
    let server = serve(&films, "");
    for (fault, cause) in [
        (Fault::page(429, "application/json", r#"{"exception": "Operation timed out"}"#), "Operation timed out"),
        (Fault::page(500, "text/plain", "java.util.concurrent.TimeoutException"), "TimeoutException"),
        (Fault::status(504), "504"),
    ] {
        films.script().lasting_fault = Some(fault);
        assert_error(&server.query(TITLES), "SERVICE_FAILED", cause);
        assert_eq!(films.take_requests().len(), 1, "{cause}");
    }
}

#[test]
fn a_refusal_shows_its_reason_and_the_user_agent_can_be_set() {
    let films = endpoint(FILMS);
    let server = site(&films.url(), "user-agent = 'films/1 (ops@example.org)'").serve("--config gateway.toml");
    films.script().faults.push_back(Fault::page(403, "text/plain", "Please set a user-agent"));
    assert_error(&server.query(TITLES), "SERVICE_FAILED", "403 Forbidden: Please set a user-agent");
    assert!(films.take_requests().iter().all(|seen| seen.headers["user-agent"] == "films/1 (ops@example.org)"));
}

#[test]
fn retry_after_is_honoured_within_the_deadline() {
    let films = endpoint(FILMS);
    let server = serve(&films, "--timeout 50");
    films.script().faults.push_back(busy("1"));
    let start = Instant::now();
    assert_eq!(server.query(TITLES), titles());
    assert!(start.elapsed() >= Duration::from_secs(1));

    films.script().faults.push_back(busy("55"));
    assert_error(&server.query(TITLES), "SERVICE_FAILED", "retry after 55 s");
}

#[test]
fn a_dead_service_costs_only_its_fields_and_shows_in_readiness() {
    let (films, mut people) = (endpoint(FILMS), endpoint("ex:p1 a ex:Person ; ex:name 'Zed' ."));
    let more =
        format!("types = ['Film']\n[[service]]\nid = 'people'\nendpoint = '{}'\ntypes = ['Person']", people.url());
    let server = site(&films.url(), &more).serve("--config gateway.toml");
    let query = "{ Film { title director { name } } }";
    assert_eq!(server.get("/ready").status, 200);

    people.stop();
    let response = server.query(query);
    assert_error(&response, "SERVICE_FAILED", "service people");
    assert_error(&response, "SERVICE_FAILED", "cannot connect");
    assert_eq!(response["data"], json!({"Film": [{"title": "Harbour", "director": {"name": null}}]}));
    assert_eq!(response["errors"][0]["path"], json!(["Film", 0, "director", "name"]));
    assert_eq!(server.query(TITLES), titles());
    let ready = server.get("/ready");
    assert_eq!((ready.status, &ready.json()["services"]), (503, &json!({"films": "up", "people": "down"})));
    assert_eq!(server.get("/health").status, 200);

    people.resume();
    assert_eq!(server.get("/ready").status, 200);
    assert_eq!(server.query(query), json!({"data": {"Film": [{"title": "Harbour", "director": {"name": "Zed"}}]}}));
}

#[test]
fn a_gateway_starts_before_its_service_and_catches_up() {
    let subclass = "ex:Short <http://www.w3.org/2000/01/rdf-schema#subClassOf> ex:Film .";
    let mut films = endpoint(&format!("{subclass} ex:f1 a ex:Short ; ex:title 'Harbour' ."));
    films.stop();
    let server = serve(&films, "");
    assert_eq!(server.get("/ready").status, 503);
    assert_error(&server.query(TITLES), "SERVICE_FAILED", "cannot connect");
    // Without --watch, this is never read.
    server.site.write("shapes.ttl", "half a thought");
    // The first probe is answered, and the query for subclasses after it is not.
    films.script().faults.extend([Fault::Header("x-note", "fine"), Fault::status(400)]);
    films.resume();
    eventually(|| films.script().faults.is_empty());
    eventually(|| server.get("/ready").status == 200);
    assert_eq!(server.query(TITLES), titles());
}

#[test]
fn a_reload_keeps_the_subclasses_of_a_service_that_is_down() {
    let subclass = "ex:Short <http://www.w3.org/2000/01/rdf-schema#subClassOf> ex:Film .";
    let films = endpoint(&format!("{subclass} ex:f1 a ex:Short ; ex:title 'Harbour' ."));
    let server = serve(&films, "--watch");
    films.script().faults.push_back(Fault::status(400));
    server.site.write("shapes.ttl", &format!("{} # Edited.", super::SHAPES));
    eventually(|| server.log().contains("reloaded"));
    assert!(server.log().contains("its last answer stands"), "{}", server.log());
    assert_eq!(server.query(TITLES), titles());
}

#[test]
fn a_login_page_is_not_ready() {
    let films = endpoint(FILMS);
    let server = serve(&films, "");
    films.script().lasting_fault = Some(Fault::page(200, "text/html", "<html>Sign in</html>"));
    assert_eq!(server.get("/ready").status, 503);
}

#[test]
fn an_update_is_sent_once() {
    let films = endpoint(FILMS);
    let updates = endpoint("");
    let more = format!("update-endpoint = '{}'", updates.url());
    let server = site(&films.url(), &more).serve("--config gateway.toml --mutations");
    for (fault, cause) in [(Fault::status(503), "503"), (Fault::Truncated, "may or may not have been applied")] {
        updates.script().lasting_fault = Some(fault);
        let response = server.query(r#"mutation { update_Film(_id: "ex:f1", set: {title: "Quay"}) { _id } }"#);
        assert_error(&response, "SERVICE_FAILED", cause);
        assert_error(&response, "SERVICE_FAILED", updates.url().split('/').nth(2).unwrap());
        assert_eq!(updates.take_requests().iter().map(|seen| seen.is_update).collect::<Vec<_>>(), [true]);
    }
}

const RETITLE: &str = r#"mutation { update_Film(_id: "ex:f1", set: {title: "Quay"}) { title } }"#;

#[test]
fn the_next_writer_waits_for_an_update_whose_request_has_ended() {
    let (films, mut updates) = (endpoint(FILMS), endpoint(""));
    let more = format!("update-endpoint = '{}'", updates.url());
    let server = site(&films.url(), &more).serve("--config gateway.toml --mutations --timeout 2");
    updates.script().faults.push_back(Fault::Hang);
    let leaving = server.begin(RETITLE);
    eventually(|| updates.script().hanging == 1);
    drop(leaving);
    assert_error(&server.query(RETITLE), "TIMEOUT", "--timeout");
    assert_eq!(updates.take_requests().len(), 1);

    updates.stop();
    updates.resume();
    assert_eq!(server.query(RETITLE), json!({"data": {"update_Film": {"title": "Quay"}}}));

    updates.script().faults.push_back(Fault::Hang);
    assert_error(&server.query(RETITLE), "TIMEOUT", "may or may not have been applied");
    assert_eq!(updates.script().hanging, 1);
}
