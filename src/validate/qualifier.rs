//! Tests a value against a field's qualifier, to tell which statements are that field's.

use std::slice;

use super::data::DataGraph;
use crate::error::RequestError;
use crate::model::{Constraint, TermCheck};
use crate::rdf::Term;
use crate::rdf::vocab::rdf;
use crate::shapes::TermTest;

impl DataGraph<'_> {
    pub(crate) fn meets(&self, value: &Term, constraint: &Constraint) -> Result<bool, RequestError> {
        let is_within =
            |count: usize, min: usize, max: Option<usize>| (min..=max.unwrap_or(usize::MAX)).contains(&count);
        Ok(match constraint {
            Constraint::All(parts) => self.count(parts.iter().map(|part| (value, part)))? == parts.len(),
            Constraint::Any(parts) => self.count(parts.iter().map(|part| (value, part)))? > 0,
            Constraint::Not(inner) => !self.meets(value, inner)?,
            Constraint::Class(classes) => self.classes(value)?.iter().any(|own| classes.binary_search(own).is_ok()),
            Constraint::Term(check) => check.holds(value),
            Constraint::Count { path, matching, min, max } => {
                let reached = self.follow(slice::from_ref(value), path)?;
                is_within(self.count(reached.iter().map(|next| (next, &**matching)))?, *min, *max)
            }
        })
    }

    /// The literal, or else its text in a spelling that the constraint suggests, if one of them meets it.
    pub(crate) fn spelt_to_meet(&self, literal: &Term, constraint: &Constraint) -> Result<Option<Term>, RequestError> {
        let (mut spellings, mut pending) = (vec![literal.clone()], vec![constraint]);
        while let Some(part) = pending.pop() {
            match part {
                Constraint::All(parts) | Constraint::Any(parts) => pending.extend(parts.iter().rev()),
                Constraint::Term(TermCheck { test: TermTest::Datatype(datatype), .. })
                    if !datatype.is(rdf::LANG_STRING) && literal.language().is_none() =>
                {
                    spellings.push(Term::typed(literal.text(), datatype.clone()));
                }
                Constraint::Term(TermCheck { test: TermTest::In { members, .. }, .. }) => {
                    spellings.extend(members.iter().filter(|member| member.text() == literal.text()).cloned());
                }
                _ => {}
            }
        }
        for spelling in spellings {
            if self.meets(&spelling, constraint)? {
                return Ok(Some(spelling));
            }
        }
        Ok(None)
    }

    /// How many of the values meet their constraints.
    fn count<'t>(&self, tests: impl Iterator<Item = (&'t Term, &'t Constraint)>) -> Result<usize, RequestError> {
        tests.map(|(value, constraint)| self.meets(value, constraint).map(usize::from)).sum()
    }
}
