//! `Query`, and the connections and aggregates that it returns.

use apollo_compiler::schema::{Component, ExtendedType, FieldDefinition};
use apollo_compiler::{Name, ty};

use super::definitions::{field, input, list_of, object};
use super::{Describer, Part};
use crate::literal::Scalar;
use crate::model::{FieldId, Generated, Leaf, Link, Space, TypeId};

impl<'m> Describer<'m> {
    pub(super) fn query(&mut self, name: Name) -> ExtendedType {
        let model = self.model;
        let mut fields = Vec::new();
        for id in model.type_ids().filter(|&id| model[id].has_root_fields) {
            let base = &model[id].name;
            let [list, by_id, connection, aggregate] = Generated::QUERIES.map(|kind| model.derived_name(kind, base));
            let output = self.output(id);
            fields.extend([
                field(
                    &list,
                    output.clone().list().non_null(),
                    self.list_arguments(Link::Type(id)),
                    &format!("Lists the instances of `{base}`."),
                ),
                field(&by_id, output, vec![input("_id", ty!(ID!), "")], &format!("The `{base}` with this IRI.")),
                self.connection_field(
                    &connection,
                    id,
                    &format!("Pages through the instances of `{base}` with cursors."),
                ),
                self.aggregate_field(&aggregate, id, &format!("Counts and sums up the instances of `{base}`.")),
                self.search_field(Some(id)),
            ]);
        }
        let about = "The resource with this IRI, if it has a type with root fields.";
        fields.push(field("_node", self.named(Part::Node), vec![input("_id", ty!(ID!), "")], about));
        fields.push(self.search_field(None));
        fields.extend(self.client_root_fields());
        if self.options.has_viewer {
            let (name, about) =
                (model.fixed_name(Space::Queries, "_viewer"), "The caller's own resource, if it can read that.");
            fields.push(field(name, self.named(Part::Node), Vec::new(), about));
        }
        // A value of `_Node` may be of no published type.
        self.name(Part::Resource);
        object(name, "", fields)
    }

    pub(super) fn connection_field(&mut self, name: &str, target: TypeId, about: &str) -> Component<FieldDefinition> {
        let int = self.scalar(Scalar::Int);
        let paging = vec![
            input("where", self.named(Part::Of(target, Generated::Where)), ""),
            input("orderBy", list_of(self.named(Part::Of(target, Generated::OrderBy))), ""),
            input("first", int.clone(), ""),
            input("after", ty!(String), ""),
            input("last", int, ""),
            input("before", ty!(String), ""),
        ];
        field(name, self.named(Part::Of(target, Generated::Connection)).non_null(), paging, about)
    }

    pub(super) fn connection(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let fields = vec![
            field("edges", self.named(Part::Of(id, Generated::Edge)).list().non_null(), Vec::new(), ""),
            field("nodes", self.output(id).list().non_null(), Vec::new(), "The page without its cursors."),
            field("pageInfo", self.named(Part::PageInfo).non_null(), Vec::new(), ""),
            field("totalCount", self.scalar(Scalar::Int).non_null(), Vec::new(), "How many there are on all pages."),
        ];
        object(name, &format!("A page of `{}`.", self.model[id].name), fields)
    }

    pub(super) fn edge(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let fields = vec![
            field("cursor", ty!(String!), Vec::new(), "This place in the order, for `after` and `before`."),
            field("node", self.output(id), Vec::new(), ""),
        ];
        object(name, "", fields)
    }

    pub(super) fn aggregate_field(&mut self, name: &str, target: TypeId, about: &str) -> Component<FieldDefinition> {
        let arguments = vec![input("where", self.named(Part::Of(target, Generated::Where)), "")];
        field(name, self.named(Part::Of(target, Generated::Aggregate)).non_null(), arguments, about)
    }

    pub(super) fn aggregate(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let int = self.scalar(Scalar::Int);
        let mut fields = vec![field("count", int.clone().non_null(), Vec::new(), "The number of resources.")];
        for (statistic, kind, about) in [
            ("min", Generated::MinMax, "The least value of each field."),
            ("max", Generated::MinMax, "The greatest value of each field."),
            ("sum", Generated::Sum, "The sum of each field's values."),
            ("avg", Generated::Avg, "The mean of each field's values."),
        ] {
            if self.measured(id, kind).next().is_some() {
                fields.push(field(statistic, self.named(Part::Of(id, kind)).non_null(), Vec::new(), about));
            }
        }
        fields.push(field(
            "facet",
            list_of(self.named(Part::Of(id, Generated::Facet))).non_null(),
            vec![
                input("field", ty!(String!), ""),
                input("limit", int, ""),
                input("by", self.named(Part::Period), ""),
                input("step", self.scalar(Scalar::Decimal), ""),
            ],
            "Groups the resources by a field, a path such as `a.b`, or `_type`.",
        ));
        object(name, &format!("Figures about a set of `{}`.", self.model[id].name), fields)
    }

    /// The fields to which a statistic applies.
    fn measured(&self, id: TypeId, kind: Generated) -> impl Iterator<Item = (FieldId, &'m Leaf)> + use<'m> {
        let model = self.model;
        let leaves = model[id].fields.iter().filter_map(move |&field| Some((field, model[field].leaf()?)));
        leaves.filter(move |(_, leaf)| {
            leaf.enumeration.is_none()
                && (leaf.scalar.is_number() || kind == Generated::MinMax && leaf.scalar.is_temporal())
        })
    }

    pub(super) fn statistic(&mut self, name: Name, id: TypeId, kind: Generated) -> ExtendedType {
        let mut fields = Vec::new();
        for (measured, leaf) in self.measured(id, kind) {
            if !self.outputs.contains_key(&(kind, measured)) {
                let ty = match kind {
                    Generated::Sum => self.scalar(leaf.scalar.max(Scalar::Integer)),
                    Generated::Avg => self.scalar(Scalar::Float),
                    _ => self.leaf(leaf),
                };
                self.outputs.insert((kind, measured), vec![field(&self.model[measured].name, ty, Vec::new(), "")]);
            }
            fields.extend_from_slice(&self.outputs[&(kind, measured)]);
        }
        object(name, "Each is null over no values.", fields)
    }

    pub(super) fn facet(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let fields = vec![
            field("value", ty!(String!), Vec::new(), "The value that the group shares."),
            field("count", self.scalar(Scalar::Int).non_null(), Vec::new(), "The size of the group."),
            field("node", self.named(Part::Node), Vec::new(), ""),
            field("aggregate", self.named(Part::Of(id, Generated::Aggregate)).non_null(), Vec::new(), ""),
        ];
        object(name, &format!("A group of `{}`.", self.model[id].name), fields)
    }
}

pub(super) fn page_info(name: Name) -> ExtendedType {
    let fields = vec![
        field("hasNextPage", ty!(Boolean!), Vec::new(), ""),
        field("hasPreviousPage", ty!(Boolean!), Vec::new(), ""),
        field("startCursor", ty!(String), Vec::new(), "For `before`. Null on an empty page."),
        field("endCursor", ty!(String), Vec::new(), "For `after`. Null on an empty page."),
    ];
    object(name, "Where a page stands among the others.", fields)
}
