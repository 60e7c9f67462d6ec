//! What one mutation has done to the draft, for the rules that go by its effects and not by its name.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::RequestError;
use crate::model::{Link, TypeId};
use crate::rdf::{Quad, Term, TermMap, TermSet};
use crate::store::Index;

/// Subject, predicate and object.
pub(super) type Statement = [Term; 3];

/// Every service's data at one moment of a transaction.
pub(super) type State = [Arc<dyn Index>];

#[derive(Default)]
pub(super) struct Journal {
    /// Whether each statement was there when the mutation first touched it, and whether it is now.
    statements: BTreeMap<Statement, [bool; 2]>,
    repeats: Vec<Statement>,
    /// The resources that the mutation has given a type, and that type.
    pub created: TermMap<TypeId>,
    /// The resources that its inputs link to, each with the place of the input and the range of its field.
    pub linked: Vec<(String, Term, Link)>,
}

impl Journal {
    pub(super) fn record(&mut self, statement: Statement, was_there: bool, is_there: bool) {
        self.statements.entry(statement).or_insert([was_there; 2])[1] = is_there;
    }

    /// An input gave a value that its field had already, perhaps by another statement that the field reads.
    pub(super) fn record_repeat(&mut self, statement: Statement) {
        self.repeats.push(statement);
    }

    pub(super) fn changed(&self) -> impl Iterator<Item = &Statement> {
        self.statements.iter().filter(|(_, [before, now])| before != now).map(|(statement, _)| statement)
    }

    pub(super) fn added(&self) -> impl Iterator<Item = &Statement> {
        self.statements.iter().filter(|(_, [before, now])| !before && *now).map(|(statement, _)| statement)
    }

    pub(super) fn removed(&self) -> impl Iterator<Item = &Statement> {
        self.statements.iter().filter(|(_, [before, now])| *before && !now).map(|(statement, _)| statement)
    }

    /// Those that it changed, and those that it wrote though they were there.
    pub(super) fn touched(&self) -> impl Iterator<Item = &Statement> {
        self.statements.keys().chain(&self.repeats)
    }
}

pub(super) fn statement(quad: &Quad) -> Statement {
    [&quad.subject, &quad.predicate, &quad.object].map(Term::clone)
}

/// Whether any statement has the resource as its subject.
pub(super) fn is_described(state: &State, node: &Term) -> Result<bool, RequestError> {
    for index in state {
        if !index.quads(Some(node), None, None)?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The resources that some nodes count as a part of.
pub(super) struct Holders {
    /// The nodes that are IRIs, and for the blank ones whatever holds them and is not held itself. Sorted.
    pub resources: Vec<Term>,
    /// The statements by which they hold them.
    pub links: Vec<Statement>,
}

impl Holders {
    /// A blank node is held by whatever leads to it, if only through other blank nodes. One that the data lacks is left out.
    pub(super) fn of<'t>(nodes: impl IntoIterator<Item = &'t Term>, state: &State) -> Result<Self, RequestError> {
        let mut pending: Vec<Term> = nodes.into_iter().cloned().collect();
        let (mut seen, mut resources, mut links) = (TermSet::default(), Vec::new(), Vec::new());
        while let Some(node) = pending.pop() {
            if !seen.insert(node.clone()) {
                continue;
            }
            let known = links.len();
            for index in state.iter().filter(|_| node.is_blank()) {
                links.extend(index.quads(None, None, Some(&node))?.iter().map(statement));
            }
            pending.extend(links[known..].iter().map(|[holder, ..]| holder.clone()));
            if links.len() == known && (!node.is_blank() || is_described(state, &node)?) {
                resources.push(node);
            }
        }
        // Blank nodes that only hold each other stand for themselves.
        links.sort_unstable();
        let mut unheld: TermSet = links.iter().map(|[.., part]| part.clone()).collect();
        pending.extend_from_slice(&resources);
        while let Some(holder) = pending.pop() {
            let own = links[links.partition_point(|[other, ..]| *other < holder)..].iter();
            let parts = own.take_while(|[other, ..]| *other == holder).map(|[.., part]| part);
            pending.extend(parts.filter(|&part| unheld.remove(part)).cloned());
        }
        resources.extend(unheld);
        resources.sort_unstable();
        Ok(Self { resources, links })
    }

    /// Those of the subjects of a mutation's changes, before it or after it. To take hold of a blank node is to gain
    /// the right to change it, so that counts as a change to it.
    pub(super) fn of_changes(journal: &Journal, before: &State, after: &State) -> Result<Self, RequestError> {
        let subjects = || journal.changed().map(|[subject, ..]| subject);
        let taken = journal.added().map(|[.., object]| object);
        let (mut all, later) =
            (Self::of(subjects().chain(taken.filter(|node| node.is_blank())), before)?, Self::of(subjects(), after)?);
        all.links.extend(later.links);
        all.resources.extend(later.resources);
        all.resources.sort_unstable();
        all.resources.dedup();
        Ok(all)
    }
}
