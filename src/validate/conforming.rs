//! What the check of one write leaves for the next: which nodes conform to recursive shapes.
//!
//! Whether a node conforms to a recursive shape can depend on the whole graph, and a write that links to it must know.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::rdf::{Term, TermMap};
use crate::shapes::ShapeId;

/// Invariant: it holds only what is true both before and after the last change that was checked, so it stays true
/// whether or not that change is committed. One value serves one body of data, and every change to that data is
/// checked with it, one at a time.
#[derive(Default)]
pub(crate) struct Conforming(Mutex<Known>);

#[derive(Default)]
struct Known {
    /// The validator whose shapes these are. A reload brings another.
    validator: Weak<()>,
    shapes_by_node: TermMap<Vec<ShapeId>>,
}

impl Conforming {
    /// Forgets all that was found by another validator.
    pub(super) fn claim_for(&self, validator: &Arc<()>) {
        let (mut known, validator) = (self.known(), Arc::downgrade(validator));
        if !known.validator.ptr_eq(&validator) {
            *known = Known { validator, ..Known::default() };
        }
    }

    /// For when several changes that were checked are undone at once, or a change may concern any node.
    pub(crate) fn clear(&self) {
        self.known().shapes_by_node.clear();
    }

    pub(super) fn contains(&self, shape: ShapeId, node: &Term) -> bool {
        self.known().shapes_by_node.get(node).is_some_and(|shapes| shapes.contains(&shape))
    }

    pub(super) fn insert(&self, shape: ShapeId, node: &Term) {
        if !self.contains(shape, node) {
            self.known().shapes_by_node.entry(node.clone()).or_default().push(shape);
        }
    }

    /// Whether it was there.
    pub(super) fn remove(&self, shape: ShapeId, node: &Term) -> bool {
        let mut known = self.known();
        let shapes = known.shapes_by_node.get_mut(node);
        shapes.is_some_and(|shapes| shapes.extract_if(.., |other| *other == shape).count() > 0)
    }

    pub(super) fn remove_node(&self, node: &Term) {
        self.known().shapes_by_node.remove(node);
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
