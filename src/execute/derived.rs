//! The values that derive from those of other fields, or from where statements lie.

use futures_util::future::try_join_all;

use super::lists::{distinct, picked, places};
use super::{Executor, Lists, Outcome};
use crate::plan::{Derived, Reads, Seen, Traversal};
use crate::rdf::{Term, TermSet};
use crate::sparql::{Ability, BATCH, can_name, graphs_of};

impl Executor<'_> {
    pub(super) async fn derived_values(
        &self,
        nodes: &[Term],
        derived: &Derived<'_>,
        services: &[usize],
        below: &dyn Reads,
    ) -> Outcome<Lists<Term>> {
        match derived {
            Derived::FirstOf(groups) => self.first_of(nodes, groups).await,
            Derived::Repeated(repetition) => self.nearest_first(nodes, repetition, below).await,
            Derived::Graphs(seen) => self.graphs(nodes, services, seen.as_ref()).await,
        }
    }

    /// A blank node is no text, and so no value here.
    async fn first_of(&self, nodes: &[Term], groups: &[Vec<Traversal<'_>>]) -> Outcome<Lists<Term>> {
        let (mut pairs, mut open): (_, Vec<usize>) = (Vec::new(), (0..nodes.len()).collect());
        for group in groups {
            let asked = picked(nodes, &open);
            let each = try_join_all(group.iter().map(|traversal| self.values(&asked, traversal, &()))).await?;
            let found = each.iter().flat_map(|lists| lists.pairs(&open)).filter(|(_, value)| !value.is_blank());
            let found: Vec<(usize, Term)> = found.collect();
            let settled: foldhash::HashSet<usize> = found.iter().map(|&(place, _)| place).collect();
            open.retain(|place| !settled.contains(place));
            pairs.extend(found);
        }
        Ok(Lists::from_pairs(nodes.len(), pairs))
    }

    async fn graphs(&self, nodes: &[Term], services: &[usize], seen: Option<&Seen<'_>>) -> Outcome<Lists<Term>> {
        let each = services.iter().map(|&service| self.graph_statements(service, nodes, seen.is_some()));
        let mut statements: Vec<GraphStatement> = try_join_all(each).await?.into_iter().flatten().collect();
        if let Some(Seen { object, hidden }) = seen {
            let tests = hidden.iter().map(|(step, condition)| (Some(step), condition)).chain([(None, object)]);
            for (step, condition) in tests {
                let tested = |statement: &GraphStatement| {
                    let (predicate, object) = statement.rest.as_ref()?;
                    let is_subject = step.is_some_and(|step| !step.inverse);
                    let applies = step.is_none_or(|step| step.predicate == *predicate);
                    applies.then(|| if is_subject { &nodes[statement.subject] } else { object }.clone())
                };
                let (terms, _) = distinct(&Vec::from_iter(statements.iter().filter_map(tested)));
                let passing: TermSet = self.those_matching(terms, condition).await?.into_iter().collect();
                statements.retain(|statement| tested(statement).is_none_or(|term| passing.contains(&term)));
            }
        }
        let named = statements.into_iter().filter(|statement| statement.graph.is_iri());
        Ok(Lists::from_pairs(nodes.len(), named.map(|statement| (statement.subject, statement.graph)).collect()))
    }

    /// With `in_full`, it leaves out the statements whose objects no rule could be tested on: an endpoint's blank nodes.
    async fn graph_statements(&self, service: usize, nodes: &[Term], in_full: bool) -> Outcome<Vec<GraphStatement>> {
        let mut statements = Vec::new();
        if let Some(index) = self.views[service].index() {
            for (subject, node) in nodes.iter().enumerate() {
                self.context.deadline.check()?;
                let quads = index.with_graphs(index.quads(Some(node), None, None)?)?;
                statements.extend(quads.into_iter().filter_map(|quad| {
                    let rest = in_full.then_some((quad.predicate, quad.object));
                    Some(GraphStatement { subject, graph: quad.graph?, rest })
                }));
            }
            return Ok(statements);
        }
        if !self.dialect(service).has(Ability::NamedGraphs) {
            return Ok(statements);
        }
        for (subject, node) in nodes.iter().enumerate().filter(|(_, node)| node.is_blank()) {
            let found = self.blank_nodes.borrow().quads_of(node).to_vec();
            let usable = found.into_iter().filter(|[.., object]| !in_full || !object.is_blank());
            statements.extend(usable.map(|[graph, predicate, object]| GraphStatement {
                subject,
                graph,
                rest: in_full.then_some((predicate, object)),
            }));
        }
        let named: Vec<Term> = nodes.iter().filter(|node| node.is_iri() && can_name(node)).cloned().collect();
        let ask = async |batch| self.select(service, &graphs_of(batch, in_full)).await;
        let place_of = places(nodes);
        for row in try_join_all(named.chunks(BATCH).map(ask)).await?.into_iter().flatten() {
            let mut cells = row.into_iter().flatten();
            let Some((&subject, graph)) = cells.next().and_then(|node| place_of.get(&node)).zip(cells.next()) else {
                continue;
            };
            let rest = cells.next().zip(cells.next());
            if rest.as_ref().is_none_or(|(_, object)| !object.is_blank()) {
                statements.push(GraphStatement { subject, graph, rest });
            }
        }
        Ok(statements)
    }
}

/// A statement in a named graph.
struct GraphStatement {
    /// A place among the nodes.
    subject: usize,
    graph: Term,
    /// Its predicate and object, where a role's rules need them.
    rest: Option<(Term, Term)>,
}
