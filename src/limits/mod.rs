//! What one request may cost, and the signal that stops its work.

mod deadline;
mod load;

use std::time::Duration;

pub(crate) use deadline::Deadline;
pub(crate) use load::{OVERLOADED, Share, is_crowded};

use crate::error::{Code, RequestError};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    /// In bytes.
    pub max_body: usize,
    pub max_depth: usize,
    pub max_fields: usize,
    pub max_values: usize,
    pub timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_body: 2_000_000,
            max_depth: 32,
            max_fields: 10_000,
            max_values: 2_000_000,
            timeout: Duration::from_secs(30),
        }
    }
}

impl Limits {
    pub(crate) fn too_many_values(&self) -> RequestError {
        let message = format!(
            "the answer would hold more than the {} values that --max-values allows; ask for fewer with `limit`",
            self.max_values
        );
        RequestError::new(Code::LimitExceeded, message)
    }
}
