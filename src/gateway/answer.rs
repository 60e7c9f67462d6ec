//! The request pipeline.

use super::{Gateway, Request, Response};

impl Gateway {
    /// Answers a request, on one of Tokio's blocking threads. Dropping the future stops the work.
    pub async fn execute(&self, request: Request) -> Response {
        todo!()
    }
}
