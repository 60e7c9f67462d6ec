//! The statements that `init` looks at: all of the embedded data, and a sample of each endpoint's.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::sample;
use crate::error::Error;
use crate::gateway::DataSource;
use crate::notices::Notices;
use crate::rdf::{Graphs, Term, TermSet};
use crate::service::View;
use crate::store::Index;

#[derive(Default)]
pub(super) struct Data {
    pub indexes: Vec<Arc<dyn Index>>,
    /// Whether an endpoint holds more than is here.
    pub is_sample: bool,
    /// The resources of a sample whose classes were fetched, but not their other statements.
    pub half_known: TermSet,
}

impl Data {
    pub(super) fn open(
        sources: &[DataSource],
        type_property: Option<&Term>,
        timeout: Duration,
        notices: &Notices,
    ) -> Result<Self, Error> {
        let mut data = Self::default();
        for source in sources {
            match source.service.view(&Graphs::All) {
                View::Index(index) => data.indexes.push(index),
                View::Endpoint(endpoint) => {
                    let sample = sample::take(&endpoint, type_property, timeout)?;
                    notices.say(format!("the service `{}` was sampled: {}", source.service.id, sample.extent));
                    data.indexes.push(sample.index);
                    data.is_sample |= !sample.is_whole;
                    data.half_known.extend(sample.half_known);
                }
            }
        }
        Ok(data)
    }

    /// The statements that match, sorted and distinct.
    pub(super) fn matching(&self, [subject, predicate, object]: [Option<&Term>; 3]) -> Result<Vec<[Term; 3]>, Error> {
        let each = self.indexes.iter().flat_map(|index| index.triples(subject, predicate, object));
        let found: Vec<[Term; 3]> = each.try_collect()?;
        Ok(found.into_iter().sorted_unstable().dedup().collect())
    }

    pub(super) fn about(&self, subject: &Term) -> Result<Vec<[Term; 3]>, Error> {
        self.matching([Some(subject), None, None])
    }

    pub(super) fn objects(&self, subject: &Term, predicate: &str) -> Result<Vec<Term>, Error> {
        let statements = self.matching([Some(subject), Some(&Term::iri(predicate)), None])?;
        Ok(statements.into_iter().map(|[.., object]| object).collect())
    }

    /// The IRIs that any of the predicates joins.
    pub(super) fn iri_pairs(&self, predicates: &[Term]) -> Result<Vec<(Term, Term)>, Error> {
        let each = predicates.iter().map(|predicate| self.matching([None, Some(predicate), None]));
        let pairs = each.flatten_ok().map_ok(|[subject, _, object]| (subject, object));
        pairs.filter_ok(|(subject, object)| subject.is_iri() && object.is_iri()).try_collect()
    }
}
