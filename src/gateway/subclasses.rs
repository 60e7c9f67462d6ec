//! The `rdfs:subClassOf` statements in the data, which are asked for once, when a gateway is built.

use std::sync::Arc;
use std::time::Duration;

use super::DataSource;
use crate::endpoint::Endpoint;
use crate::error::Error;
use crate::limits::Deadline;
use crate::notices::Notices;
use crate::rdf::Term;
use crate::service::{Backend, Service};
use crate::settings::Settings;

/// How long start-up waits for an endpoint that it can do without.
const PATIENCE: Duration = Duration::from_secs(10);

type Pairs = Vec<(Term, Term)>;

#[derive(Default)]
pub(crate) struct Subclasses {
    told: Vec<(Arc<Service>, Pairs)>,
    /// The endpoints that did not tell theirs. `serve` builds the gateway again once they answer.
    pub missed: Vec<Endpoint>,
}

impl Subclasses {
    /// An endpoint that does not answer now keeps what it told `earlier`.
    pub(super) fn ask(
        sources: &[DataSource],
        predicates: &[Term],
        earlier: Option<&Self>,
        settings: &Settings,
        notices: &Notices,
    ) -> Result<Self, Error> {
        let mut subclasses = Self::default();
        for source in sources {
            let service = &source.service;
            let is_optional = source.is_remote() && !settings.schema.is_empty();
            let deadline = if is_optional {
                Deadline::after(settings.limits.timeout.min(PATIENCE))
            } else {
                source.deadline(settings)
            };
            let told = service.notice_dialect(&deadline, notices).and_then(|()| service.pairs(predicates, &deadline));
            match (told, &service.backend) {
                (Ok(found), _) => subclasses.told.push((Arc::clone(service), found)),
                (Err(error), Backend::Endpoint(endpoint)) if is_optional => {
                    let known = earlier.and_then(|it| it.told.iter().find(|(told, _)| Arc::ptr_eq(told, service)));
                    let outcome = if known.is_some() { "its last answer stands" } else { "only the schema's count" };
                    notices.say(format!(
                        "the service `{}` could not be asked for its rdfs:subClassOf statements, so {outcome}: {error}",
                        service.id
                    ));
                    subclasses.told.extend(known.cloned());
                    subclasses.missed.push(endpoint.clone());
                }
                (Err(error), _) => return Err(error.into()),
            }
        }
        Ok(subclasses)
    }

    /// Sorted, and each once.
    pub(super) fn pairs(&self) -> Pairs {
        let mut pairs: Pairs = self.told.iter().flat_map(|(_, pairs)| pairs).cloned().collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }
}
