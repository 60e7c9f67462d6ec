//! The statements of an endpoint that have no blank node, fetched around the nodes that are asked about.

use std::collections::BTreeMap;
use std::slice;

use foldhash::HashMap;
use spargebra::term::NamedNodePattern;

use super::{BATCH, Connection, values};
use crate::error::RequestError;
use crate::rdf::{Step, Term};
use crate::sparql::algebra::{hop, join, named, triple, variable};

/// A node with more statements than this in one direction is a hub, and is asked for one predicate at a time.
const HUB_SIZE: usize = 1_000;
/// How many more rows a query may give for each further node that it asks about.
const ROWS_PER_NODE: usize = 20;

/// What is known of nodes, forwards (`false`) and backwards (`true`).
#[derive(Default)]
pub(super) struct NamedStatements(HashMap<(Term, bool), Description>);

#[derive(Default)]
struct Description {
    by_predicate: BTreeMap<Term, Values>,
    /// In a partial description, a missing predicate has not been asked for. In a whole one, it has no values.
    is_partial: bool,
    /// Single statements of a hub that were asked about, as predicate and value.
    probed: HashMap<(Term, Term), bool>,
}

#[derive(Default)]
struct Values {
    /// Sorted, and without the blank nodes.
    terms: Vec<Term>,
    has_blanks: bool,
}

impl NamedStatements {
    pub(super) fn along(&self, node: &Term, step: &Step) -> &[Term] {
        self.values(node, step).map_or(&[], |values| &values.terms)
    }

    pub(super) fn has_blanks(&self, node: &Term, step: &Step) -> bool {
        self.values(node, step).is_some_and(|values| values.has_blanks)
    }

    fn values(&self, node: &Term, step: &Step) -> Option<&Values> {
        self.0.get(&(node.clone(), step.inverse))?.by_predicate.get(&step.predicate)
    }

    fn lacks(&self, node: &Term, step: &Step) -> bool {
        let description = self.0.get(&(node.clone(), step.inverse));
        description.is_some_and(|known| known.is_partial && !known.by_predicate.contains_key(&step.predicate))
    }

    /// Makes sure that the nodes' values along the step are known.
    pub(super) fn fetch(&mut self, connection: &Connection, nodes: &[Term], step: &Step) -> Result<(), RequestError> {
        self.describe(connection, nodes, step.inverse)?;
        for hub in nodes {
            if self.lacks(hub, step) {
                let rows = ask(connection, slice::from_ref(hub), Some(&step.predicate), step.inverse, None)?;
                self.learn(rows, step.inverse);
                self.description(hub, step.inverse).by_predicate.entry(step.predicate.clone()).or_default();
            }
        }
        Ok(())
    }

    pub(super) fn steps(
        &mut self,
        connection: &Connection,
        node: &Term,
        inverse: bool,
    ) -> Result<Vec<Step>, RequestError> {
        self.describe(connection, slice::from_ref(node), inverse)?;
        if self.description(node, inverse).is_partial {
            self.learn(ask(connection, slice::from_ref(node), None, inverse, None)?, inverse);
            self.description(node, inverse).is_partial = false;
        }
        let predicates = self.description(node, inverse).by_predicate.keys().cloned();
        Ok(predicates.map(|predicate| Step { predicate, inverse }).collect())
    }

    /// `step` goes forwards. A link of a hub is looked for by itself, so that adding one does not fetch the others.
    pub(super) fn holds(
        &mut self,
        connection: &Connection,
        subject: &Term,
        step: &Step,
        object: &Term,
    ) -> Result<bool, RequestError> {
        self.describe(connection, slice::from_ref(subject), false)?;
        let back = step.reversed();
        if !self.lacks(subject, step) || object.is_literal() {
            self.fetch(connection, slice::from_ref(subject), step)?;
            return Ok(self.along(subject, step).binary_search(object).is_ok());
        }
        if self.values(object, &back).is_some() {
            return Ok(self.along(object, &back).binary_search(subject).is_ok());
        }
        let key = (step.predicate.clone(), object.clone());
        if let Some(&known) = self.description(subject, false).probed.get(&key) {
            return Ok(known);
        }
        let node = variable("node");
        let link = triple(&node, named(&step.predicate), named(object));
        let holds =
            !connection.select(&[&node], join(values(&node, slice::from_ref(subject)), link), Some(1))?.is_empty();
        self.description(subject, false).probed.insert(key, holds);
        Ok(holds)
    }

    /// Fetches all statements of the nodes in one direction, but for those of hubs.
    fn describe(&mut self, connection: &Connection, nodes: &[Term], inverse: bool) -> Result<(), RequestError> {
        let can_have_values = |node: &Term| node.is_iri() || (inverse && !node.is_resource());
        let is_new = |node: &&Term| can_have_values(node) && !self.0.contains_key(&((*node).clone(), inverse));
        let mut wanted: Vec<Term> = nodes.iter().filter(is_new).cloned().collect();
        wanted.sort_unstable();
        wanted.dedup();
        // A literal may come back in another spelling, so each is asked about alone.
        let (iris, literals) = wanted.split_at(wanted.partition_point(Term::is_iri));
        let mut batches: Vec<&[Term]> = iris.chunks(BATCH).chain(literals.chunks(1)).collect();
        while let Some(batch) = batches.pop() {
            let limit = HUB_SIZE + ROWS_PER_NODE * (batch.len() - 1);
            let rows = ask(connection, batch, None, inverse, Some(limit))?;
            match batch {
                _ if rows.len() < limit => {
                    self.0.extend(batch.iter().map(|node| ((node.clone(), inverse), Description::default())));
                    self.learn(rows, inverse);
                }
                [hub] => self.description(hub, inverse).is_partial = true,
                _ => batches.extend(batch.chunks(batch.len().div_ceil(2))),
            }
        }
        Ok(())
    }

    /// What was known stays as it was, so that the transaction sees one state however the endpoint changes.
    fn learn(&mut self, mut rows: Vec<[Term; 3]>, inverse: bool) {
        rows.sort_unstable();
        rows.dedup();
        for group in rows.chunk_by(|left, right| left[..2] == right[..2]) {
            let Some([node, predicate, _]) = group.first() else { continue };
            let terms: Vec<Term> =
                group.iter().map(|[.., value]| value.clone()).filter(|value| !value.is_blank()).collect();
            let values = Values { has_blanks: terms.len() < group.len(), terms };
            self.description(node, inverse).by_predicate.entry(predicate.clone()).or_insert(values);
        }
    }

    fn description(&mut self, node: &Term, inverse: bool) -> &mut Description {
        self.0.entry((node.clone(), inverse)).or_default()
    }
}

/// Rows of node, predicate and value.
fn ask(
    connection: &Connection,
    nodes: &[Term],
    predicate: Option<&Term>,
    inverse: bool,
    limit: Option<usize>,
) -> Result<Vec<[Term; 3]>, RequestError> {
    let (node, any, value) = (variable("node"), variable("predicate"), variable("value"));
    let verb: NamedNodePattern = predicate.map_or_else(|| any.clone().into(), |known| named(known).into());
    let statement = hop(node.clone().into(), verb, inverse, value.clone().into());
    let columns = if predicate.is_some() { vec![&node, &value] } else { vec![&node, &any, &value] };
    let rows = connection.select(&columns, join(values(&node, nodes), statement), limit)?;
    let only = if let [only] = nodes { Some(only) } else { None };
    let rows = rows.into_iter().filter_map(|mut row| {
        let value = row.pop()??;
        let predicate = predicate.cloned().or_else(|| row.pop()?)?;
        Some([only.cloned().or_else(|| row.pop()?)?, predicate, value])
    });
    Ok(rows.collect())
}
