//! Look-ups in a base.

use std::ops::Range;
use std::sync::Arc;

use super::adjacency::{Adjacency, Entry};
use super::base::Base;
use super::dictionary::{BLOCK, Id, header_and_last_byte, warm};
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::model::TermsInUse;
use crate::rdf::{Graphs, Quad, Step, Term};
use crate::store::{ClassScan, FanOut, Index, KeyIndex, Keying, LinkScan, RDF_TYPE, Triples, merge_sorted_runs};

/// The number of a resource or, if it is not here, of the next one.
type Cursor = Result<usize, usize>;

pub(super) struct BaseView {
    base: Arc<Base>,
    /// The graphs that are read; `None` means all.
    graphs: Option<Vec<Id>>,
}

impl BaseView {
    pub(super) fn new(base: Arc<Base>, graphs: &Graphs) -> Self {
        let graphs = match graphs {
            Graphs::All => None,
            Graphs::Only(graphs) => Some(graphs.iter().filter_map(|graph| base.dictionary.id(graph)).collect()),
        };
        Self { base, graphs }
    }

    fn reads(&self, adjacency: &Adjacency, position: usize) -> bool {
        self.graphs.is_none() || self.reads_graph(adjacency.graph(position))
    }

    fn reads_graph(&self, graph: Id) -> bool {
        self.graphs.as_ref().is_none_or(|graphs| graphs.contains(&graph))
    }

    /// The distinct terms that some positions of one run lead to: the second of each pair.
    fn targets(&self, adjacency: &Adjacency, positions: impl Iterator<Item = usize>) -> impl Iterator<Item = Id> {
        let mut previous = None;
        positions
            .filter(|&position| self.reads(adjacency, position))
            .map(|position| adjacency.pair(position)[1])
            .filter(move |&id| previous.replace(id) != Some(id))
    }

    /// The part of a run of resources that comes after a cursor, in the given direction.
    fn beyond(
        &self,
        adjacency: &Adjacency,
        run: Range<usize>,
        cursor: Option<Cursor>,
        descending: bool,
    ) -> Range<usize> {
        let Some(cursor) = cursor else { return run };
        let at_cursor = adjacency.narrow(run.clone(), |[_, resource]| match cursor {
            Ok(id) => (resource as usize).cmp(&id),
            Err(next) => (resource as usize).cmp(&next).then(std::cmp::Ordering::Greater),
        });
        if descending { run.start..at_cursor.start } else { at_cursor.end..run.end }
    }

    fn adjacency(&self, step: &Step) -> &Adjacency {
        if step.inverse { &self.base.by_object } else { &self.base.by_subject }
    }

    /// The positions of the values one step from a node.
    fn run(&self, node: &Term, step: &Step) -> Range<usize> {
        let ids = self.base.dictionary.id(node).zip(self.base.dictionary.id(&step.predicate));
        ids.map_or(0..0, |(node, predicate)| self.adjacency(step).run(node, predicate))
    }

    /// Tests whether a class is one of `classes`, and is stated in a graph that is read.
    fn class_test(&self, classes: &[Term]) -> impl Fn([Id; 2]) -> bool + use<'_> {
        let mut ids: Vec<Id> = classes.iter().filter_map(|class| self.base.dictionary.id(class)).collect();
        ids.sort_unstable();
        move |[class, graph]| ids.binary_search(&class).is_ok() && self.reads_graph(graph)
    }

    /// The subjects that pass the scan's prefilter, in the order given. It stops at the limit, or a few beyond.
    fn first_passing(
        &self,
        mut subjects: impl Iterator<Item = Id>,
        scan: &ClassScan<'_>,
    ) -> Result<Vec<Id>, RequestError> {
        let Some(prefilter) = scan.prefilter else { return Ok(subjects.take(scan.limit).collect()) };
        let Base { dictionary, by_subject, .. } = &*self.base;
        let wanted: Vec<_> =
            prefilter.any_of.iter().filter_map(|has| Some((dictionary.id(has.predicate)?, has.condition))).collect();
        let (mut kept, mut block, mut values) = (Vec::new(), Vec::new(), Vec::new());
        while kept.len() < scan.limit {
            block.clear();
            block.extend(subjects.by_ref().take(BLOCK));
            if block.is_empty() {
                break;
            }
            let mut has_passed = [false; BLOCK];
            for &(predicate, condition) in &wanted {
                prefilter.deadline.check()?;
                values.clear();
                for (place, &subject) in block.iter().enumerate().filter(|&(place, _)| !has_passed[place]) {
                    let objects = self.targets(by_subject, by_subject.run(subject, predicate));
                    values.extend(objects.map(|object| (place, dictionary.term(object))));
                }
                for some in values.chunks(BLOCK) {
                    warm(some.iter().map(|(_, value)| header_and_last_byte(value)));
                    some.iter().for_each(|&(place, value)| {
                        has_passed[place] = has_passed[place] || condition.holds_for(value)
                    });
                    prefilter.deadline.check()?;
                }
            }
            kept.extend(block.iter().zip(has_passed).filter_map(|(&subject, passed)| passed.then_some(subject)));
        }
        Ok(kept)
    }

    /// `None` if one of the terms is not here, so that nothing matches.
    fn ids(&self, pattern: [Option<&Term>; 3]) -> Option<[Option<Id>; 3]> {
        let [subject, predicate, object] =
            pattern.map(|term| term.map_or(Some(None), |term| self.base.dictionary.id(term).map(Some)));
        Some([subject?, predicate?, object?])
    }

    /// Subject, predicate, object and graph of what matches. The graphs of one triple come together.
    fn entries(&self, pattern: [Option<Id>; 3]) -> impl Iterator<Item = Entry> + use<'_> {
        let Base { dictionary, by_subject, by_predicate, by_object, .. } = &*self.base;
        let only = |key: Id| key..key + 1;
        // `order` says where subject, predicate and object stand among the key and its pair.
        let (adjacency, keys, order): (_, Range<Id>, _) = match pattern {
            [Some(subject), None, Some(object)] if by_object.row(object).len() < by_subject.row(subject).len() => {
                (by_object, only(object), [2, 1, 0])
            }
            [Some(subject), _, _] => (by_subject, only(subject), [0, 1, 2]),
            [None, _, Some(object)] => (by_object, only(object), [2, 1, 0]),
            [None, Some(predicate), None] => (by_predicate, only(predicate), [1, 0, 2]),
            [None, None, None] => (by_subject, 0..by_subject.keys(), [0, 1, 2]),
        };
        let [_, first, second] = order.map(|position| pattern[position]);
        keys.flat_map(move |key| {
            let mut range = first.map_or_else(|| adjacency.row(key), |first| adjacency.run(key, first));
            if let (Some(_), Some(second)) = (first, second) {
                range = adjacency.narrow(range, |[_, other]| dictionary.compare(other, second));
            }
            range.filter_map(move |position| {
                let [found_first, found_second] = adjacency.pair(position);
                let [subject, predicate, object] = order.map(|place| [key, found_first, found_second][place]);
                let matches = second.is_none_or(|second| second == found_second) && self.reads(adjacency, position);
                matches.then(|| [subject, predicate, object, adjacency.graph(position)])
            })
        })
    }
}

impl Index for BaseView {
    fn terms_in_use(&self) -> Option<TermsInUse> {
        let Base { dictionary, by_predicate, .. } = &*self.base;
        let objects = |predicate: Id| self.targets(by_predicate, by_predicate.row(predicate));
        let predicates = (0..by_predicate.keys()).filter(|&predicate| objects(predicate).next().is_some());
        let classes: foldhash::HashSet<Id> = dictionary.id(&RDF_TYPE).into_iter().flat_map(objects).collect();
        let term = |id| dictionary.term(id).clone();
        Some(TermsInUse {
            classes: classes.into_iter().map(term).filter(Term::is_iri).collect(),
            predicates: predicates.map(term).collect(),
        })
    }

    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError> {
        let (dictionary, adjacency) = (&self.base.dictionary, self.adjacency(step));
        let Some(predicate) = dictionary.id(&step.predicate) else {
            ends.resize(ends.len() + nodes.len(), values.len());
            return Ok(());
        };
        ends.reserve(nodes.len());
        let (mut ids, mut found) = (Vec::new(), Vec::with_capacity(BLOCK));
        for block in nodes.chunks(BLOCK) {
            dictionary.ids(block, &mut ids);
            let rows = ids.iter().flatten().map(|&id| adjacency.row(id)).filter(|row| !row.is_empty());
            warm(rows.map(|row| adjacency.pair(row.start)[0] ^ adjacency.pair(row.end - 1)[0]));
            found.clear();
            for id in &ids {
                found.extend(self.targets(adjacency, id.map_or(0..0, |id| adjacency.run(id, predicate))));
                ends.push(values.len() + found.len());
            }
            dictionary.append_terms(&found, values);
        }
        Ok(())
    }

    fn instances(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError> {
        let ClassScan { classes, after, descending, limit, .. } = *scan;
        let Base { dictionary, by_object, .. } = &*self.base;
        let Some(rdf_type) = dictionary.id(&RDF_TYPE) else { return Ok(Vec::new()) };
        let cursor = after.map(|after| dictionary.resources().binary_search(after));
        let mut ids = Vec::new();
        for class in classes.iter().filter_map(|class| dictionary.id(class)) {
            let run = self.beyond(by_object, by_object.run(class, rdf_type), cursor, descending);
            ids.extend(match descending {
                true => self.first_passing(self.targets(by_object, run.rev()), scan)?,
                false => self.first_passing(self.targets(by_object, run), scan)?,
            });
        }
        let mut terms = Vec::new();
        dictionary.append_terms(&merge_sorted_runs(ids, descending, limit), &mut terms);
        Ok(terms)
    }

    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError> {
        let entries = self.ids([subject, predicate, object]).into_iter().flat_map(|pattern| self.entries(pattern));
        Ok(entries.map(|entry| self.base.quad(entry)).collect())
    }

    fn triples(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Triples<'_> {
        let entries = self.ids([subject, predicate, object]).into_iter().flat_map(|pattern| self.entries(pattern));
        let mut previous = None;
        let triples =
            entries.map(|[s, p, o, _]| [s, p, o]).filter(move |&triple| previous.replace(triple) != Some(triple));
        Box::new(triples.map(|triple| Ok(triple.map(|id| self.base.dictionary.term(id).clone()))))
    }

    fn respell(&self, term: Term) -> Term {
        self.base.respell(term)
    }

    fn has_shortcuts(&self) -> bool {
        true
    }

    fn by_key(&self, predicate: &Term, keying: Keying, deadline: &Deadline) -> Result<Option<KeyIndex>, RequestError> {
        KeyIndex::of(&self.base, predicate, keying, deadline).map(Some)
    }

    fn fan_out(&self, nodes: &[Term], step: &Step) -> Option<FanOut> {
        let (mut fan_out, resources) = (FanOut::default(), self.base.dictionary.resources().len());
        for run in nodes.iter().map(|node| self.run(node, step)).filter(|run| !run.is_empty()) {
            fan_out.at_most += run.len();
            // Literals come last in a run.
            fan_out.may_have_literals |= self.adjacency(step).pair(run.end - 1)[1] as usize >= resources;
        }
        Some(fan_out)
    }

    fn first_neighbours(&self, scan: &LinkScan<'_>) -> Option<Vec<Term>> {
        let LinkScan { node, step, after, descending, limit } = *scan;
        let (dictionary, adjacency) = (&self.base.dictionary, self.adjacency(step));
        let cursor = after.map(|after| dictionary.resources().binary_search(after));
        let run = self.beyond(adjacency, self.run(node, step), cursor, descending);
        let ids: Vec<Id> = match descending {
            true => self.targets(adjacency, run.rev()).take(limit).collect(),
            false => self.targets(adjacency, run).take(limit).collect(),
        };
        let mut terms = Vec::new();
        dictionary.append_terms(&ids, &mut terms);
        Some(terms)
    }

    fn have_class(&self, nodes: &[Term], classes: &[Term]) -> Option<Vec<bool>> {
        let Base { dictionary, class_sets, .. } = &*self.base;
        let test = self.class_test(classes);
        let has_class = |id: Id| class_sets.of(id).iter().copied().any(&test);
        Some(nodes.iter().map(|node| dictionary.id(node).is_some_and(has_class)).collect())
    }

    fn count_instances(&self, classes: &[Term]) -> Option<usize> {
        Some(self.base.class_sets.count(self.class_test(classes)))
    }
}
