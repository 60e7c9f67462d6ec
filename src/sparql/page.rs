//! A page of a list: its members with their sort keys, ordered and cut by the engine.

use spargebra::Query;
use spargebra::algebra::{AggregateFunction, Expression, Function, GraphPattern, OrderExpression};
use spargebra::term::Variable;

use super::algebra::{
    aggregate, all, any, bind, bound, call, choose, compare, count_distinct, distinct, equal, exists, filter, group,
    join, not, of, optional, order_by, project, select, slice, text, truth, union, var, variable,
};
use super::condition::guarded;
use super::value::{Bindings, canonical, operand};
use super::{Ability, Members, QueryBuilder, item};
use crate::literal::Comparison;
use crate::model::Leaf;
use crate::plan::{Bound, Direction, Listing, SortBy, SortKey, Traversal, Window};

/// A `SELECT` whose rows are the parent if there is one, a member, and a cell for each sort key.
pub(crate) struct Page {
    pub(super) pattern: GraphPattern,
    pub(super) variables: Vec<Variable>,
}

impl Page {
    pub(crate) fn query(self) -> Query {
        select(self.pattern)
    }

    /// Any `rows` of its rows.
    pub(crate) fn at_most(self, rows: usize) -> Self {
        Self { pattern: slice(self.pattern, 0, Some(rows)), ..self }
    }

    /// The rows of several pages of one listing.
    pub(crate) fn together(pages: Vec<Self>) -> Option<Self> {
        let variables = pages.first()?.variables.clone();
        if pages.len() == 1 {
            return pages.into_iter().next();
        }
        Some(Self {
            pattern: project(union(pages.into_iter().map(|page| page.pattern).collect()), variables.clone()),
            variables,
        })
    }
}

impl QueryBuilder<'_> {
    /// The engine sorts only where it has to cut, or has an order of its own. Else the gateway sorts.
    pub(crate) fn page(&mut self, members: &Members, listing: &Listing<'_>, window: &Window) -> Option<Page> {
        if self.lacks(Ability::Nesting) && !listing.keys.is_empty() {
            return None;
        }
        let mut variables = members.parent_variables();
        variables.push(item());
        let keys: Vec<Variable> = (1..=listing.keys.len()).map(|number| variable(&format!("key{number}"))).collect();
        let mut pattern = members.pattern.clone();
        let mut aggregates = Vec::new();
        if !keys.is_empty() {
            pattern = distinct(pattern, variables.clone());
        }
        for (index, (sort_key, key)) in listing.keys.iter().zip(&keys).enumerate() {
            let values;
            (pattern, values) = self.with_sort_values(pattern, &variables, sort_key)?;
            let first = if sort_key.descending { AggregateFunction::Max } else { AggregateFunction::Min };
            aggregates.push((key.clone(), aggregate(first, &values)));
            // A list's values would multiply the rows of the keys before it.
            if listing.keys.get(index + 1).is_none_or(|next| matches!(next.by, SortBy::Size(..))) {
                pattern = group(pattern, &variables, std::mem::take(&mut aggregates));
                variables = [members.parent_variables(), vec![item()], keys[..=index].to_vec()].concat();
            }
        }
        for each in &window.bounds {
            pattern = filter(pattern, within(each, listing, &keys)?);
        }

        if self.orders(members, listing, window) {
            let expression = order(self, members, listing, &keys, window);
            pattern = order_by(pattern, expression);
        }
        let pattern =
            if keys.is_empty() { distinct(pattern, variables.clone()) } else { project(pattern, variables.clone()) };
        Some(Page { pattern: slice(pattern, window.offset, window.limit), variables })
    }

    /// Whether the rows of [`Self::page`] come in order.
    pub(crate) fn orders(&self, members: &Members, listing: &Listing<'_>, window: &Window) -> bool {
        let is_cut = window.offset > 0 || window.limit.is_some();
        let keeps_own_order = !members.has_parent && self.dialect.has_own_order(listing);
        (is_cut || keeps_own_order) && (listing.direction != Direction::Any || !listing.keys.is_empty())
    }

    /// Adds a variable that takes each of the values that `key` sorts a member by, if it has any.
    fn with_sort_values(
        &mut self,
        rows: GraphPattern,
        variables: &[Variable],
        key: &SortKey<'_>,
    ) -> Option<(GraphPattern, Variable)> {
        let mut owner = item();
        let mut links: Option<GraphPattern> = None;
        for link in &key.via {
            let next = self.fresh("v");
            let step = filter(self.follow(&owner, link, &next)?, not(of(Function::IsLiteral, &next)));
            links = Some(join(links, step));
            owner = next;
        }
        let values = self.fresh("k");
        let pattern = match &key.by {
            SortBy::Id => {
                let by_text = call(Function::Concat, [text(SortBy::IRI_MARK), of(Function::Str, &owner)]);
                optional(
                    rows,
                    bind(links?, choose(of(Function::IsBlank, &owner), text(SortBy::BLANK_MARK), by_text), &values),
                )
            }
            SortBy::Leaf(traversal, leaf) => optional(rows, self.leaf_values(links, &owner, traversal, leaf, &values)?),
            SortBy::Collated(..) => return None,
            SortBy::Size(traversal, _) if traversal.is_ordered() => return None,
            SortBy::Size(traversal, counted) => {
                let (member, count) = (self.fresh("v"), self.fresh("n"));
                let members = self.follow(&owner, traversal, &member)?;
                let members = self.meeting(members, &member, counted)?;
                let mut by = variables.to_vec();
                let Some(links) = links else {
                    return Some((
                        group(optional(rows, members), &by, vec![(values.clone(), count_distinct(&member))]),
                        values,
                    ));
                };
                // Without a link the key is missing, not zero, and the list must not be joined to an unbound owner.
                by.push(owner.clone());
                let rows = optional(rows, optional(links, members));
                let counts = group(rows, &by, vec![(count.clone(), count_distinct(&member))]);
                bind(counts, choose(bound(&owner), var(&count), var(&owner)), &values)
            }
        };
        Some((pattern, values))
    }

    fn leaf_values(
        &mut self,
        links: Option<GraphPattern>,
        owner: &Variable,
        traversal: &Traversal<'_>,
        leaf: &Leaf,
        values: &Variable,
    ) -> Option<GraphPattern> {
        let (term, mut bindings) = (self.fresh("v"), Bindings::new());
        let pattern = join(links, self.follow(owner, traversal, &term)?);
        let key = self.key(leaf, &term, &mut bindings).filter(|_| leaf.scale.is_none())?;
        bindings.push((values.clone(), canonical(leaf, key.expression)));
        let mut tests = vec![key.fits];
        if leaf.is_text() {
            let other = self.fresh("v");
            let is_better = compare(self.language_rank(&other), Comparison::Less, self.language_rank(&term));
            // The term is matched again, since some engines hide outer variables from the filters of an `EXISTS`.
            let better = filter(
                join(self.follow(owner, traversal, &term)?, self.follow(owner, traversal, &other)?),
                all(vec![not(of(Function::IsBlank, &other)), is_better]),
            );
            tests.push(any(vec![self.in_best_language(&term), not(exists(better))]));
        }
        Some(guarded(pattern, bindings, all(tests)))
    }
}

fn order(
    builder: &QueryBuilder<'_>,
    members: &Members,
    listing: &Listing<'_>,
    keys: &[Variable],
    window: &Window,
) -> Vec<OrderExpression> {
    let sorted = |expression: Expression, descending: bool| {
        if descending == window.from_end { OrderExpression::Asc(expression) } else { OrderExpression::Desc(expression) }
    };
    let mut order = Vec::new();
    if members.reports_literals {
        order.push(OrderExpression::Desc(of(Function::IsLiteral, &item())));
    }
    for (sort_key, key) in listing.keys.iter().zip(keys) {
        // SPARQL sorts a missing key lowest, which is last already when descending.
        order.extend((!sort_key.descending).then(|| sorted(bound(key), true)));
        order.push(sorted(var(key), sort_key.descending));
    }
    let descending = listing.direction == Direction::Descending;
    if !builder.redoes_blank_nodes || descending || window.from_end || window.offset > 0 {
        order.push(sorted(of(Function::IsBlank, &item()), descending));
    }
    // A cursor is compared as text, and under a collation IRIs need not sort as their texts do.
    let id = if builder.lacks(Ability::CodePointOrder) { of(Function::Str, &item()) } else { var(&item()) };
    order.push(sorted(id, descending));
    order
}

/// A query cannot place one blank node against another, so this keeps them all, and the gateway decides.
fn within(limit: &Bound, listing: &Listing<'_>, keys: &[Variable]) -> Option<Expression> {
    let is_after = limit.keep.holds(std::cmp::Ordering::Greater);
    let id = &limit.position.id;
    let towards_blanks = is_after != (listing.direction == Direction::Descending);
    let by_id = if listing.direction == Direction::Descending { limit.keep.reversed() } else { limit.keep };
    let is_blank = of(Function::IsBlank, &item());
    let by_text = compare(of(Function::Str, &item()), by_id, text(id.text()));
    let mut test = match (id.is_blank(), towards_blanks) {
        (true, true) => is_blank,
        (true, false) => truth(true),
        (false, true) => any(vec![is_blank, by_text]),
        (false, false) => all(vec![not(is_blank), by_text]),
    };
    for ((sort_key, key), value) in listing.keys.iter().zip(keys).zip(&limit.position.keys).rev() {
        let (beyond, tied) = match value {
            None => (if is_after { truth(false) } else { bound(key) }, not(bound(key))),
            Some(value) => {
                let comparison = if is_after == sort_key.descending { Comparison::Less } else { Comparison::Greater };
                let further = compare(var(key), comparison, operand(value)?);
                let beyond =
                    if is_after { any(vec![not(bound(key)), further]) } else { all(vec![bound(key), further]) };
                (beyond, all(vec![bound(key), equal(var(key), operand(value)?)]))
            }
        };
        test = any(vec![beyond, all(vec![tied, test])]);
    }
    Some(test)
}
