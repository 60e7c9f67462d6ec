//! `Mutation`.

use apollo_compiler::schema::{Component, ExtendedType, FieldDefinition};
use apollo_compiler::{Name, ty};

use super::definitions::{field, input, list_of, object};
use super::{Describer, Part};
use crate::literal::Scalar;
use crate::model::{Generated, TypeId};

impl Describer<'_> {
    pub(super) fn mutation(&mut self, name: Name) -> ExtendedType {
        let (model, options, mut fields) = (self.model, self.options, Vec::new());
        for id in model.type_ids().filter(|&id| model[id].has_root_fields) {
            let offered = Generated::ALL_MUTATIONS.into_iter().filter(|&kind| options.has_mutation(id, kind));
            fields.extend(offered.map(|kind| self.mutation_field(kind, id)));
        }
        object(name, "The mutations of one request commit together or not at all.", fields)
    }

    fn mutation_field(&mut self, kind: Generated, id: TypeId) -> Component<FieldDefinition> {
        let base = &self.model[id].name;
        let (name, conditions) = (self.model.derived_name(kind, base), self.named(Part::Of(id, Generated::Where)));
        let precondition = input("if", conditions.clone(), "Nothing is written unless this holds beforehand.");
        let filter = input("where", conditions.non_null(), "");
        if kind == Generated::Delete {
            let about = format!("Deletes instances of `{base}` and the links to them, and says how many.");
            return field(
                &name,
                self.scalar(Scalar::Int).non_null(),
                vec![input("_id", ty!([ID!]!), ""), precondition],
                &about,
            );
        }
        if kind == Generated::DeleteMany {
            let about = format!("Deletes the instances of `{base}` that meet `where`, and says which.");
            return field(&name, ty!([ID!]!), vec![filter], &about);
        }
        let [values, one] = [Generated::Input, Generated::Object].map(|kind| self.named(Part::Of(id, kind)));
        let lang = input("lang", ty!(String), "The language tag of the text that is written.");
        let changes = [
            input("set", values.clone(), "Replaces the fields that it names; `null` clears one."),
            input("add", values.clone(), "Values to add."),
            input("remove", values.clone(), "Values to remove."),
            lang.clone(),
        ];
        let (output, arguments, about) = match kind {
            Generated::Insert => {
                (one, vec![input("input", values.non_null(), ""), lang], format!("Creates an instance of `{base}`."))
            }
            Generated::Upsert => (
                list_of(one).non_null(),
                vec![input("input", list_of(values).non_null(), ""), lang],
                format!("Creates instances of `{base}`, or sets the fields of those that exist."),
            ),
            Generated::UpdateMany => (
                list_of(one).non_null(),
                [&[filter][..], &changes].concat(),
                format!("Changes the instances of `{base}` that meet `where`."),
            ),
            _ => (
                one,
                [&[input("_id", ty!(ID!), "")][..], &changes, &[precondition]].concat(),
                format!("Changes an instance of `{base}`."),
            ),
        };
        field(&name, output, arguments, &about)
    }
}
