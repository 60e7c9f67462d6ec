//! Sends updates, and learns what only an update can show.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use spargebra::Update;

use super::failure::{self, Backoff, Failure};
use super::transport::Kind;
use super::{Endpoint, runtime, text};
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::Term;

#[derive(Default)]
pub(super) struct Habits {
    /// Whether the endpoint wants the graphs of `USING` as parameters of the protocol.
    refuses_using: AtomicBool,
    /// For each graph that was tried, whether the endpoint's default dataset shows what is written there.
    shown: Mutex<HashMap<Option<Term>, bool>>,
}

impl Habits {
    pub(super) fn shown(&self) -> MutexGuard<'_, HashMap<Option<Term>, bool>> {
        self.shown.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Endpoint {
    /// Sends an update once. It cannot be called back, so at the deadline the call returns but the exchange goes on,
    /// and keeps a clone of `held` until it ends.
    pub(crate) fn update_blocking(
        &self,
        update: &Update,
        deadline: &Deadline,
        held: impl Clone + Send + 'static,
    ) -> Result<(), RequestError> {
        runtime::block_on(self.send_update(update, deadline, held)).map_err(|failure| self.update_error(failure))
    }

    pub(super) fn update_error(&self, failure: Failure) -> RequestError {
        let advice = match &failure {
            refused if refused.mentions("default graph") => "; name a graph to write to with --write-graph",
            refused if refused.is_refusal() && !self.shared.has_update_url => {
                "; if it takes updates at another URL, give that as --update-endpoint"
            }
            _ => "",
        };
        let mut error = self.error_of(Kind::Update, failure);
        error.message.push_str(advice);
        error
    }

    pub(super) async fn send_update(
        &self,
        update: &Update,
        deadline: &Deadline,
        held: impl Clone + Send + 'static,
    ) -> Result<(), Failure> {
        if update.operations.is_empty() {
            return Ok(());
        }
        let refuses_using = &self.shared.updates.refuses_using;
        if refuses_using.load(Ordering::Relaxed) {
            return self.send_form(text::update_form_without_using(update)?, deadline, held).await;
        }
        match self.send_form(text::update_form(update)?, deadline, held.clone()).await {
            // A refusal applies nothing, so the same update can go again in its other form.
            Err(failure) if failure.is_refusal() && failure.mentions("using") && text::using(update).is_some() => {
                self.send_form(text::update_form_without_using(update)?, deadline, held).await?;
                refuses_using.store(true, Ordering::Relaxed);
                Ok(())
            }
            outcome => outcome,
        }
    }

    async fn send_form(
        &self,
        form: String,
        deadline: &Deadline,
        held: impl Clone + Send + 'static,
    ) -> Result<(), Failure> {
        let mut backoff = Backoff::default();
        loop {
            let exchange = self.transport.clone().post_update(self.turns.clone(), form.clone(), deadline.clone());
            let held = held.clone();
            let sent = async move {
                let _held = held;
                exchange.await
            };
            match runtime::run_to_end(deadline, sent).await.and_then(|reply| reply) {
                Ok(reply) => return failure::check_update_reply(&reply.body),
                Err(failure @ Failure::Unreachable(_)) => self.pause(&mut backoff, failure, deadline).await?,
                Err(failure) => return Err(failure.of_update()),
            }
        }
    }
}
