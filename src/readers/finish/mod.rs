//! A draft to a model: picks what is published, gives each field one signature, and names it all.

mod added;
mod annotated;
mod fields;
mod names;
mod outputs;
mod publish;
mod types;

use foldhash::HashMap;
use itertools::Itertools;

use self::fields::Fields;
use self::outputs::Outputs;
pub(crate) use self::publish::MANY_FIELDS;
use self::publish::PublishedTypes;
use super::draft::{Declaration, Draft};
use super::{Context, Data};
use crate::error::Error;
use crate::model::{Field, FieldId, Model, Range, Respelled, Survey, Type};
use crate::rdf::{Prefixes, Term};

pub(super) fn finish(
    context: &Context<'_>,
    mut draft: Draft,
    data: Option<&Data<'_>>,
    survey: Option<Survey>,
    prefixes: Prefixes,
) -> Result<Model, Error> {
    let type_names = names::resolve_types(context, &draft)?;
    let selection = PublishedTypes::choose(context, &draft, &type_names, &prefixes, data, survey)?;
    let mut types = types::build(context, &draft, &selection, &type_names)?;
    let placed = publish::place(context, &draft, &selection, &types)?;
    let mut fields = Fields::merge(context, &draft, placed)?;
    if context.options.inverse_fields {
        fields.add_inverses(context, &mut draft, &selection, &types)?;
    }
    let names = names::resolve_fields(context, &fields, &selection)?;
    let Outputs { ranges, mut choices } =
        Outputs::build(context, &draft, &selection, &types, &type_names, &fields, &names);
    let named = NamedFields { fields, names };
    let (definitions, ids) = named.define(ranges);
    for (published, on_type) in types.iter_mut().zip(&named.fields.on_types) {
        named.attach(published, on_type, &ids);
    }
    named.record_narrowed(&draft, &selection, &mut types, &ids);
    outputs::share_fields(&mut choices, &types);
    let label = |name: &String| Term::iri(prefixes.expand(name).unwrap_or_else(|| name.clone()));
    let label_predicates = context.options.label.iter().map(label).collect();
    let model = Model {
        types,
        fields: definitions,
        choices,
        annotated: Vec::new(),
        style: context.namer.style(),
        clients: context.options.clients,
        respelled: Respelled::default(),
        prefixes,
        label_predicates,
        has_provenance: context.options.provenance,
        unused_types: selection.unused(),
    };
    let model = Model { annotated: annotated::find(&model, &draft, &selection, &named.fields, &ids), ..model };
    Ok(Model { respelled: added::settle(context, &model), ..model })
}

/// Fields are known here by their places in `Fields::merged`.
struct NamedFields {
    fields: Fields,
    names: Vec<String>,
}

impl NamedFields {
    fn signature(&self, field: usize) -> &Declaration {
        &self.fields.merged[field].signature
    }

    /// The sorted names of the fields that the declarations became, as far as they are kept.
    fn names_of(&self, declarations: &[usize], keep: impl Fn(&usize) -> bool) -> Vec<String> {
        let fields = declarations.iter().filter_map(|&declaration| self.fields.of_declaration(declaration));
        fields.filter(keep).map(|field| self.names[field].clone()).sorted().collect()
    }

    /// The model's fields, and the id that each merged field has among them.
    fn define(&self, ranges: Vec<Range>) -> (Vec<Field>, Vec<FieldId>) {
        let mut shared = SharedFields::default();
        let mut ids = Vec::with_capacity(ranges.len());
        for (place, range) in ranges.into_iter().enumerate() {
            let signature = self.signature(place);
            let field = Field {
                name: self.names[place].clone(),
                given_name: signature.name.given_unless(&self.names[place]),
                description: signature.description.clone(),
                source: signature.whole_source(),
                step: signature.step.clone(),
                cardinality: signature.cardinality,
                range,
                qualifier: signature.qualifier.clone(),
                same_as: self.names_of(&signature.equivalents, |_| true),
            };
            ids.push(if signature.has_template { shared.add(field) } else { shared.share(field) });
        }
        (shared.fields, ids)
    }

    fn record_narrowed(&self, draft: &Draft, selection: &PublishedTypes, types: &mut [Type], ids: &[FieldId]) {
        for (index, Declaration { ranges, owners, .. }) in draft.declarations.iter().enumerate() {
            let Some(field) = self.fields.of_declaration(index) else { continue };
            if ranges.any_node || ranges.unshaped || ranges.candidates == self.signature(field).ranges.candidates {
                continue;
            }
            let targets: Vec<_> = ranges.candidates.iter().filter_map(|&target| selection.id(target)).collect();
            for owner in owners.iter().filter_map(|&owner| selection.id(owner)).filter(|_| !targets.is_empty()) {
                types[owner.0].narrowed.insert(ids[field], targets.clone());
            }
        }
    }

    /// Gives a type its fields, by `sh:order` and then by name.
    fn attach(&self, published: &mut Type, on_type: &[usize], ids: &[FieldId]) {
        let order = |field: usize| self.signature(field).order.unwrap_or(f64::INFINITY);
        let mut sorted = on_type.to_vec();
        sorted.sort_unstable_by(|&a, &b| order(a).total_cmp(&order(b)).then_with(|| self.names[a].cmp(&self.names[b])));
        published.fields = sorted.into_iter().map(|field| ids[field]).collect();

        for &field in on_type {
            let lower = self.names_of(&self.signature(field).implied_by, |lower| on_type.binary_search(lower).is_ok());
            if !lower.is_empty() {
                published.implied_by.insert(ids[field], lower);
            }
        }

        // A template is lost with a field that `--publish used` leaves out.
        let name_of = |variable: &str| {
            let field = on_type.iter().find(|&&field| self.signature(field).name.answers_to(variable))?;
            Some(self.names[*field].clone())
        };
        published.template = published.template.take().and_then(|template| template.renamed(name_of));
    }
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
