//! Short cuts along the links of resources that have many values.

use super::scan::{ids_descend, resumed_at};
use super::start::Start;
use super::{FIRST_ROUND, GROWTH, classes_tested};
use crate::execute::collection::Collection;
use crate::execute::lists::places;
use crate::execute::order::{Pages, is_within};
use crate::execute::walk::{StatementSource, step_of};
use crate::execute::{Executor, Lists, Outcome};
use crate::model::Source;
use crate::plan::{Condition, Traversal};
use crate::rdf::{Path, Step, Term};
use crate::store::{Index, LinkScan};
use crate::walk;

/// Lists that are shorter than this on average are read whole.
const LONG_LIST: usize = 48;
/// A short cut may cost this part of what reading the whole lists would.
const WORTH_ONE_IN: usize = 4;
/// From this many nodes on, it pays to follow a repeated path for all of them at once.
const MANY_NODES: usize = 4;

impl Executor<'_> {
    /// Each parent's page, without reading its whole list. `None` where that would cost as much.
    pub(in crate::execute) async fn link_pages_by_index(
        &self,
        (service, index): (usize, &dyn Index),
        parents: &[Term],
        traversal: &Traversal<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Option<Pages>> {
        let Collection { listing, window, .. } = collection;
        let Some(step) = step_of(traversal, service) else { return Ok(None) };
        // A literal needs a warning, wherever in its list it stands.
        let fan_out = index.fan_out(parents, step).filter(|fan_out| !fan_out.may_have_literals);
        let Some(values) = fan_out.map(|it| it.at_most).filter(|&values| values > LONG_LIST * parents.len()) else {
            return Ok(None);
        };
        let qualifier = traversal.qualifier.iter().flat_map(|qualifier| qualifier.conjuncts());
        let parts: Vec<&Condition<'_>> = qualifier.chain(listing.filter.conjuncts()).collect();
        let start = Start::of_all(parts.clone(), service, |place| classes_tested(parts[place], service).is_none());
        let needed = window.end().filter(|_| listing.keys.is_empty());

        let cursor = resumed_at(window).map(|bound| bound.position.id.clone());
        let mut open: Vec<(usize, Option<Term>)> = (0..parents.len()).map(|place| (place, cursor.clone())).collect();
        let (mut pairs, mut counts) = (Vec::new(), vec![0; parents.len()]);
        let mut size = needed.map_or(FIRST_ROUND, |needed| needed.saturating_add(needed / 2 + 1));
        while size.saturating_mul(open.len()) <= values / WORTH_ONE_IN && !open.is_empty() {
            if let Some(start) = &start
                && let Some(members) = self.terms_from(index, start, size * open.len()).await?
                && let Some(all) = self.pairs_with(index, parents, step, &members, values).await?
            {
                (pairs, open) = (all, Vec::new());
            } else if let Some(needed) = needed {
                let (mut lists, descending) = (Lists::default(), ids_descend(listing, window));
                for (place, after) in &mut open {
                    let scan =
                        LinkScan { node: &parents[*place], step, after: after.as_ref(), descending, limit: size };
                    let Some(chunk) = index.first_neighbours(&scan) else { return Ok(None) };
                    *after = chunk.last().filter(|_| chunk.len() == size).cloned();
                    lists.push(chunk.into_iter().filter(|value| is_within(value, &[], listing, window)));
                }
                for part in &parts {
                    self.keep_matching(&mut lists, part).await?;
                }
                let places: Vec<usize> = open.iter().map(|(place, _)| *place).collect();
                places.iter().zip(lists.ranges()).for_each(|(&place, range)| counts[place] += range.len());
                pairs.extend(lists.pairs(&places));
                open.retain(|(place, after)| after.is_some() && counts[*place] < needed);
            }
            size = size.saturating_mul(GROWTH);
        }
        if !open.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.keyed(Lists::from_pairs(parents.len(), pairs), listing).await?.cut(listing, window)))
    }

    /// Each member with the place of each parent that has it. `None` if that takes more than `most` values to find.
    async fn pairs_with(
        &self,
        index: &dyn Index,
        parents: &[Term],
        step: &Step,
        members: &[Term],
        most: usize,
    ) -> Outcome<Option<Vec<(usize, Term)>>> {
        let back = step.reversed();
        if index.fan_out(members, &back).is_none_or(|fan_out| fan_out.at_most > most) {
            return Ok(None);
        }
        let holders = self.walk(StatementSource::Index(index), members, &Path::Step(back)).await?;
        let (place_of, mut pairs) = (places(parents), Vec::new());
        for (member, holders) in members.iter().zip(holders.iter()) {
            pairs.extend(holders.iter().filter_map(|holder| Some((*place_of.get(holder)?, member.clone()))));
        }
        Ok(Some(pairs))
    }

    /// For each node, whether it meets a [`Condition::Has`], if an index can tell without listing each node's values.
    pub(in crate::execute) async fn has_by_index(
        &self,
        nodes: &[Term],
        has: &Condition<'_>,
    ) -> Outcome<Option<Vec<bool>>> {
        let Condition::Has(traversal, matching) = has else { return Ok(None) };
        // With several services, each would have to be asked about the blank nodes.
        let Some(index) = self.only_index() else { return Ok(None) };
        if let Some(classes) = classes_tested(has, 0) {
            return Ok(index.have_class(nodes, classes));
        }
        let Some(Source::Path(path @ (Path::OneOrMore(repeated) | Path::ZeroOrMore(repeated)))) = traversal.source()
        else {
            return Ok(None);
        };
        if nodes.len() < MANY_NODES {
            return Ok(None);
        }
        let edges = walk::explore(&(self, StatementSource::Index(index)), nodes, repeated, usize::MAX).await?;
        let parts = traversal.qualifier.as_deref().into_iter().chain([&**matching]);
        let goals = self.those_matching_all(edges.keys().cloned().collect(), parts).await?;
        let mut leading = walk::leading_to(&edges, &goals);
        leading.extend(goals.iter().filter(|_| path.includes_start()));
        Ok(Some(nodes.iter().map(|node| leading.contains(node)).collect()))
    }
}
