//! Reads a result page by page, where the endpoint caps the rows of one response. No I/O.

use spargebra::algebra::{Expression, GraphPattern, OrderExpression};
use spargebra::term::Variable;

use super::failure::Failure;
use crate::rdf::Term;
use crate::sparql::algebra::{bind, distinct, join, order_by, project, slice};
use crate::sparql::{Ability, Dialect};
use crate::store::Rows;

/// The size of a page where the engine has refused to sort more. It is what Virtuoso sorts unless told otherwise.
pub(super) const SORT_LIMIT: usize = 10_000;

/// A `SELECT`, taken apart into its solution modifiers.
pub(super) struct Select<'a> {
    pub variables: Vec<Variable>,
    body: &'a GraphPattern,
    order: &'a [OrderExpression],
    distinct: bool,
    offset: usize,
    limit: Option<usize>,
}

impl<'a> Select<'a> {
    pub(super) fn of(mut body: &'a GraphPattern) -> Self {
        let mut select = Self { variables: Vec::new(), body, order: &[], distinct: false, offset: 0, limit: None };
        if let GraphPattern::Slice { inner, start, length } = body {
            (body, select.offset, select.limit) = (inner, *start, *length);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = body {
            (body, select.distinct) = (inner, true);
        }
        if let GraphPattern::Project { inner, variables } = body {
            (body, select.variables) = (inner, variables.clone());
        }
        if let GraphPattern::OrderBy { inner, expression } = body {
            (body, select.order) = (inner, expression);
        }
        Self { body, ..select }
    }

    /// Whether that many rows are all that the query's own `LIMIT` asks for.
    pub(super) fn is_filled_by(&self, rows: usize) -> bool {
        self.limit.is_some_and(|limit| rows >= limit)
    }

    /// Starts again from the first row: what came without a total order is no page of anything.
    pub(super) fn pager(&'a self, page_size: usize, dialect: Dialect) -> Pager<'a> {
        Pager { select: self, page_size, dialect, rows: Rows::new(), done: false }
    }

    /// The query with no slice, in its own order and then that of its columns.
    fn totally_ordered(&self) -> GraphPattern {
        let is_key = |column: &Expression| {
            self.order.iter().any(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key == column)
        };
        let columns = self.variables.iter().cloned().map(Expression::Variable).filter(|column| !is_key(column));
        let expression = self.order.iter().cloned().chain(columns.map(OrderExpression::Asc)).collect();
        self.modified(self.body.clone(), expression, self.variables.clone())
    }

    /// The query with further columns.
    pub(super) fn extended(&self, columns: Vec<(Variable, Expression)>) -> GraphPattern {
        let variables = self.variables.iter().chain(columns.iter().map(|(name, _)| name)).cloned().collect();
        let body = columns.into_iter().fold(self.body.clone(), |inner, (name, value)| bind(inner, value, &name));
        slice(self.modified(body, self.order.to_vec(), variables), self.offset, self.limit)
    }

    fn modified(&self, body: GraphPattern, order: Vec<OrderExpression>, columns: Vec<Variable>) -> GraphPattern {
        let ordered = order_by(body, order);
        if self.distinct { distinct(ordered, columns) } else { project(ordered, columns) }
    }
}

/// Each page starts with the last row of the one before. If it does not, the data or its order has changed,
/// and rows would be lost or repeated.
pub(super) struct Pager<'a> {
    select: &'a Select<'a>,
    page_size: usize,
    dialect: Dialect,
    rows: Rows,
    done: bool,
}

impl Pager<'_> {
    pub(super) fn next_query(&self) -> Option<GraphPattern> {
        if self.done {
            return None;
        }
        let mut inner = self.select.totally_ordered();
        if self.dialect.has(Ability::InnerOrder) {
            // A sub-select is sorted however many rows it has. The join makes it print as one.
            inner = project(join(GraphPattern::default(), inner), self.select.variables.clone());
        }
        let start = self.select.offset.saturating_add(self.rows.len() - self.overlap());
        Some(slice(inner, start, Some(self.wanted())))
    }

    pub(super) fn take(&mut self, page: Rows, capped: bool) -> Result<(), Failure> {
        let overlap = self.overlap();
        if page.len() > self.wanted() {
            return Err(Failure::lasting("it caps its results and ignores LIMIT, so they cannot be read in pages"));
        }
        if overlap > 0 && !self.rows.last().zip(page.first()).is_some_and(|(last, first)| self.same_row(last, first)) {
            return Err(Failure::lasting(
                "it cut the result at its row cap, and the pages do not join up; has the data changed meanwhile?",
            ));
        }
        let is_last = !capped && page.len() < self.wanted();
        if capped && page.len() < self.wanted() {
            self.page_size = page.len();
        }
        let added = &page[overlap..];
        if !self.dialect.has(Ability::BlankNodeNames) && has_blank(added) && has_blank(&self.rows) {
            return Err(Failure::lasting(
                "it cut the result at its row cap, and blank nodes cannot be matched across pages; raise the cap",
            ));
        }
        self.rows.extend(page.into_iter().skip(overlap));
        self.done = is_last || self.select.is_filled_by(self.rows.len());
        Ok(())
    }

    pub(super) fn into_rows(self) -> Rows {
        self.rows
    }

    fn overlap(&self) -> usize {
        usize::from(!self.rows.is_empty() && self.page_size > 1)
    }

    fn wanted(&self) -> usize {
        let left = self.select.limit.map_or(usize::MAX, |limit| limit.saturating_sub(self.rows.len()));
        self.page_size.min(left.saturating_add(self.overlap()))
    }

    fn same_row(&self, left: &[Option<Term>], right: &[Option<Term>]) -> bool {
        let unknowable = |cell: &Option<Term>| {
            !self.dialect.has(Ability::BlankNodeNames) && cell.as_ref().is_some_and(Term::is_blank)
        };
        left.iter().zip(right).all(|(left, right)| left == right || (unknowable(left) && unknowable(right)))
    }
}

fn has_blank(rows: &[Vec<Option<Term>>]) -> bool {
    rows.iter().flatten().flatten().any(Term::is_blank)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(query: &str) -> GraphPattern {
        match query.parse().unwrap() {
            spargebra::Query::Select { pattern, .. } => pattern,
            _ => unreachable!(),
        }
    }

    fn numbered(range: std::ops::Range<usize>) -> Rows {
        range.map(|number| vec![Some(Term::string(number.to_string()))]).collect()
    }

    #[test]
    fn pages_give_exactly_the_rows_that_the_query_asks_for() {
        for (total, cap, first_size) in (0..12).flat_map(|total| (1..5).map(move |cap| (total, cap, cap + total % 3))) {
            for (modifiers, from, to) in [("", 0, 99), ("OFFSET 2", 2, 99), ("OFFSET 1 LIMIT 7", 1, 8)] {
                let query = pattern(&format!("SELECT ?s {{ ?s ?p ?o }} {modifiers}"));
                let select = Select::of(&query);
                let mut pager = select.pager(first_size, Dialect::STANDARD);
                while let Some(GraphPattern::Slice { start, length: Some(length), .. }) = pager.next_query() {
                    let page = numbered(start..total.min(start + length.min(cap)));
                    let capped = page.len() == cap;
                    pager.take(page, capped).unwrap();
                }
                assert_eq!(pager.into_rows(), numbered(from..total.min(to)), "{total} rows, cap {cap}, {modifiers}");
            }
        }
    }

    #[test]
    fn a_page_is_sorted_in_a_sub_select_where_that_keeps_its_order() {
        let query = pattern("SELECT DISTINCT ?s ?o { ?s ?p ?o } ORDER BY DESC(?o) OFFSET 20000 LIMIT 5000");
        let page = Select::of(&query)
            .pager(1000, Dialect::STANDARD.with(Ability::InnerOrder))
            .next_query()
            .unwrap()
            .to_string();
        let inner = "SELECT DISTINCT ?s ?o WHERE { ?s ?p ?o . } ORDER BY DESC(?o) ASC(?s)";
        assert_eq!(page, format!("{{ SELECT ?s ?o WHERE {{  {{ {inner} }} }} OFFSET 20000 LIMIT 1000 }}"));
    }

    #[test]
    fn pages_that_do_not_join_up_are_a_failure() {
        let query = pattern("SELECT ?s { ?s ?p ?o }");
        let select = Select::of(&query);
        let mut pager = select.pager(3, Dialect::STANDARD);
        pager.take(numbered(0..3), true).unwrap();
        assert!(pager.take(numbered(3..6), true).is_err());
    }
}
