//! A transaction's changes as one SPARQL Update.
//!
//! An update cannot name a blank node, nor tell it from a like one beside it. So where a cluster changes, all
//! clusters at its anchor are deleted, and what is to remain of them is inserted again.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;
use spargebra::algebra::{Function, GraphPattern, QueryDataset};
use spargebra::term::{GraphNamePattern, GroundQuadPattern};
use spargebra::{GraphUpdateOperation, Update};

use super::clusters::{Anchor, Clusters, check_length};
use super::literals::{ground_patterns, may_be_rounded};
use super::routes::Route;
use super::{BATCH, Connection, Statement, any_statement, statement};
use crate::error::{Code, RequestError};
use crate::rdf::{Graphs, Quad, Step, Term, TermSet};
use crate::sparql::algebra::{filter, join, named, of, table, union, variable};
use crate::sparql::{Ability, Dialect, insertion};
use crate::store::Changes;

pub(super) fn update(connection: &Connection, clusters: &Clusters, changes: &Changes) -> Result<Update, RequestError> {
    let statement_of = |quad: &Quad| [&quad.subject, &quad.predicate, &quad.object].map(Term::clone);
    let removed: HashSet<Statement> = changes.removed.iter().map(statement_of).collect();
    let has_blank = |[subject, _, object]: &Statement| subject.is_blank() || object.is_blank();
    let (with_blanks, ground): (Vec<_>, Vec<_>) = changes.removed.iter().map(statement_of).partition(has_blank);

    let cut = cut_anchors(clusters, &with_blanks, &removed);
    let uncut =
        with_blanks.iter().filter(|&statement| !anchor_of(statement).is_some_and(|anchor| cut.contains(&anchor)));
    let changed = uncut.flatten().chain(changes.added.iter().flat_map(|quad| [&quad.subject, &quad.object]));
    let replaced = ReplacedClusters::covering(clusters, changed.filter(|term| clusters.knows(term)))?;

    // The routes come first, while the links that they follow are still there.
    let mut patterns = Vec::from_iter(replaced.pattern());
    patterns.extend(cut_pattern(&cut, &replaced, clusters));
    patterns.extend(ground_patterns(connection, ground)?);
    let dialect = connection.dialect()?;
    let mut operations: Vec<_> =
        patterns.into_iter().flat_map(|pattern| deletions(connection, dialect, pattern)).collect();

    let mut inserted = replaced.remainder(connection, clusters, &removed);
    if let Some(quad) = inserted.iter().find(|quad| may_be_rounded(&quad.object, dialect)) {
        let message = format!(
            "this write would insert a blank node again with its {}, which the endpoint may have rounded, so nothing \
             was written; set all the values of that field, or give such nodes IRIs",
            quad.predicate
        );
        return Err(RequestError::new(Code::BadRequest, message));
    }
    inserted.extend(changes.added.iter().map(|quad| Quad { graph: connection.write_graph.clone(), ..quad.clone() }));
    operations.extend(insertion(&inserted));
    Ok(Update { base_iri: None, operations })
}

fn anchor_of([subject, predicate, object]: &Statement) -> Option<Anchor> {
    match (subject.is_blank(), object.is_blank()) {
        (false, true) => Some((subject.clone(), Step::forward(predicate.clone()))),
        (true, false) if object.is_iri() => Some((object.clone(), Step::backward(predicate.clone()))),
        _ => None,
    }
}

/// The anchors that lose all their links to blank nodes. Those links can go without touching the clusters.
fn cut_anchors(clusters: &Clusters, with_blanks: &[Statement], removed: &HashSet<Statement>) -> BTreeSet<Anchor> {
    let mut anchors: BTreeSet<Anchor> = with_blanks.iter().filter_map(anchor_of).collect();
    anchors.retain(|anchor @ (node, step)| {
        clusters.is_fetched(anchor)
            && clusters.known.along(node, step).all(|blank| removed.contains(&statement(node, step, blank)))
    });
    anchors
}

fn cut_pattern(cut: &BTreeSet<Anchor>, replaced: &ReplacedClusters, clusters: &Clusters) -> Vec<GraphPattern> {
    let (s, p, o) = (variable("s"), variable("p"), variable("o"));
    let mut patterns = Vec::new();
    for (inverse, anchor, blank) in [(false, &s, &o), (true, &o, &s)] {
        let is_left = |(node, step): &&Anchor| {
            step.inverse == inverse && clusters.known.along(node, step).any(|blank| !replaced.nodes.contains(blank))
        };
        let rows: Vec<[Term; 2]> =
            cut.iter().filter(is_left).map(|(node, step)| [node.clone(), step.predicate.clone()]).collect();
        patterns.extend(rows.chunks(BATCH).map(|rows| {
            let links = join(table(&[anchor, &p], rows.iter().map(|row| &row[..])), any_statement());
            filter(links, of(Function::IsBlank, blank))
        }));
    }
    patterns
}

/// The clusters that are deleted whole.
#[derive(Default)]
struct ReplacedClusters {
    nodes: TermSet,
    /// With the nodes that each starts from.
    routes: BTreeMap<Route, Vec<Term>>,
}

impl ReplacedClusters {
    fn covering<'t>(clusters: &Clusters, changed: impl Iterator<Item = &'t Term>) -> Result<Self, RequestError> {
        let mut replaced = Self::default();
        for node in changed {
            if replaced.nodes.contains(node) {
                continue;
            }
            let unreachable = || RequestError::new(Code::Internal, format!("no IRI leads to the blank node {node}"));
            let anchor = clusters.narrowest_anchor(node).ok_or_else(unreachable)?;
            let reach = clusters.exact_reach(&anchor);
            check_length(&reach.routes)?;
            replaced.nodes.extend(reach.nodes);
            reach.routes.into_iter().for_each(|route| replaced.routes.entry(route).or_default().push(anchor.0.clone()));
        }
        Ok(replaced)
    }

    fn pattern(&self) -> Option<GraphPattern> {
        let batches =
            self.routes.iter().flat_map(|(route, anchors)| anchors.chunks(BATCH).map(move |batch| (route, batch)));
        let branches = batches
            .flat_map(|(route, anchors)| ["s", "o"].map(|end| route.pattern(anchors, &variable(end), any_statement())));
        (!self.routes.is_empty()).then(|| union(branches.collect()))
    }

    /// The statements that stay, each in the graphs that it was in.
    fn remainder(&self, connection: &Connection, clusters: &Clusters, removed: &HashSet<Statement>) -> Vec<Quad> {
        let statements = self.nodes.iter().flat_map(|node| clusters.statements(node));
        let mut quads = Vec::new();
        for statement in statements.filter(|statement| !removed.contains(statement)).collect::<BTreeSet<_>>() {
            let named = clusters.graphs(&statement).cloned().map(Some);
            let [subject, predicate, object] = statement.clone();
            let quad = Quad { subject, predicate, object, graph: None };
            // Nothing tells whether the default graph held it itself, or only showed it as the union of the others.
            let default = connection.may_read_default_graph().then_some(None);
            quads.extend(named.chain(default).map(|graph| Quad { graph, ..quad.clone() }));
        }
        quads
    }
}

/// Deletes the statements `?s ?p ?o` of a pattern from every graph that is read.
fn deletions(connection: &Connection, dialect: Dialect, pattern: GraphPattern) -> Vec<GraphUpdateOperation> {
    let delete = |graphs: Vec<GraphNamePattern>, using, pattern: GraphPattern| {
        let quad = |graph_name| GroundQuadPattern {
            subject: variable("s").into(),
            predicate: variable("p").into(),
            object: variable("o").into(),
            graph_name,
        };
        let delete = graphs.into_iter().map(quad).collect();
        GraphUpdateOperation::DeleteInsert { delete, insert: Vec::new(), using, pattern: pattern.into() }
    };
    if let Graphs::Only(graphs) = &connection.endpoint.graphs {
        let graphs: Vec<_> = graphs.iter().map(named).collect();
        let using = QueryDataset { default: graphs.clone(), named: None };
        return vec![delete(graphs.into_iter().map(Into::into).collect(), Some(using), pattern)];
    }
    // What the default graph still shows after it was deleted there, it shows as the union of the named graphs.
    // Where it is no union, the second deletion matches nothing, and graphs that are not read stay as they are.
    let from_default = delete(vec![GraphNamePattern::DefaultGraph], None, pattern.clone());
    let holders = GraphPattern::Graph { name: variable("g").into(), inner: any_statement().into() };
    let from_named = delete(vec![variable("g").into()], None, join(pattern, holders));
    let possible =
        [(connection.may_read_default_graph(), from_default), (dialect.has(Ability::NamedGraphs), from_named)];
    possible.into_iter().filter_map(|(is_possible, deletion)| is_possible.then_some(deletion)).collect()
}
