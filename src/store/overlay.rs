//! An index with changes laid over it: the recent commits of the memory store, or an open transaction.

use std::ops::Bound;
use std::sync::Arc;

use imbl::OrdMap;

use super::node_filter::NodeFilter;
use super::{
    ABOVE_RESOURCES, Changes, ClassScan, FanOut, Index, KeyIndex, Keying, LEAST_TERM, LinkScan, Prefilter, RDF_TYPE,
    Triples,
};
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::{Graphs, Quad, Step, Term, TermSet};
use crate::walk::lists::picked;

/// The graphs that hold one triple, sorted: in the index below, and now. Invariant: the two differ.
#[derive(PartialEq, Eq, Hash)]
struct Holders {
    before: Vec<Option<Term>>,
    now: Vec<Option<Term>>,
}

type Touched = OrdMap<[Term; 3], Arc<Holders>>;

/// An index plus pending changes. A clone costs the same however many they are, and does not see later ones.
/// Terms are taken as they are given: see [`crate::literal::as_stored`].
#[derive(Clone)]
pub(crate) struct Overlay {
    below: Arc<dyn Index>,
    graphs: Graphs,
    /// Every touched triple, under three orders of subject, predicate and object.
    spo: Touched,
    pso: Touched,
    ops: Touched,
    /// Their subjects and objects, so that a look-up of any other node costs just one probe more.
    nodes: NodeFilter,
    /// The distinct holders. Nearly all entries have one of a few, and share it.
    holders: imbl::HashMap<Arc<Holders>, Arc<Holders>>,
    /// Whether the changes are commits, which the indexes on values below know of already.
    is_committed: bool,
}

impl Overlay {
    /// `graphs` are those that `below` reads. What is added to another graph is kept but not seen.
    pub(crate) fn new(below: Arc<dyn Index>, graphs: &Graphs) -> Self {
        let (spo, pso, ops, holders) = Default::default();
        Self {
            below,
            graphs: graphs.clone(),
            spo,
            pso,
            ops,
            nodes: NodeFilter::with_room_for(16),
            holders,
            is_committed: false,
        }
    }

    /// The commits of the memory store over a view of its base.
    pub(super) fn narrowed(&self, below: Arc<dyn Index>, graphs: &Graphs) -> Self {
        Self { below, graphs: graphs.clone(), is_committed: true, ..self.clone() }
    }

    pub(crate) fn add(&mut self, quad: &Quad) -> Result<(), RequestError> {
        self.set(quad, true)
    }

    pub(crate) fn remove(&mut self, quad: &Quad) -> Result<(), RequestError> {
        self.set(quad, false)
    }

    pub(crate) fn apply(&mut self, changes: &Changes) -> Result<(), RequestError> {
        changes.removed.iter().try_for_each(|quad| self.remove(quad))?;
        changes.added.iter().try_for_each(|quad| self.add(quad))
    }

    /// How it differs from the index below: what was added and then removed, or was there already, is left out.
    pub(crate) fn changes(&self) -> Changes {
        let mut changes = Changes::default();
        for (triple, holders) in &self.spo {
            let Holders { before, now } = &**holders;
            changes.removed.extend(before.iter().filter(|graph| !now.contains(graph)).map(|graph| quad(triple, graph)));
            changes.added.extend(now.iter().filter(|graph| !before.contains(graph)).map(|graph| quad(triple, graph)));
        }
        changes
    }

    pub(super) fn changed_triples(&self) -> usize {
        self.spo.len()
    }

    fn set(&mut self, quad: &Quad, present: bool) -> Result<(), RequestError> {
        let Quad { subject, predicate, object, graph } = quad;
        let spo = [subject.clone(), predicate.clone(), object.clone()];
        let (before, mut now) = match self.spo.get(&spo) {
            Some(holders) => (holders.before.clone(), holders.now.clone()),
            None => {
                let held = self.below.quads(Some(subject), Some(predicate), Some(object))?;
                let mut graphs: Vec<_> = held.into_iter().map(|quad| quad.graph).collect();
                graphs.sort_unstable();
                (graphs.clone(), graphs)
            }
        };
        match now.binary_search(graph) {
            Err(position) if present => now.insert(position, graph.clone()),
            Ok(position) if !present => drop(now.remove(position)),
            _ => return Ok(()),
        }
        let pso = [predicate.clone(), subject.clone(), object.clone()];
        let ops = [object.clone(), predicate.clone(), subject.clone()];
        let holders = (before != now).then(|| self.shared(Holders { before, now }));
        for (touched, key) in [(&mut self.spo, spo), (&mut self.pso, pso), (&mut self.ops, ops)] {
            match &holders {
                Some(holders) => touched.insert(key, Arc::clone(holders)),
                None => touched.remove(&key),
            };
        }
        self.nodes.insert(subject);
        self.nodes.insert(object);
        if self.nodes.is_full() {
            // Room for both ends of twice as many triples, so that the cost of growing stays constant for each.
            self.nodes = NodeFilter::with_room_for(4 * self.spo.len());
            self.spo.keys().flat_map(|[subject, _, object]| [subject, object]).for_each(|node| self.nodes.insert(node));
        }
        Ok(())
    }

    fn shared(&mut self, holders: Holders) -> Arc<Holders> {
        if let Some(known) = self.holders.get(&holders) {
            return Arc::clone(known);
        }
        let holders = Arc::new(holders);
        self.holders.insert(Arc::clone(&holders), Arc::clone(&holders));
        holders
    }

    fn read<'a>(&'a self, holders: &'a Holders) -> impl Iterator<Item = &'a Option<Term>> {
        holders.now.iter().filter(|graph| self.graphs.contains(graph.as_ref()))
    }

    fn is_seen(&self, holders: &Holders) -> bool {
        self.read(holders).next().is_some()
    }

    fn is_touched(&self, [subject, predicate, object]: [&Term; 3]) -> bool {
        self.nodes.may_contain(subject) && self.spo.contains_key(&[subject.clone(), predicate.clone(), object.clone()])
    }

    /// The touched triples that match a pattern.
    fn touched(&self, pattern: [Option<&Term>; 3]) -> impl Iterator<Item = ([Term; 3], &Holders)> + use<'_> {
        // Each of these orders is its own inverse.
        let (touched, order) = match pattern {
            [None, _, Some(_)] => (&self.ops, [2, 1, 0]),
            [None, Some(_), None] => (&self.pso, [1, 0, 2]),
            _ => (&self.spo, [0, 1, 2]),
        };
        let may_match = [pattern[0], pattern[2]].into_iter().flatten().all(|node| self.nodes.may_contain(node));
        let entries = may_match.then(|| {
            let prefix = order.iter().map_while(|&position| pattern[position].cloned()).collect();
            starting_with(touched, prefix)
        });
        let pattern = pattern.map(Option::<&Term>::cloned);
        entries
            .into_iter()
            .flatten()
            .map(move |(key, holders)| (order.map(|position| key[position].clone()), holders))
            .filter(move |(triple, _)| {
                pattern.iter().zip(triple).all(|(wanted, term)| wanted.as_ref().is_none_or(|wanted| wanted == term))
            })
    }

    fn touches(&self, predicate: &Term) -> bool {
        starting_with(&self.pso, vec![predicate.clone()]).next().is_some()
    }

    /// The touched values one step from a node, sorted, each with whether it is seen.
    fn touched_along(&self, node: &Term, step: &Step) -> impl Iterator<Item = (&Term, bool)> + use<'_> {
        let touched = if step.inverse { &self.ops } else { &self.spo };
        let prefix = self.nodes.may_contain(node).then(|| vec![node.clone(), step.predicate.clone()]);
        let entries = prefix.into_iter().flat_map(move |prefix| starting_with(touched, prefix));
        entries.map(|([_, _, value], holders)| (value, self.is_seen(holders)))
    }

    /// The scan's first subjects among those whose statement that they have the class is touched and seen.
    fn touched_instances(&self, class: &Term, scan: &ClassScan<'_>) -> Vec<Term> {
        let ClassScan { after, descending, limit, .. } = *scan;
        let key = |subject: &Term| [class.clone(), RDF_TYPE.clone(), subject.clone()];
        let least = Bound::Included(key(&LEAST_TERM));
        let entries: Box<dyn Iterator<Item = _>> = match (after, descending) {
            (None, false) => Box::new(self.ops.range((least, Bound::Unbounded))),
            (Some(after), false) => Box::new(self.ops.range((Bound::Excluded(key(after)), Bound::Unbounded))),
            (after, true) => {
                let above = key(after.unwrap_or(&ABOVE_RESOURCES));
                Box::new(self.ops.range((Bound::Unbounded, Bound::Excluded(above))).rev())
            }
        };
        entries
            .take_while(|([object, predicate, _], _)| object == class && *predicate == *RDF_TYPE)
            .filter(|(_, holders)| self.is_seen(holders))
            .map(|([_, _, subject], _)| subject.clone())
            .take(limit)
            .collect()
    }

    /// The instances that the index below gives, as the changes of class leave them.
    fn instances_below(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError> {
        let ClassScan { classes, after, descending, limit, .. } = *scan;
        if classes.iter().all(|class| self.touched([None, Some(&RDF_TYPE), Some(class)]).next().is_none()) {
            return self.below.instances(scan);
        }
        let mut kept = Vec::new();
        let (mut cursor, mut page_size) = (after.cloned(), limit);
        while kept.len() < limit {
            let page = self.below.instances(&ClassScan { after: cursor.as_ref(), limit: page_size, ..*scan })?;
            let former = self.touched_without(&page, classes)?;
            let is_last = page.len() < page_size;
            cursor = page.last().cloned();
            kept.extend(page.into_iter().filter(|subject| !former.contains(subject)));
            if is_last {
                break;
            }
            page_size = page_size.saturating_mul(2);
        }
        kept.extend(classes.iter().flat_map(|class| self.touched_instances(class, scan)));
        Ok(super::merge_sorted_runs(kept, descending, limit))
    }

    /// Adds the instances that pass the prefilter by a value which the index below has not seen.
    fn with_newly_passing(
        &self,
        mut kept: Vec<Term>,
        scan: &ClassScan<'_>,
        prefilter: &Prefilter<'_>,
    ) -> Result<Vec<Term>, RequestError> {
        let ClassScan { classes, after, descending, limit, .. } = *scan;
        // Subjects beyond a full page cannot enter it.
        let end = kept.last().filter(|_| kept.len() == limit);
        let (least, greatest) = if descending { (end, after) } else { (after, end) };
        let mut newly_passing = Vec::new();
        for has in &prefilter.any_of {
            prefilter.deadline.check()?;
            let start = [has.predicate, least.unwrap_or(&LEAST_TERM), &LEAST_TERM].map(Term::clone);
            let touched = self.pso.range(start..).take_while(|([predicate, subject, _], _)| {
                predicate == has.predicate && greatest.is_none_or(|greatest| subject <= greatest)
            });
            for ([_, subject, value], holders) in touched {
                prefilter.deadline.check()?;
                if Some(subject) != after && self.is_seen(holders) && has.condition.holds_for(value) {
                    newly_passing.push(subject.clone());
                }
            }
        }
        let of_other_classes = self.touched_without(&newly_passing, classes)?;
        kept.extend(newly_passing.into_iter().filter(|subject| !of_other_classes.contains(subject)));
        Ok(super::merge_sorted_runs(kept, descending, limit))
    }

    /// The touched subjects among `page` that now have none of the classes.
    fn touched_without(&self, page: &[Term], classes: &[Term]) -> Result<TermSet, RequestError> {
        let touched: Vec<Term> = page.iter().filter(|subject| self.nodes.may_contain(subject)).cloned().collect();
        let (mut types, mut ends) = (Vec::new(), Vec::new());
        self.neighbours(&touched, &Step::forward(RDF_TYPE.clone()), &mut types, &mut ends)?;
        let mut start = 0;
        let has_none =
            |end: usize| !types[std::mem::replace(&mut start, end)..end].iter().any(|class| classes.contains(class));
        Ok(touched
            .into_iter()
            .zip(ends.into_iter().map(has_none))
            .filter_map(|(subject, lost)| lost.then_some(subject))
            .collect())
    }
}

impl Index for Overlay {
    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError> {
        if !self.touches(&step.predicate) {
            return self.below.neighbours(nodes, step, values, ends);
        }
        let (mut old_values, mut old_ends) = (Vec::new(), Vec::with_capacity(nodes.len()));
        self.below.neighbours(nodes, step, &mut old_values, &mut old_ends)?;
        let (mut old_values, mut start) = (old_values.into_iter(), 0);
        for (node, end) in nodes.iter().zip(old_ends) {
            let mut left = end - std::mem::replace(&mut start, end);
            for (value, is_seen) in self.touched_along(node, step) {
                let found = old_values.as_slice()[..left].binary_search(value);
                let (Ok(lesser) | Err(lesser)) = found;
                values.extend(old_values.by_ref().take(lesser));
                left -= lesser;
                if found.is_ok() {
                    old_values.next();
                    left -= 1;
                }
                if is_seen {
                    values.push(value.clone());
                }
            }
            values.extend(old_values.by_ref().take(left));
            ends.push(values.len());
        }
        Ok(())
    }

    fn instances(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError> {
        let kept = self.instances_below(scan)?;
        match scan.prefilter {
            Some(prefilter) => self.with_newly_passing(kept, scan, prefilter),
            None => Ok(kept),
        }
    }

    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError> {
        let mut quads = self.below.quads(subject, predicate, object)?;
        quads.retain(|quad| !self.is_touched([&quad.subject, &quad.predicate, &quad.object]));
        for (triple, holders) in self.touched([subject, predicate, object]) {
            quads.extend(self.read(holders).map(|graph| quad(&triple, graph)));
        }
        Ok(quads)
    }

    fn triples(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Triples<'_> {
        let below = self.below.triples(subject, predicate, object);
        let untouched = below.filter(|triple| !triple.as_ref().is_ok_and(|triple| self.is_touched(triple.each_ref())));
        let touched = self.touched([subject, predicate, object]);
        Box::new(untouched.chain(touched.filter(|(_, holders)| self.is_seen(holders)).map(|(triple, _)| Ok(triple))))
    }

    fn with_graphs(&self, quads: Vec<Quad>) -> Result<Vec<Quad>, RequestError> {
        self.below.with_graphs(quads)
    }

    fn has_shortcuts(&self) -> bool {
        self.below.has_shortcuts()
    }

    fn by_key(&self, predicate: &Term, keying: Keying, deadline: &Deadline) -> Result<Option<KeyIndex>, RequestError> {
        let Some(mut index) = self.below.by_key(predicate, keying, deadline)? else { return Ok(None) };
        if !self.is_committed {
            let seen = starting_with(&self.pso, vec![predicate.clone()]).filter(|(_, holders)| self.is_seen(holders));
            seen.for_each(|([_, subject, object], _)| index.add(subject, object));
        }
        Ok(Some(index))
    }

    fn fan_out(&self, nodes: &[Term], step: &Step) -> Option<FanOut> {
        let mut fan_out = self.below.fan_out(nodes, step)?;
        for (value, is_seen) in nodes.iter().flat_map(|node| self.touched_along(node, step)) {
            fan_out.at_most += usize::from(is_seen);
            fan_out.may_have_literals |= value.is_literal();
        }
        Some(fan_out)
    }

    fn first_neighbours(&self, scan: &LinkScan<'_>) -> Option<Vec<Term>> {
        let LinkScan { node, step, after, descending, limit } = *scan;
        let is_beyond = |value: &Term| after.is_none_or(|after| if descending { value < after } else { value > after });
        let (added, removed): (Vec<_>, Vec<_>) = self.touched_along(node, step).partition(|&(_, is_seen)| is_seen);
        let mut values =
            self.below.first_neighbours(&LinkScan { limit: limit.saturating_add(removed.len()), ..*scan })?;
        values.retain(|value| removed.binary_search(&(value, false)).is_err());
        let added = added.into_iter().map(|(value, _)| value).filter(|value| is_beyond(value));
        values.extend(if descending {
            added.rev().take(limit).cloned().collect()
        } else {
            Vec::from_iter(added.take(limit).cloned())
        });
        Some(super::merge_sorted_runs(values, descending, limit))
    }

    fn have_class(&self, nodes: &[Term], classes: &[Term]) -> Option<Vec<bool>> {
        let mut flags = self.below.have_class(nodes, classes)?;
        if self.touches(&RDF_TYPE) {
            let places: Vec<usize> = (0..nodes.len()).filter(|&place| self.nodes.may_contain(&nodes[place])).collect();
            let without = self.touched_without(&picked(nodes, &places), classes).ok()?;
            places.into_iter().for_each(|place| flags[place] = !without.contains(&nodes[place]));
        }
        Some(flags)
    }

    fn count_instances(&self, classes: &[Term]) -> Option<usize> {
        let to_instances = Step::backward(RDF_TYPE.clone());
        let touched = classes.iter().flat_map(|class| self.touched_along(class, &to_instances));
        let touched = Vec::from_iter(touched.map(|(subject, _)| subject.clone()).collect::<TermSet>());
        let count = |flags: Vec<bool>| flags.into_iter().filter(|&has_class| has_class).count();
        let (before, now) = (self.below.have_class(&touched, classes)?, self.have_class(&touched, classes)?);
        Some(self.below.count_instances(classes)? + count(now) - count(before))
    }
}

fn starting_with(touched: &Touched, prefix: Vec<Term>) -> impl Iterator<Item = (&[Term; 3], &Holders)> {
    let least: [Term; 3] = std::array::from_fn(|position| prefix.get(position).unwrap_or(&LEAST_TERM).clone());
    touched.range(least..).take_while(move |(key, _)| key.starts_with(&prefix)).map(|(key, holders)| (key, &**holders))
}

fn quad(triple: &[Term; 3], graph: &Option<Term>) -> Quad {
    let [subject, predicate, object] = triple.clone();
    Quad { subject, predicate, object, graph: graph.clone() }
}
