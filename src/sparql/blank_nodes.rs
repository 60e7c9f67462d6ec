//! Blank nodes together with all that will be read of them.
//!
//! An endpoint's labels hold for one result only, so one query must find the nodes from their nearest IRI
//! ancestors, or from the root pattern, and walk on through every blank node beneath them.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use spargebra::Query;
use spargebra::algebra::{Function, GraphPattern, OrderExpression};
use spargebra::term::{Literal, Variable};

use super::algebra::{
    along, any, bind, choose, distinct, filter, hop, join, named, of, one_of, order_by, select, triple, truth, union,
    var, variable,
};
use super::containers::is_numbered;
use super::values::of_parents;
use super::{Ability, Page, QueryBuilder, can_name, item, parent};
use crate::plan::{Derived, Reach, Reads};
use crate::rdf::{Path, Step, Term};

/// Far more than any real selection needs, and about as many as engines take.
const MAX_BRANCHES: usize = 2_000;

/// Where a query finds terms, and what is read of those that are blank.
pub(crate) struct Anchor<'r> {
    pattern: GraphPattern,
    below: &'r dyn Reads,
}

impl<'r> Anchor<'r> {
    pub(crate) fn values(parents: &[Term], path: &Path, below: &'r dyn Reads) -> Self {
        Self { pattern: of_parents(parents, along(parent(), path, item())), below }
    }

    pub(crate) fn page(page: Page, below: &'r dyn Reads) -> Self {
        // The join keeps it a sub-select: printed bare, its limit would move to the query around it.
        Self { pattern: join(GraphPattern::default(), page.pattern), below }
    }
}

/// Rows of two kinds: `[anchor's number, parent, term, -, -, -]` and `[-, graph, -, subject, predicate, object]`,
/// which has a graph only where it is for `_graphs`.
/// They are sorted, so that nodes can be numbered alike from one request to the next. `None`: too much to ask.
pub(crate) fn with_blank_nodes(builder: &mut QueryBuilder<'_>, anchors: &[Anchor<'_>]) -> Option<Query> {
    let (number, statement) = (variable("anchor"), ["subject", "predicate", "object"].map(variable));
    let mut walk = BranchCollector { builder, statement: &statement, branches: Vec::new() };
    for (index, anchor) in (0_i64..).zip(anchors) {
        walk.branches.push(bind(anchor.pattern.clone(), Literal::from(index).into(), &number));
        walk.beneath(&blank(distinct(anchor.pattern.clone(), vec![item()]), &item()), &item(), anchor.below);
    }
    if walk.branches.len() > MAX_BRANCHES {
        return None;
    }
    // Literals go by their text: Oxigraph's order of mixed datatypes is not total, and its sort then panics.
    let sortable = |key| OrderExpression::Asc(choose(of(Function::IsLiteral, key), of(Function::Str, key), var(key)));
    let expression = [&item(), &statement[0], &statement[2]].map(sortable).into();
    let ordered = order_by(union(walk.branches), expression);
    Some(select(distinct(ordered, [number, parent(), item()].into_iter().chain(statement).collect())))
}

struct BranchCollector<'w, 'b> {
    builder: &'w mut QueryBuilder<'b>,
    statement: &'w [Variable; 3],
    branches: Vec<GraphPattern>,
}

impl BranchCollector<'_, '_> {
    /// Adds the branches for what is read of `node`, which `route` binds to blank nodes.
    fn beneath(&mut self, route: &GraphPattern, node: &Variable, reads: &dyn Reads) {
        let mut predicates: BTreeMap<(Vec<Path>, bool), BTreeSet<Term>> = BTreeMap::new();
        reads.reads(&mut |traversal, below| {
            if self.branches.len() > MAX_BRANCHES {
                return;
            }
            if let Some(Derived::Graphs(_)) = traversal.derived() {
                return self.in_named_graphs(route, node);
            }
            let path = match traversal.reach() {
                Reach::Along(path) if path.steps().iter().all(|step| can_name(&step.predicate)) => path,
                Reach::Computed(computed) => Cow::Owned(computed.footprint()),
                Reach::Along(_) | Reach::OwnIri | Reach::Restricted | Reach::Derived => return,
            };
            each_step(&path, &mut Vec::new(), &mut |before, step| {
                predicates.entry((before.to_vec(), step.inverse)).or_default().insert(step.predicate.clone());
            });
            let next = self.builder.fresh("b");
            self.beneath(&blank(join(route.clone(), along(node.clone(), &path, next.clone())), &next), &next, below);
        });
        for ((before, inverse), predicates) in predicates {
            let (mut pattern, mut near) = (route.clone(), node.clone());
            if !before.is_empty() {
                near = self.builder.fresh("b");
                // IRIs on the way count too: the whole path is followed in this one result.
                pattern = join(pattern, along(node.clone(), &Path::Sequence(before), near.clone()));
            }
            let [subject, predicate, object] = self.statement.clone();
            let (alias, far) = if inverse { (object, subject) } else { (subject, object) };
            let statement = hop(near.clone().into(), predicate.clone(), inverse, far.into());
            let statements = bind(join(pattern, statement), var(&near), &alias);
            let wanted = predicates.iter().map(|iri| named(iri).into()).collect();
            let mut is_wanted = vec![one_of(var(&predicate), wanted)];
            is_wanted.extend(predicates.contains(&Step::any_number().predicate).then(|| is_numbered(&predicate)));
            self.branches.push(filter(statements, any(is_wanted)));
        }
    }

    /// Adds the branch for all statements about `node`, each with its graph.
    fn in_named_graphs(&mut self, route: &GraphPattern, node: &Variable) {
        if self.builder.dialect.has(Ability::NamedGraphs) {
            let [subject, predicate, object] = self.statement.clone();
            let statement =
                GraphPattern::Graph { name: parent().into(), inner: triple(node, predicate, object).into() };
            self.branches.push(bind(join(route.clone(), statement), var(node), &subject));
        }
    }
}

/// Virtuoso's compiler fails on a bare `isBLANK` in a group that is joined to more patterns.
fn blank(pattern: GraphPattern, node: &Variable) -> GraphPattern {
    filter(pattern, choose(of(Function::IsBlank, node), truth(true), truth(false)))
}

/// Visits each step with the paths that lead to where it starts.
fn each_step(path: &Path, before: &mut Vec<Path>, visit: &mut dyn FnMut(&[Path], &Step)) {
    let depth = before.len();
    match path {
        Path::Step(step) => visit(before, step),
        Path::Alternative(parts) => parts.iter().for_each(|part| each_step(part, before, visit)),
        Path::ZeroOrOne(inner) => each_step(inner, before, visit),
        Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
            before.push(Path::ZeroOrMore(inner.clone()));
            each_step(inner, before, visit);
        }
        Path::Sequence(parts) => {
            for part in parts {
                each_step(part, before, visit);
                before.push(part.clone());
            }
        }
    }
    before.truncate(depth);
}
