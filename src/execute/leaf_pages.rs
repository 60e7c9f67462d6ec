//! Lists of scalars with a `limit`, which a SPARQL service cuts.

use super::lists::{picked, places};
use super::way::sparql_service;
use super::{Executor, Lists, Outcome};
use crate::literal::Value;
use crate::plan::{Accepts, LeafEntry, Listing, Window};
use crate::rdf::Term;
use crate::sparql::{BATCH, Members, QueryBuilder, can_name};

impl Executor<'_> {
    /// The service and the values, if it can cut the entry's lists.
    pub(super) fn cutting_service(&self, entry: &LeafEntry<'_>) -> Option<(usize, Members)> {
        let is_cut = entry.window.limit.is_some() && entry.field.is_list();
        let service = sparql_service(&self.views, &entry.traversal.services).filter(|_| is_cut)?;
        let mut builder = self.builder(service);
        let values = builder.leaf_values_of(entry)?;
        builder.leaf_page(&values, &Term::iri("urn:any"), entry, 1).map(|_| (service, values))
    }

    /// For each node, at least those terms that decide what the entry shows and warns of.
    pub(super) async fn leaf_pages(
        &self,
        service: usize,
        values: &Members,
        nodes: &[Term],
        entry: &LeafEntry<'_>,
    ) -> Outcome<Lists<Term>> {
        // One more shows whether the last value has a second spelling.
        let wanted = entry.window.end().unwrap_or_default().saturating_add(1);
        let (place_of, mut pairs) = (places(nodes), Vec::new());
        let is_named = |node: &&Term| node.is_iri() && can_name(node);
        let named: Vec<Term> = nodes.iter().filter(is_named).cloned().collect();
        let all = Listing::everything(Accepts::Anything);
        let batches = named.chunks(BATCH).map(async |parents| {
            let whole = self.builder(service).page(&values.of(parents), &all, &Window::default());
            let first =
                |builder: &mut QueryBuilder<'_>, parent: &Term| builder.leaf_page(values, parent, entry, wanted);
            self.first_rows(service, parents, wanted, whole, first).await
        });
        for row in futures_util::future::try_join_all(batches).await?.into_iter().flatten() {
            if let Ok([Some(parent), Some(value)]) = <[_; 2]>::try_from(row) {
                pairs.extend(place_of.get(&parent).map(|&place| (place, value)));
            }
        }
        let cut = Lists::from_pairs(nodes.len(), pairs);

        // Equal values show once, so such a list may have been cut too soon.
        let may_be_short = |terms: &[Term]| {
            let mut values: Vec<Value> = terms.iter().filter_map(|term| entry.leaf.read(term)).collect();
            values.sort_unstable();
            values.len() >= wanted && values.windows(2).any(|pair| pair[0] == pair[1])
        };
        let left: Vec<usize> =
            (0..nodes.len()).filter(|&place| !is_named(&&nodes[place]) || may_be_short(cut.get(place))).collect();
        let whole = self.values(&picked(nodes, &left), &entry.traversal, &()).await?;
        let list = |place| left.binary_search(&place).map_or(cut.get(place), |row| whole.get(row)).iter().cloned();
        Ok((0..nodes.len()).map(list).collect())
    }
}
