//! A field's values together with the reifiers of their statements.

use std::rc::Rc;

use futures_util::future::try_join_all;
use itertools::Itertools;

use super::collection::{Collection, Origin};
use super::lists::{distinct, places};
use super::{Content, Executor, Lists, Objects, Outcome};
use crate::error::{Code, RequestError};
use crate::plan::{StatementPart, StatementValues, StatementsEntry, Window};
use crate::rdf::{Step, Term};

pub(crate) struct FetchedStatements {
    /// By parent. Those of a leaf are as stored, whether they fit the field or not.
    pub values: Lists<Term>,
    /// For each of the values, its place among the objects of `value`.
    pub value_places: Vec<usize>,
    /// For each of the values, the places of its reifiers among the objects of `annotations`, which are in order.
    pub reifiers: Lists<usize>,
    /// For each part of the selection that shows resources.
    pub objects: Vec<Option<Objects>>,
}

impl Executor<'_> {
    pub(super) async fn statements(&self, nodes: &[Term], entry: &StatementsEntry<'_>) -> Outcome<Content> {
        let values = match &entry.values {
            StatementValues::Leaf(leaf) => self.values(nodes, &leaf.traversal, &()).await?,
            StatementValues::Link(traversal, listing) => {
                let window = Window { limit: (!entry.field.is_list()).then_some(1), ..Window::default() };
                let below = entry.value_selections();
                self.pages(Collection::new(Origin::Link(nodes, traversal), listing, &window, &below)).await?.lists
            }
        };
        self.spend(values.items.len())?;
        let reifiers = self.reifiers(nodes, &values, entry).await?;
        self.spend(reifiers.items.len())?;
        let (value_nodes, value_places) = distinct(&values.items);
        let reifier_nodes = reifiers.items.iter().cloned().sorted_unstable().dedup().collect_vec();
        let place_of = places(&reifier_nodes);
        let reifiers = Lists { items: reifiers.items.iter().map(|node| place_of[node]).collect(), ends: reifiers.ends };
        let objects = try_join_all(entry.parts.iter().map(async |(_, part)| match part {
            StatementPart::LinkValue(selection) => self.objects(value_nodes.clone(), selection).await.map(Some),
            StatementPart::Annotations(selection) => self.objects(reifier_nodes.clone(), selection).await.map(Some),
            StatementPart::TypeName(_) | StatementPart::LeafValue => Ok(None),
        }));
        let objects = objects.await?;
        Ok(Content::Statements(Rc::new(FetchedStatements { values, value_places, reifiers, objects })))
    }

    /// A list for each of the values. A field reads sub-properties and inverses too, and any of them may state a value.
    async fn reifiers(
        &self,
        nodes: &[Term],
        values: &Lists<Term>,
        entry: &StatementsEntry<'_>,
    ) -> Outcome<Lists<Term>> {
        let below = entry.annotation_selections();
        let path = entry.field.source.whole_path().filter(|_| !below.is_empty());
        let steps: Vec<&Step> = path.iter().flat_map(|path| path.steps()).collect();
        let links =
            nodes.iter().zip(values.iter()).flat_map(|(node, values)| values.iter().map(move |value| (node, value)));
        let (mut triples, mut stated) = (Vec::new(), Vec::new());
        for ((place, (node, value)), step) in links.enumerate().cartesian_product(steps) {
            let (subject, object) = if step.inverse { (value, node) } else { (node, value) };
            if let Some(triple) = Term::triple([subject, &step.predicate, object].map(Term::clone)) {
                triples.push(triple);
                stated.push(place);
            }
        }
        let has_blank_node = || triples.iter().any(|triple| triple.atoms().any(|atom| atom.is_blank()));
        if self.views.iter().all(|view| view.index().is_none()) && has_blank_node() {
            let message = format!(
                "a statement of `{}` has a blank node, which no query to an endpoint can name, so its annotations cannot be read",
                entry.field.name
            );
            return Err(RequestError::new(Code::ServiceFailed, message));
        }
        let (triples, rows) = distinct(&triples);
        let found = self.values(&triples, &entry.reifiers, &below).await?;
        let pairs = stated
            .into_iter()
            .zip(rows)
            .flat_map(|(place, row)| found.get(row).iter().map(move |node| (place, node.clone())));
        Ok(Lists::from_pairs(values.items.len(), pairs.collect()))
    }
}
