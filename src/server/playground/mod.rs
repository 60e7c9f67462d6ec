//! The page at `/`: our own playground, which needs no network, and GraphiQL for a user who picks that.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::{Edition, Server};

#[derive(Serialize)]
struct Asset {
    url: &'static str,
    integrity: &'static str,
}

/// The last GraphiQL that comes as one script, and so can be pinned by a hash. The browser suite answers these URLs
/// from the packages in `tests/external/browser/package.json`, which proves the hashes.
const GRAPHIQL: [Asset; 4] = [
    Asset {
        url: "https://cdn.jsdelivr.net/npm/graphiql@4.1.2/dist/style.css",
        integrity: "sha384-1el1QShFBnnXTx9x/Cprg82hZWKt0ry29OAYIXt05swbi0KcZDFoj0CWguMpopJr",
    },
    Asset {
        url: "https://cdn.jsdelivr.net/npm/react@18.3.1/umd/react.production.min.js",
        integrity: "sha384-DGyLxAyjq0f9SPpVevD6IgztCFlnMF6oW/XQGmfe+IsZ8TqEiDrcHkMLKI6fiB/Z",
    },
    Asset {
        url: "https://cdn.jsdelivr.net/npm/react-dom@18.3.1/umd/react-dom.production.min.js",
        integrity: "sha384-gTGxhz21lVGYNMcdJOyq01Edg0jhn/c22nsx0kyqP0TxaV5WVdsSH1fSDUf5YJj1",
    },
    Asset {
        url: "https://cdn.jsdelivr.net/npm/graphiql@4.1.2/dist/index.umd.js",
        integrity: "sha384-9XdHu7ajgGJziD4J1zNBKQ842Q/+zZfDv+ib1eMhZWBH6hPAs806x+Jbcf0yNO6B",
    },
];

macro_rules! modules {
    ($($name:literal),*) => { [$((concat!("/playground/", $name), include_str!($name))),*] };
}

const MODULES: &[(&str, &str)] = &modules![
    "browser.js",
    "caller.js",
    "client.js",
    "complete-variables.js",
    "complete.js",
    "dom.js",
    "editor.js",
    "first-query.js",
    "graphiql.js",
    "history.js",
    "json.js",
    "main.js",
    "matching.js",
    "memory.js",
    "operation-tabs.js",
    "panes.js",
    "place.js",
    "problems.js",
    "results.js",
    "run.js",
    "schema.js",
    "settings.js",
    "shelves.js",
    "sparql.js",
    "splitter.js",
    "start.js",
    "stream.js",
    "syntax.js",
    "table.js",
    "theme.js",
    "workspace.js"
];

/// A plain relative URL would miss where the page is mounted at a prefix with no final slash, as axum nests it.
const START: &str = r#"import(location.origin + location.pathname.replace(/\/?$/, "/playground/main.js"));"#;

/// These routes need no token, so the page holds nothing of the schema or the data. It asks for those as its user.
pub(super) fn routes(server: Arc<Server>) -> Router {
    let headers = [
        (CONTENT_TYPE, "text/javascript; charset=utf-8"),
        (CACHE_CONTROL, "no-cache"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    let router = Router::new().route("/", get(async move || page(&server.edition.load())));
    MODULES.iter().fold(router, |router, &(path, text)| router.route(path, get((headers.clone(), text))))
}

fn page(edition: &Edition) -> Response {
    let settings = serde_json::json!({
        "examples": edition.documents.examples(),
        "graphiql": GRAPHIQL,
        "hasRoles": edition.gateway.0.callers.is_some(),
        "unusedTypes": edition.gateway.0.model.unused_types,
    });
    // With no `<` in it, no text of an example can end the script element that holds it.
    let settings = settings.to_string().replace('<', "\\u003c");
    // The examples go in last, so that nothing is replaced inside them.
    let html = include_str!("page.html")
        .replace("{style}", include_str!("style.css"))
        .replace("{start}", START)
        .replace("{settings}", &settings);
    let headers = [(CACHE_CONTROL, "no-cache"), (X_CONTENT_TYPE_OPTIONS, "nosniff"), (REFERRER_POLICY, "no-referrer")];
    (headers, [(CONTENT_SECURITY_POLICY, policy())], Html(html)).into_response()
}

/// Only the pinned files come from elsewhere, and nothing goes elsewhere. GraphiQL sets styles inline.
fn policy() -> String {
    let urls = |ending| {
        GRAPHIQL.iter().map(|asset| asset.url).filter(|url| url.ends_with(ending)).collect::<Vec<_>>().join(" ")
    };
    format!(
        "default-src 'none'; script-src 'self' 'sha256-{}' {}; style-src 'unsafe-inline' {}; connect-src 'self'; \
         img-src data:; font-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        BASE64_STANDARD.encode(Sha256::digest(START)),
        urls(".js"),
        urls(".css"),
    )
}
