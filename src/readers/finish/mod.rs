//! A draft to a model: picks what is published, gives each field one signature, and names it all.

mod fields;
mod names;
mod outputs;
mod publish;
mod types;

use std::collections::BTreeMap;

use foldhash::HashMap;

use self::fields::Fields;
use self::names::TypeNames;
use self::outputs::Outputs;
use self::publish::Selection;
use super::draft::{Declaration, Draft};
use super::{Context, Data};
use crate::error::Error;
use crate::model::{Field, FieldId, Model, Survey, Template, Type};
use crate::rdf::Prefixes;

pub(super) fn finish(
    context: &Context<'_>,
    mut draft: Draft,
    data: Option<&Data<'_>>,
    survey: Option<Survey>,
    prefixes: Prefixes,
) -> Result<Model, Error> {
    let type_names = TypeNames::resolve(context, &draft)?;
    let selection = Selection::choose(context, &draft, &type_names, &prefixes, data, survey)?;
    let mut types = types::build(context, &draft, &selection, &type_names)?;
    let placed = publish::place(context, &draft, &selection, &types)?;
    let mut fields = Fields::merge(context, &draft, placed)?;
    if context.options.inverse_fields {
        fields.add_inverses(context, &mut draft, &selection, &types)?;
    }
    let field_names = names::resolve_fields(context, &fields, &selection)?;
    let Outputs { ranges, mut choices } =
        Outputs::build(context, &draft, &selection, &types, &type_names, &fields, &field_names);

    let names_of = |declarations: &[usize], keep: &dyn Fn(usize) -> bool| {
        let merged = declarations.iter().filter_map(|&declaration| fields.of_declaration(declaration));
        let mut names: Vec<String> =
            merged.filter(|&field| keep(field)).map(|field| field_names[field].clone()).collect();
        names.sort_unstable();
        names
    };
    let mut shared = SharedFields::default();
    let ids: Vec<FieldId> = (fields.merged.iter().zip(ranges).zip(&field_names))
        .map(|((merged, range), name)| {
            let Declaration { description, source, step, cardinality, qualifier, equivalents, .. } =
                merged.signature.clone();
            let same_as = names_of(&equivalents, &|_| true);
            let name = name.clone();
            let field = Field { name, description, source, step, cardinality, range, qualifier, same_as };
            if merged.signature.has_template { shared.add(field) } else { shared.share(field) }
        })
        .collect();

    for (published, on_type) in types.iter_mut().zip(&fields.on_types) {
        let order = |field: usize| fields.merged[field].signature.order.unwrap_or(f64::INFINITY);
        let mut sorted = on_type.clone();
        sorted
            .sort_unstable_by(|&a, &b| order(a).total_cmp(&order(b)).then_with(|| field_names[a].cmp(&field_names[b])));
        published.fields = sorted.into_iter().map(|field| ids[field]).collect();
        published.implied_by = (on_type.iter())
            .map(|&field| {
                let is_here = |lower: usize| on_type.binary_search(&lower).is_ok();
                (ids[field], names_of(&fields.merged[field].signature.implied_by, &is_here))
            })
            .filter(|(_, names)| !names.is_empty())
            .collect::<BTreeMap<_, _>>();
        published.template = bind_template(published, on_type, &fields, &field_names);
    }
    outputs::share_fields(&mut choices, &types);
    Ok(Model { types, fields: shared.fields, choices, style: context.namer.style(), prefixes })
}

/// Gives equal fields of unrelated types one definition, which an interface over those types can then hold.
#[derive(Default)]
struct SharedFields {
    fields: Vec<Field>,
    by_name: HashMap<(String, Option<String>), Vec<FieldId>>,
}

impl SharedFields {
    /// Each type may have a field of one name that links to itself; comparing all of those would be quadratic.
    const MOST_COMPARED: usize = 64;

    fn share(&mut self, field: Field) -> FieldId {
        let namesakes = self.by_name.entry((field.name.clone(), field.description.text())).or_default();
        if let Some(&equal) = namesakes.iter().take(Self::MOST_COMPARED).find(|other| self.fields[other.0] == field) {
            return equal;
        }
        namesakes.push(FieldId(self.fields.len()));
        self.add(field)
    }

    fn add(&mut self, field: Field) -> FieldId {
        self.fields.push(field);
        FieldId(self.fields.len() - 1)
    }
}

/// The type's template with its variables named as the fields now are; `None` if one of those is not published.
fn bind_template(published: &Type, on_type: &[usize], fields: &Fields, names: &[String]) -> Option<Template> {
    published.template.as_ref()?.renamed(|variable| {
        let declared = on_type.iter().find(|&&field| fields.merged[field].signature.name.answers_to(variable))?;
        Some(names[*declared].clone())
    })
}
