//! RDF to a Smithy JSON AST, with or without our additions to the mapping.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use itertools::Itertools;

use super::values::{Items, Values, literal, short};
use super::vocab::{
    DEFAULT_SMITHY_VERSION, Holds, ShapeId, ShapeType, UNVERSIONED, order_predicate, predicate, smithy,
};
use crate::convert::Within;
use crate::convert::json::{Entry, Json};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Graph, Term, TermSet};

pub(super) fn graph_to_model(graph: &Graph, iri: Option<&Term>, notices: &Notices) -> Result<Json, Error> {
    let model = choose_model(graph, iri)?;
    let reader = ModelReader { graph, values: Values::new(graph, notices), notices };
    reader.refuse_stray_shapes()?;
    reader.model(model)
}

fn choose_model<'a>(graph: &'a Graph, iri: Option<&Term>) -> Result<&'a Term, Error> {
    let models: Vec<&Term> = graph.instances(smithy::MODEL).collect();
    let names = models.iter().map(|model| if model.is_iri() { model.text() } else { "(blank)" }).join(", ");
    match (&models[..], iri) {
        ([], _) => Err(Error::new(format!("nothing has the type smithy:Model, <{}>", smithy::MODEL))),
        (_, Some(iri)) => models.iter().copied().find(|model| *model == iri).ok_or_else(|| {
            Error::new(format!("--model-iri {} is not a smithy:Model; the models are {names}", iri.text()))
        }),
        ([only], None) => Ok(only),
        (_, None) => Err(Error::new(format!("{} resources have the type smithy:Model: {names}", models.len())).hint(
            match models.iter().filter(|model| model.is_iri()).count() {
                0 => "a blank model cannot be chosen, so convert each from a file of its own, or give it an IRI",
                named if named < models.len() => "choose one that has an IRI with --model-iri, or give only one's file",
                _ => "choose one with --model-iri",
            },
        )),
    }
}

fn reference(urn: &Term) -> Result<Json, Error> {
    Ok(Json::object([("target", Json::String(ShapeId::of_urn(urn)?.to_string()))]))
}

fn unless_empty(entries: Vec<Entry>) -> Option<Json> {
    (!entries.is_empty()).then_some(Json::Object(entries))
}

struct ModelReader<'a> {
    graph: &'a Graph,
    values: Values<'a>,
    notices: &'a Notices,
}

impl<'a> ModelReader<'a> {
    fn model(&self, model: &Term) -> Result<Json, Error> {
        let version = self.values.single(model, smithy::SMITHY_VERSION)?.map_or(DEFAULT_SMITHY_VERSION, Term::text);
        let mut entries = vec![("smithy".to_owned(), Json::string(version))];
        let metadata = self.object(model, smithy::METADATA, "metadata").within("smithy:metadata")?;
        entries.extend(metadata.map(|metadata| ("metadata".to_owned(), metadata)));
        if self.graph.object(model, smithy::SHAPES).is_some() {
            let shapes = self.values.entries(self.graph.objects(model, smithy::SHAPES), |urn| {
                let id = ShapeId::of_urn(urn).within("smithy:shapes")?;
                Ok((id.to_string(), self.shape(&id, urn).within(format_args!("shape `{id}`"))?))
            })?;
            entries.push(("shapes".to_owned(), Json::Object(shapes)));
        }
        let read = [rdf::TYPE, smithy::SMITHY_VERSION, smithy::METADATA, smithy::SHAPES];
        self.note_unread(model, "the model", |link| read.contains(&link.text()));
        Ok(Json::Object(entries))
    }

    /// The mapping puts every shape in a model's bag; one that is in none would be lost.
    fn refuse_stray_shapes(&self) -> Result<(), Error> {
        let mut listed = TermSet::default();
        for (_, bag) in self.graph.pairs(smithy::SHAPES) {
            let Items { ordered, unordered } = self.values.items(bag).within("smithy:shapes")?;
            listed.extend(ordered.into_iter().chain(unordered).cloned());
        }
        let mut shapes = ShapeType::all().flat_map(|shape_type| self.graph.instances(&shape_type.class()));
        match shapes.find(|shape| !listed.contains(shape)) {
            Some(stray) => Err(Error::new("it is not in the smithy:shapes bag of any model")
                .at(format_args!("shape `{}`", ShapeId::of_urn(stray)?))),
            None => Ok(()),
        }
    }

    fn shape(&self, id: &ShapeId, urn: &Term) -> Result<Json, Error> {
        let shape_type = self.shape_type(urn)?;
        if id.member.is_some() && !shape_type.is_apply() {
            return Err(Error::new("a member's URN can only be listed as a smithy:Apply"));
        }
        let owner = id.to_string();
        let mut entries = vec![("type".to_owned(), Json::string(shape_type.name))];
        for &(key, holds) in shape_type.keys {
            let link = predicate(key);
            let value = match holds {
                Holds::Target => self.values.single(urn, &link)?.map(reference).transpose().within(short(&link)),
                Holds::Targets => self.targets(urn, key, &owner).within(short(&link)),
                Holds::NamedTargets => self.named_targets(urn, &link).within(short(&link)),
                Holds::Renames => self.object(urn, &link, &owner).within(short(&link)),
                Holds::Member => self.collection_member(id, urn, key),
                Holds::Members => self.members(id, urn).map(Some),
                Holds::Version => self.version(urn),
            };
            entries.extend(value?.map(|value| (key.to_owned(), value)));
        }
        // Where a member shares the URN, its traits are not the `apply`'s.
        let is_shared = id.member.is_some() && self.graph.has_type(urn, smithy::MEMBER);
        let link = if is_shared { smithy::APPLIED_TRAITS } else { smithy::TRAITS };
        entries.extend(self.traits(self.graph.objects(urn, link), &owner)?);
        if !is_shared {
            self.note_unread(urn, &owner, |link| is_read(id, shape_type, link));
        }
        Ok(Json::Object(entries))
    }

    fn shape_type(&self, urn: &Term) -> Result<ShapeType, Error> {
        let classes = || self.graph.objects(urn, rdf::TYPE);
        let mut types = classes().filter_map(ShapeType::of_class);
        match (types.next(), types.next(), classes().next()) {
            (Some(only), None, _) => Ok(only),
            (Some(a), Some(b), _) => Err(Error::new(format!("it has two shape types, {} and {}", a.name, b.name))),
            (None, _, Some(class)) => Err(Error::new(format!("unknown shape type {}", short(class.text())))),
            (None, _, None) => Err(Error::new("it has no rdf:type, such as smithy:Structure")),
        }
    }

    fn version(&self, service: &Term) -> Result<Option<Json>, Error> {
        let version = self.values.required(service, smithy::VERSION)?;
        if version.datatype() != Some(xsd::STRING) || version.text().is_empty() {
            return Err(Error::new(format!("smithy:version must be a string that is not empty, not {version}")));
        }
        let mut flags = self.graph.objects(service, smithy::VERSION_OMITTED);
        let is_omitted = flags.any(|flag| matches!(literal(flag), Ok(Json::Boolean(true))));
        Ok((!is_omitted || version.text() != UNVERSIONED).then(|| Json::string(version.text())))
    }

    fn targets(&self, shape: &Term, key: &str, owner: &str) -> Result<Option<Json>, Error> {
        let ordered = match self.graph.object(shape, &order_predicate(key)) {
            Some(sequence) => self.values.items(sequence)?.ordered,
            None => Vec::new(),
        };
        // The direct statements say what the targets are; the sequence only says where they stand.
        let stated: IndexSet<&Term> = self.graph.objects(shape, &predicate(key)).collect();
        let placed: IndexSet<&Term> = ordered.iter().copied().collect();
        for stale in placed.difference(&stated) {
            let kind = "targets that only an order lists are left out";
            self.notices.add(kind, format!("{} among the {key} of {owner}", stale.text()));
        }
        let ordered = ordered.into_iter().filter(|target| stated.contains(target)).map(reference);
        let items = Items {
            ordered: ordered.collect::<Result<_, _>>()?,
            unordered: stated.difference(&placed).copied().map(reference).collect::<Result<_, _>>()?,
        };
        Ok((!stated.is_empty()).then(|| self.values.array(items, owner)))
    }

    fn named_targets(&self, shape: &Term, link: &str) -> Result<Option<Json>, Error> {
        let read = |node| Ok((self.values.key(node)?, reference(self.values.required(node, smithy::VALUE)?)?));
        self.values.entries(self.graph.objects(shape, link), read).map(unless_empty)
    }

    fn object(&self, subject: &Term, link: &str, owner: &str) -> Result<Option<Json>, Error> {
        let read = |node| self.values.entry(node, owner, 0);
        self.values.entries(self.graph.objects(subject, link), read).map(unless_empty)
    }

    fn members(&self, id: &ShapeId, shape: &Term) -> Result<Json, Error> {
        let direct = self.graph.about(shape).iter().map(|(link, _)| link);
        let mut urns: BTreeMap<ShapeId, &Term> = direct
            .filter_map(|urn| Some((ShapeId::of_urn(urn).ok().filter(|member| member.is_member_of(id))?, urn)))
            .collect();
        for urn in self.graph.objects(shape, smithy::MEMBERS) {
            match ShapeId::of_urn(urn).within("smithy:members")? {
                member if member.is_member_of(id) => urns.insert(member, urn),
                other => return Err(Error::new(format!("smithy:members: `{other}` is not one of its members"))),
            };
        }
        let mut members = Vec::new();
        for (member, urn) in urns {
            let read = || {
                let target = self.values.required(shape, urn.text())?;
                Ok((self.index(urn)?, (member.own_name().to_owned(), self.member(&member, urn, target)?)))
            };
            members.push(read().within(format_args!("member `{}`", member.own_name()))?);
        }
        if members.len() > 1 && members.iter().any(|(index, _)| index.is_none()) {
            self.notices.add("the RDF gives these shapes' members no order, so they go by name", id.to_string());
        }
        members.sort_by_key(|(index, _)| index.unwrap_or(u64::MAX));
        Ok(Json::Object(members.into_iter().map(|(_, entry)| entry).collect()))
    }

    fn index(&self, member: &Term) -> Result<Option<u64>, Error> {
        let parse = |index: &Term| {
            index.text().parse().map_err(|_| Error::new(format!("smithy:index must be a whole number, not {index}")))
        };
        self.values.single(member, smithy::INDEX)?.map(parse).transpose()
    }

    /// The `member` of a list, or the `key` or `value` of a map; `None` if it comes from a mixin.
    fn collection_member(&self, id: &ShapeId, shape: &Term, key: &str) -> Result<Option<Json>, Error> {
        let (link, member) = (predicate(key), id.with_member(key)?);
        let urn = member.urn();
        let mixins: Vec<&Term> = self.graph.objects(shape, smithy::MIXINS).collect();
        let target = match self.values.single(shape, &link)? {
            Some(target) => target,
            // A mixin that the graph does not describe, or that lacks the member for that reason, may have it.
            None if mixins.iter().any(|mixin| self.graph.object(mixin, &link).is_none()) => return Ok(None),
            None => self.values.required(shape, &link)?,
        };
        let is_declared = self.graph.objects(shape, smithy::MEMBERS).any(|declared| *declared == urn)
            || self.graph.object(&urn, smithy::TRAITS).is_some() && !self.is_apply(&urn)
            || !mixins.iter().any(|mixin| self.graph.object(mixin, &link) == Some(target));
        is_declared.then(|| self.member(&member, &urn, target).within(format_args!("member `{key}`"))).transpose()
    }

    fn is_apply(&self, urn: &Term) -> bool {
        self.graph.objects(urn, rdf::TYPE).filter_map(ShapeType::of_class).any(ShapeType::is_apply)
    }

    fn member(&self, id: &ShapeId, urn: &Term, target: &Term) -> Result<Json, Error> {
        if let Some(other) = self.values.single(urn, smithy::TARGET)?.filter(|other| *other != target) {
            return Err(Error::new(format!(
                "its shape gives it the target {target}, but its smithy:target is {other}"
            )));
        }
        let owner = id.to_string();
        let applied: Vec<&Term> = self.graph.objects(urn, smithy::APPLIED_TRAITS).collect();
        let bags = self.graph.objects(urn, smithy::TRAITS).filter(|bag| !applied.contains(bag));
        let mut entries = vec![("target".to_owned(), Json::String(ShapeId::of_urn(target)?.to_string()))];
        entries.extend(self.traits(bags, &owner)?);
        let read = [rdf::TYPE, smithy::NAME, smithy::TARGET, smithy::INDEX, smithy::TRAITS, smithy::APPLIED_TRAITS];
        self.note_unread(urn, &owner, |link| read.contains(&link.text()));
        Ok(Json::Object(entries))
    }

    /// The entry `traits`, unless there are none.
    fn traits(&self, bags: impl Iterator<Item = &'a Term>, owner: &str) -> Result<Option<Entry>, Error> {
        let traits = self.values.entries(bags, |node| {
            let id = ShapeId::of_urn(self.values.required(node, smithy::TRAIT)?)?;
            let value = self.values.single(node, smithy::VALUE).and_then(|value| match value {
                Some(value) => self.values.value(value, owner, 0),
                None => Ok(Json::Object(Vec::new())),
            });
            Ok((id.to_string(), value.within(format_args!("`{id}`"))?))
        });
        Ok(unless_empty(traits.within("smithy:traits")?).map(|traits| ("traits".to_owned(), traits)))
    }

    fn note_unread(&self, subject: &Term, owner: &str, is_read: impl Fn(&Term) -> bool) {
        for (link, _) in self.graph.about(subject).iter().filter(|(link, _)| !is_read(link)) {
            let kind = "statements that a Smithy model has no place for are left out";
            self.notices.add(kind, format!("{} of {owner}", short(link.text())));
        }
    }
}

/// Whether a predicate of a shape is part of the mapping.
fn is_read(id: &ShapeId, shape_type: ShapeType, link: &Term) -> bool {
    let has = |wanted: Holds| shape_type.keys.iter().any(|(_, holds)| *holds == wanted);
    match link.text().strip_prefix(smithy::NS) {
        Some("name" | "traits") => true,
        Some("members") => has(Holds::Members) || has(Holds::Member),
        Some("versionOmitted") => has(Holds::Version),
        Some(local) => shape_type.keys.iter().any(|(key, _)| *key == local.strip_suffix("Order").unwrap_or(local)),
        None => link.is(rdf::TYPE) || has(Holds::Members) && ShapeId::of_urn(link).is_ok_and(|to| to.is_member_of(id)),
    }
}
