//! The pools of connections to an endpoint.

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::{Client, Url, redirect};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Under what most servers allow, so that an update seldom goes out on a connection that is being closed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

/// Each is built when a URL first needs it: reading the system's certificates takes longer than many a whole command.
#[derive(Default)]
pub(super) struct Clients {
    plain: OnceLock<Result<Client, String>>,
    secure: OnceLock<Result<Client, String>>,
}

impl Clients {
    pub(super) fn for_url(&self, url: &Url) -> Result<&Client, &str> {
        let is_secure = url.scheme() == "https";
        let client = if is_secure { &self.secure } else { &self.plain };
        client.get_or_init(|| build(is_secure)).as_ref().map_err(String::as_str)
    }
}

fn build(is_secure: bool) -> Result<Client, String> {
    Client::builder()
        // reqwest would turn a redirected POST into a GET with no query, and pass on custom credentials.
        .redirect(redirect::Policy::none())
        .tls_built_in_native_certs(is_secure)
        .connect_timeout(CONNECT_TIMEOUT)
        .pool_idle_timeout(IDLE_TIMEOUT)
        .build()
        .map_err(|error| format!("cannot set up an HTTP client: {}", super::failure::root_cause(&error)))
}
