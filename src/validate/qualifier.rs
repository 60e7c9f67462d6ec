//! Tests a value against a field's qualifier, to tell which statements are that field's.

use std::slice;

use super::data::DataGraph;
use crate::error::RequestError;
use crate::literal::{Matching, compare, language_matches, value_key};
use crate::model::Constraint;
use crate::rdf::Term;
use crate::rdf::vocab::rdf;
use crate::shapes::pattern;

impl DataGraph<'_> {
    pub(crate) fn meets(&self, value: &Term, constraint: &Constraint) -> Result<bool, RequestError> {
        let is_within =
            |count: usize, min: u64, max: Option<u64>| (min..=max.unwrap_or(u64::MAX)).contains(&(count as u64));
        Ok(match constraint {
            Constraint::All(parts) => self.count(parts.iter().map(|part| (value, part)))? == parts.len(),
            Constraint::Any(parts) => self.count(parts.iter().map(|part| (value, part)))? > 0,
            Constraint::Not(inner) => !self.meets(value, inner)?,
            Constraint::Class(classes) => self.classes(value)?.iter().any(|own| classes.binary_search(own).is_ok()),
            Constraint::OneOf(members) => members.iter().any(|member| value_key(member) == value_key(value)),
            Constraint::Datatype(datatype) => Matching::ByValue.has_datatype(value, datatype),
            Constraint::Kind { iri, blank, literal } => {
                (*iri && value.is_iri()) || (*blank && value.is_blank()) || (*literal && value.is_literal())
            }
            Constraint::Pattern { pattern, flags } => {
                !value.is_blank() && pattern::compile(pattern, flags).is_ok_and(|regex| regex.is_match(value.text()))
            }
            Constraint::LanguageIn(ranges) => {
                value.language().is_some_and(|tag| ranges.iter().any(|range| language_matches(tag, range)))
            }
            Constraint::Compare(comparison, limit) => {
                compare(value, limit).is_some_and(|order| comparison.holds(order))
            }
            Constraint::Length { min, max } => !value.is_blank() && is_within(value.text().chars().count(), *min, *max),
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
                Constraint::Datatype(datatype) if !datatype.is(rdf::LANG_STRING) && literal.language().is_none() => {
                    spellings.push(Term::typed(literal.text(), datatype.clone()));
                }
                Constraint::OneOf(members) => {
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
