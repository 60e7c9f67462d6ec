//! Ordered fields, which are stored as RDF lists.

use serde_json::Value as Json;

use super::Transaction;
use super::draft::Draft;
use super::fields::{Edit, Slot};
use super::identity::fresh_blank;
use crate::error::RequestError;
use crate::literal::as_stored;
use crate::rdf::vocab::rdf;
use crate::rdf::{Quad, Step, Term};
use crate::store::Index;

fn step(predicate: &str) -> Step {
    Step::forward(Term::iri(predicate))
}

impl Transaction<'_> {
    /// A list that changes is built anew, since others may share its cells. `add` appends, and repeats are kept.
    pub(super) fn edit_list(&mut self, slot: &Slot<'_>, inputs: &[Json], edit: Edit) -> Result<(), RequestError> {
        let data = self.draft.data();
        let heads = data.values(slot.node, slot.step)?;
        let old = data.list_members(&data.list_cells(&heads)?)?;
        let mut new = Vec::new();
        let unwanted = self.unwanted(slot, if edit == Edit::Remove { inputs } else { &[] })?;
        for member in &old {
            let goes = if edit == Edit::Set { slot.is_in_language(member) } else { unwanted.includes(slot, member) };
            if !goes || !slot.field.qualifier.as_ref().map_or(Ok(true), |qualifier| data.meets(member, qualifier))? {
                new.push(member.clone());
            }
        }
        if edit != Edit::Remove {
            new.extend(self.terms(slot, inputs)?);
        }
        let is_same = old.iter().cloned().map(as_stored).eq(new.iter().cloned().map(as_stored));
        if is_same && (edit != Edit::Set || !new.is_empty()) {
            return Ok(());
        }
        heads.iter().try_for_each(|head| self.draft.remove(slot.node, slot.step, head))?;
        if new.is_empty() {
            return Ok(());
        }
        let service = self.service_for(slot.node, slot.owner, Some(slot.id))?;
        let (first, rest) = (step(rdf::FIRST), step(rdf::REST));
        let mut tail = Term::iri(rdf::NIL);
        for member in new.iter().rev() {
            self.check_belongs(member, service)?;
            let cell = fresh_blank();
            self.draft.add(service, &cell, &first, member)?;
            self.draft.add(service, &cell, &rest, &tail)?;
            tail = cell;
        }
        self.check_belongs(slot.node, service)?;
        self.draft.add(service, slot.node, slot.step, &tail)
    }
}

impl Draft<'_> {
    /// Closes up the lists that hold a resource. Removing only the link to it would leave them broken.
    pub(super) fn remove_from_lists(&mut self, member: &Term) -> Result<(), RequestError> {
        let (first, rest) = (Term::iri(rdf::FIRST), Term::iri(rdf::REST));
        for part in &mut self.parts {
            for cell in part.now.quads(None, Some(&first), Some(member))?.into_iter().map(|quad| quad.subject) {
                let Some(next) = part.now.quads(Some(&cell), Some(&rest), None)?.pop().map(|quad| quad.object) else {
                    continue;
                };
                for link in part.now.quads(None, None, Some(&cell))? {
                    part.now.remove(&link)?;
                    part.now.add(&Quad { object: next.clone(), ..link })?;
                }
                part.now.quads(Some(&cell), Some(&rest), None)?.iter().try_for_each(|quad| part.now.remove(quad))?;
                self.released.extend(cell.is_blank().then_some(cell));
            }
        }
        Ok(())
    }
}
