//! Which services are asked for a type's instances and for a field's values.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{FieldId, Model, TypeId};

/// Services are known by their place in the gateway's list.
#[derive(Debug, Clone, Default)]
pub(crate) struct Routes {
    pub service_count: usize,
    /// The services that list each type.
    pub types: BTreeMap<TypeId, Vec<usize>>,
    /// The services that list each `Type.field`.
    pub fields: BTreeMap<(TypeId, FieldId), Vec<usize>>,
}

impl Routes {
    /// The services that list the type or its nearest ancestor, else all.
    pub(crate) fn of_type(&self, model: &Model, owner: TypeId) -> Vec<usize> {
        nearest(model, owner, |ancestor| self.types.get(&ancestor)).unwrap_or_else(|| (0..self.service_count).collect())
    }

    /// The services that list the field, on this type or its nearest ancestor, else those of the type.
    pub(crate) fn of_field(&self, model: &Model, owner: TypeId, field: FieldId) -> Vec<usize> {
        nearest(model, owner, |ancestor| self.fields.get(&(ancestor, field)))
            .unwrap_or_else(|| self.of_type(model, owner))
    }
}

fn nearest<'a>(model: &Model, start: TypeId, listed: impl Fn(TypeId) -> Option<&'a Vec<usize>>) -> Option<Vec<usize>> {
    let listing: Vec<TypeId> = model[start].implements.iter().copied().filter(|&id| listed(id).is_some()).collect();
    let services = model.most_specific(&listing).into_iter().filter_map(listed).flatten();
    let services = services.copied().sorted().dedup().collect_vec();
    (!services.is_empty()).then_some(services)
}
