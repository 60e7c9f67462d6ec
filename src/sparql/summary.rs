//! Counts, measures and facets, computed by the engine.

use spargebra::Query;
use spargebra::algebra::{AggregateFunction, Function, GraphPattern, OrderExpression};
use spargebra::term::Variable;

use super::algebra::{
    aggregate, choose, constant, count_distinct, distinct, equal, filter, group, join, of, one_of, order_by, project,
    select, slice, text, var, variable,
};
use super::condition::guarded;
use super::value::{Bindings, canonical};
use super::{Ability, Members, QueryBuilder, item};
use crate::plan::{Condition, Facet, Measured, Traversal};
use crate::rdf::Term;

/// The facet group into which all blank nodes fall, since a query cannot spell their labels.
pub(crate) const BLANK_GROUP: &str = "_:";

/// Resources in groups. Every query's rows start with a cell for each of `by`, which names the group.
#[derive(Clone)]
pub(crate) struct Grouped {
    /// It binds `by` and `?o`, each combination once.
    pattern: GraphPattern,
    /// The same with repeats, for a count that drops them by itself.
    repeating: GraphPattern,
    by: Vec<Variable>,
}

impl Grouped {
    /// A group for each parent, or just one.
    pub(crate) fn new(members: &Members) -> Self {
        Self::distinct(members.pattern.clone(), members.parent_variables())
    }

    fn distinct(pattern: GraphPattern, by: Vec<Variable>) -> Self {
        Self { pattern: distinct(pattern.clone(), with(&by, [item()])), repeating: pattern, by }
    }

    /// Whether each group is one parent's values of a link.
    pub(crate) fn is_of_links(&self) -> bool {
        self.by == [super::parent()]
    }

    /// A row for each group: its name, and its size.
    pub(crate) fn sizes(&self) -> Query {
        select(project(self.counted(), with(&self.by, [size()])))
    }

    /// The sizes of the largest groups only, ties going by name.
    pub(crate) fn largest(&self, limit: usize) -> Query {
        let names = self.by.iter().map(|name| OrderExpression::Asc(var(name)));
        let expression = std::iter::once(OrderExpression::Desc(var(&size()))).chain(names).collect();
        let ordered = order_by(self.counted(), expression);
        select(slice(project(ordered, with(&self.by, [size()])), 0, Some(limit)))
    }

    fn counted(&self) -> GraphPattern {
        group(self.repeating.clone(), &self.by, vec![(size(), count_distinct(&item()))])
    }

    /// Only the groups whose last name is one of these.
    pub(crate) fn only(self, names: &[&Term]) -> Self {
        let names: Option<Vec<_>> = names.iter().map(|name| constant(name)).collect();
        match (self.by.last(), names) {
            (Some(last), Some(names)) => Self::distinct(filter(self.pattern, one_of(var(last), names)), self.by),
            _ => self,
        }
    }
}

fn size() -> Variable {
    variable("size")
}

fn with(variables: &[Variable], more: impl IntoIterator<Item = Variable>) -> Vec<Variable> {
    variables.iter().cloned().chain(more).collect()
}

impl QueryBuilder<'_> {
    /// A row for each group: its name, and the count, sum, least and greatest of a field's numbers.
    pub(crate) fn numbers(&mut self, grouped: &Grouped, measured: &Measured<'_>) -> Option<Query> {
        let (pattern, _, key) = self.measured(grouped, measured)?;
        let values = distinct(pattern, with(&grouped.by, [item(), key.clone()]));
        let functions = [
            ("count", AggregateFunction::Count),
            ("sum", AggregateFunction::Sum),
            ("min", AggregateFunction::Min),
            ("max", AggregateFunction::Max),
        ];
        let aggregates = functions.map(|(name, function)| (variable(name), aggregate(function, &key)));
        let variables = with(&grouped.by, aggregates.iter().map(|(result, _)| result.clone()));
        Some(select(project(group(values, &grouped.by, aggregates.into()), variables)))
    }

    /// At most `rows` rows of a group's name, a field's term, and the number of the group's resources that have it.
    pub(crate) fn tally(&mut self, grouped: &Grouped, traversal: &Traversal<'_>, rows: usize) -> Option<Query> {
        if self.lacks(Ability::Nesting) || traversal.is_ordered() {
            return None;
        }
        let term = self.fresh("v");
        let pattern = join(grouped.pattern.clone(), self.follow(&item(), traversal, &term)?);
        let by = with(&grouped.by, [term]);
        let counted = group(pattern, &by, vec![(size(), count_distinct(&item()))]);
        Some(select(slice(project(counted, with(&by, [size()])), 0, Some(rows))))
    }

    /// Rows of a group's name and a stored term that has its least value, or its greatest.
    /// An answer shows the term, not its key.
    pub(crate) fn extremes(&mut self, grouped: &Grouped, measured: &Measured<'_>, greatest: bool) -> Option<Query> {
        if !self.dialect.orders(measured.leaf.scalar) {
            return None;
        }
        let (pattern, term, key) = self.measured(grouped, measured)?;
        let extreme = self.fresh("k");
        let function = if greatest { AggregateFunction::Max } else { AggregateFunction::Min };
        let extremes = group(pattern.clone(), &grouped.by, vec![(extreme.clone(), aggregate(function, &key))]);
        let terms = distinct(pattern, with(&grouped.by, [term.clone(), key.clone()]));
        let found = filter(join(extremes, terms), equal(var(&key), var(&extreme)));
        Some(select(distinct(found, with(&grouped.by, [term]))))
    }

    /// A row for each group: its name, and the number of a field's values that meet the condition.
    pub(crate) fn count_values(
        &mut self,
        grouped: &Grouped,
        traversal: &Traversal<'_>,
        condition: &Condition<'_>,
    ) -> Option<Query> {
        let term = self.fresh("v");
        let pattern = join(grouped.pattern.clone(), self.follow(&item(), traversal, &term)?);
        let values = distinct(self.meeting(pattern, &term, condition)?, with(&grouped.by, [item(), term.clone()]));
        let counted = group(values, &grouped.by, vec![(size(), aggregate(AggregateFunction::Count, &term))]);
        Some(select(project(counted, with(&grouped.by, [size()]))))
    }

    /// One row: how many values the resources of all groups have, and how many of those resources have any.
    pub(crate) fn values_and_holders(&mut self, grouped: &Grouped, traversal: &Traversal<'_>) -> Option<Query> {
        let (term, holders) = (self.fresh("v"), self.fresh("n"));
        let pattern = join(grouped.pattern.clone(), self.follow(&item(), traversal, &term)?);
        let counts =
            vec![(size(), aggregate(AggregateFunction::Count, &term)), (holders.clone(), count_distinct(&item()))];
        Some(select(project(group(distinct(pattern, vec![item(), term]), &[], counts), vec![size(), holders])))
    }

    /// The pattern, and the variables of a stored term and its key.
    fn measured(&mut self, grouped: &Grouped, measured: &Measured<'_>) -> Option<(GraphPattern, Variable, Variable)> {
        let (term, value, mut bindings) = (self.fresh("v"), self.fresh("k"), Bindings::new());
        let pattern = join(grouped.pattern.clone(), self.follow(&item(), &measured.traversal, &term)?);
        let key = self.key(measured.leaf, &term, &mut bindings)?;
        bindings.push((value.clone(), canonical(measured.leaf, key.expression)));
        Some((guarded(pattern, bindings, key.fits), term, value))
    }

    /// Splits each group by a field. The new name is a value's key, or the text of a date, a time or a link.
    /// With `by_blank_node`, a blank node is its own name, which holds for one result only.
    pub(crate) fn split(&mut self, grouped: &Grouped, facet: &Facet<'_>, by_blank_node: bool) -> Option<Grouped> {
        // Not a fresh name: the outer groups were named by other builders.
        let name = variable(&format!("group{}", grouped.by.len()));
        let (term, mut bindings) = (self.fresh("v"), Bindings::new());
        let pattern = join(grouped.pattern.clone(), self.follow(&item(), &facet.traversal, &term)?);
        let spelling = of(Function::Str, &term);
        let (value, fits) = match facet.leaf {
            Some(leaf) if leaf.scale.is_some() && self.lacks(Ability::FourDigitYears) => return None,
            Some(leaf) => {
                let key = self.key(leaf, &term, &mut bindings)?;
                (if leaf.scalar.is_temporal() { spelling } else { canonical(leaf, key.expression) }, key.fits)
            }
            None => {
                let of_blank_node = if by_blank_node { var(&term) } else { text(BLANK_GROUP) };
                let value = choose(of(Function::IsBlank, &term), of_blank_node, spelling);
                (value, self.condition(&facet.fits, &term, &mut bindings)?)
            }
        };
        bindings.push((name.clone(), value));
        Some(Grouped::distinct(guarded(pattern, bindings, fits), with(&grouped.by, [name])))
    }
}
