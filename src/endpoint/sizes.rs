//! The sizes of classes and properties, remembered for a while. They choose the shape of a query, never its answer.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use spargebra::Query;
use tokio::sync::OnceCell;

use super::Endpoint;
use crate::error::RequestError;

const LIFETIME: Duration = Duration::from_secs(600);
const MAX_ENTRIES: usize = 4096;

/// By the text of the query that counts, with its graphs.
#[derive(Default)]
pub(super) struct Sizes(Mutex<HashMap<String, Entry>>);

struct Entry {
    asked: Instant,
    size: Arc<OnceCell<usize>>,
}

impl Endpoint {
    /// What `count` gives for the query, now or a while ago. Requests that ask at once share one count.
    pub(crate) async fn remembered(
        &self,
        query: &Query,
        count: impl Future<Output = Result<usize, RequestError>>,
    ) -> Result<usize, RequestError> {
        let size = {
            let mut entries = self.shared.sizes.0.lock().unwrap_or_else(PoisonError::into_inner);
            if entries.len() >= MAX_ENTRIES {
                entries.clear();
            }
            let new = || Entry { asked: Instant::now(), size: Arc::default() };
            let entry = entries.entry(format!("{query} {:?}", self.graphs)).or_insert_with(new);
            if entry.asked.elapsed() > LIFETIME {
                *entry = new();
            }
            Arc::clone(&entry.size)
        };
        size.get_or_try_init(|| count).await.copied()
    }
}
