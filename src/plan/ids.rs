//! `ID` inputs as terms. A few depend on the data, which the planner does not read: it guesses, and says what it
//! guessed. Where a guess turns out wrong, the operation is planned again.

use serde_json::Value as Json;

use super::arguments::items;
use super::{Planned, Planner};
use crate::literal::Scalar;
use crate::model::{Id, InvalidId};
use crate::rdf::Term;

impl Planner<'_> {
    /// The terms of one `ID` input, or of a list of them.
    pub(super) fn ids(&mut self, input: &Json, at: &str) -> Planned<Vec<Term>> {
        self.spend(items(input).len())?;
        items(input).iter().map(|item| self.id(item, at)).collect()
    }

    pub(super) fn id(&mut self, input: &Json, at: &str) -> Planned<Term> {
        let given = Scalar::Id.input(input).map_err(|problem| self.bad(at, problem))?;
        self.meaning(Id::parse(&given.text(), &self.model.prefixes)).map_err(|invalid| self.bad(at, invalid))
    }

    pub(super) fn meaning(&mut self, id: Id) -> Result<Term, InvalidId> {
        let last = id.if_held.len();
        for (number, term) in (1..).zip(id.if_held) {
            // The guess is the one that makes the input valid, and otherwise that a prefix is a prefix.
            let guess = number == last && id.otherwise.is_err();
            let is_held = self.inputs.held_ids.map_or(guess, |held| held.contains(&term));
            self.guesses.push((term.clone(), is_held));
            if is_held {
                return Ok(term);
            }
        }
        id.otherwise
    }
}
