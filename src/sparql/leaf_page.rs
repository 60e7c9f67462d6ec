//! The first values of a list of scalars, for a `limit` that should not fetch the rest.

use spargebra::algebra::{GraphPattern, OrderExpression};

use super::algebra::{all, distinct, filter, not, order_by, project, slice, truth, union};
use super::condition::guarded;
use super::value::{Bindings, in_language};
use super::{Ability, Members, Page, QueryBuilder, item, parent};
use crate::plan::LeafEntry;
use crate::rdf::Term;

/// Each language that may be chosen costs a sub-select for each parent.
const MAX_LANGUAGES: usize = 4;

impl QueryBuilder<'_> {
    /// Rows of a parent and a value.
    pub(crate) fn leaf_values_of(&mut self, entry: &LeafEntry<'_>) -> Option<Members> {
        let (traversal, leaf) = (&entry.traversal, entry.leaf);
        let has_plain_order = self.dialect.orders(leaf.scalar) && leaf.scale.is_none() && !traversal.is_ordered();
        let is_able = self.dialect.has(Ability::Nesting) && self.dialect.has(Ability::DigitsInText);
        if !has_plain_order || !is_able || self.path(traversal)?.includes_start() {
            return None;
        }
        Some(Members {
            pattern: self.follow(&parent(), traversal, &item())?,
            has_parent: true,
            reports_literals: false,
        })
    }

    /// The first `wanted` values in any language and in each that may be chosen, and all that do not fit the field,
    /// since those are warned of.
    pub(crate) fn leaf_page(
        &mut self,
        values: &Members,
        of: &Term,
        entry: &LeafEntry<'_>,
        wanted: usize,
    ) -> Option<Page> {
        let ranges = match &entry.languages[..] {
            _ if !entry.leaf.is_text() => &[],
            [] => &self.languages.lists[..],
            asked => asked,
        };
        let tests = ranges.iter().map(|range| in_language(&item(), range)).chain([truth(true)]);
        let mut bindings = Bindings::new();
        let key = self.key(entry.leaf, &item(), &mut bindings).filter(|_| ranges.len() <= MAX_LANGUAGES)?;
        let values = guarded(values.of(std::slice::from_ref(of)).pattern, bindings, truth(true));
        let variables = vec![parent(), item()];
        let order = if entry.descending { OrderExpression::Desc } else { OrderExpression::Asc };
        let first = |test| {
            let fitting = filter(values.clone(), all(vec![key.fits.clone(), test]));
            slice(distinct(order_by(fitting, vec![order(key.expression.clone())]), variables.clone()), 0, Some(wanted))
        };
        let branches: Vec<GraphPattern> =
            tests.map(first).chain([filter(values.clone(), not(key.fits.clone()))]).collect();
        Some(Page { pattern: project(union(branches), variables.clone()), variables })
    }
}
