//! A selection on resources, for each type that they may turn out to have.

use std::rc::Rc;

use apollo_compiler::parser::SourceSpan;
use serde_json::Value as Json;

use super::arguments::items;
use super::listing::direction;
use super::{Accepts, Condition, ConnectionEntry, Direction, Listing, Planned, Planner, Summary, Traversal, Window};
use crate::graphql::{JsonMap, Merged};
use crate::model::{Cardinality, Field, FieldId, Generated, Leaf, Link, Range, Template, TypeId};

mod fragments;
mod statements;

pub(crate) use fragments::Concrete;
pub(crate) use statements::{StatementPart, StatementValues, StatementsEntry};

pub(crate) struct Selection<'a> {
    /// Each field once, however many variants have it, so that it is fetched once.
    pub entries: Vec<Entry<'a>>,
    pub variants: Vec<Variant<'a>>,
    pub possible: Vec<Possible>,
    /// The place in `possible` of a resource that has none of those types.
    pub fallback: usize,
    /// Present where the answer depends on the resources' classes.
    pub types: Option<Traversal<'a>>,
    /// Places in `possible`, and the SHACL targets that give a resource that type.
    pub by_target: Vec<(usize, Condition<'a>)>,
}

pub(crate) struct Possible {
    pub concrete: Concrete,
    pub variant: usize,
    /// Among equally specific types, the least wins.
    pub preference: u8,
}

/// What the objects of some of the possible types show.
pub(crate) struct Variant<'a> {
    /// Places in `entries`, in the order of the response.
    pub entries: Vec<usize>,
    pub shows_id: bool,
    pub template: Option<&'a Template>,
    /// The places of the entries that fill `template` for a blank node. They are not shown.
    pub template_entries: Vec<usize>,
}

pub(crate) struct Entry<'a> {
    pub key: &'a str,
    pub span: Option<SourceSpan>,
    pub kind: EntryKind<'a>,
}

pub(crate) enum EntryKind<'a> {
    TypeName,
    Id,
    Types,
    LiteralValue,
    LiteralLanguage,
    LiteralDatatype,
    /// `_literals` of a field that this type lacks.
    EmptyList,
    Leaf(LeafEntry<'a>),
    Link(LinkEntry<'a>),
    Connection(Box<ConnectionEntry<'a>>),
    Statements(Box<StatementsEntry<'a>>),
    Aggregate {
        traversal: Traversal<'a>,
        filter: Condition<'a>,
        summary: Summary<'a>,
    },
}

impl EntryKind<'_> {
    pub(crate) fn is_nullable(&self) -> bool {
        match self {
            Self::Leaf(leaf) => leaf.field.cardinality == Cardinality::Optional,
            Self::Link(link) => link.cardinality == Cardinality::Optional,
            _ => matches!(self, Self::LiteralLanguage),
        }
    }
}

pub(crate) struct LeafEntry<'a> {
    pub field: &'a Field,
    pub leaf: &'a Leaf,
    pub traversal: Traversal<'a>,
    /// The argument `lang`; empty without it.
    pub languages: Vec<String>,
    pub descending: bool,
    pub window: Window,
}

impl<'a> LeafEntry<'a> {
    pub(super) fn new(
        field: &'a Field,
        leaf: &'a Leaf,
        traversal: Traversal<'a>,
        arguments: &JsonMap,
        window: Window,
    ) -> Self {
        let languages = arguments.get("lang").into_iter().flat_map(items).filter_map(Json::as_str);
        let descending = direction(arguments.get("order")) == Direction::Descending;
        Self { field, leaf, traversal, languages: languages.map(str::to_owned).collect(), descending, window }
    }
}

pub(crate) struct LinkEntry<'a> {
    pub field: &'a Field,
    pub cardinality: Cardinality,
    pub traversal: Traversal<'a>,
    pub listing: Listing<'a>,
    pub window: Window,
    pub selection: Rc<Selection<'a>>,
}

impl<'a> Planner<'a> {
    /// The selection of `field`, which returns `link`, or `_Literal` for `None`.
    pub(super) fn selection(&mut self, field: &Merged<'a>, link: Option<Link>) -> Planned<Rc<Selection<'a>>> {
        let identity = (field.identity(), link);
        if let Some(known) = self.selections.get(&identity) {
            return Ok(known.clone());
        }
        let (possible, fallback) = self.possible(link);
        let selection = self.select_on(field, &possible, fallback)?;
        self.selections.insert(identity, selection.clone());
        Ok(selection)
    }

    /// `fallback` is the type of a resource that has none of those that are `possible`.
    pub(super) fn select_on(
        &mut self,
        parent: &Merged<'a>,
        possible: &[Concrete],
        fallback: Concrete,
    ) -> Planned<Rc<Selection<'a>>> {
        let sets = parent.selection_sets();
        let distinctions = self.distinctions(&sets)?;
        let owners: Vec<TypeId> = possible.iter().filter_map(|concrete| concrete.type_id()).collect();
        let is_open = possible.contains(&Concrete::Resource);
        let mut builder =
            Builder { owners: &owners, is_open, entries: Vec::new(), places: foldhash::HashMap::default() };
        let mut signatures = foldhash::HashMap::default();
        let mut variants = Vec::new();
        let mut planned = Vec::with_capacity(possible.len());
        for &concrete in possible {
            let variant = *signatures.entry(distinctions.signature(self.model, concrete)).or_insert(variants.len());
            if variant == variants.len() {
                let fields = self.fields(&sets, &mut |name| distinctions.applies(self.model, name, concrete));
                variants.push(self.variant(&mut builder, concrete, &fields)?);
            }
            planned.push(Possible { concrete, variant, preference: distinctions.preference(self.model, concrete) });
        }

        let entries = builder.entries;
        let resources = || planned.iter().filter(|each| each.concrete != Concrete::Literal);
        let first_variant = resources().next().map(|each| each.variant);
        let shows_type_name = entries.iter().any(|entry| matches!(entry.kind, EntryKind::TypeName));
        let tells_apart = resources().skip(1).any(|each| shows_type_name || Some(each.variant) != first_variant);
        let needs_types = tells_apart
            || entries.iter().any(|entry| matches!(entry.kind, EntryKind::Types))
            || (self.inputs.always_types && first_variant.is_some());
        let types = needs_types.then(|| self.scope.classes(if is_open { &[] } else { &owners }));
        let by_target = if tells_apart { self.by_target(possible) } else { Vec::new() };
        let fallback = possible.iter().position(|&concrete| concrete == fallback).unwrap_or_default();
        Ok(Rc::new(Selection { entries, variants, possible: planned, fallback, types, by_target }))
    }

    fn by_target(&self, possible: &[Concrete]) -> Vec<(usize, Condition<'a>)> {
        let typed = possible.iter().enumerate().filter_map(|(place, concrete)| Some((place, concrete.type_id()?)));
        let targeted = typed.filter(|(_, id)| !self.model[*id].targets.is_empty());
        targeted.map(|(place, id)| (place, self.scope.targeted(id))).collect()
    }

    fn variant(
        &mut self,
        builder: &mut Builder<'_, 'a>,
        concrete: Concrete,
        fields: &[Merged<'a>],
    ) -> Planned<Variant<'a>> {
        self.spend(fields.len())?;
        let model = self.model;
        let definition = concrete.type_id().map(|id| &model[id]);
        let own_fields = definition.map_or(&[][..], |definition| &definition.fields);
        let mut entries = Vec::with_capacity(fields.len());
        for field in fields {
            // No field of the model has either name, and most selections ask for them.
            let own_fields = if matches!(field.name(), "_id" | "__typename") { &[] } else { own_fields };
            let transitive =
                [Generated::FieldTransitive, Generated::FieldTransitiveAggregate].into_iter().find_map(|kind| {
                    let id = model.field_behind(own_fields, kind, field.name())?;
                    model.onward_field(&model[id]).map(|_| (id, kind))
                });
            let id = self.field_behind(own_fields, field)?.or(transitive.map(|(id, _)| id));
            let place = *builder.places.entry((field.identity(), id)).or_insert(builder.entries.len());
            if place == builder.entries.len() {
                let kind = match (transitive, id) {
                    (Some((id, kind)), _) => self.transitive_entry(builder.owners, id, kind, field)?,
                    (None, Some(id)) => self.entry(builder.owners, field, id)?,
                    (None, None) => self.built_in_entry(builder.owners, builder.is_open, field)?,
                };
                builder.entries.push(Entry { key: field.key(), span: field.span(), kind });
            }
            entries.push(place);
        }

        let template = definition.and_then(|definition| definition.template.as_ref());
        let mut template_entries = Vec::new();
        let variables = template.into_iter().flat_map(Template::variables);
        for id in variables.filter_map(|name| model.field_named(own_fields, name)) {
            let (field, Some(leaf)) = (&model[id], model[id].leaf()) else { continue };
            let (traversal, window) = (self.scope.values(builder.owners, id), Window::default());
            let hidden = LeafEntry { field, leaf, traversal, languages: Vec::new(), descending: false, window };
            template_entries.push(builder.entries.len());
            builder.entries.push(Entry { key: &field.name, span: None, kind: EntryKind::Leaf(hidden) });
        }
        let shows_id = definition.is_some_and(|definition| definition.shows_id);
        Ok(Variant { entries, shows_id, template, template_entries })
    }

    /// The model's field that a selected field reads, if any.
    fn field_behind(&mut self, own_fields: &[FieldId], field: &Merged<'a>) -> Planned<Option<FieldId>> {
        let model = self.model;
        Ok(match field.name() {
            "_literals" => model.field_named(own_fields, &self.literals_field(field)?),
            name => model
                .field_named(own_fields, name)
                .or_else(|| model.field_named(own_fields, model.style.base(Generated::FieldAggregate, name)?))
                .or_else(|| model.field_behind(own_fields, Generated::FieldStatements, name))
                .or_else(|| model.field_behind(own_fields, Generated::FieldConnection, name)),
        })
    }

    fn literals_field(&mut self, field: &Merged<'a>) -> Planned<String> {
        Ok(self.arguments(field)?.get("field").and_then(Json::as_str).unwrap_or_default().to_owned())
    }

    fn entry(&mut self, owners: &[TypeId], field: &Merged<'a>, id: FieldId) -> Planned<EntryKind<'a>> {
        if let Some(statements) = self.statements(owners, field, id)? {
            return Ok(statements);
        }
        let (definition, traversal) = (&self.model[id], self.scope.values(owners, id));
        if let Some(target) = self.model.connected(definition)
            && field.name() == self.model.derived_name(Generated::FieldConnection, &definition.name)
        {
            return self.link_connection(definition, traversal, target, field).map(EntryKind::Connection);
        }
        let arguments = self.arguments(field)?;
        let window = self.window(&arguments)?;
        Ok(match &definition.range {
            _ if field.name() == "_literals" => EntryKind::Link(LinkEntry {
                field: definition,
                cardinality: Cardinality::List,
                traversal: traversal.unordered(),
                listing: Listing::everything(Accepts::Literals),
                window,
                selection: self.selection(field, None)?,
            }),
            Range::Leaf(leaf) => EntryKind::Leaf(LeafEntry::new(definition, leaf, traversal, &arguments, window)),
            &Range::Link(link @ Link::Type(target)) if field.name() != definition.name => {
                let filter = Condition::all(vec![self.fits_link(&traversal, link), self.filter(link, &arguments)?]);
                EntryKind::Aggregate { traversal, filter, summary: self.summary(target, field)? }
            }
            &Range::Link(link) => EntryKind::Link(LinkEntry {
                field: definition,
                cardinality: definition.cardinality,
                traversal,
                listing: self.listing(link, &arguments)?,
                window,
                selection: self.selection(field, Some(link))?,
            }),
        })
    }

    fn built_in_entry(&mut self, owners: &[TypeId], is_open: bool, field: &Merged<'a>) -> Planned<EntryKind<'a>> {
        Ok(match field.name() {
            "__typename" => EntryKind::TypeName,
            "_id" | "id" => EntryKind::Id,
            "_type" => EntryKind::Types,
            "value" => EntryKind::LiteralValue,
            "language" => EntryKind::LiteralLanguage,
            "datatype" => EntryKind::LiteralDatatype,
            "_literals" => {
                let name = self.literals_field(field)?;
                let lacks_it = |&owner: &TypeId| self.model.field_named(&self.model[owner].fields, &name).is_none();
                if !owners.is_empty() && owners.iter().all(lacks_it) {
                    return Err(self.bad("field", format_args!("no type here has a field {name:?}")));
                }
                EntryKind::EmptyList
            }
            _ => self.built_in_leaf(owners, is_open, field)?,
        })
    }
}

/// The entries of a selection while its variants are planned.
struct Builder<'o, 'a> {
    owners: &'o [TypeId],
    /// Whether a resource may be returned as none of those types.
    is_open: bool,
    entries: Vec<Entry<'a>>,
    places: foldhash::HashMap<(Vec<usize>, Option<FieldId>), usize>,
}
