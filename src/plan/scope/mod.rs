//! What one request may reach. The planner has no other way to a type's instances or a field's values, and a write
//! changes only what it finds through them. So whatever narrows a scope narrows every feature at once.

mod derived;
mod guard;
mod qualifier;
mod targets;
mod traversal;

use std::borrow::Cow;
use std::rc::Rc;

pub(crate) use self::derived::{Derived, Repetition, Seen};
pub(crate) use self::guard::Guard;
pub(crate) use self::traversal::{Instances, Reach, Selector, Traversal};
use super::{Condition, sorted};
use crate::model::{ChoiceKind, Field, FieldId, Link, Model, Routes, Type, TypeId};
use crate::rdf::vocab::rdf;
use crate::rdf::{Graphs, Path, Step, Term};

#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// Of a caller with a role, only what its schema has.
    pub model: &'a Model,
    pub routes: &'a Routes,
    /// Narrows the graphs of every service.
    pub graphs: &'a Graphs,
    /// The place of its first service among the executor's. Under `@graph` a role's rules must still see all of its
    /// graphs, so they read a second view of each service, and those come after the first.
    pub first_service: usize,
    /// Present unless the caller is unrestricted.
    pub guard: Option<&'a Guard<'a>>,
}

impl<'a> Scope<'a> {
    /// The values of a field, for resources that have one of the types `owners`.
    pub(crate) fn values(&self, owners: &[TypeId], id: FieldId) -> Traversal<'a> {
        let all = self.unguarded_values(owners, id);
        let Some(guard) = self.reading_guard() else { return all };
        guard.on_values(guard.on_subjects(all, owners, id), id)
    }

    fn unguarded_values(&self, owners: &[TypeId], id: FieldId) -> Traversal<'a> {
        let (model, field) = (self.model, &self.model[id]);
        let having = owners.iter().filter(|&&owner| model[owner].fields.contains(&id));
        let services = self.services(having.map(|&owner| self.routes.of_field(model, owner, id)));
        let qualifier = field.qualifier.as_ref().map(|constraint| Box::new(self.qualifier(constraint)));
        Traversal { source: Cow::Borrowed(&field.source), derived: None, subjects: None, qualifier, services }
    }

    /// The field of that name, with the way to its values.
    pub(crate) fn field_named(&self, owner: TypeId, name: &str) -> Option<(&'a Field, Traversal<'a>)> {
        let id = self.model.field_named(&self.model[owner].fields, name)?;
        Some((&self.model[id], self.values(&self.model[owner].possible, id)))
    }

    /// The same, for a use that passes over the values which do not fit the field. Where those that fit are all
    /// literals, no rule has to be tested on them.
    pub(crate) fn field_to_compare(&self, owner: TypeId, name: &str) -> Option<(&'a Field, Traversal<'a>)> {
        let (id, owners) = (self.model.field_named(&self.model[owner].fields, name)?, &self.model[owner].possible);
        let traversal = match (self.reading_guard(), self.model[id].leaf()) {
            (Some(guard), Some(leaf)) if !leaf.may_read_iris() => {
                guard.on_subjects(self.unguarded_values(owners, id), owners, id)
            }
            _ => self.values(owners, id),
        };
        Some((&self.model[id], traversal))
    }

    /// From a statement, as a triple term, to the resources that reify it.
    pub(crate) fn reifiers(&self, link: Link) -> Traversal<'a> {
        let mut all = Traversal::along(Path::Step(Step::backward(Term::iri(rdf::REIFIES))), &self.services_of(&[]));
        if let Some(guard) = self.reading_guard() {
            all.qualify(guard.on_resources(guard.returned_as(link)));
        }
        all
    }

    /// The asserted classes of resources that have one of the types `owners`, or of any resource if none is given.
    pub(crate) fn classes(&self, owners: &[TypeId]) -> Traversal<'a> {
        let all = Traversal::types(&self.services_of(owners));
        let Some(guard) = self.reading_guard() else { return all };
        guard.on_classes(all, owners.is_empty())
    }

    /// The asserted classes of a link's values.
    pub(crate) fn classes_of(&self, link: Link) -> Traversal<'a> {
        self.classes(match link {
            Link::Type(id) => &self.model[id].possible,
            Link::Choice(id) if matches!(self.model[id].kind, ChoiceKind::Interface { .. }) => &self.model[id].possible,
            Link::Choice(_) | Link::Node | Link::Resource => &[],
        })
    }

    /// The whole model and all the data in the caller's graphs, as rules see them. Nothing found here may be shown.
    pub(crate) fn unguarded(&self) -> Self {
        self.guard.map_or(*self, Guard::unguarded)
    }

    /// `None` if the caller reads all that lies in its graphs.
    pub(crate) fn reading_guard(&self) -> Option<&'a Guard<'a>> {
        self.guard.filter(|guard| !guard.role().reads_everything)
    }

    pub(crate) fn instances(&self, target: TypeId) -> Instances<'a> {
        let definition = &self.model[target];
        let targets = Vec::from_iter(&definition.targets);
        let all =
            self.instances_by(Cow::Borrowed(&definition.extent), &targets, self.services_of(&definition.possible));
        self.readable(all, Some(target))
    }

    /// The instances of any type that has root fields.
    pub(crate) fn all_instances(&self) -> Instances<'a> {
        self.instances_of_any(|each| each.has_root_fields)
    }

    pub(crate) fn instances_of_any(&self, is_chosen: impl Fn(&Type) -> bool) -> Instances<'a> {
        self.instances_of(&Vec::from_iter(self.model.type_ids().filter(|&id| is_chosen(&self.model[id]))))
    }

    /// The instances of any of these types.
    pub(crate) fn instances_of(&self, types: &[TypeId]) -> Instances<'a> {
        let chosen = || types.iter().map(|&id| &self.model[id]);
        let classes = sorted(chosen().flat_map(|each| &each.extent).cloned());
        let targets = sorted(chosen().flat_map(|each| &each.targets));
        self.readable(self.instances_by(classes.into(), &targets, self.services_of(&[])), None)
    }

    fn readable(&self, all: Instances<'a>, target: Option<TypeId>) -> Instances<'a> {
        let Some(guard) = self.reading_guard() else { return all };
        Instances { guard: Condition::all(vec![all.guard, guard.on_instances(target)]), ..all }
    }

    /// What a resource must meet to have the type through a SHACL target other than a class.
    pub(crate) fn targeted(&self, id: TypeId) -> Condition<'a> {
        let services = self.services_of(&[id]);
        Condition::any(self.model[id].targets.iter().map(|target| self.meets_target(target, &services)).collect())
    }

    /// Where the classes of resources of these types are stated. With no type, that is everywhere.
    fn services_of(&self, owners: &[TypeId]) -> Rc<[usize]> {
        self.services(owners.iter().map(|&owner| self.routes.of_type(self.model, owner)))
    }

    fn services(&self, routes: impl Iterator<Item = Vec<usize>>) -> Rc<[usize]> {
        let count = self.routes.service_count;
        let services = if count > 1 { sorted(routes.flatten()) } else { Vec::new() };
        let placed = |service| self.first_service + service;
        if services.is_empty() { (0..count).map(placed).collect() } else { services.into_iter().map(placed).collect() }
    }
}
