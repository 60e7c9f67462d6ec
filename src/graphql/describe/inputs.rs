//! The input language: conditions, sort keys and what mutations write.

use apollo_compiler::schema::{ExtendedType, InputValueDefinition, Type};
use apollo_compiler::{Name, Node, ty};

use super::definitions::{enumeration, input, input_object, list_of};
use super::{Describer, LeafType, Part};
use crate::literal::Scalar;
use crate::model::{ChoiceKind, Field, FieldId, Generated, Link, Range, TypeId};

type Inputs = Vec<Node<InputValueDefinition>>;

impl<'m> Describer<'m> {
    pub(super) fn conditions(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let own = self.inputs_of(id, Generated::Where, |this, field| {
            Some(match &field.range {
                Range::Leaf(leaf) => {
                    let leaf_type = this.leaf_type(leaf);
                    this.named(Part::Filter(leaf_type))
                }
                Range::Link(link) => this.link_conditions(*link),
            })
        });
        let about = format!("Conditions on `{}`, all of which must hold.", self.model[id].name);
        self.conditions_with_common(name, Link::Type(id), &about, own)
    }

    pub(super) fn node_conditions(&mut self, name: Name) -> ExtendedType {
        let value = input("_value", self.named(Part::ValueWhere), "For a literal: its text.");
        self.conditions_with_common(
            name,
            Link::Node,
            "Conditions on a value of any type, all of which must hold.",
            vec![value],
        )
    }

    fn conditions_with_common(&mut self, name: Name, link: Link, about: &str, own: Inputs) -> ExtendedType {
        let itself = Type::Named(name.clone());
        let ids = self.scalar_filter(Scalar::Id);
        let mut fields = vec![input("_id", ids.clone(), ""), input("_type", ids, "The asserted types.")];
        fields.extend(own);
        fields.extend(self.browsing_conditions(link));
        fields.extend([
            input("_count", self.scalar_filter(Scalar::Int), "Under a link: how many of its values meet the rest."),
            input("_and", list_of(itself.clone()), "All of these hold."),
            input("_or", list_of(itself.clone()), "At least one of these holds."),
            input("_not", itself, "This does not hold."),
        ]);
        input_object(name, about, fields)
    }

    pub(super) fn link_conditions(&mut self, link: Link) -> Type {
        match link {
            Link::Type(target) => self.named(Part::Of(target, Generated::Where)),
            Link::Choice(_) | Link::Node | Link::Resource => self.named(Part::NodeWhere),
        }
    }

    pub(super) fn scalar_filter(&mut self, scalar: Scalar) -> Type {
        self.named(Part::Filter(LeafType::Scalar(scalar)))
    }

    pub(super) fn filter(&mut self, name: Name, leaf: LeafType<'m>) -> ExtendedType {
        let scalar = match leaf {
            LeafType::Scalar(scalar) => Some(scalar),
            LeafType::Declared(declared) => {
                Some(self.declared[declared]).filter(|leaf| leaf.enumeration.is_none()).map(|leaf| leaf.scalar)
            }
        };
        let operand = self.named(Part::Leaf(leaf));
        let mut fields = vec![
            input("eq", operand.clone(), "Equal to this."),
            input("neq", operand.clone(), "Not equal to this."),
            input("in", list_of(operand.clone()), "One of these."),
            input("notIn", list_of(operand.clone()), "None of these."),
        ];
        if !matches!(scalar, None | Some(Scalar::Boolean | Scalar::Id)) {
            fields.extend([
                input("gt", operand.clone(), "Greater than this."),
                input("gte", operand.clone(), "At least this."),
                input("lt", operand.clone(), "Less than this."),
                input("lte", operand, "At most this."),
            ]);
        }
        if scalar == Some(Scalar::String) {
            fields.extend([
                input("contains", ty!(String), "Has this text in it."),
                input("startsWith", ty!(String), "Starts with this text."),
                input("endsWith", ty!(String), "Ends with this text."),
                input("regex", ty!(String), "Matches this regular expression somewhere."),
                input("ignoreCase", ty!(Boolean), "Makes the other operators blind to case."),
                input("lang", ty!(String), "In this language. `\"\"` is untagged text, `\"*\"` anything."),
                input("asNumber", self.scalar_filter(Scalar::Decimal), "Holds a number that meets this."),
            ]);
        }
        fields.push(input("exists", ty!(Boolean), "`true`: there is such a value. `false`: there is none."));
        input_object(name, "Holds when one value meets all the operators.", fields)
    }

    pub(super) fn order_by(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let mut fields = vec![input("_id", self.named(Part::Order), "")];
        fields.extend(self.inputs_of(id, Generated::OrderBy, |this, field| match field.range {
            Range::Leaf(_) => Some(this.named(Part::Order)),
            Range::Link(_) if field.is_list() => Some(this.named(Part::CountOrderBy)),
            Range::Link(Link::Type(target)) => Some(this.named(Part::Of(target, Generated::OrderBy))),
            Range::Link(_) => None,
        }));
        fields.extend(self.browsing_sort_keys());
        input_object(name, "A sort key: give one field. Missing values go last, and ties go by `_id`.", fields)
    }

    pub(super) fn count_order_by(&mut self, name: Name) -> ExtendedType {
        input_object(name, "Sorts by the size of a list.", vec![input("_count", self.named(Part::Order), "")])
    }

    pub(super) fn input(&mut self, name: Name, id: TypeId) -> ExtendedType {
        let mut fields = vec![input("_id", ty!(ID), "The IRI.")];
        fields.extend(self.inputs_of(id, Generated::Input, |this, field| {
            let item = match &field.range {
                _ if field.storage().is_none() => return None,
                Range::Leaf(leaf) => this.leaf(leaf),
                Range::Link(Link::Type(target)) => this.named(Part::Of(*target, Generated::Input)),
                Range::Link(_) => this.named(Part::NodeInput),
            };
            Some(if field.is_list() { list_of(item) } else { item })
        }));
        let (model, stamped) = (self.model, self.options.stamped.range((id, FieldId(0))..=(id, FieldId(usize::MAX))));
        stamped.for_each(|(_, stamped)| fields.retain(|field| field.name != *model[*stamped].name));
        let about = "Values to write. As a link, it refers to a resource by `_id`, and with other fields creates it.";
        input_object(name, about, fields)
    }

    pub(super) fn node_input(&mut self, name: Name) -> ExtendedType {
        let mut fields = vec![input("_id", ty!(ID), "The IRI to link to.")];
        if self.model.choices.iter().any(|choice| matches!(choice.kind, ChoiceKind::Union { allows_literals: true })) {
            fields.push(input("_value", ty!(String), "A literal instead, where the field allows one."));
        }
        input_object(name, "A link to a value of any type.", fields)
    }

    /// An input field for each of the type's fields to which `type_of` gives a type.
    fn inputs_of(
        &mut self,
        id: TypeId,
        kind: Generated,
        type_of: impl Fn(&mut Self, &'m Field) -> Option<Type>,
    ) -> Inputs {
        let model = self.model;
        let shared = model[id].fields.iter().flat_map(|&field| {
            if let Some(known) = self.inputs.get(&(kind, field)) {
                return known.clone();
            }
            let own = type_of(self, &model[field]).map(|ty| input(&model[field].name, ty, ""));
            let definitions: Inputs = own.into_iter().chain(self.sibling_input(kind, &model[field])).collect();
            self.inputs.insert((kind, field), definitions.clone());
            definitions
        });
        shared.collect()
    }
}

pub(super) fn order(name: Name) -> ExtendedType {
    let members = [
        ("ASC", "The least first."),
        ("DESC", "The greatest first."),
        ("NONE", "Any order, which lets a big endpoint skip sorting."),
    ];
    enumeration(name, "The direction of a sort. Resources go by `_id`, and scalars by value.", members)
}
