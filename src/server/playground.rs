//! The page at `/`.

use axum::Router;
use axum::response::Html;
use axum::routing::get;

/// A file of `--queries`.
pub(super) struct Example {
    /// Its path in the folder.
    pub name: String,
    pub text: String,
}

/// These routes need no token. `examples` gives the current ones, which change under `--watch`.
pub(super) fn routes(_examples: impl Fn() -> Vec<Example> + Clone + Send + Sync + 'static) -> Router {
    const PAGE: &str = "<!doctype html><title>shapegate</title><p>Send GraphQL to <a href=graphql>/graphql</a>.";
    Router::new().route("/", get(async || Html(PAGE)))
}
