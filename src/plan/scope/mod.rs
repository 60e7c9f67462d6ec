//! What one request may reach. The planner has no other way to a type's instances or a field's values, and a write
//! changes only what it finds through them. So whatever narrows a scope narrows every feature at once.

mod qualifier;
mod targets;
mod traversal;

use std::borrow::Cow;
use std::rc::Rc;

pub(crate) use self::traversal::{Instances, Reach, Selector, Traversal};
use super::{Condition, sorted};
use crate::model::{Field, FieldId, Model, Routes, TypeId};
use crate::rdf::Graphs;

#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub model: &'a Model,
    pub routes: &'a Routes,
    /// Narrows the graphs of every service.
    pub graphs: &'a Graphs,
}

impl<'a> Scope<'a> {
    /// The values of a field, for resources that have one of the types `owners`.
    pub(crate) fn values(&self, owners: &[TypeId], id: FieldId) -> Traversal<'a> {
        let (model, field) = (self.model, &self.model[id]);
        let having = owners.iter().filter(|&&owner| model[owner].fields.contains(&id));
        let services = self.services(having.map(|&owner| self.routes.of_field(model, owner, id)));
        let qualifier = field.qualifier.as_ref().map(|constraint| Box::new(self.qualifier(constraint)));
        Traversal { source: Cow::Borrowed(&field.source), subjects: None, qualifier, services }
    }

    /// The field of that name, with the way to its values.
    pub(crate) fn field_named(&self, owner: TypeId, name: &str) -> Option<(&'a Field, Traversal<'a>)> {
        let id = self.model.field_named(&self.model[owner].fields, name)?;
        Some((&self.model[id], self.values(&self.model[owner].possible, id)))
    }

    /// The asserted classes of resources that have one of the types `owners`, or of any resource if none is given.
    pub(crate) fn classes(&self, owners: &[TypeId]) -> Traversal<'a> {
        Traversal::types(&self.services_of(owners))
    }

    pub(crate) fn instances(&self, target: TypeId) -> Instances<'a> {
        let definition = &self.model[target];
        let targets = Vec::from_iter(&definition.targets);
        self.instances_by(Cow::Borrowed(&definition.extent), &targets, self.services_of(&definition.possible))
    }

    /// The instances of any type that has root fields.
    pub(crate) fn all_instances(&self) -> Instances<'a> {
        let rooted = || self.model.types.iter().filter(|each| each.has_root_fields);
        let classes = sorted(rooted().flat_map(|each| &each.extent).cloned());
        self.instances_by(classes.into(), &sorted(rooted().flat_map(|each| &each.targets)), self.services_of(&[]))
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
        if services.is_empty() { (0..count).collect() } else { services.into() }
    }
}
