//! What the gateway does by itself when a type is written: the `[type.T]` tables, and the hints of `--edit-hints`.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;

use super::demands::Demands;
use super::stamps::Stamp;
use crate::error::Error;
use crate::model::{FieldId, Model, Storage, TypeId};
use crate::notices::Notices;
use crate::rdf::vocab::{dash, sh};
use crate::rdf::{Graph, Step, Term};
use crate::roles::Listed;
use crate::shapes::Shapes;

/// One `[type.T]` as the configuration file gives it.
#[derive(Debug, Clone, Default)]
pub(crate) struct TypeSettings {
    pub type_name: Listed,
    pub on_insert: Vec<(Listed, Json)>,
    pub on_update: Vec<(Listed, Json)>,
    pub cascade: Vec<Listed>,
}

/// By the type that declares them. They hold for its subtypes too.
#[derive(Default)]
pub(crate) struct TypeRules(BTreeMap<TypeId, Rules>);

#[derive(Default)]
pub(super) struct Rules {
    pub on_insert: Vec<(FieldId, Stamp)>,
    pub on_update: Vec<(FieldId, Stamp)>,
    pub cascade: Vec<FieldId>,
    pub defaults: BTreeMap<Step, Vec<Term>>,
    pub read_only: Vec<FieldId>,
}

impl TypeRules {
    /// `claims` are the variables that `[auth]` declares.
    pub(crate) fn new(tables: &[TypeSettings], claims: &[&str], model: &Model) -> Result<Self, Error> {
        let mut all = Self::default();
        for TypeSettings { type_name, on_insert, on_update, cascade } in tables {
            let owner = type_name.type_in(model)?;
            let field = |name: &Listed| {
                let (fields, message) =
                    (&model[owner].fields, format!("`{}` has no field `{}`", type_name.name, name.name));
                let known = fields.iter().map(|&id| model[id].name.as_str());
                model.field_named(fields, &name.name).ok_or_else(|| name.unknown(message, known))
            };
            let stamp = |(name, value): &(Listed, Json)| {
                let id = field(name)?;
                let stamp = Stamp::new(value, claims, &model[id], &model.prefixes);
                Ok((id, stamp.map_err(|problem| name.error(format!("`{}`: {problem}", name.name)))?))
            };
            let link = |name: &Listed| match field(name)? {
                id if model[id].link().is_some() && model[id].is_stored() => Ok(id),
                _ => Err(name.error(format!("`{}` is no stored link, so it cannot cascade", name.name))),
            };
            let rules = all.0.entry(owner).or_default();
            rules.on_insert = on_insert.iter().map(stamp).collect::<Result<_, Error>>()?;
            rules.on_update = on_update.iter().map(stamp).collect::<Result<_, Error>>()?;
            rules.cascade = cascade.iter().map(link).collect::<Result<_, Error>>()?;
        }
        Ok(all)
    }

    /// The fields that each type's input lacks.
    pub(crate) fn stamped_fields(&self, model: &Model) -> BTreeSet<(TypeId, FieldId)> {
        let of_owner = |(&owner, rules): (&TypeId, &Rules)| {
            let on_subtypes = |field| model[owner].possible.iter().map(move |&subtype| (subtype, field));
            Vec::from_iter(rules.stamped().flat_map(on_subtypes))
        };
        self.0.iter().flat_map(of_owner).collect()
    }

    /// Without `--edit-hints` it only says that there are some.
    pub(super) fn read_hints(&mut self, graph: &Graph, shapes: &Shapes, model: &Model, obeys: bool, notices: &Notices) {
        if graph.pairs(sh::DEFAULT_VALUE).is_empty() && graph.pairs(dash::READ_ONLY).is_empty() {
            return;
        }
        for owner in model.type_ids() {
            for (shape, step) in Demands::of_shapes(shapes, &model[owner].shapes).steps() {
                let values: Vec<Term> = graph.objects(&shape.node, sh::DEFAULT_VALUE).cloned().collect();
                let is_read_only =
                    graph.objects(&shape.node, dash::READ_ONLY).any(|value| matches!(value.text(), "true" | "1"));
                let is_on_step = |&&id: &&FieldId| match model[id].storage() {
                    Some(Storage::Statements(own) | Storage::List(own) | Storage::Container(own)) => own == step,
                    Some(Storage::OwnIri) | None => false,
                };
                let fields: Vec<FieldId> = model[owner].fields.iter().filter(is_on_step).copied().collect();
                let Some(&first) = fields.first().filter(|_| is_read_only || !values.is_empty()) else { continue };
                let name = format!("{}.{}", model[owner].name, model[first].name);
                if !obeys {
                    notices.add("writes ignore sh:defaultValue and dash:readOnly unless --edit-hints is given", name);
                    continue;
                }
                let rules = self.0.entry(owner).or_default();
                rules.read_only.extend(fields.iter().filter(|_| is_read_only));
                let is_list = matches!(model[first].storage(), Some(Storage::List(_) | Storage::Container(_)));
                match values.iter().any(|value| is_list || value.is_blank() || (step.inverse && !value.is_iri())) {
                    true => notices.add("an sh:defaultValue that is an expression or a list is not written", name),
                    false => rules.defaults.extend((!values.is_empty()).then(|| (step.clone(), values))),
                }
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (TypeId, &Rules)> {
        self.0.iter().map(|(&owner, rules)| (owner, rules))
    }

    /// Those that the `types` declare, a subtype's before its ancestors'.
    pub(super) fn of(&self, model: &Model, types: &[TypeId]) -> Vec<(TypeId, &Rules)> {
        let mut declared: Vec<_> = self.all().filter(|(owner, _)| types.contains(owner)).collect();
        declared.sort_by_key(|(owner, _)| std::cmp::Reverse(model[*owner].implements.len()));
        declared
    }
}

impl Rules {
    pub(super) fn stamped(&self) -> impl Iterator<Item = FieldId> {
        self.on_insert.iter().chain(&self.on_update).map(|(id, _)| *id)
    }
}
