//! A mutation's arguments as typed edits. All that can be wrong with them whatever the data holds is found here.
//!
//! Throughout, `at` is the place in the arguments, such as `input.checklist[1].text`.

use std::iter::once;

use serde_json::Value as Json;

use super::arguments::{given, items};
use super::{Chosen, Instances, Planned, Planner, Traversal, unknown_field};
use crate::error::RequestError;
use crate::graphql::{JsonMap, Merged};
use crate::literal::{Scalar, Value};
use crate::model::{FieldId, Generated, Id, InvalidId, Leaf, Link, Range, Source, Storage, Template, TypeId};
use crate::rdf::Term;

const ID: &str = "_id";
/// The member of `_Node_input` that holds a literal.
const VALUE: &str = "_value";

#[derive(Debug)]
pub(crate) enum Mutation<'a> {
    Insert(Creation<'a>),
    Upsert(Vec<Creation<'a>>),
    Update(Chosen<'a>, Vec<(Edit, ResourceEdit<'a>)>),
    Delete(Chosen<'a>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edit {
    Set,
    Remove,
    Add,
}

/// A resource that an input describes, at the top or inside a link.
#[derive(Debug)]
pub(crate) struct Creation<'a> {
    pub name: Name,
    pub instances: Instances<'a>,
    /// Whether a resource that is an instance already has its fields set, rather than being refused.
    pub upserts: bool,
    pub content: ResourceEdit<'a>,
}

#[derive(Debug)]
pub(crate) enum Name {
    Given(Term),
    Templated(Term),
    /// The input gives none. This is the refusal where the resource needs an IRI and none can be minted.
    Missing(RequestError),
}

/// The fields that one input object names.
#[derive(Debug)]
pub(crate) struct ResourceEdit<'a> {
    pub owner: TypeId,
    pub at: String,
    /// The argument `lang`, where the empty tag stands for untagged text.
    pub language: Option<String>,
    pub fields: Vec<FieldEdit<'a>>,
}

#[derive(Debug)]
pub(crate) struct FieldEdit<'a> {
    pub id: FieldId,
    pub storage: Storage<'a>,
    /// The values that the field shows now, which are the only ones that an edit may take away.
    pub shown: Traversal<'a>,
    /// Each with its place in the arguments.
    pub inputs: Vec<(String, Input<'a>)>,
}

#[derive(Debug)]
pub(crate) enum Input<'a> {
    Leaf(LeafInput),
    Link(Term),
    Nested(Box<Creation<'a>>),
}

/// A value as GraphQL gives it. The shapes decide which term it becomes.
#[derive(Debug)]
pub(crate) struct LeafInput {
    pub value: Value,
    /// What its text means as an `ID`.
    pub as_iri: Result<Term, InvalidId>,
}

/// What holds for an input object and for all that are nested in it.
#[derive(Clone, Copy)]
struct Rules<'r> {
    language: Option<&'r str>,
    upserts: bool,
    /// Under `remove`, a link only names a resource.
    removes: bool,
}

impl<'a> Planner<'a> {
    pub(super) fn mutation(
        &mut self,
        kind: Generated,
        target: TypeId,
        field: &Merged<'a>,
        arguments: &JsonMap,
    ) -> Planned<Mutation<'a>> {
        let language = arguments.get("lang").and_then(Json::as_str);
        let is_malformed =
            |tag: &&str| !tag.is_empty() && oxrdf::Literal::new_language_tagged_literal("", *tag).is_err();
        if let Some(tag) = language.filter(is_malformed) {
            return Err(self.bad("lang", format_args!("{tag:?} is not a language tag, such as \"de\" or \"en-GB\"")));
        }
        let rules = Rules { language, upserts: kind == Generated::Upsert, removes: false };
        let argument = |name| arguments.get(name).unwrap_or(&Json::Null);
        Ok(match kind {
            Generated::Update | Generated::UpdateMany => {
                let (chosen, mut edits) = (self.chosen(kind, target, field, arguments)?, Vec::new());
                for (at, edit) in [("set", Edit::Set), ("remove", Edit::Remove), ("add", Edit::Add)] {
                    let Some(input) = argument(at).as_object() else { continue };
                    if self.given_id(input, at)?.is_some_and(|other| !chosen.named().contains(&other)) {
                        let updated = chosen.named().first().map_or_else(|| "a resource".to_owned(), Term::to_string);
                        return Err(self.bad(at, format_args!("it cannot give {updated} another `_id`")));
                    }
                    let rules = Rules { removes: edit == Edit::Remove, ..rules };
                    edits.push((edit, self.resource_edit(target, input, at, rules)?));
                }
                Mutation::Update(chosen, edits)
            }
            Generated::Delete | Generated::DeleteMany => Mutation::Delete(self.chosen(kind, target, field, arguments)?),
            Generated::Upsert => {
                let creations = placed(argument("input"), "input")
                    .map(|(at, input)| self.creation(target, self.object(input, &at)?, &at, rules));
                Mutation::Upsert(creations.collect::<Result<_, _>>()?)
            }
            _ => Mutation::Insert(self.creation(target, self.object(argument("input"), "input")?, "input", rules)?),
        })
    }

    fn creation(&mut self, target: TypeId, input: &JsonMap, at: &str, rules: Rules<'_>) -> Planned<Creation<'a>> {
        let (name, content) = (self.name(target, input, at)?, self.resource_edit(target, input, at, rules)?);
        Ok(Creation { name, instances: self.scope.instances(target), upserts: rules.upserts, content })
    }

    fn resource_edit(
        &mut self,
        owner: TypeId,
        input: &JsonMap,
        at: &str,
        rules: Rules<'_>,
    ) -> Planned<ResourceEdit<'a>> {
        let (model, mut fields) = (self.model, Vec::new());
        for (name, values) in input.iter().filter(|(name, _)| *name != ID) {
            let id = model.field_named(&model[owner].fields, name).ok_or_else(|| unknown_field(name))?;
            let (storage, mut inputs) = (model[id].storage().ok_or_else(|| unknown_field(name))?, Vec::new());
            for (at, value) in placed(values, &format!("{at}.{name}")) {
                let input = match &model[id].range {
                    Range::Leaf(leaf) => self.leaf_input(leaf, value, &at)?,
                    Range::Link(link) => self.link_input(*link, value, &at, rules)?,
                };
                inputs.push((at, input));
            }
            fields.push(FieldEdit { id, storage, shown: self.scope.values(&model[owner].possible, id), inputs });
        }
        Ok(ResourceEdit { owner, at: at.to_owned(), language: rules.language.map(str::to_owned), fields })
    }

    fn leaf_input(&mut self, leaf: &Leaf, input: &Json, at: &str) -> Planned<Input<'a>> {
        let value = leaf.scalar.input(input).map_err(|problem| self.bad(at, problem))?;
        let id = Id::parse(&value.text(), &self.model.prefixes);
        // Most text is no IRI at all, and the data need not be asked whether it holds a malformed one like it.
        let as_iri = if leaf.holds_iris || id.otherwise.is_ok() { self.meaning(id) } else { id.otherwise };
        Ok(Input::Leaf(LeafInput { value, as_iri }))
    }

    fn link_input(&mut self, link: Link, input: &Json, at: &str, rules: Rules<'_>) -> Planned<Input<'a>> {
        let object = self.object(input, at)?;
        let Link::Type(target) = link else {
            return match (self.given_id(object, at)?, given(object, VALUE)) {
                (Some(node), None) => Ok(Input::Link(node)),
                (None, Some(text)) => self.leaf_input(&Leaf::plain(Scalar::String), text, at),
                _ => Err(self.bad(at, "give either `_id` or `_value`")),
            };
        };
        // A null says something only where it can clear a field.
        let has_fields = object.iter().any(|(name, value)| name != ID && (rules.upserts || !value.is_null()));
        if has_fields && !rules.removes {
            return Ok(Input::Nested(Box::new(self.creation(target, object, at, rules)?)));
        }
        match self.name(target, object, at)? {
            Name::Given(node) | Name::Templated(node) => Ok(Input::Link(node)),
            Name::Missing(_) if rules.removes => Err(self.bad(at, "give the `_id` of the link to remove")),
            Name::Missing(_) => Err(self.bad(at, "give a link an `_id`, or fields to create its resource")),
        }
    }

    fn given_id(&mut self, input: &JsonMap, at: &str) -> Planned<Option<Term>> {
        given(input, ID).map(|id| self.id(id, &format!("{at}.{ID}"))).transpose()
    }

    /// By its `_id`, else by the type's template, else by that of a field which shows part of the IRI.
    fn name(&mut self, target: TypeId, input: &JsonMap, at: &str) -> Planned<Name> {
        if let Some(node) = self.given_id(input, at)? {
            return Ok(Name::Given(node));
        }
        let model = self.model;
        let own_iri = model[target].fields.iter().map(|&id| &model[id]).filter(|field| field.source == Source::OwnIri);
        let of_fields = own_iri.filter_map(|field| Some(&field.leaf()?.template.as_ref()?.1));
        let templates: Vec<&Template> = model[target].template.iter().chain(of_fields).collect();
        for template in &templates {
            let Some(iri) = template.fill(|name| self.template_value(target, input, name)) else { continue };
            let problem = |error| format!("the template {template} gives {iri:?}, which is not a valid IRI: {error}");
            oxiri::Iri::parse(iri.as_str()).map_err(|error| self.bad(at, problem(error)))?;
            return Ok(Name::Templated(Term::iri(iri)));
        }
        let by_template = templates.first().map_or_else(String::new, |template| {
            let missing: Vec<&str> =
                template.variables().filter(|name| self.template_value(target, input, name).is_none()).collect();
            format!(" or one value of `{}` for the template {template},", missing.join("` and `"))
        });
        let type_name = &model[target].name;
        Ok(Name::Missing(RequestError::bad_argument(format!(
            "argument `{at}`: the new {type_name} has no IRI: give it an `_id`,{by_template} or start with --id-base"
        ))))
    }

    /// The text that a template takes for a field, if the input gives that exactly one valid value.
    fn template_value(&mut self, target: TypeId, input: &JsonMap, name: &str) -> Option<String> {
        let field = &self.model[self.model.field_named(&self.model[target].fields, name)?];
        let [value] = items(input.get(name)?) else { return None };
        match field.leaf() {
            Some(leaf) => Some(leaf.scalar.input(value).ok()?.text().into_owned()),
            None => Some(self.given_id(value.as_object()?, name).ok()??.text().to_owned()),
        }
    }
}

impl Mutation<'_> {
    /// The type that it returns its resources as.
    pub(crate) fn target(&self) -> Option<TypeId> {
        match self {
            Self::Insert(creation) => Some(creation.content.owner),
            Self::Upsert(creations) => creations.first().map(|creation| creation.content.owner),
            Self::Update(chosen, _) => Some(chosen.target),
            Self::Delete(_) => None,
        }
    }

    pub(crate) fn returns_list(&self) -> bool {
        match self {
            Self::Insert(_) => false,
            Self::Upsert(_) => true,
            Self::Update(chosen, _) | Self::Delete(chosen) => chosen.is_by_filter(),
        }
    }

    /// Every resource that it names, so that an endpoint can be asked about them all at once.
    pub(crate) fn named_resources(&self) -> Vec<&Term> {
        match self {
            Self::Insert(creation) => named_by_creation(creation),
            Self::Upsert(creations) => creations.iter().flat_map(named_by_creation).collect(),
            Self::Update(chosen, edits) => {
                chosen.named().iter().chain(edits.iter().flat_map(|(_, edit)| named_by_edit(edit))).collect()
            }
            Self::Delete(chosen) => chosen.named().iter().collect(),
        }
    }
}

fn named_by_creation<'m>(creation: &'m Creation<'_>) -> Vec<&'m Term> {
    match &creation.name {
        Name::Given(node) | Name::Templated(node) => once(node).chain(named_by_edit(&creation.content)).collect(),
        Name::Missing(_) => named_by_edit(&creation.content),
    }
}

fn named_by_edit<'m>(edit: &'m ResourceEdit<'_>) -> Vec<&'m Term> {
    let named = edit.fields.iter().flat_map(|field| &field.inputs).flat_map(|(_, input)| match input {
        Input::Link(node) => vec![node],
        Input::Nested(creation) => named_by_creation(creation),
        Input::Leaf(_) => Vec::new(),
    });
    named.collect()
}

/// The values of an input, each with its place.
fn placed<'j>(input: &'j Json, at: &str) -> impl Iterator<Item = (String, &'j Json)> {
    let place = move |index| if input.is_array() { format!("{at}[{index}]") } else { at.to_owned() };
    items(input).iter().enumerate().map(move |(index, item)| (place(index), item))
}
