//! The resources that go with a deleted one.

use std::slice;

use itertools::Itertools;

use super::journal::{Holders, Journal, State, is_described};
use super::transaction::Transaction;
use crate::error::RequestError;
use crate::model::{FieldId, Link, Source, TypeId};
use crate::rdf::{Term, TermSet};

impl Transaction<'_> {
    /// The values of the `cascade` links of the `deleted` resources, to any depth and whatever the caller may read.
    pub(super) fn cascade(&self, deleted: &[Term]) -> Result<Vec<Term>, RequestError> {
        let (model, rules) = (self.scope.unguarded().model, &self.writer.rules);
        let (mut seen, mut found): (TermSet, _) = (deleted.iter().cloned().collect(), Vec::new());
        // Each with the range of the link that led to it, which is its type if it has no other.
        let mut level: Vec<(Term, Option<TypeId>)> = deleted.iter().map(|node| (node.clone(), None)).collect();
        while !level.is_empty() && rules.all().any(|(_, rules)| !rules.cascade.is_empty()) {
            let nodes: Vec<Term> = level.iter().map(|(node, _)| node.clone()).collect();
            let (types, mut next) = (self.published_types(&self.found, &nodes)?, Vec::new());
            for (owner, rules) in rules.all() {
                let is_owner = |(node, range): &&(Term, Option<TypeId>)| match (&types[node][..], range) {
                    ([], Some(range)) => model[*range].implements.contains(&owner),
                    (types, _) => types.contains(&owner),
                };
                let owners: Vec<Term> = level.iter().filter(is_owner).map(|(node, _)| node.clone()).collect();
                for &id in &rules.cascade {
                    let range = if let Some(Link::Type(range)) = model[id].link() { Some(range) } else { None };
                    let values = self.linked(&self.found, &owners, owner, id)?.into_iter();
                    next.extend(values.filter(|value| seen.insert(value.clone())).map(|value| (value, range)));
                }
            }
            found.extend(next.iter().map(|(node, _)| node.clone()));
            level = next;
        }
        Ok(found)
    }

    /// The resources that existed, and that a mutation has made values of a `cascade` link. Sorted.
    pub(super) fn newly_cascading(
        &self,
        journal: &Journal,
        holders: &Holders,
        after: &State,
    ) -> Result<Vec<Term>, RequestError> {
        let (model, rules) = (self.scope.unguarded().model, &self.writer.rules);
        if rules.all().all(|(_, rules)| rules.cascade.is_empty()) {
            return Ok(Vec::new());
        }
        let ends = journal.added().flat_map(|[subject, _, object]| [subject, object]).filter(|end| end.is_resource());
        let nodes: Vec<Term> = ends.chain(&holders.resources).cloned().sorted().dedup().collect();
        let (old_types, new_types) = (self.published_types(&self.found, &nodes)?, self.published_types(after, &nodes)?);
        let mut values = Vec::new();
        for (owner, id) in rules.all().flat_map(|(owner, rules)| rules.cascade.iter().map(move |&id| (owner, id))) {
            let had_type = |node: &Term| old_types.get(node).is_some_and(|types| types.contains(&owner));
            let is_plain =
                matches!(&model[id].source, Source::Path(path) if path.is_one_hop()) && model[id].qualifier.is_none();
            // A link may have millions of values, so those of a plain one are told from the new statements alone.
            for ([subject, predicate, object], step) in journal.added().cartesian_product(model[id].own_steps()) {
                let (node, value) = if step.inverse { (object, subject) } else { (subject, object) };
                values.extend((is_plain && *predicate == step.predicate && had_type(node)).then(|| value.clone()));
            }
            let is_written_as_owner =
                |node: &Term| journal.created.get(node).is_some_and(|&id| model[id].implements.contains(&owner));
            let has_type = |node: &Term| new_types[node].contains(&owner) || is_written_as_owner(node);
            for node in nodes.iter().filter(|node| has_type(node) && !(is_plain && had_type(node))) {
                let owners = slice::from_ref(node);
                let earlier = TermSet::from_iter(self.linked(
                    &self.found,
                    if had_type(node) { owners } else { &[] },
                    owner,
                    id,
                )?);
                values.extend(
                    self.linked(after, owners, owner, id)?.into_iter().filter(|value| !earlier.contains(value)),
                );
            }
        }
        let mut existing = Vec::new();
        for value in values.into_iter().filter(Term::is_resource).sorted().dedup() {
            // Deleting an IRI that has no statements of its own still removes those that use it.
            let mut is_used = self.writer.types_by_class.contains_key(&value);
            for index in self.found.iter().filter(|_| !journal.created.contains_key(&value)) {
                is_used |= index.mentions(&value)?;
            }
            existing.extend((is_used || is_described(&self.found, &value)?).then_some(value));
        }
        Ok(existing)
    }

    fn linked(&self, state: &State, nodes: &[Term], owner: TypeId, id: FieldId) -> Result<Vec<Term>, RequestError> {
        let scope = self.scope.unguarded();
        let link = scope.values(&scope.model[owner].possible, id);
        let values = self.read_in(state, async |executor| executor.values(nodes, &link, &()).await)?;
        Ok(values.items.into_iter().filter(Term::is_resource).collect())
    }
}
