//! `T_search`, `_search`, and the condition of that name.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::rc::Rc;

use itertools::Itertools;
use serde_json::Value as Json;

use super::arguments::{given, items};
use super::{
    Accepts, Condition, Instances, Listing, Operator, Planned, Planner, Selection, Traversal, ValueTest, Window,
    unknown_field,
};
use crate::error::RequestError;
use crate::graphql::{JsonMap, Merged};
use crate::literal::Scalar;
use crate::model::{FieldId, Leaf, Link, TypeId};
use crate::rdf::Path;
use crate::spelling::near_miss;
use crate::text::{Query, Word};

/// Each word is compared with each word of every candidate.
const MAX_CHARACTERS: usize = 1_000;
/// An endpoint narrows the candidates by this many words, the longest.
const NARROWING_WORDS: usize = 3;

/// A resource matches if each word is in one of the fields.
#[derive(Debug)]
pub(crate) struct Search<'a> {
    pub query: Rc<Query>,
    /// The ranges that a value's language must match one of, unless there are none.
    pub languages: Vec<String>,
    pub fields: Vec<(SearchedField<'a>, Traversal<'a>)>,
    /// As a condition it may then pass any resource, since ranking will drop those that do not match.
    pub only_narrows: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct SearchedField<'a> {
    pub name: &'a str,
    /// The lesser is the better. It is compared across types, so a field that a role lacks keeps its place.
    pub rank: usize,
}

/// A root field that gives hits.
pub(crate) struct Hits<'a> {
    pub candidates: Instances<'a>,
    pub listing: Listing<'a>,
    /// The search in each type. It is empty for a text without words.
    pub types: Vec<(Instances<'a>, Search<'a>)>,
    /// The way to the classes that tell those types apart.
    pub classes: Traversal<'a>,
    pub window: Window,
    pub parts: Vec<(&'a str, HitPart<'a>)>,
    /// One for each `node`.
    pub selections: Vec<Rc<Selection<'a>>>,
}

pub(crate) enum HitPart<'a> {
    TypeName(&'a str),
    /// A place in `selections`.
    Node(usize),
    Field,
    Text,
    Language,
}

impl<'a> Planner<'a> {
    /// `T_search`, or `_search` for `None`.
    pub(super) fn hits(&mut self, target: Option<TypeId>, field: &Merged<'a>) -> Planned<Hits<'a>> {
        let (arguments, link) = (self.arguments(field)?, target.map_or(Link::Node, Link::Type));
        let (owners, candidates) = match target {
            Some(target) => (vec![target], self.scope.instances(target)),
            None => self.searched_types(&arguments).map(|owners| (owners.clone(), self.scope.instances_of(&owners)))?,
        };
        let mut types = Vec::new();
        for &owner in &owners {
            // All types share the words, which are read once.
            let query = types.first().map(|(_, first): &(_, Search<'_>)| first.query.clone());
            let Some(search) = self.search(owner, &arguments, "", query)? else { break };
            types.push((self.scope.instances(owner), search));
        }
        let narrowing = types.first().map(|(_, first)| {
            let fields = types.iter().flat_map(|(_, search)| &search.fields);
            let fields = fields.unique_by(|(_, values)| (values.outline(), values.services.clone())).cloned().collect();
            let (query, languages) = (first.query.clone(), first.languages.clone());
            Condition::Search(Rc::new(Search { query, languages, fields, only_narrows: true }))
        });
        let filter = Condition::all(narrowing.into_iter().chain([self.filter(link, &arguments)?]).collect());
        let (window, mut parts, mut selections) = (self.window(&arguments)?, Vec::new(), Vec::new());
        for subfield in self.subfields(field)? {
            let part = match subfield.name() {
                "__typename" => HitPart::TypeName(&field.first.selection_set.ty),
                "node" => {
                    selections.push(self.selection(&subfield, Some(link))?);
                    HitPart::Node(selections.len() - 1)
                }
                "field" => HitPart::Field,
                "text" => HitPart::Text,
                "language" => HitPart::Language,
                other => return Err(unknown_field(other)),
            };
            parts.push((subfield.key(), part));
        }
        let listing = Listing { filter, ..Listing::everything(Accepts::Resources) };
        Ok(Hits { candidates, listing, types, classes: self.scope.classes(&[]), window, parts, selections })
    }

    fn searched_types(&self, arguments: &JsonMap) -> Planned<Vec<TypeId>> {
        let model = self.model;
        let rooted = || model.type_ids().filter(|&id| model[id].has_root_fields);
        let Some(names) = given(arguments, "types") else { return Ok(rooted().collect()) };
        let named = items(names).iter().filter_map(Json::as_str).unique().map(|name| {
            model.type_named(name).filter(|&id| model[id].has_root_fields).ok_or_else(|| {
                let known = rooted().map(|id| model[id].name.as_str());
                self.unknown("types", &format!("no type with root fields is named {name:?}"), name, known)
            })
        });
        named.collect()
    }

    /// The members `text`, `fields` and `lang` of `input`, whose place is `prefix`. `None` if the text has no word.
    pub(super) fn search(
        &mut self,
        owner: TypeId,
        input: &JsonMap,
        prefix: &str,
        known_query: Option<Rc<Query>>,
    ) -> Planned<Option<Search<'a>>> {
        let model = self.model;
        let mut ids: Vec<(usize, FieldId)> = match given(input, "fields") {
            Some(names) => self.named_text_fields(owner, names, &format!("{prefix}fields"))?,
            None => self.scope.unguarded().model.searched_fields(owner),
        }
        .into_iter()
        .enumerate()
        .collect();
        if self.scope.reading_guard().is_some() {
            // A field that the type hides is still searched on the subtypes that show it.
            let shown = model[owner].possible.iter().flat_map(|&each| &model[each].fields);
            let shown: foldhash::HashSet<&FieldId> = shown.collect();
            ids.retain(|(_, id)| shown.contains(id));
        }
        let text = input.get("text").and_then(Json::as_str).unwrap_or_default();
        if text.chars().nth(MAX_CHARACTERS).is_some() {
            let problem = format_args!("a search takes at most {MAX_CHARACTERS} characters");
            return Err(self.bad(&format!("{prefix}text"), problem));
        }
        let Some(query) = known_query.or_else(|| Query::parse(text).map(Rc::new)) else { return Ok(None) };
        let languages = input.get("lang").into_iter().flat_map(items).filter_map(Json::as_str);
        let languages: Vec<String> = languages.map(str::to_owned).collect();
        self.spend(ids.len() + languages.len())?;
        let field = |(rank, id): (usize, FieldId)| {
            (SearchedField { name: &model[id].name, rank }, self.scope.values(&model[owner].possible, id).unordered())
        };
        Ok(Some(Search { query, languages, fields: ids.into_iter().map(field).collect(), only_narrows: false }))
    }

    fn named_text_fields(&self, owner: TypeId, names: &Json, at: &str) -> Planned<Vec<FieldId>> {
        let (model, owner) = (self.model, &self.model[owner]);
        let named = items(names).iter().filter_map(Json::as_str).unique().map(|name| {
            model.field_named(&owner.fields, name).filter(|&id| model[id].is_text()).ok_or_else(|| {
                let known = owner.fields.iter().filter(|&&id| model[id].is_text()).map(|&id| model[id].name.as_str());
                self.unknown(at, &format!("{} has no String field {name:?}", owner.name), name, known)
            })
        });
        named.collect()
    }

    /// The error for a name that is none of those `known`, with the nearest of them.
    pub(super) fn unknown<'k>(
        &self,
        at: &str,
        problem: &str,
        name: &str,
        known: impl Iterator<Item = &'k str>,
    ) -> RequestError {
        match near_miss(name, known) {
            Some(nearest) => self.bad(at, format_args!("{problem}; did you mean {nearest:?}?")),
            None => self.bad(at, problem),
        }
    }
}

impl<'a> Condition<'a> {
    /// A condition that follows from this one, with regular expressions in place of searches, which no engine can test.
    /// `pattern` gives an expression that finds at least the texts with a word.
    pub(crate) fn loosened(&self, pattern: fn(&Word) -> String) -> Self {
        let each = |parts: &[Self]| parts.iter().map(|part| part.loosened(pattern)).collect();
        match self {
            Self::Search(search) => search.loosened(pattern).unwrap_or(Self::ALWAYS),
            Self::All(parts) => Self::all(each(parts)),
            Self::Any(parts) => Self::any(each(parts)),
            Self::Has(traversal, matching) => Self::Has(traversal.clone(), Box::new(matching.loosened(pattern))),
            other => other.clone(),
        }
    }
}

impl<'a> Search<'a> {
    fn loosened(&self, pattern: fn(&Word) -> String) -> Option<Condition<'a>> {
        let services: Rc<[usize]> =
            self.fields.iter().flat_map(|(_, values)| &*values.services).copied().sorted().dedup().collect();
        let mut paths: Vec<Path> = self.fields.iter().map(|(_, values)| values.outline()).collect::<Option<_>>()?;
        let path = if paths.len() > 1 { Path::Alternative(paths) } else { paths.pop()? };
        let longest = self.query.words.iter().sorted_by_key(|word| Reverse(word.text.len())).take(NARROWING_WORDS);
        let held = longest.map(|word| {
            let operators = vec![Operator::regex(&pattern(word), false).ok()?];
            let leaf = Cow::Owned(Leaf::plain(Scalar::String));
            let test = ValueTest { leaf, language: None, ignore_case: false, operators };
            Some(Condition::has(Traversal::along(path.clone(), &services), Condition::Value(test)))
        });
        Some(Condition::all(held.collect::<Option<_>>()?))
    }
}
