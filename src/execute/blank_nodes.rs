//! The blank nodes of endpoints, which live for one request.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::LazyLock;

use regex::bytes::Regex;

use super::lists::picked;
use super::walk::StatementSource;
use super::{Executor, Lists, Outcome};
use crate::error::{Code, RequestError};
use crate::rdf::{Graph, Path, Term, TermMap};
use crate::sparql::{Anchor, with_blank_nodes};

/// Stands between the two parts of a label: the node's place in its endpoint's order, which lasts from one request
/// to the next and so can stand in a cursor, and what makes the label unique.
const SEPARATOR: &str = "--";
const PLACE_DIGITS: usize = 9;

/// All that the request will read of them. Each query's statements are kept apart: a path may lead through an IRI
/// to more blank nodes, and those must have the labels of the result that the path started in.
#[derive(Default)]
pub(super) struct BlankNodeResults {
    results: Vec<Rc<Graph>>,
    result_of: TermMap<usize>,
    /// The graph, predicate and object of each statement about a node whose `_graphs` is read.
    quads: TermMap<Vec<[Term; 3]>>,
}

impl BlankNodeResults {
    pub(super) fn quads_of(&self, node: &Term) -> &[[Term; 3]] {
        self.quads.get(node).map_or(&[], Vec::as_slice)
    }
}

pub(super) struct AnchoredTerm {
    pub anchor: usize,
    pub parent: Option<Term>,
    pub term: Term,
}

/// The part of a label that lasts, if the term is an endpoint's blank node.
pub(super) fn lasting_part(term: &Term) -> Option<&str> {
    let label = Some(term).filter(|term| term.is_blank())?.text();
    label.split_once(SEPARATOR).map(|(part, _)| part).filter(|part| part.starts_with("endpoint"))
}

/// The order of terms, in which a cursor's blank node equals the one that now has its place.
pub(super) fn compare_with_cursor(node: &Term, cursor: &Term) -> std::cmp::Ordering {
    lasting_part(node).zip(lasting_part(cursor)).map_or_else(|| node.cmp(cursor), |(node, cursor)| node.cmp(cursor))
}

/// What a cursor holds for a resource. It is the same in every response.
pub(super) fn as_in_cursor(node: &Term) -> Term {
    lasting_part(node).map_or_else(|| node.clone(), |part| Term::blank(format!("{part}{SEPARATOR}")))
}

/// By item, what a cursor holds for each of the endpoints' blank nodes in the lists of a link. Places count within
/// one list, since a client may get a cursor along with other parents' lists and then use it for one parent alone.
pub(super) fn places_in_lists(lists: &Lists<Term>) -> foldhash::HashMap<usize, Term> {
    let in_list = |items: std::ops::Range<usize>| {
        let parts = items.filter_map(|item| Some((item, lasting_part(&lists.items[item])?)));
        parts.enumerate().map(|(place, (item, part))| {
            let service = part.trim_end_matches(|it: char| it.is_ascii_digit());
            (item, Term::blank(format!("{service}{place:0PLACE_DIGITS$}{SEPARATOR}")))
        })
    };
    lists.ranges().flat_map(in_list).collect()
}

/// A response without the part of each label that is new in every one, so that two responses can be compared.
pub(crate) fn without_passing_labels(response: &[u8]) -> Cow<'_, [u8]> {
    static LABEL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(&format!("(_:endpoint[0-9]+n[0-9]+){SEPARATOR}[0-9A-Za-z_]+")).expect("the pattern is valid")
    });
    LABEL.replace_all(response, &b"$1"[..])
}

impl Executor<'_> {
    /// The terms of the anchors. What lies beneath the blank ones is kept for the rest of the request.
    pub(super) async fn find_with_blank_nodes(
        &self,
        service: usize,
        anchors: &[Anchor<'_>],
    ) -> Outcome<Vec<AnchoredTerm>> {
        let query = with_blank_nodes(&mut self.builder(service), anchors).ok_or_else(|| {
            RequestError::new(
                Code::LimitExceeded,
                "too many fields lie under an endpoint's blank nodes to fetch in one query",
            )
        })?;
        let rows = self.select(service, &query).await?;
        let rows = rows.into_iter().filter_map(|row| <[Option<Term>; 6]>::try_from(row).ok());
        let (members, statements): (Vec<_>, Vec<_>) = rows.partition(|[anchor, ..]| anchor.is_some());
        let (in_graphs, statements): (Vec<_>, Vec<_>) =
            statements.into_iter().partition(|[_, graph, ..]| graph.is_some());

        let mut labels: TermMap<Term> = TermMap::default();
        let mut numbered = |term: Term| {
            if !term.is_blank() {
                return term;
            }
            let place = labels.len();
            let label = |term: &Term| {
                Term::blank(format!("endpoint{service}n{place:0PLACE_DIGITS$}{SEPARATOR}{}", term.text()))
            };
            labels.entry(term).or_insert_with_key(label).clone()
        };
        let found = members.into_iter().filter_map(|[anchor, parent, term, ..]| {
            Some(AnchoredTerm { anchor: anchor?.text().parse().ok()?, parent, term: numbered(term?) })
        });
        let found = found.collect();
        let statements = statements
            .into_iter()
            .filter_map(|[.., subject, predicate, object]| Some([numbered(subject?), predicate?, numbered(object?)]));
        let graph: Graph = statements.collect();
        let BlankNodeResults { results, result_of, quads } = &mut *self.blank_nodes.borrow_mut();
        for row in in_graphs {
            if let [_, Some(graph), _, Some(subject), Some(predicate), Some(object)] = row {
                quads.entry(numbered(subject)).or_default().push([graph, predicate, object]);
            }
        }
        result_of.extend(labels.into_values().map(|node| (node, results.len())));
        results.push(Rc::new(graph));
        Ok(found)
    }

    /// Follows a path from nodes that no query can name: in the service's index, or in what came with them.
    pub(super) async fn walk_unnamed(&self, service: usize, nodes: &[Term], path: &Path) -> Outcome<Lists<Term>> {
        if let Some(index) = self.views[service].index() {
            return self.walk(StatementSource::Index(index), nodes, path).await;
        }
        let mut by_result: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (place, node) in nodes.iter().enumerate() {
            if let Some(&result) = self.blank_nodes.borrow().result_of.get(node) {
                by_result.entry(result).or_default().push(place);
            }
        }
        let mut pairs = Vec::new();
        for (result, places) in by_result {
            let graph = Rc::clone(&self.blank_nodes.borrow().results[result]);
            let lists = self.walk(StatementSource::BlankNodes(&graph), &picked(nodes, &places), path).await?;
            pairs.extend(lists.pairs(&places));
        }
        Ok(Lists::from_pairs(nodes.len(), pairs))
    }
}
