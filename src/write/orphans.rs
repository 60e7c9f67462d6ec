//! Removes the blank nodes that nothing holds any more.

use std::collections::hash_map::Entry;

use super::draft::Draft;
use crate::error::RequestError;
use crate::rdf::{Term, TermMap};

impl Draft<'_> {
    /// A blank node stays if a link leads to it from outside all that was released, if only through other blank
    /// nodes. Counting links would not do, since blank nodes may hold each other.
    pub(super) fn remove_orphans(&mut self) -> Result<(), RequestError> {
        let mut children: TermMap<Vec<Term>> = TermMap::default();
        while let Some(node) = self.released.pop() {
            self.deadline.check()?;
            if let Entry::Vacant(entry) = children.entry(node) {
                let objects = self.quads(Some(entry.key()), None)?.into_iter().map(|quad| quad.object);
                let blanks: Vec<Term> = objects.filter(Term::is_blank).collect();
                self.released.extend_from_slice(&blanks);
                entry.insert(blanks);
            }
        }
        let mut held = Vec::new();
        for node in children.keys() {
            if self.quads(None, Some(node))?.iter().any(|link| !children.contains_key(&link.subject)) {
                held.push(node.clone());
            }
        }
        while let Some(node) = held.pop() {
            held.extend(children.remove(&node).into_iter().flatten());
        }
        children.keys().try_for_each(|orphan| self.remove_all(Some(orphan), None, None))?;
        self.released.clear();
        Ok(())
    }
}
