//! The blank nodes of an endpoint, fetched a whole cluster at a time.
//!
//! A cluster is blank nodes that are linked to each other, with every statement that mentions one of them. SPARQL
//! labels blank nodes anew in each result, so a cluster has to come in one result, and has to be known again when
//! it comes a second time. An anchor is an IRI and a step that leads from it to blank nodes. All clusters at an
//! anchor are fetched together; so one that touches an anchor that was fetched earlier is one that we have.

use std::collections::{BTreeSet, VecDeque};

use foldhash::{HashMap, HashSet};
use spargebra::algebra::GraphPattern;

use super::routes::Route;
use super::{BATCH, Connection, statement};
use crate::endpoint::blank_nodes::cluster;
use crate::error::{Code, RequestError};
use crate::rdf::vocab::rdf;
use crate::rdf::{Graph, Graphs, Step, Term, TermSet};
use crate::sparql::Ability;
use crate::sparql::algebra::{optional, triple, union, variable};

/// The most different steps in a row between blank nodes. A list or a chain counts as one, however long it is.
const MAX_ROUTE_LENGTH: usize = 48;

pub(super) type Anchor = (Term, Step);

#[derive(Default)]
pub(super) struct Clusters {
    /// All values of a blank node, and the blank values of any other.
    pub known: Graph,
    /// The named graphs that hold each statement.
    graphs: HashMap<[Term; 3], BTreeSet<Term>>,
    fetched: HashSet<Anchor>,
}

/// The blank nodes of some clusters, and routes that reach them all.
pub(super) struct Reached {
    pub nodes: TermSet,
    pub routes: BTreeSet<Route>,
}

impl Clusters {
    /// Whether the endpoint has this blank node, rather than the transaction having made it.
    pub(super) fn knows(&self, node: &Term) -> bool {
        node.is_blank() && self.known.links(node).next().is_some()
    }

    pub(super) fn is_fetched(&self, anchor: &Anchor) -> bool {
        self.fetched.contains(anchor)
    }

    pub(super) fn statements(&self, node: &Term) -> impl Iterator<Item = [Term; 3]> {
        self.known.links(node).map(|(step, value)| statement(node, &step, value))
    }

    pub(super) fn graphs(&self, statement: &[Term; 3]) -> impl Iterator<Item = &Term> + use<'_> {
        self.graphs.get(statement).into_iter().flatten()
    }

    fn anchors(&self, cluster: &TermSet) -> impl Iterator<Item = Anchor> {
        let links = cluster.iter().flat_map(|node| self.known.links(node));
        links.filter(|(_, value)| !value.is_blank()).map(|(step, value)| (value.clone(), step.reversed()))
    }

    /// Of the fetched anchors of a node's cluster, the one with the fewest blank nodes.
    pub(super) fn narrowest_anchor(&self, node: &Term) -> Option<Anchor> {
        let cluster = cluster(&self.known, node);
        let fetched = self.anchors(&cluster).filter(|anchor| self.is_fetched(anchor));
        fetched.min_by_key(|anchor| (self.known.along(&anchor.0, &anchor.1).count(), anchor.clone()))
    }

    /// The clusters at an anchor, with routes that reach no other blank node.
    pub(super) fn exact_reach(&self, (node, step): &Anchor) -> Reached {
        let anchors = std::slice::from_ref(node);
        // A repeated step would go on through an IRI, to blank nodes that are none of these.
        let nodes = self.reach(anchors, step, &|_| true).nodes;
        let links = nodes.iter().flat_map(|node| self.known.links(node));
        let leaving: HashSet<Step> =
            links.filter(|(_, value)| value.is_iri() && !value.is(rdf::NIL)).map(|(step, _)| step).collect();
        self.reach(anchors, step, &|step| !leaving.contains(step))
    }

    fn reach(&self, anchors: &[Term], step: &Step, may_repeat: &dyn Fn(&Step) -> bool) -> Reached {
        let mut reach = Reached { nodes: TermSet::default(), routes: BTreeSet::new() };
        let nearest = anchors.iter().flat_map(|anchor| self.known.along(anchor, step));
        let mut pending: VecDeque<(&Term, Route)> = nearest.map(|node| (node, Route::first(step))).collect();
        reach.nodes.extend(pending.iter().map(|(node, _)| (*node).clone()));
        while let Some((node, route)) = pending.pop_front() {
            // Past the limit the route is of no use but to say so, and must not grow with the data.
            for (step, value) in self.known.links(node).filter(|_| route.len() <= MAX_ROUTE_LENGTH) {
                if value.is_blank() && reach.nodes.insert(value.clone()) {
                    pending.push_back((value, route.then(&step, may_repeat(&step))));
                }
            }
            reach.routes.insert(route);
        }
        reach
    }

    /// Makes sure that the clusters one step from these nodes are known.
    pub(super) fn fetch<'t>(
        &mut self,
        connection: &Connection,
        nodes: impl Iterator<Item = &'t Term>,
        step: &Step,
    ) -> Result<(), RequestError> {
        let wanted: BTreeSet<&Term> = nodes.filter(|&node| !self.is_fetched(&(node.clone(), step.clone()))).collect();
        for batch in wanted.into_iter().cloned().collect::<Vec<_>>().chunks(BATCH) {
            let (result, mut unsorted) = Self::whole_clusters(connection, batch, step)?;
            let mut new = Vec::new();
            while let Some(node) = unsorted.pop_first() {
                let cluster = cluster(&result.known, &node);
                for member in &cluster {
                    unsorted.remove(member);
                }
                if !result.anchors(&cluster).any(|anchor| self.is_fetched(&anchor)) {
                    new.extend(cluster.iter().flat_map(|node| result.statements(node)));
                }
            }
            self.graphs
                .extend(new.iter().map(|statement| (statement.clone(), result.graphs(statement).cloned().collect())));
            self.known.extend(new);
            self.fetched.extend(batch.iter().map(|node| (node.clone(), step.clone())));
        }
        Ok(())
    }

    /// Asks again and again, with routes to the blank nodes that the last result only mentioned, until one result
    /// holds everything.
    fn whole_clusters(
        connection: &Connection,
        anchors: &[Term],
        step: &Step,
    ) -> Result<(Self, BTreeSet<Term>), RequestError> {
        let mut routes = BTreeSet::from([Route::first(step)]);
        loop {
            let result = Self::ask(connection, anchors, &routes)?;
            let reach = result.reach(anchors, step, &|_| true);
            if reach.routes.is_subset(&routes) {
                return Ok((result, reach.nodes.into_iter().collect()));
            }
            check_length(&reach.routes)?;
            routes.extend(reach.routes);
        }
    }

    fn ask(connection: &Connection, anchors: &[Term], routes: &BTreeSet<Route>) -> Result<Self, RequestError> {
        let (s, p, o, g) = (variable("s"), variable("p"), variable("o"), variable("g"));
        let any = triple(&s, p.clone(), o.clone());
        let named = GraphPattern::Graph { name: g.clone().into(), inner: any.clone().into() };
        let reads_default = connection.endpoint.graphs == Graphs::All;
        let last = if reads_default { any } else { named.clone() };
        let branches = routes.iter().flat_map(|route| [&s, &o].map(|end| route.pattern(anchors, end, last.clone())));
        let mut pattern = union(branches.collect());
        if reads_default && connection.dialect()?.has(Ability::NamedGraphs) {
            pattern = optional(pattern, named);
        }
        let (mut result, mut statements) = (Self::default(), Vec::new());
        for row in connection.select(&[&g, &s, &p, &o], pattern, None)? {
            if let Ok([graph, Some(subject), Some(predicate), Some(object)]) = <[_; 4]>::try_from(row) {
                let statement = [subject, predicate, object];
                result.graphs.entry(statement.clone()).or_default().extend(graph);
                statements.push(statement);
            }
        }
        result.known.extend(statements);
        Ok(result)
    }
}

pub(super) fn check_length(routes: &BTreeSet<Route>) -> Result<(), RequestError> {
    if routes.iter().all(|route| route.len() <= MAX_ROUTE_LENGTH) {
        return Ok(());
    }
    let message = format!(
        "the endpoint's blank nodes are nested through more than {MAX_ROUTE_LENGTH} changes of property, \
         which is too deep to reach with SPARQL; give some of them IRIs"
    );
    Err(RequestError::new(Code::LimitExceeded, message))
}
