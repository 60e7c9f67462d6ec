//! The values of several fields for a batch of parents.

use spargebra::Query;
use spargebra::algebra::{Function, GraphPattern};
use spargebra::term::Variable;

use super::algebra::{
    along, among, distinct, filter, join, of, one_of, project, select, text, triple, union, variable,
};
use super::{can_name, parent};
use crate::rdf::{Path, Term};

/// Rows of the parent and a cell for each path, of which one is bound. A `UNION` branch for each path
/// makes rows add up, where `OPTIONAL`s would multiply them.
pub(crate) fn values(parents: &[Term], paths: &[&Path]) -> Query {
    let cells: Vec<Variable> = (1..=paths.len()).map(|number| variable(&format!("v{number}"))).collect();
    let branches = paths.iter().zip(&cells).map(|(path, cell)| along(parent(), path, cell.clone()));
    let pattern = of_parents(parents, union(branches.collect()));
    select(project(pattern, std::iter::once(parent()).chain(cells).collect()))
}

/// A row for each of the IRIs that is the subject or the object of any statement.
pub(crate) fn mentioned(iris: &[Term]) -> Query {
    let (predicate, other) = (variable("p"), variable("v"));
    let ends = [(parent(), other.clone()), (other, parent())];
    let branches = ends.map(|(subject, object)| triple(&subject, predicate.clone(), object));
    select(distinct(of_parents(iris, union(branches.into())), vec![parent()]))
}

/// Restricts `?s` in `pattern`. A malformed IRI can only be found by its text, which makes the engine scan.
pub(super) fn of_parents(parents: &[Term], pattern: GraphPattern) -> GraphPattern {
    if parents.iter().all(can_name) {
        return join(among(&parent(), parents), pattern);
    }
    filter(pattern, one_of(of(Function::Str, &parent()), parents.iter().map(|parent| text(parent.text())).collect()))
}

/// Rows of one of the resources and a named graph with a statement about it, and if `in_full` that statement's
/// predicate and object.
pub(crate) fn graphs_of(resources: &[Term], in_full: bool) -> Query {
    let [graph, predicate, object] = ["graph", "p", "o"].map(variable);
    let inner = triple(&parent(), predicate.clone(), object.clone()).into();
    let statements = join(among(&parent(), resources), GraphPattern::Graph { name: graph.clone().into(), inner });
    let details = [predicate, object].into_iter().filter(|_| in_full);
    select(distinct(statements, [parent(), graph].into_iter().chain(details).collect()))
}
