//! The cells of RDF lists, which hold the values of ordered fields.

use super::draft::{Draft, fresh_blank};
use super::journal::statement;
use crate::error::RequestError;
use crate::literal::as_stored;
use crate::rdf::vocab::rdf;
use crate::rdf::{Quad, Step, Term};
use crate::store::Index;

/// What a resource has along one step, read as lists.
pub(super) struct StoredList {
    heads: Vec<Term>,
    cells: Vec<Term>,
    pub members: Vec<Term>,
}

fn step(predicate: &str) -> Step {
    Step::forward(Term::iri(predicate))
}

impl Draft<'_> {
    pub(super) fn list(&self, node: &Term, to_head: &Step) -> Result<StoredList, RequestError> {
        let data = self.data();
        let heads = data.values(node, to_head)?;
        let cells = data.list_cells(&heads)?;
        Ok(StoredList { members: data.list_members(&cells)?, heads, cells })
    }

    /// The cells before and after the change stay, so that an edit changes few statements however long the list is.
    pub(super) fn replace_list(
        &mut self,
        node: &Term,
        to_head: &Step,
        old: &StoredList,
        new: &[Term],
        service: impl FnOnce(&Self) -> Result<usize, RequestError>,
    ) -> Result<(), RequestError> {
        let is_alike =
            |(one, other): &(&Term, &Term)| one == other || as_stored((*one).clone()) == as_stored((*other).clone());
        let same_start = old.members.iter().zip(new).take_while(is_alike).count();
        if new.is_empty() {
            return old.heads.iter().try_for_each(|head| self.remove(node, to_head, head));
        } else if same_start == old.members.len() && same_start == new.len() {
            return Ok(());
        }
        let cells = if self.is_one_chain(old)? { &old.cells[..] } else { &[] };
        let mut start = 0;
        // Whoever else leads to a cell would see all that changes behind it, so such a cell is copied.
        while start < same_start.min(cells.len())
            && cells[start].is_blank()
            && self.quads(None, Some(&cells[start]))?.len() == 1
        {
            start += 1;
        }
        let ends = old.members[start..cells.len()].iter().rev().zip(new[start..].iter().rev());
        let end = ends.take_while(is_alike).count();

        let (service, first, rest) = (service(self)?, step(rdf::FIRST), step(rdf::REST));
        let (holder, link) = cells[..start].last().map_or((node, to_head), |cell| (cell, &rest));
        self.data().values(holder, link)?.iter().try_for_each(|next| self.remove(holder, link, next))?;
        let mut tail = cells.get(cells.len() - end).cloned().unwrap_or_else(|| Term::iri(rdf::NIL));
        [holder, &tail].into_iter().try_for_each(|end| self.check_belongs(end, service))?;
        for member in new[start..new.len() - end].iter().rev() {
            self.check_belongs(member, service)?;
            let cell = fresh_blank();
            self.add(service, &cell, &first, member)?;
            self.add(service, &cell, &rest, &tail)?;
            tail = cell;
        }
        self.add(service, holder, link, &tail)
    }

    /// Whether it is one list that neither forks nor breaks off, and holds one member in each cell.
    fn is_one_chain(&self, list: &StoredList) -> Result<bool, RequestError> {
        let (data, nil) = (self.data(), Term::iri(rdf::NIL));
        let has_one_each = |predicate| {
            data.step_from_each(&list.cells, &step(predicate)).map(|lists| lists.iter().all(|values| values.len() == 1))
        };
        let ends = list.cells.last().map_or(Ok(false), |last| data.has(last, &step(rdf::REST), &nil))?;
        Ok(list.heads.len() == 1 && ends && has_one_each(rdf::FIRST)? && has_one_each(rdf::REST)?)
    }

    /// Closes up the lists that hold a resource. Removing only the link to it would leave them broken.
    pub(super) fn remove_from_lists(&mut self, member: &Term) -> Result<(), RequestError> {
        let (first, rest) = (Term::iri(rdf::FIRST), Term::iri(rdf::REST));
        for part in &mut self.parts {
            for cell in part.now.quads(None, Some(&first), Some(member))?.into_iter().map(|quad| quad.subject) {
                let Some(next) = part.now.quads(Some(&cell), Some(&rest), None)?.pop().map(|quad| quad.object) else {
                    continue;
                };
                for link in part.now.quads(None, None, Some(&cell))? {
                    let onward = Quad { object: next.clone(), ..link.clone() };
                    part.now.remove(&link)?;
                    part.now.add(&onward)?;
                    if let Some(journal) = &mut self.journal {
                        journal.record(statement(&link), true, false);
                        journal.record(statement(&onward), false, true);
                    }
                }
                part.now.quads(Some(&cell), Some(&rest), None)?.iter().try_for_each(|quad| part.now.remove(quad))?;
                self.released.extend(cell.is_blank().then_some(cell));
            }
        }
        Ok(())
    }
}
