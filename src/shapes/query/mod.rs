//! The SPARQL queries of a shapes graph: parsed, held to SHACL's rules, and made ready to run.

mod changes;
pub(crate) mod functions;
mod parse;
mod plan;
pub(crate) mod totals;
pub(crate) mod tree;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TriplePattern, Variable};

pub(crate) use self::changes::Lookup;
use self::changes::Trigger;
pub(super) use self::parse::{Parsed, Purpose};
use super::pattern::Pattern;
use crate::literal::Total;
use crate::rdf::vocab::rdf;
use crate::rdf::{Graph, Path, Step, Term};
use crate::sparql::algebra::{bind, constant, iri, join, project, variable};

/// The graph through which a query gets its focus nodes. `VALUES` would not do, since it cannot hold a blank node.
pub(crate) const GIVEN_GRAPH: &str = "urn:shapegate:given";
/// The value of `$shapesGraph`.
pub(crate) const SHAPES_GRAPH: &str = "urn:shapegate:shapes";

pub(crate) fn this() -> Variable {
    variable("this")
}

/// A query that is asked about focus nodes.
pub(crate) struct ShapeQuery {
    /// As it was written, with `$PATH` filled in and with variables for its blank nodes.
    pub pattern: GraphPattern,
    pub base_iri: Option<oxiri::Iri<String>>,
    /// Those of its solutions: `$this`, then `$value` for an ASK or the result for a node expression, then the rest.
    pub columns: Vec<Variable>,
    /// The pre-bound variables that are the same for every focus node.
    pub constants: Vec<(Variable, Term)>,
    /// False for a target that has to be run whole to tell whether it selects a node, as one with `LIMIT` has.
    pub is_per_node: bool,
    /// The computed values that it sees beside the stored ones.
    pub needs: Vec<Need>,
    pub shapes_graph: Option<Arc<Graph>>,
    /// Those of its regular expressions that Oxigraph's evaluator cannot compile.
    pub patterns: Arc<[Pattern]>,
    /// Whether `$value` is pre-bound too.
    pub is_ask: bool,
    pub is_target: bool,
    /// Tells it from other queries, whatever the labels of the shapes.
    identity: String,
    planned: OnceLock<Query>,
    triggers: OnceLock<Vec<Trigger>>,
    holders: OnceLock<Option<Lookup>>,
}

/// Computed values of a predicate. If the query is a target, each node that it selects has itself for a value.
#[derive(Clone)]
pub(crate) struct Need {
    pub predicate: Term,
    pub query: Arc<ShapeQuery>,
    /// The instances of these, and the nodes that `targets` select, may have such values. A look-up with no subject
    /// goes through them all.
    pub classes: Vec<Term>,
    pub targets: Vec<Arc<ShapeQuery>>,
}

impl ShapeQuery {
    /// Gives the solutions for each focus node and value that [`GIVEN_GRAPH`] pairs. It must run as it stands.
    pub(crate) fn planned(&self) -> &Query {
        self.planned.get_or_init(|| {
            let value = if self.is_ask { self.columns[1].clone() } else { variable("_unused") };
            let start =
                TriplePattern { subject: this().into(), predicate: iri(GIVEN_GRAPH).into(), object: value.into() };
            self.runnable(project(
                plan::starting_from(start, self.pattern.clone(), &self.pre_bound()),
                self.columns.clone(),
            ))
        })
    }

    /// A target with `?this` left free.
    pub(crate) fn whole(&self) -> Query {
        let mut pattern = self.pattern.clone();
        plan::project_everywhere(&mut pattern, &self.constant_variables());
        self.runnable(project(pattern, self.columns.clone()))
    }

    /// The totals that a node expression takes, the outermost first, and the text of the query for their values.
    pub(crate) fn totals_and_text(&self) -> (Vec<Total>, String) {
        let (mut taken, mut pattern) = (Vec::new(), self.pattern.clone());
        while let Some((total, values)) = totals::taken_apart(&pattern) {
            taken.push(total);
            pattern = values;
        }
        (taken, self.text_of(pattern))
    }

    /// As a query that stands alone.
    fn text_of(&self, pattern: GraphPattern) -> String {
        let constants = self.constants.iter().filter_map(|(name, value)| Some((name, constant(value)?)));
        let mut pattern = totals::standard(pattern);
        for (name, value) in constants {
            tree::each_pattern(&mut pattern, &mut |part| {
                if let GraphPattern::Bgp { .. } | GraphPattern::Path { .. } = part {
                    *part = join(bind(GraphPattern::default(), value.clone(), name), std::mem::take(part));
                }
            });
        }
        self.select(tree::printable(pattern)).to_string()
    }

    /// One for each statement pattern.
    pub(crate) fn triggers(&self) -> &[Trigger] {
        self.triggers.get_or_init(|| changes::triggers(self))
    }

    /// Leads from results of a node expression, as objects in [`GIVEN_GRAPH`], to the nodes that may have them.
    pub(crate) fn holders(&self) -> Option<&Lookup> {
        self.holders.get_or_init(|| changes::holders(self)).as_ref()
    }

    /// The place among the columns of a node expression's result, or of the node that a target selects.
    pub(crate) fn result_column(&self) -> usize {
        usize::from(!self.is_target)
    }

    /// Leads from a focus node to all that the query reaches from it along links in their own direction.
    pub(crate) fn footprint(&self) -> Path {
        // `rdf:nil` is never a predicate, and keeps the list from being empty.
        let mut steps = vec![Step::forward(Term::iri(rdf::NIL))];
        steps.extend(self.predicates().into_iter().flatten().map(Step::forward));
        let incoming =
            tree::statements(&self.pattern).into_iter().filter(|statement| statement.object == this().into());
        steps.extend(incoming.filter_map(|statement| self.predicate(&statement.predicate)).map(Step::backward));
        Path::ZeroOrMore(Box::new(Path::Alternative(steps.into_iter().unique().map(Path::Step).collect())))
    }

    /// The predicates of the stored statements that it reads. `None` stands for any.
    pub(crate) fn predicates(&self) -> Vec<Option<Term>> {
        let own = tree::statements(&self.pattern).into_iter().map(|statement| self.predicate(&statement.predicate));
        own.chain(self.needs.iter().flat_map(|need| need.query.predicates())).collect()
    }

    /// Whether another engine can run it as it stands.
    pub(crate) fn is_self_contained(&self) -> bool {
        self.needs.is_empty()
            && self.constants.is_empty()
            && self.patterns.is_empty()
            && !functions::has_hard_replacement(&self.pattern)
    }

    fn predicate(&self, predicate: &NamedNodePattern) -> Option<Term> {
        match predicate {
            NamedNodePattern::NamedNode(predicate) => Some(Term::iri(predicate.as_str())),
            NamedNodePattern::Variable(name) => Some(self.constants.iter().find(|(own, _)| own == name)?.1.clone()),
        }
    }

    fn constant_variables(&self) -> Vec<Variable> {
        self.constants.iter().map(|(name, _)| name.clone()).collect()
    }

    fn pre_bound(&self) -> Vec<Variable> {
        [&self.columns[..1 + usize::from(self.is_ask)], &self.constant_variables()].concat()
    }

    /// As the gateway's evaluator is to run it.
    fn runnable(&self, pattern: GraphPattern) -> Query {
        self.select(functions::mended(pattern, &self.constants, &self.patterns))
    }

    fn select(&self, pattern: GraphPattern) -> Query {
        Query::Select { dataset: None, pattern, base_iri: self.base_iri.clone() }
    }
}

impl std::fmt::Debug for ShapeQuery {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.identity)
    }
}

impl Ord for ShapeQuery {
    fn cmp(&self, other: &Self) -> Ordering {
        let needs = |query: &Self| query.needs.iter().map(|need| need.query.clone()).collect::<Vec<_>>();
        self.identity.cmp(&other.identity).then_with(|| needs(self).cmp(&needs(other)))
    }
}

impl PartialOrd for ShapeQuery {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ShapeQuery {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ShapeQuery {}

impl Hash for ShapeQuery {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity.hash(state);
    }
}
