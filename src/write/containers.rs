//! The numbered statements of an `rdf:Seq` or another container, which hold the values of an ordered field.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::draft::{Draft, fresh_blank};
use crate::error::RequestError;
use crate::literal::as_stored;
use crate::rdf::vocab::{rdf, rdfs};
use crate::rdf::{Step, Term, TermSet, is_container_class, member_number};

/// The containers that a field reads for one resource.
pub(super) struct StoredContainers {
    nodes: Vec<Term>,
    /// In the order in which the field shows them.
    pub members: Vec<Term>,
}

impl Draft<'_> {
    pub(super) fn is_container(&self, node: &Term) -> Result<bool, RequestError> {
        let data = self.data();
        Ok(data.classes(node)?.iter().any(is_container_class) || !data.values(node, &Step::any_number())?.is_empty())
    }

    /// Those that the step leads to, or with no step the resource itself.
    pub(super) fn containers(&self, node: &Term, step: Option<&Step>) -> Result<StoredContainers, RequestError> {
        let mut nodes = step.map_or_else(|| Ok(vec![node.clone()]), |step| self.data().values(node, step))?;
        nodes.retain(Term::is_resource);
        let mut members = Vec::new();
        for container in &nodes {
            let (numbered, stated): (Vec<_>, Vec<_>) =
                self.memberships(container)?.into_iter().partition(|(predicate, _)| !predicate.is(rdfs::MEMBER));
            let known: TermSet = numbered.iter().map(|(_, member)| member.clone()).collect();
            let numbered = numbered.into_iter().sorted_by_key(|(predicate, _)| member_number(predicate));
            let stated = stated.into_iter().filter(|(_, member)| !known.contains(member));
            members.extend(numbered.chain(stated).map(|(_, member)| member));
        }
        Ok(StoredContainers { nodes, members })
    }

    /// Numbers the `new` members from 1. Whoever else leads to a container would see its changes, so the resource
    /// gets a copy of any but a blank one of its own.
    pub(super) fn replace_members(
        &mut self,
        node: &Term,
        step: Option<&Step>,
        old: &StoredContainers,
        new: &[Term],
        service: impl FnOnce(&Self) -> Result<usize, RequestError>,
    ) -> Result<(), RequestError> {
        if old.members.iter().cloned().map(as_stored).eq(new.iter().cloned().map(as_stored)) {
            return Ok(());
        }
        let service = service(self)?;
        let container = match (step, &old.nodes[..]) {
            (None, _) => node.clone(),
            (Some(_), [own]) if own.is_blank() && self.quads(None, Some(own))?.len() == 1 => own.clone(),
            (Some(step), shared) => {
                let has_class = Step::forward(Term::iri(rdf::TYPE));
                let class = self.data().step(shared, &has_class)?.into_iter().find(is_container_class);
                shared.iter().try_for_each(|container| self.remove(node, step, container))?;
                let copy = fresh_blank();
                self.add(service, &copy, &has_class, &class.unwrap_or_else(|| Term::iri(rdf::SEQ)))?;
                self.add(service, node, step, &copy)?;
                copy
            }
        };
        [node, &container].into_iter().chain(new).try_for_each(|term| self.check_belongs(term, service))?;
        let mut coming: Vec<Option<&Term>> = new.iter().map(Some).collect();
        for (predicate, member) in self.memberships(&container)? {
            let place = member_number(&predicate).and_then(|number| usize::try_from(number).ok()?.checked_sub(1));
            let is_alike = |new: &mut &Term| as_stored((*new).clone()) == as_stored(member.clone());
            if place.and_then(|place| coming.get_mut(place)?.take_if(is_alike)).is_none() {
                self.remove(&container, &Step::forward(predicate), &member)?;
            }
        }
        let mut numbered = (1..).zip(coming).filter_map(|(number, member)| Some((Step::numbered(number), member?)));
        numbered.try_for_each(|(step, member)| self.add(service, &container, &step, member))
    }

    /// Pairs of a predicate and a member.
    fn memberships(&self, container: &Term) -> Result<BTreeSet<(Term, Term)>, RequestError> {
        let pairs = self.quads(Some(container), None)?.into_iter().map(|quad| (quad.predicate, quad.object));
        Ok(pairs.filter(|(predicate, _)| member_number(predicate).is_some() || predicate.is(rdfs::MEMBER)).collect())
    }
}
