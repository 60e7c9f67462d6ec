//! Tests conditions in the gateway, on many terms at once.

use futures_util::future::{FutureExt, LocalBoxFuture};

use super::lists::{distinct, picked};
use super::{Executor, Lists, Outcome};
use crate::plan::{Condition, Derived, Operator, Traversal};
use crate::rdf::Term;

/// A regular expression over long texts is slow, so the clock is read often.
const TESTS_A_CHECK: usize = 256;

impl Executor<'_> {
    /// A flag for each of `nodes`, which are distinct.
    pub(crate) fn matching<'m>(
        &'m self,
        nodes: &'m [Term],
        condition: &'m Condition<'m>,
    ) -> LocalBoxFuture<'m, Outcome<Vec<bool>>> {
        async move {
            match condition {
                _ if nodes.is_empty() || condition.needs_no_data() => self.matching_by_themselves(nodes, condition),
                Condition::All(parts) => self.junction(nodes, parts, false).await,
                Condition::Any(parts) => self.junction(nodes, parts, true).await,
                Condition::Not(inner) => {
                    Ok(self.matching(nodes, inner).await?.into_iter().map(|holds| !holds).collect())
                }
                Condition::Search(search) => Box::pin(self.matching_search(nodes, search)).await,
                Condition::Has(traversal, matching) => {
                    if let Some(Derived::Repeated(repetition)) = traversal.derived() {
                        return Box::pin(self.reaches(nodes, repetition, matching)).await;
                    }
                    if let Some(flags) = self.has_by_index(nodes, condition).await? {
                        return Ok(flags);
                    }
                    Ok(self.counts(nodes, traversal, matching).await?.into_iter().map(|count| count > 0).collect())
                }
                Condition::Count(traversal, matching, operators) => {
                    let counts = self.counts(nodes, traversal, matching).await?;
                    Ok(counts.into_iter().map(|count| Operator::all_hold_for_count(operators, count)).collect())
                }
                _ => self.matching_by_themselves(nodes, condition),
            }
        }
        .boxed_local()
    }

    /// Each part is tested only on the nodes that no earlier one has settled with `decisive`.
    async fn junction(&self, nodes: &[Term], parts: &[Condition<'_>], decisive: bool) -> Outcome<Vec<bool>> {
        let mut flags = vec![!decisive; nodes.len()];
        let mut open: Vec<usize> = (0..nodes.len()).collect();
        for part in parts {
            let narrowed = (open.len() < nodes.len()).then(|| picked(nodes, &open));
            let holds = self.matching(narrowed.as_deref().unwrap_or(nodes), part).await?;
            open.iter().zip(holds).for_each(|(&place, holds)| flags[place] = holds);
            open.retain(|&place| flags[place] != decisive);
        }
        Ok(flags)
    }

    /// For each node, how many of its values meet the condition.
    pub(super) async fn counts(
        &self,
        nodes: &[Term],
        traversal: &Traversal<'_>,
        matching: &Condition<'_>,
    ) -> Outcome<Vec<usize>> {
        // Values that are read further stay together, so that each is fetched once.
        let size = if matching.needs_no_data() { self.nodes_at_once(traversal) } else { usize::MAX };
        let mut counts = Vec::with_capacity(nodes.len());
        for some in nodes.chunks(size) {
            let lists = self.values(some, traversal, matching).await?;
            let flags = self.matching_items(&lists, matching).await?;
            counts.extend(lists.ranges().map(|range| flags[range].iter().filter(|&&holds| holds).count()));
        }
        Ok(counts)
    }

    pub(crate) async fn keep_matching(&self, lists: &mut Lists<Term>, condition: &Condition<'_>) -> Outcome<()> {
        if !condition.is_always() {
            let flags = self.matching_items(lists, condition).await?;
            lists.retain(&flags);
        }
        Ok(())
    }

    /// `nodes` are distinct, which spares looking for repeats.
    pub(crate) async fn those_matching(&self, nodes: Vec<Term>, condition: &Condition<'_>) -> Outcome<Vec<Term>> {
        if condition.is_always() {
            return Ok(nodes);
        }
        let flags = self.matching(&nodes, condition).await?;
        Ok(nodes.into_iter().zip(flags).filter_map(|(node, holds)| holds.then_some(node)).collect())
    }

    async fn matching_items(&self, lists: &Lists<Term>, condition: &Condition<'_>) -> Outcome<Vec<bool>> {
        if condition.needs_no_data() {
            return self.matching_by_themselves(&lists.items, condition);
        }
        // A role's rules pass every literal in this way, and most fields hold nothing else.
        if let Condition::Any(parts) = condition
            && parts
                .first()
                .is_some_and(|first| first.needs_no_data() && lists.items.iter().all(|item| first.holds_for(item)))
        {
            return Ok(vec![true; lists.items.len()]);
        }
        let (nodes, places) = distinct(&lists.items);
        Ok(picked(&self.matching(&nodes, condition).await?, &places))
    }

    fn matching_by_themselves(&self, terms: &[Term], condition: &Condition<'_>) -> Outcome<Vec<bool>> {
        let mut flags = Vec::with_capacity(terms.len());
        for chunk in terms.chunks(TESTS_A_CHECK) {
            self.context.deadline.check()?;
            flags.extend(chunk.iter().map(|term| condition.holds_for(term)));
        }
        Ok(flags)
    }
}
