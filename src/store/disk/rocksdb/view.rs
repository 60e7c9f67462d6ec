//! Look-ups in one state of the store on disk.

use std::ops::Bound;
use std::sync::{Arc, Mutex, PoisonError};

use imbl::OrdSet;

use super::RocksDbStore;
use super::snapshot::Snapshot;
use crate::error::RequestError;
use crate::rdf::{Graphs, Quad, Step, Term};
use crate::store::{Changes, ClassScan, Index, RDF_TYPE, Triples, merge_sorted_runs};

/// The sorted instances of the classes that have been listed so far, by class and then by the graphs read.
/// The database orders IRIs by their hashes, so without these each first page would read and sort a whole class.
type Extents = imbl::HashMap<Term, Vec<(Graphs, OrdSet<Term>)>>;

pub(super) struct State {
    pub snapshot: Snapshot,
    extents: Mutex<Extents>,
}

impl State {
    pub(super) fn new(snapshot: Snapshot) -> Self {
        Self { snapshot, extents: Mutex::default() }
    }

    /// Takes over the extents of the state before `changes`, at a cost that depends only on the changes.
    pub(super) fn inherit(&self, earlier: &Self, changes: &Changes) -> Result<(), RequestError> {
        let mut extents = earlier.extents().clone();
        for quad in changes.removed.iter().chain(&changes.added).filter(|quad| quad.predicate == *RDF_TYPE) {
            for (graphs, extent) in extents.get_mut(&quad.object).into_iter().flatten() {
                let pattern = [Some(&quad.subject), Some(&quad.predicate), Some(&quad.object)];
                match self.quads(pattern, graphs).next().transpose()? {
                    Some(_) => extent.insert(quad.subject.clone()),
                    None => extent.remove(&quad.subject),
                };
            }
        }
        *self.extents() = extents;
        Ok(())
    }

    fn extents(&self) -> std::sync::MutexGuard<'_, Extents> {
        self.extents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn known_extent(&self, class: &Term, graphs: &Graphs) -> Option<OrdSet<Term>> {
        self.extents().get(class)?.iter().find(|(read, _)| read == graphs).map(|(_, extent)| extent.clone())
    }

    fn extent(&self, class: &Term, graphs: &Graphs) -> Result<OrdSet<Term>, RequestError> {
        if let Some(extent) = self.known_extent(class, graphs) {
            return Ok(extent);
        }
        let typed = self.quads([None, Some(&RDF_TYPE), Some(class)], graphs);
        let extent: OrdSet<Term> = typed.map(|quad| Ok(quad?.subject)).collect::<Result<_, RequestError>>()?;
        let mut extents = self.extents();
        let known = extents.entry(class.clone()).or_default();
        known.retain(|(read, _)| read != graphs);
        known.push((graphs.clone(), extent.clone()));
        Ok(extent)
    }

    fn quads<'a>(
        &'a self,
        pattern: [Option<&Term>; 3],
        graphs: &'a Graphs,
    ) -> impl Iterator<Item = Result<Quad, RequestError>> + use<'a> {
        let is_read = |quad: &Quad| graphs.contains(quad.graph.as_ref());
        self.snapshot.quads(pattern).filter(move |quad| quad.as_ref().map_or(true, is_read))
    }
}

pub(super) struct DiskView {
    pub store: Arc<RocksDbStore>,
    pub state: Arc<State>,
    pub graphs: Graphs,
}

impl DiskView {
    fn extent(&self, class: &Term) -> Result<OrdSet<Term>, RequestError> {
        if self.state.known_extent(class, &self.graphs).is_none() {
            // Commits wait while an extent is first read, or it would be out of date before they could inherit it.
            let _no_commits = self.store.turn.read().unwrap_or_else(PoisonError::into_inner);
            self.store.current.load_full().extent(class, &self.graphs)?;
        }
        self.state.extent(class, &self.graphs)
    }
}

impl Index for DiskView {
    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError> {
        let mut found = Vec::new();
        for node in nodes {
            let (subject, object) = if step.inverse { (None, Some(node)) } else { (Some(node), None) };
            for quad in self.state.quads([subject, Some(&step.predicate), object], &self.graphs) {
                found.push(if step.inverse { quad?.subject } else { quad?.object });
            }
            found.sort_unstable();
            found.dedup();
            values.append(&mut found);
            ends.push(values.len());
        }
        Ok(())
    }

    fn instances(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError> {
        let ClassScan { classes, after, descending, limit, .. } = *scan;
        let cursor = after.map_or(Bound::Unbounded, Bound::Excluded);
        let mut runs = Vec::new();
        for class in classes {
            let extent = self.extent(class)?;
            if descending {
                runs.extend(extent.range::<_, Term>((Bound::Unbounded, cursor)).rev().take(limit).cloned());
            } else {
                runs.extend(extent.range::<_, Term>((cursor, Bound::Unbounded)).take(limit).cloned());
            }
        }
        Ok(merge_sorted_runs(runs, descending, limit))
    }

    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError> {
        self.state.quads([subject, predicate, object], &self.graphs).collect()
    }

    fn triples(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Triples<'_> {
        let is_by_graph = subject.or(predicate).or(object).is_none();
        let (mut previous, mut earlier_graphs) = (None::<Quad>, foldhash::HashSet::default());
        let mut if_new = move |quad: Quad| {
            let triple = [&quad.subject, &quad.predicate, &quad.object];
            let mut is_repeated = false;
            if let Some(previous) = previous.replace(quad.clone()).filter(|previous| previous.graph != quad.graph) {
                is_repeated = triple == [&previous.subject, &previous.predicate, &previous.object];
                // Otherwise only the default graph comes apart from the rest.
                if is_by_graph || previous.graph.is_none() {
                    earlier_graphs.insert(previous.graph);
                }
            }
            if !is_repeated && !earlier_graphs.is_empty() {
                for holder in self.state.snapshot.quads(triple.map(Some)) {
                    is_repeated |= earlier_graphs.contains(&holder?.graph);
                }
            }
            Ok((!is_repeated).then_some([quad.subject, quad.predicate, quad.object]))
        };
        let quads = self.state.quads([subject, predicate, object], &self.graphs);
        Box::new(quads.filter_map(move |quad| quad.and_then(&mut if_new).transpose()))
    }
}
