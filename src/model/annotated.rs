//! The fields whose statements can have RDF 1.2 annotations.

use super::{FieldId, Generated, Link, Model, TypeId};

/// A field that has the sibling `<field>_statements`.
///
/// It stands apart from the field, since types that share a field's definition need not all have the sibling.
#[derive(Debug, Clone)]
pub(crate) struct Annotated {
    pub field: FieldId,
    /// The types that have the sibling. Sorted.
    pub owners: Vec<TypeId>,
    /// `<Type>_<field>`, from which the type of its statements takes its name.
    pub base: String,
    /// What the annotations are.
    pub reifiers: Link,
}

impl Model {
    /// The place in `annotated` of a type's field, if the type has the sibling.
    pub(crate) fn annotated_field(&self, owner: TypeId, field: FieldId) -> Option<usize> {
        let is_shown = |each: &Annotated| !matches!(each.reifiers, Link::Type(target) if self[target].is_hidden);
        self.annotated.iter().position(|each| each.field == field && each.owners.contains(&owner) && is_shown(each))
    }

    pub(crate) fn statement_type_name(&self, annotated: &Annotated) -> String {
        self.derived_name(Generated::Statement, &annotated.base)
    }
}
