//! Removes the blank reifiers of the statements that a request removes.

use super::draft::Draft;
use crate::error::RequestError;
use crate::model::Model;
use crate::rdf::vocab::rdf;
use crate::rdf::{Quad, Term, TermSet};
use crate::store::Index;

impl Draft<'_> {
    /// A reifier keeps its own statements if it also reifies another, or if a link leads to it.
    pub(super) fn remove_reifiers(&mut self, model: &Model) -> Result<(), RequestError> {
        let reifies = Term::iri(rdf::REIFIES);
        let paths = model.annotated.iter().filter_map(|annotated| model[annotated.field].source.whole_path());
        let annotated: TermSet =
            paths.flat_map(|path| Vec::from_iter(path.steps().iter().map(|step| step.predicate.clone()))).collect();
        // An annotation may be annotated in turn, so this goes on until a round finds none.
        loop {
            let mut links = Vec::new();
            for part in self.parts.iter().filter(|part| part.is_touched) {
                for Quad { subject, predicate, object, .. } in part.now.changes().removed {
                    self.deadline.check()?;
                    // Only the shapes can tell that an endpoint speaks SPARQL 1.2, and no query can name its blank nodes.
                    let can_ask = || annotated.contains(&predicate) && !subject.is_blank() && !object.is_blank();
                    let triple = Term::triple([&subject, &predicate, &object].map(Term::clone));
                    let Some(triple) = triple.filter(|_| part.remote.is_none() || can_ask()) else { continue };
                    let found = part.now.quads(None, Some(&reifies), Some(&triple))?;
                    if !found.is_empty() && part.now.quads(Some(&subject), Some(&predicate), Some(&object))?.is_empty()
                    {
                        links.extend(found.into_iter().filter(|link| link.subject.is_blank()));
                    }
                }
            }
            if links.is_empty() {
                return Ok(());
            }
            for Quad { subject: reifier, object: triple, .. } in links {
                self.remove_all(Some(&reifier), Some(&reifies), Some(&triple))?;
                if !self.quads(Some(&reifier), None)?.iter().any(|own| own.predicate == reifies) {
                    self.released.push(reifier);
                }
            }
            self.remove_orphans()?;
        }
    }
}
