//! What the model offers for browsing: labels, and links that can be followed to any depth.

use std::sync::LazyLock;

use super::{Cardinality, Choice, ChoiceKind, Description, Field, FieldId, Leaf, Link, Model, Range, Source, TypeId};
use crate::literal::Scalar;
use crate::rdf::vocab::{dcterms, foaf, rdfs, schema_org_local, skos};

/// The definitions of two fields that every resource has. A scope gives the way to their values.
pub(crate) static LABEL: LazyLock<Field> = LazyLock::new(|| built_in("_label", Scalar::String, Cardinality::Optional));
pub(crate) static GRAPHS: LazyLock<Field> = LazyLock::new(|| built_in("_graphs", Scalar::Id, Cardinality::List));

fn built_in(name: &str, scalar: Scalar, cardinality: Cardinality) -> Field {
    Field {
        name: name.to_owned(),
        given_name: None,
        description: Description::default(),
        source: Source::OwnIri,
        step: None,
        cardinality,
        range: Range::Leaf(Leaf::plain(scalar)),
        qualifier: None,
        same_as: Vec::new(),
    }
}

impl Model {
    /// Where the field stands among those that give `_label`, the best first. `None` if it is not one of them.
    pub(crate) fn label_rank(&self, field: &Field) -> Option<usize> {
        let step = field.step.as_ref().filter(|step| !step.inverse && field.is_text())?;
        if !self.label_predicates.is_empty() {
            return self.label_predicates.iter().position(|predicate| *predicate == step.predicate);
        }
        match step.predicate.text() {
            skos::PREF_LABEL => Some(0),
            rdfs::LABEL => Some(1),
            other if schema_org_local(other) == Some("name") => Some(2),
            dcterms::TITLE => Some(3),
            foaf::NAME => Some(4),
            _ => None,
        }
    }

    /// The fields that a search of the type reads by default: those of `_label`, and then the other stored text.
    pub(crate) fn searched_fields(&self, owner: TypeId) -> Vec<FieldId> {
        let mut fields = self[owner].fields.clone();
        fields.retain(|&id| self[id].is_text() && self[id].is_stored());
        fields.sort_by_key(|&id| self.label_rank(&self[id]).unwrap_or(usize::MAX));
        fields
    }

    /// The same field on a link's range, along which `<field>_transitive` goes on. `None` if there is no such sibling.
    pub(crate) fn onward_field(&self, field: &Field) -> Option<FieldId> {
        let link = field.link().filter(|_| field.is_stored())?;
        let fields = match link {
            Link::Type(target) => &self[target].fields[..],
            Link::Choice(choice) => self[choice].shared_fields(),
            Link::Node | Link::Resource => return None,
        };
        self.field_named(fields, &field.name).filter(|&id| {
            let onward = &self[id];
            onward.source == field.source && onward.qualifier == field.qualifier && onward.link() == Some(link)
        })
    }
}

impl Choice {
    /// The fields that can be selected on it without a fragment.
    pub(crate) fn shared_fields(&self) -> &[FieldId] {
        match &self.kind {
            ChoiceKind::Interface { fields, .. } => fields,
            ChoiceKind::Union { .. } => &[],
        }
    }
}

impl Field {
    /// Whether it is [`LABEL`] or [`GRAPHS`], which make no claim about the data that the data could break.
    pub(crate) fn is_built_in(&self) -> bool {
        std::ptr::eq(self, &*LABEL) || std::ptr::eq(self, &*GRAPHS)
    }

    pub(crate) fn is_text(&self) -> bool {
        self.leaf().is_some_and(|leaf| leaf.is_text())
    }

    /// Whether its values are terms of the data, which a path leads to.
    pub(crate) fn is_stored(&self) -> bool {
        matches!(self.source, Source::Path(_) | Source::List(_))
    }
}
