//! The values that shapes compute, and the resources that SPARQL targets select.

use std::rc::Rc;

use futures_util::future::try_join_all;
use itertools::Itertools;

use super::lists::places;
use super::{CHUNK, Executor, Lists, Outcome};
use crate::model::ComputedSource;
use crate::plan::{Reads, Traversal};
use crate::rdf::Term;
use crate::shapes::{ShapeQuery, totals};
use crate::sparql::{BATCH, can_name, computed_values};

impl Executor<'_> {
    /// The stored values together with the computed ones.
    pub(super) async fn computed_values(
        &self,
        traversal: &Traversal<'_>,
        nodes: &[Term],
        source: &ComputedSource,
        below: &dyn Reads,
    ) -> Outcome<Lists<Term>> {
        let mut parts = Vec::new();
        if let Some(path) = &source.stored {
            parts.push(self.values(nodes, &traversal.detour(path.clone()), below).await?);
        }
        let (place_of, services) = (places(nodes), &self.services_beside(traversal.services[0]));
        for query in &source.queries {
            let mut pairs = Vec::new();
            match self.computed_by_endpoint(query, services, nodes).await? {
                Some(found) => pairs = found,
                None => {
                    for some in nodes.chunks(if query.is_per_node { CHUNK } else { usize::MAX }) {
                        pairs.extend(
                            self.run_in_gateway(query, services, below, &|runner| runner.values(query, some)).await?,
                        );
                        self.check_room(&Lists::default(), pairs.len())?;
                    }
                }
            }
            let pairs = pairs.into_iter().filter_map(|(node, value)| Some((*place_of.get(&node)?, value)));
            parts.push(Lists::from_pairs(nodes.len(), pairs.collect()));
        }
        Ok(Lists::united(nodes.len(), parts))
    }

    /// Sorted.
    pub(super) async fn selected_by(
        &self,
        target: &ShapeQuery,
        services: &Rc<[usize]>,
        below: &dyn Reads,
    ) -> Outcome<Vec<Term>> {
        let mut selected = self.run_in_gateway(target, services, below, &|runner| runner.selected(target)).await?;
        selected.retain(Term::is_resource);
        Ok(selected)
    }

    /// All the services, in the graphs that this one is read in. A role's rules may have a second view of each.
    fn services_beside(&self, service: usize) -> Rc<[usize]> {
        let count = self.views.iter().unique_by(|view| view.id).count();
        let first = service - service % count;
        (first..first + count).collect()
    }

    /// `None` unless one endpoint holds all the data and can run the query, no blank node comes or goes, and no total is in doubt.
    async fn computed_by_endpoint(
        &self,
        query: &ShapeQuery,
        services: &[usize],
        nodes: &[Term],
    ) -> Outcome<Option<Vec<(Term, Term)>>> {
        let service = services[0];
        let can_run = self.views[service].index().is_none() && self.builder(service).can_run(query, services);
        if !can_run || !nodes.iter().all(can_name) {
            return Ok(None);
        }
        let queries: Option<Vec<_>> = nodes.chunks(BATCH).map(|some| computed_values(query, some)).collect();
        let Some(queries) = queries else { return Ok(None) };
        let rows = try_join_all(queries.iter().map(|query| self.select(service, query))).await?.into_iter().flatten();
        let pairs: Vec<_> = rows.filter_map(|row| Some((row.first()?.clone()?, row.last()?.clone()?))).collect();
        Ok(Some(pairs).filter(|pairs| !pairs.iter().any(|(_, value)| value.is_blank() || value.is(totals::IN_DOUBT))))
    }
}
