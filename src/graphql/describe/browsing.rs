//! Search, labels, links to any depth, and the other parts of the schema that serve a catalogue.

use apollo_compiler::schema::{Component, ExtendedType, FieldDefinition, InputValueDefinition, Type};
use apollo_compiler::{Name, Node, ty};

use super::definitions::{enumeration, field, input, input_object, object};
use super::{Describer, Part};
use crate::literal::Scalar;
use crate::model::{Field, Generated, Link, Space, TypeId};

type Inputs = Vec<Node<InputValueDefinition>>;

/// How many hits a search gives without a `limit`.
const HITS: i32 = 20;

impl<'m> Describer<'m> {
    /// `_label` and `_graphs`.
    pub(super) fn browsing_node_fields(&self) -> Vec<Component<FieldDefinition>> {
        let name = |name| self.model.fixed_name(Space::Fields, name);
        let label = field(name("_label"), ty!(String), vec![input("lang", ty!([String!]), "")], "A name to show.");
        let graphs = || field(name("_graphs"), ty!([ID!]!), Vec::new(), "The named graphs with statements about it.");
        std::iter::once(label).chain(self.model.has_provenance.then(graphs)).collect()
    }

    /// `T_search`, or `_search` for `None`.
    pub(super) fn search_field(&mut self, id: Option<TypeId>) -> Component<FieldDefinition> {
        let (model, int) = (self.model, self.scalar(Scalar::Int));
        let mut limit = input("limit", int.clone(), "");
        limit.make_mut().default_value = Some(Node::new(HITS.into()));
        let among = input(if id.is_some() { "fields" } else { "types" }, ty!([String!]), "");
        let mut arguments = vec![input("text", ty!(String!), ""), among, input("lang", ty!([String!]), "")];
        arguments.extend(id.map(|id| input("where", self.link_conditions(Link::Type(id)), "")));
        arguments.extend([limit, input("offset", int, "")]);
        let Some(id) = id else {
            let about = "Finds resources of any type with root fields by the words of their text, the best first.";
            let hits = self.named(Part::Hit).list().non_null();
            return field(model.fixed_name(Space::Queries, "_search"), hits, arguments, about);
        };
        let (base, hits) = (&model[id].name, self.named(Part::Of(id, Generated::Hit)).list().non_null());
        field(&model.derived_name(Generated::RootSearch, base), hits, arguments, &format!("Finds `{base}` by words."))
    }

    /// `T_Hit`, or `_Hit` for `None`.
    pub(super) fn hit(&mut self, name: Name, id: Option<TypeId>) -> ExtendedType {
        let node = match id {
            Some(id) => self.output(id),
            None => self.named(Part::Node),
        };
        let fields =
            [("node", node.non_null()), ("field", ty!(String!)), ("text", ty!(String!)), ("language", ty!(String))];
        let fields = fields.into_iter().map(|(name, ty)| field(name, ty, Vec::new(), "")).collect();
        object(name, "A resource, and its value that matched best.", fields)
    }

    /// `_label` and `_search` of a `T_where`, or `_label` and `_as` of `_Node_where`.
    pub(super) fn browsing_conditions(&mut self, link: Link) -> Inputs {
        let model = self.model;
        let name = |name| model.fixed_name(Space::Fields, name);
        let mut fields = vec![input(name("_label"), self.scalar_filter(Scalar::String), "")];
        if matches!(link, Link::Type(_)) {
            fields.push(input(name("_search"), self.named(Part::Search), ""));
        } else if !model.types.is_empty() {
            fields.push(input(name("_as"), self.named(Part::As), ""));
        }
        fields
    }

    /// `_label` and `_locale` of a `T_orderBy`.
    pub(super) fn browsing_sort_keys(&mut self) -> Inputs {
        let model = self.model;
        let name = |name| model.fixed_name(Space::Fields, name);
        vec![input(name("_label"), self.named(Part::Order), ""), input(name("_locale"), ty!(String), "")]
    }

    pub(super) fn as_type(&mut self, name: Name) -> ExtendedType {
        let model = self.model;
        let fields =
            model.type_ids().map(|id| input(&model[id].name, self.link_conditions(Link::Type(id)), "")).collect();
        input_object(name, "The value is of each type that is given, and meets that type's conditions.", fields)
    }

    /// `<field>_transitive` and its aggregate, as far as the field has them.
    pub(super) fn transitive_fields(&mut self, source: &Field) -> Vec<Component<FieldDefinition>> {
        let model = self.model;
        let Some(link) = source.link().filter(|_| model.onward_field(source).is_some()) else { return Vec::new() };
        let int = self.scalar(Scalar::Int);
        let arguments = vec![
            input("maxDepth", int.clone(), ""),
            input("where", self.link_conditions(link), ""),
            input("limit", int.clone(), ""),
            input("offset", int, ""),
        ];
        let name = |kind| model.derived_name(kind, &source.name);
        let reached = self.link(link).non_null().list().non_null();
        let mut fields = vec![field(&name(Generated::FieldTransitive), reached, arguments, "")];
        if let Link::Type(target) = link {
            fields.push(self.aggregate_field(&name(Generated::FieldTransitiveAggregate), target, ""));
        }
        fields
    }

    /// What stands beside a field in an input: `<field>_transitive` as a condition, and `<field>_by` as a sort key.
    pub(super) fn sibling_input(&mut self, kind: Generated, source: &Field) -> Option<Node<InputValueDefinition>> {
        let (sibling, ty): (_, Type) = match kind {
            Generated::Where => {
                self.model.onward_field(source)?;
                (Generated::FieldTransitive, self.link_conditions(source.link()?))
            }
            Generated::OrderBy => (Generated::FieldSortThrough, self.named(Part::Of(source.aggregated()?, kind))),
            _ => return None,
        };
        Some(input(&self.model.derived_name(sibling, &source.name), ty, ""))
    }
}

pub(super) fn search(name: Name) -> ExtendedType {
    let fields = vec![
        input("text", ty!(String), "Each word must be a word of a searched field. The last may be the start of one."),
        input("fields", ty!([String!]), "The fields to search. By default, all stored text."),
        input("lang", ty!([String!]), "Only values in one of these languages count."),
    ];
    input_object(name, "Finds words, whatever their case and accents. Without any it is dropped.", fields)
}

pub(super) fn period(name: Name) -> ExtendedType {
    let members = [("YEAR", "Such as `2020`."), ("MONTH", "Such as `2020-07`."), ("DAY", "Such as `2020-07-31`.")];
    enumeration(name, "How a facet groups dates, in UTC.", members)
}
