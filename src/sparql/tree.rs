//! Several levels of a selection as one query, for engines with `LATERAL`.
//!
//! Reading back a list of parents costs an engine more than finding their values, so the children are asked for
//! where the parents are found. Single values share a row, and each list has a `UNION` branch of its own.

use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::Variable;

use super::algebra::{along, among, distinct, join, lateral, optional, project, select, slice, union};
use super::{Members, Page, QueryBuilder, item, parent};
use crate::plan::{Condition, Traversal};
use crate::rdf::{Path, Term};

/// Says which values of a parent are meant. Equal ones have equal answers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Relation(GraphPattern);

impl Relation {
    pub(crate) fn along(path: &Path) -> Self {
        Self(along(parent(), path, item()))
    }
}

pub(crate) struct Branch<'b> {
    pub relation: Relation,
    pub traversal: &'b Traversal<'b>,
    /// With a filter, the engine also tests the traversal's qualifier. Without one it gives all values of the path.
    pub filter: Option<&'b Condition<'b>>,
    /// Whether a parent is expected to have one value at most. More cost rows, but no answer.
    pub is_single: bool,
    pub below: Vec<Branch<'b>>,
}

impl Branch<'_> {
    fn fits_one_row(&self) -> bool {
        self.is_single && self.below.iter().all(Self::fits_one_row)
    }
}

/// The first cell of each row is a resource that the tree starts from.
pub(crate) struct Tree {
    pub query: Query,
    /// For each further cell, its relation and the cell that holds its parent.
    pub cells: Vec<(Relation, usize)>,
}

impl QueryBuilder<'_> {
    pub(crate) fn relation(&mut self, traversal: &Traversal<'_>, filter: Option<&Condition<'_>>) -> Option<Relation> {
        self.branch(&parent(), traversal, filter, &item()).map(Relation)
    }

    /// A lone parent's cell is left empty, which saves its IRI in every row.
    pub(crate) fn tree_of_parents(&mut self, parents: &[Term], branches: &[Branch<'_>], rows: usize) -> Option<Tree> {
        let shown = if parents.len() == 1 { self.fresh("none") } else { item() };
        self.tree(among(&item(), parents), shown, branches, rows)
    }

    pub(crate) fn tree_of_members(&mut self, members: &Members, branches: &[Branch<'_>], rows: usize) -> Option<Tree> {
        let pattern = members.pattern.clone();
        self.tree(
            if members.seldom_repeat() { pattern } else { distinct(pattern, vec![item()]) },
            item(),
            branches,
            rows,
        )
    }

    pub(crate) fn tree_of_page(&mut self, page: Page, branches: &[Branch<'_>], rows: usize) -> Option<Tree> {
        self.tree(page.pattern, item(), branches, rows)
    }

    fn tree(&mut self, start: GraphPattern, shown: Variable, branches: &[Branch<'_>], rows: usize) -> Option<Tree> {
        let mut columns = Columns { variables: vec![item()], cells: Vec::new() };
        let pattern = self.with_branches(start, 0, branches, &mut columns)?;
        columns.variables[0] = shown;
        Some(Tree { query: select(slice(project(pattern, columns.variables), 0, Some(rows))), cells: columns.cells })
    }

    /// Each solution of `pattern` keeps at least one row.
    fn with_branches(
        &mut self,
        pattern: GraphPattern,
        column: usize,
        branches: &[Branch<'_>],
        columns: &mut Columns,
    ) -> Option<GraphPattern> {
        let (mut singles, mut lists) = (None, Vec::new());
        for branch in branches {
            let (own, value) = (columns.variables.len(), self.fresh("c"));
            let values = self.branch(&columns.variables[column], branch.traversal, branch.filter, &value)?;
            columns.variables.push(value);
            columns.cells.push((branch.relation.clone(), column));
            let values = self.with_branches(values, own, &branch.below, columns)?;
            match branch.fits_one_row() {
                true => singles = Some(optional(singles.unwrap_or_default(), values)),
                false => lists.push(values),
            }
        }
        let below = match singles {
            Some(singles) => union([vec![singles], lists].concat()),
            None if lists.is_empty() => return Some(pattern),
            None => optional(GraphPattern::default(), union(lists)),
        };
        // The join puts braces around a filter, so that it runs before what follows.
        Some(lateral(join(GraphPattern::default(), pattern), below))
    }

    fn branch(
        &mut self,
        from: &Variable,
        traversal: &Traversal<'_>,
        filter: Option<&Condition<'_>>,
        to: &Variable,
    ) -> Option<GraphPattern> {
        match filter {
            _ if traversal.is_ordered() => None,
            Some(filter) => Some(self.linked_between(from, to, traversal, filter, true)?.pattern),
            None => Some(along(from.clone(), &*self.path(traversal)?, to.clone())),
        }
    }
}

struct Columns {
    variables: Vec<Variable>,
    cells: Vec<(Relation, usize)>,
}
