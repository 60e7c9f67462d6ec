//! Links followed to any depth. Each resource's links are read once, however many starts reach it, so cycles end.

use indexmap::IndexSet;

use super::{Executor, Lists, Outcome};
use crate::plan::{Condition, Onward, Reads, Repetition, Traversal};
use crate::rdf::{Path, Term};

/// Each level costs an endpoint a round trip. Past this depth a narrow walk asks for all that lies ahead at once.
const LEVELS_ONE_BY_ONE: usize = 8;
const NARROW_LEVEL: usize = 8;

/// The part of the data that a repetition reaches from some starts. Resources are known by their places in `reached`.
struct Explored {
    reached: Vec<Term>,
    /// For each start, where its first step leads.
    first: Lists<usize>,
    /// For each resource, where a step leads. Those at the greatest depth come last, and have no list.
    onward: Lists<usize>,
}

impl Executor<'_> {
    /// For each of `nodes`, the resources one or more steps away: the nearest first, then in the order of terms.
    pub(super) async fn nearest_first(
        &self,
        nodes: &[Term],
        repetition: &Repetition<'_>,
        below: &dyn Reads,
    ) -> Outcome<Lists<Term>> {
        let Explored { reached, first, onward } = self.explore(nodes, repetition, below).await?;
        let (mut lists, mut last_seen_from) = (Lists::default(), vec![usize::MAX; reached.len()]);
        for start in 0..nodes.len() {
            let (mut list, mut level) = (Vec::new(), first.get(start).to_vec());
            for _ in 0..repetition.max_depth.unwrap_or(usize::MAX) {
                level.retain(|&place| std::mem::replace(&mut last_seen_from[place], start) != start);
                if level.is_empty() {
                    break;
                }
                level.sort_unstable_by_key(|&place| &reached[place]);
                list.extend(level.iter().map(|&place| reached[place].clone()));
                let explored = level.iter().filter(|&&place| place < onward.parents());
                level = explored.flat_map(|&place| onward.get(place)).copied().collect();
            }
            self.check_room(&lists, list.len())?;
            lists.push(list);
        }
        Ok(lists)
    }

    /// For each of `nodes`, whether a resource that it reaches meets the condition. Listing what each reaches would
    /// take quadratic time on a chain, and this takes linear time. A condition has no greatest depth.
    pub(super) async fn reaches(
        &self,
        nodes: &[Term],
        repetition: &Repetition<'_>,
        matching: &Condition<'_>,
    ) -> Outcome<Vec<bool>> {
        let Explored { reached, first, onward } = self.explore(nodes, repetition, matching).await?;
        let mut leads_to_match = self.matching(&reached, matching).await?;
        let mut backward: Vec<(usize, usize)> =
            onward.iter().enumerate().flat_map(|(from, next)| next.iter().map(move |&to| (to, from))).collect();
        backward.sort_unstable();
        let mut pending: Vec<usize> = (0..reached.len()).filter(|&place| leads_to_match[place]).collect();
        while let Some(place) = pending.pop() {
            let arriving = backward[backward.partition_point(|&(to, _)| to < place)..].iter();
            let before = arriving.take_while(|&&(to, _)| to == place).map(|&(_, from)| from);
            pending.extend(before.filter(|&from| !std::mem::replace(&mut leads_to_match[from], true)));
        }
        Ok(first.iter().map(|next| next.iter().any(|&place| leads_to_match[place])).collect())
    }

    async fn explore(&self, starts: &[Term], repetition: &Repetition<'_>, below: &dyn Reads) -> Outcome<Explored> {
        let (below, mut reached) =
            (&Onward(repetition, below), IndexSet::<Term, foldhash::fast::RandomState>::default());
        let mut first = Lists::<usize>::default();
        for list in self.values(starts, &repetition.first, below).await?.iter() {
            first.push(list.iter().map(|term| reached.insert_full(term.clone()).0));
        }
        // If a cycle led back to such a start and it was asked again, an endpoint would give its blank nodes new labels.
        let has_blank_value = |&(_, list): &(&Term, &[usize])| list.iter().any(|&place| reached[place].is_blank());
        let known: foldhash::HashMap<&Term, &[usize]> =
            starts.iter().zip(first.iter()).filter(has_blank_value).collect();
        let mut onward = Lists::default();
        for depth in 1..repetition.max_depth.unwrap_or(usize::MAX) {
            let level: Vec<Term> = reached[onward.parents()..].iter().cloned().collect();
            if level.is_empty() {
                break;
            }
            self.context.deadline.check_holding(onward.items.len())?;
            // A step backwards could lead on from a misplaced literal, which is no resource.
            let is_asked = |node: &&Term| node.is_resource() && !known.contains_key(node);
            let next =
                self.values(&Vec::from_iter(level.iter().filter(is_asked).cloned()), &repetition.onward, below).await?;
            let mut next = next.iter();
            for node in &level {
                match is_asked(&node).then(|| next.next()).flatten() {
                    Some(list) => onward.push(list.iter().map(|term| reached.insert_full(term.clone()).0)),
                    None => onward.push(known.get(node).copied().unwrap_or_default().iter().copied()),
                }
            }
            if depth % LEVELS_ONE_BY_ONE == 0 && level.len() <= NARROW_LEVEL && repetition.max_depth.is_none() {
                reached.extend(self.all_ahead(&level, &repetition.onward).await?);
            }
        }
        Ok(Explored { reached: reached.into_iter().collect(), first, onward })
    }

    /// The IRIs that repeating the step may lead to, if one query to an endpoint can tell. Their links are then read
    /// together. Only those links decide what is reached, so a resource too many does no harm.
    async fn all_ahead(&self, level: &[Term], step: &Traversal<'_>) -> Outcome<Vec<Term>> {
        let Some(path) = step.outline().map(|path| Path::OneOrMore(Box::new(path))) else { return Ok(Vec::new()) };
        if !self.asks_whole(step, &path) || step.services.iter().all(|&service| self.views[service].direct().is_some())
        {
            return Ok(Vec::new());
        }
        let ahead = self.values(level, &step.detour(path), &()).await?;
        Ok(ahead.items.into_iter().filter(Term::is_iri).collect())
    }
}
