//! `<field>_statements`: a field's values, each with the annotations of its statement.

use apollo_compiler::Name;
use apollo_compiler::schema::{Component, ExtendedType, FieldDefinition};

use super::definitions::{field, list_of, object};
use super::directives::deprecated;
use super::{Describer, Part};
use crate::model::{FieldId, Generated, Range, TypeId};

impl Describer<'_> {
    pub(super) fn statements_field(&mut self, owner: TypeId, id: FieldId) -> Option<Component<FieldDefinition>> {
        let (model, statement) = (self.model, Part::Statement(self.model.annotated_field(owner, id)?));
        let name = model.derived_name(Generated::FieldStatements, &model[id].name);
        let about = format!("The values of `{}`, each with its annotations.", model[id].name);
        let mut definition = field(&name, list_of(self.named(statement)).non_null(), Vec::new(), &about);
        definition.make_mut().directives.extend(model[id].description.deprecation.as_deref().map(deprecated));
        Some(definition)
    }

    /// `place` is among the model's annotated fields.
    pub(super) fn statement(&mut self, name: Name, place: usize) -> ExtendedType {
        let model = self.model;
        let annotated = &model.annotated[place];
        let value = match &model[annotated.field].range {
            Range::Leaf(leaf) => self.leaf(leaf),
            Range::Link(link) => self.link(*link),
        };
        let annotations = list_of(self.link(annotated.reifiers)).non_null();
        let fields = vec![
            field("value", value.non_null(), Vec::new(), ""),
            field("annotations", annotations, Vec::new(), "The resources that reify the statement, by `_id`."),
        ];
        object(name, &format!("One value of `{}`, and what is said about it.", model[annotated.field].name), fields)
    }
}
