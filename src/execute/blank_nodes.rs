//! The blank nodes of endpoints, which live for one request.

use super::{Executor, Lists, Outcome};
use crate::error::{Code, RequestError};
use crate::rdf::{Step, Term, TermMap};
use crate::sparql::{Anchor, with_blank_nodes};

/// Stands between the two parts of a label: the node's place in its endpoint's order, which lasts from one request
/// to the next and so can stand in a cursor, and what makes the label unique.
const SEPARATOR: &str = "--";

/// All that the request will read of them, by node.
#[derive(Default)]
pub(super) struct Statements(TermMap<Vec<(Step, Term)>>);

impl Statements {
    fn add(&mut self, node: &Term, step: Step, value: &Term) {
        if node.is_blank() {
            self.0.entry(node.clone()).or_default().push((step, value.clone()));
        }
    }

    pub(super) fn neighbours(&self, nodes: &[Term], step: &Step) -> Lists<Term> {
        let (mut lists, mut list) = (Lists::default(), Vec::new());
        for node in nodes {
            list.extend(
                self.0
                    .get(node)
                    .into_iter()
                    .flatten()
                    .filter(|(known, _)| known == step)
                    .map(|(_, value)| value.clone()),
            );
            lists.push_set(&mut list);
        }
        lists
    }
}

pub(super) struct Found {
    pub anchor: usize,
    pub parent: Option<Term>,
    pub term: Term,
}

/// The order of terms, in which a cursor's blank node equals the one that now has its place.
pub(super) fn compare_with_cursor(node: &Term, cursor: &Term) -> std::cmp::Ordering {
    fn place(term: &Term) -> Option<&str> {
        term.text()
            .split_once(SEPARATOR)
            .filter(|(place, _)| term.is_blank() && place.starts_with("endpoint"))
            .map(|(place, _)| place)
    }
    place(node).zip(place(cursor)).map_or_else(|| node.cmp(cursor), |(node, cursor)| node.cmp(cursor))
}

impl Executor<'_> {
    /// The terms of the anchors. What lies beneath the blank ones is kept for the rest of the request.
    pub(super) async fn find_with_blank_nodes(&self, service: usize, anchors: &[Anchor<'_>]) -> Outcome<Vec<Found>> {
        let query = with_blank_nodes(&mut self.builder(service), anchors).ok_or_else(|| {
            RequestError::new(
                Code::LimitExceeded,
                "too many fields lie under an endpoint's blank nodes to fetch in one query",
            )
        })?;
        let rows = self.select(service, &query).await?;
        let rows = rows.into_iter().filter_map(|row| <[Option<Term>; 6]>::try_from(row).ok());
        let (members, statements): (Vec<_>, Vec<_>) = rows.partition(|[anchor, ..]| anchor.is_some());

        let mut labels: TermMap<Term> = TermMap::default();
        let mut numbered = |term: Term| {
            if !term.is_blank() {
                return term;
            }
            let place = labels.len();
            let label = |term: &Term| Term::blank(format!("endpoint{service}n{place:09}{SEPARATOR}{}", term.text()));
            labels.entry(term).or_insert_with_key(label).clone()
        };
        let found = members.into_iter().filter_map(|[anchor, parent, term, ..]| {
            Some(Found { anchor: anchor?.text().parse().ok()?, parent, term: numbered(term?) })
        });
        let found = found.collect();
        let mut known = self.blank_nodes.borrow_mut();
        for statement in statements {
            let [.., Some(subject), Some(predicate), Some(object)] = statement else { continue };
            let (subject, object) = (numbered(subject), numbered(object));
            known.add(&subject, Step::forward(predicate.clone()), &object);
            known.add(&object, Step::backward(predicate), &subject);
        }
        Ok(found)
    }
}
