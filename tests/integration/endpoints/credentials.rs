//! Credentials reach their service, and nothing else.

use super::{FILMS, TITLES, endpoint, site, titles};
use crate::support::endpoint::Fault;
use crate::support::served::assert_error;

const BASIC: &str = "Basic YW5uOnNlc2FtZQ==";

#[test]
fn each_kind_is_sent_and_never_shown() {
    let films = endpoint(FILMS);
    let with_user = films.url().replace("://", "://ann:ses%61me@");
    for (url, setting, secret, header, sent) in [
        (films.url(), "bearer-env = 'SECRET'", "sesame", "authorization", "Bearer sesame"),
        (films.url(), "basic-env = 'SECRET'", "ann:sesame", "authorization", BASIC),
        (films.url(), "header-env = { X-Api-Key = 'SECRET' }", "sesame\n", "x-api-key", "sesame"),
        (with_user, "", "", "authorization", BASIC),
    ] {
        let server =
            site(&url, setting).env("SECRET", secret).serve("--config gateway.toml --explain --log-level trace");
        let answer = server.query(TITLES);
        assert_eq!(answer["data"], titles()["data"]);
        assert!(films.take_requests().iter().all(|seen| seen.headers[header] == sent));

        films.script().lasting_fault = Some(Fault::page(400, "text/plain", &format!("you sent {sent}, or sesame")));
        let failure = server.query(TITLES);
        assert_error(&failure, "SERVICE_FAILED", "you sent");
        let shown = format!("{answer} {failure} {} {}", server.get("/ready").text(), server.log());
        assert!(["sesame", "ses%61me", "YW5uOnNlc2FtZQ"].iter().all(|secret| !shown.contains(secret)), "{shown}");
        films.script().lasting_fault = None;
        films.take_requests();
    }
}

#[test]
fn a_url_given_as_a_flag_keeps_its_secrets_too() {
    let films = endpoint(FILMS);
    films.script().lasting_fault = Some(Fault::status(403));
    let url = films.url().replace("://", "://ann:sesame@") + "?api-key=sesame";
    for url in [url.clone(), url.replace("http:", "htp:"), url.replace("127.0.0.1", "[")] {
        let output = site("", "").run(&format!("query --schema shapes.ttl --endpoint '{url}' --explain -e '{TITLES}'"));
        let shown = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!output.status.success() && !shown.contains("sesame"), "{shown}");
    }
}

#[test]
fn they_follow_a_redirect_only_within_their_origin() {
    let (front, elsewhere) = (endpoint(FILMS), endpoint(FILMS));
    let settings = "bearer-env = 'SECRET'\nheader-env = { X-Api-Key = 'SECRET' }";
    let server = site(&front.url(), settings).env("SECRET", "sesame").serve("--config gateway.toml");

    front.script().faults.push_back(Fault::Reply(301, vec![("location", "/moved".into())], String::new()));
    assert_eq!(server.query(TITLES), titles());
    assert!(front.take_requests().iter().any(|seen| seen.target == "/moved" && seen.headers["x-api-key"] == "sesame"));

    front.script().lasting_fault = Some(Fault::Reply(307, vec![("location", elsewhere.url())], String::new()));
    assert_eq!(server.query(TITLES), titles());
    assert!(!format!("{:?}", elsewhere.take_requests()).contains("sesame"));
}

#[test]
fn a_variable_that_is_not_set_is_named() {
    let films = endpoint(FILMS);
    let said = site(&films.url(), "bearer-env = 'FILMS_TOKEN_UNSET'").refusal("schema --config gateway.toml");
    assert!(said.contains("FILMS_TOKEN_UNSET") && said.contains("films"), "{said}");
    assert!(films.take_requests().is_empty());
}

#[test]
fn a_mistake_in_the_configuration_does_not_quote_them() {
    for url in ["http://ann:sesame@127.0.0.1:1/", "http://127.0.0.1:1/?key=sesame"] {
        let said = site("", &format!("update_endpoint = '{url}'")).refusal("schema --config gateway.toml");
        assert!(said.contains("127.0.0.1:1") && !said.contains("sesame"), "{said}");
    }
}
