//! A qualified shape's constraint as a condition.

use std::borrow::Cow;

use super::{Scope, Traversal};
use crate::literal::{Comparison, Value};
use crate::model::{Constraint, TermCheck};
use crate::plan::{Condition, Operator};
use crate::rdf::Term;
use crate::shapes::TermTest;

impl<'a> Scope<'a> {
    pub(super) fn qualifier(&self, constraint: &'a Constraint) -> Condition<'a> {
        let each = |parts: &'a [Constraint]| parts.iter().map(|part| self.qualifier(part)).collect();
        match constraint {
            Constraint::All(parts) => Condition::all(each(parts)),
            Constraint::Any(parts) => Condition::any(each(parts)),
            Constraint::Not(inner) => self.qualifier(inner).negated(),
            Constraint::Class(classes) => {
                let owners: Vec<_> = match self.routes.service_count {
                    0 | 1 => Vec::new(),
                    _ => self.model.type_ids().filter(|&id| classes.contains(&self.model[id].class)).collect(),
                };
                Condition::has(Traversal::types(&self.services_of(&owners)), Condition::OneOf(Cow::Borrowed(classes)))
            }
            // Filters have these two forms as well, so the executor can seed from them and every engine can test them.
            Constraint::Term(TermCheck { test: TermTest::In { members, .. }, short_form: None, .. })
                if members.iter().all(Term::is_iri) =>
            {
                Condition::one_of(members.clone())
            }
            Constraint::Term(TermCheck { test: TermTest::Kind(kinds), .. }) => Condition::Kind(*kinds),
            Constraint::Term(check) => Condition::Term(check),
            Constraint::Count { path, matching, min, max } => {
                let (traversal, matching) =
                    (Traversal::along(path.clone(), &self.services_of(&[])), self.qualifier(matching));
                let compare = |comparison, bound: usize| Operator::Compare(comparison, Value::Number(bound.into()));
                let upper = max.map(|max| compare(Comparison::LessOrEqual, max));
                let bounds = [compare(Comparison::GreaterOrEqual, *min)].into_iter().chain(upper);
                match (min, max) {
                    (1, None) => Condition::has(traversal, matching),
                    (0, Some(0)) => Condition::has(traversal, matching).negated(),
                    _ => Condition::Count(traversal, Box::new(matching), bounds.collect()),
                }
            }
        }
    }
}
