//! A Smithy JSON AST to the triples of the mapping, with the additions that make the way back exact.

use super::vocab::{
    DEFAULT_SMITHY_VERSION, Holds, SIGNED_LONG, ShapeId, ShapeType, UNVERSIONED, order_predicate, predicate, smithy,
};
use crate::convert::json::{self, Entry, Json};
use crate::convert::{Within, quoted};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Term, Triples};

pub(super) fn model_to_triples(model: &Json, iri: Option<Term>, notices: &Notices) -> Result<Triples, Error> {
    let entries = model.entries().within("a Smithy model")?;
    if entries.is_empty() {
        return Err(Error::new("this is not a Smithy JSON AST: it has neither `smithy` nor `shapes`"));
    }
    only_keys(entries, &["smithy", "metadata", "shapes"]).within("a Smithy model")?;
    let shapes = model.get("shapes").map(Json::entries).transpose().within("`shapes`")?;
    let definitions = shapes.unwrap_or_default().iter().map(|(id, shape)| (id.as_str(), shape)).collect();
    let mut writer = Writer { triples: Triples::default(), definitions, notices };

    let subject = iri.unwrap_or_else(|| writer.triples.blank());
    writer.triples.add_iri(&subject, rdf::TYPE, smithy::MODEL);
    writer.triples.add(&subject, smithy::SMITHY_VERSION, Term::string(smithy_version(model, notices)?));
    if let Some(metadata) = model.get("metadata") {
        writer.object(&subject, smithy::METADATA, metadata).within("`metadata`")?;
    }
    if let Some(shapes) = shapes {
        let bag = writer.container(rdf::BAG);
        writer.triples.add(&subject, smithy::SHAPES, bag.clone());
        let urns = shapes.iter().map(|(id, shape)| writer.shape(id, shape).within(format_args!("shape `{id}`")));
        let urns = urns.collect::<Result<Vec<_>, _>>()?;
        writer.fill(&bag, &urns);
    }
    Ok(writer.triples)
}

fn smithy_version<'a>(model: &'a Json, notices: &Notices) -> Result<&'a str, Error> {
    let Some(version) = model.get("smithy") else {
        notices.say(format!("the model has no `smithy` version, so it is taken to be {DEFAULT_SMITHY_VERSION}"));
        return Ok(DEFAULT_SMITHY_VERSION);
    };
    let version = version.text().within("`smithy`")?;
    match version.split('.').next() {
        Some("1" | "2") => Ok(version),
        _ => Err(Error::new(format!("`smithy`: version {version:?} is unknown; models of 1.0 and 2.0 are read"))),
    }
}

fn only_keys(entries: &[Entry], known: &[&str]) -> Result<(), Error> {
    match entries.iter().find(|(key, _)| !known.contains(&key.as_str())) {
        Some((key, _)) => Err(Error::new(format!("unknown key `{key}`; the keys here are {}", quoted(known)))),
        None => Ok(()),
    }
}

/// The URN in `{"target": ID}`, which may have no keys but `known`.
fn target(reference: &Json, known: &[&str]) -> Result<Term, Error> {
    only_keys(reference.entries()?, known)?;
    let id = reference.get("target").ok_or_else(|| Error::new("`target` is missing"))?;
    Ok(ShapeId::parse(id.text().within("`target`")?)?.urn())
}

fn plain_target(reference: &Json) -> Result<Term, Error> {
    target(reference, &["target"])
}

fn member_target(member: &Json) -> Result<Term, Error> {
    target(member, &["target", "traits"])
}

struct Writer<'a> {
    triples: Triples,
    definitions: foldhash::HashMap<&'a str, &'a Json>,
    notices: &'a Notices,
}

impl<'a> Writer<'a> {
    fn shape(&mut self, id: &str, shape: &'a Json) -> Result<Term, Error> {
        let id = ShapeId::parse(id)?;
        let entries = shape.entries()?;
        let type_name = shape.get("type").ok_or_else(|| Error::new("`type` is missing"))?.text().within("`type`")?;
        let shape_type =
            ShapeType::named(type_name).ok_or_else(|| Error::new(format!("unknown shape type `{type_name}`")))?;
        if id.member.is_some() && !shape_type.is_apply() {
            return Err(Error::new(format!("a member's ID can only have the type `apply`, not `{type_name}`")));
        }
        let known: Vec<&str> = shape_type.keys.iter().map(|(key, _)| *key).chain(["type", "traits"]).collect();
        only_keys(entries, &known)?;

        let urn = id.urn();
        self.triples.add_iri(&urn, rdf::TYPE, &shape_type.class());
        self.triples.add(&urn, smithy::NAME, Term::string(id.own_name()));
        let mut members = 0;
        for &(key, holds) in shape_type.keys {
            let written = match (holds, shape.get(key)) {
                (Holds::Version, version) => self.version(&urn, version),
                (Holds::Member, None) => self.inherited_member(&id, shape, key),
                (_, None) => Ok(()),
                (Holds::Member, Some(member)) => {
                    members += 1;
                    self.member(&id, key, members, member, Some(&predicate(key)))
                }
                (Holds::Members, Some(members)) => self.members(&id, members),
                (Holds::Target, Some(one)) => plain_target(one).map(|to| self.triples.add(&urn, &predicate(key), to)),
                (Holds::Targets, Some(references)) => self.targets(&urn, key, references),
                (Holds::NamedTargets, Some(references)) => self.named_targets(&urn, key, references),
                (Holds::Renames, Some(renames)) => self.renames(&urn, key, renames),
            };
            written.within(format_args!("`{key}`"))?;
        }
        if let Some(bag) = self.traits(&urn, shape)?
            && self.is_declared_member(&id)
        {
            // The member and the `apply` share one URN, so the way back must be told whose traits these are.
            self.triples.add(&urn, smithy::APPLIED_TRAITS, bag);
        }
        Ok(urn)
    }

    fn is_declared_member(&self, id: &ShapeId) -> bool {
        let text = id.to_string();
        let Some((owner, name)) = text.split_once('$') else { return false };
        let Some(owner) = self.definitions.get(owner) else { return false };
        match owner.get("members") {
            Some(members) => members.get(name).is_some(),
            None => ["member", "key", "value"].contains(&name) && owner.get(name).is_some(),
        }
    }

    fn version(&mut self, service: &Term, version: Option<&Json>) -> Result<(), Error> {
        let version = version.map(Json::text).transpose()?.filter(|version| !version.is_empty());
        self.triples.add(service, smithy::VERSION, Term::string(version.unwrap_or(UNVERSIONED)));
        if version.is_none() {
            self.triples.add(service, smithy::VERSION_OMITTED, Term::boolean(true));
        }
        Ok(())
    }

    fn members(&mut self, owner: &ShapeId, members: &Json) -> Result<(), Error> {
        (1..).zip(members.entries()?).try_for_each(|(index, (name, member))| {
            self.member(owner, name, index, member, None).within(format_args!("`{name}`"))
        })
    }

    /// `link` leads from the shape to the member's target; `None` stands for the member's own URN.
    fn member(
        &mut self,
        owner: &ShapeId,
        name: &str,
        index: usize,
        member: &Json,
        link: Option<&str>,
    ) -> Result<(), Error> {
        let (shape, urn, target) = (owner.urn(), owner.with_member(name)?.urn(), member_target(member)?);
        self.triples.add(&shape, link.unwrap_or(urn.text()), target.clone());
        self.triples.add(&shape, smithy::MEMBERS, urn.clone());
        self.triples.add_iri(&urn, rdf::TYPE, smithy::MEMBER);
        self.triples.add(&urn, smithy::NAME, Term::string(name));
        self.triples.add(&urn, smithy::TARGET, target);
        self.triples.add(&urn, smithy::INDEX, Term::integer(index));
        self.traits(&urn, member).map(drop)
    }

    /// The mapping demands the member of a list and those of a map, which Smithy lets them take from a mixin.
    fn inherited_member(&mut self, id: &ShapeId, shape: &'a Json, key: &str) -> Result<(), Error> {
        let mut pending = vec![shape];
        let mut seen = foldhash::HashSet::default();
        let mut has_undefined_mixin = false;
        while let Some(shape) = pending.pop() {
            if let Some(member) = shape.get(key) {
                self.triples.add(&id.urn(), &predicate(key), member_target(member)?);
                return Ok(());
            }
            let mixins = shape.get("mixins").map(Json::flattened).unwrap_or_default();
            for mixin in mixins.into_iter().filter_map(|reference| reference.get("target")?.text().ok()) {
                match self.definitions.get(mixin) {
                    Some(definition) if seen.insert(mixin) => pending.push(definition),
                    Some(_) => {}
                    None => has_undefined_mixin = true,
                }
            }
        }
        if !has_undefined_mixin {
            return Err(Error::new("it is missing, and no mixin gives it"));
        }
        self.notices.add("inherited members are left out where the model lacks the mixin", format!("{id}${key}"));
        Ok(())
    }

    fn targets(&mut self, shape: &Term, key: &str, references: &Json) -> Result<(), Error> {
        let targets = references.items()?.iter().map(plain_target).collect::<Result<Vec<_>, _>>()?;
        let link = predicate(key);
        for target in &targets {
            self.triples.add(shape, &link, target.clone());
        }
        if targets.len() > 1 {
            let sequence = self.container(rdf::SEQ);
            self.number(&sequence, &targets);
            self.triples.add(shape, &order_predicate(key), sequence);
        }
        Ok(())
    }

    fn named_targets(&mut self, shape: &Term, key: &str, references: &Json) -> Result<(), Error> {
        let references = references.entries()?;
        if !references.is_empty() {
            let bag = self.bag(references, |writer, node, (name, reference)| {
                writer.triples.add(node, smithy::KEY, Term::string(name.as_str()));
                writer.triples.add(node, smithy::VALUE, plain_target(reference).within(format_args!("`{name}`"))?);
                Ok(())
            })?;
            self.triples.add(shape, &predicate(key), bag);
        }
        Ok(())
    }

    fn renames(&mut self, service: &Term, key: &str, renames: &Json) -> Result<(), Error> {
        for (id, name) in renames.entries()? {
            ShapeId::parse(id)?;
            name.text().within(format_args!("`{id}`"))?;
        }
        self.object(service, &predicate(key), renames)
    }

    /// Writes the `traits` of a shape or a member, and gives their bag.
    fn traits(&mut self, subject: &Term, owner: &Json) -> Result<Option<Term>, Error> {
        let traits = owner.get("traits").map(Json::entries).transpose().within("`traits`")?.unwrap_or_default();
        if traits.is_empty() {
            return Ok(None);
        }
        let bag = self.bag(traits, |writer, node, (id, value)| {
            writer.triples.add_iri(node, smithy::TRAIT, ShapeId::parse(id).within("`traits`")?.urn().text());
            if !matches!(value, Json::Object(entries) if entries.is_empty()) {
                let value = writer.value(value)?;
                writer.triples.add(node, smithy::VALUE, value);
            }
            Ok(())
        })?;
        self.triples.add(subject, smithy::TRAITS, bag.clone());
        Ok(Some(bag))
    }

    /// Writes a value that must be an object, unless it is empty.
    fn object(&mut self, subject: &Term, link: &str, object: &Json) -> Result<(), Error> {
        if !object.entries()?.is_empty() {
            let value = self.value(object)?;
            self.triples.add(subject, link, value);
        }
        Ok(())
    }

    fn value(&mut self, value: &Json) -> Result<Term, Error> {
        Ok(match value {
            Json::Null => self.triples.iri(rdf::NIL),
            Json::Boolean(value) => self.triples.typed(value.to_string(), xsd::BOOLEAN),
            Json::Number(digits) if json::is_integer(digits) => self.triples.typed(digits.as_str(), SIGNED_LONG),
            Json::Number(digits) => self.triples.typed(digits.as_str(), xsd::DOUBLE),
            Json::String(text) => Term::string(text.as_str()),
            Json::Array(items) => {
                let list = self.container(rdf::LIST);
                let items = items.iter().map(|item| self.value(item)).collect::<Result<Vec<_>, _>>()?;
                self.fill(&list, &items);
                list
            }
            Json::Object(entries) => self.bag(entries, |writer, node, (key, value)| {
                writer.triples.add(node, smithy::KEY, Term::string(key.as_str()));
                let value = writer.value(value)?;
                writer.triples.add(node, smithy::VALUE, value);
                Ok(())
            })?,
        })
    }

    /// A bag with a blank node for each entry, which `describe` fills in.
    fn bag(
        &mut self,
        entries: &[Entry],
        describe: impl Fn(&mut Self, &Term, &Entry) -> Result<(), Error>,
    ) -> Result<Term, Error> {
        let bag = self.container(rdf::BAG);
        let nodes: Vec<Term> = entries.iter().map(|_| self.triples.blank()).collect();
        self.fill(&bag, &nodes);
        nodes.iter().zip(entries).try_for_each(|(node, entry)| describe(self, node, entry))?;
        Ok(bag)
    }

    fn container(&mut self, class: &str) -> Term {
        let class = self.triples.iri(class);
        self.triples.blank_with(rdf::TYPE, class)
    }

    /// `rdf:li` is what the mapping asks for; the numbers keep the order and the repeats.
    fn fill(&mut self, node: &Term, items: &[Term]) {
        for item in items {
            self.triples.add(node, rdf::LI, item.clone());
        }
        self.number(node, items);
    }

    fn number(&mut self, node: &Term, items: &[Term]) {
        for (number, item) in (1_usize..).zip(items) {
            self.triples.add(node, &format!("{}{number}", rdf::NUMBERED), item.clone());
        }
    }
}
