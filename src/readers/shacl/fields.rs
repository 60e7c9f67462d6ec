//! The fields of one type, from the property shapes of its node shapes.

use std::collections::BTreeMap;

use heck::ToLowerCamelCase;

use super::ranges::FieldSite;
use super::{FieldReader, paths, qualifiers};
use crate::error::Error;
use crate::literal::Scalar;
use crate::model::{Cardinality, Constraint, Leaf, Source};
use crate::rdf::vocab::{graphql, owl, rdfs, sh};
use crate::rdf::{Path, Step, Term, TermSet};
use crate::readers::Context;
use crate::readers::describe::Describer;
use crate::readers::draft::{Declaration, Ranges};
use crate::readers::naming::{Kind, Name, legal, local_name, without_accents};
use crate::shapes::ValueSource;

const ID_KEY: &str = "@id";

/// The least and the greatest number of a field's values.
type Counts = (usize, Option<usize>);

/// The property shapes that have one path and name, and so are one field.
struct FieldShapes<'a> {
    name: Name,
    /// Those that all of the type's objects must meet.
    shapes: Vec<&'a Term>,
    /// Those that stand under an `sh:or` or `sh:xone` of the node shape, and so bind only some objects.
    optional: Vec<&'a Term>,
}

impl<'a> FieldReader<'a> {
    pub(super) fn declare_fields(&mut self, owner: usize) -> Result<(), Error> {
        let class = self.draft.candidates[owner].class.clone();
        let mut groups: BTreeMap<(String, Source), FieldShapes<'a>> = BTreeMap::new();
        for (node_shape, property, is_optional) in self.property_shapes(owner)? {
            if self.shapes.text(&[property], graphql::NAME) == Some(ID_KEY) {
                self.draft.candidates[owner].shows_id = true;
                continue;
            }
            let identified = self.identify(property, if node_shape.is_iri() { &node_shape } else { &class });
            let (name, source) = identified.map_err(|error| error.at(self.shapes.place(property)))?;
            let key = (self.context.namer.first_choice(&name, Kind::Field), source);
            let new_group = || FieldShapes { name: name.clone(), shapes: Vec::new(), optional: Vec::new() };
            let group = groups.entry(key).or_insert_with(new_group);
            if (!name.is_given, &name) < (!group.name.is_given, &group.name) {
                group.name = name;
            }
            if is_optional { &mut group.optional } else { &mut group.shapes }.push(property);
        }
        let bound: Vec<Source> =
            groups.iter().filter(|(_, group)| !group.shapes.is_empty()).map(|(key, _)| key.1.clone()).collect();
        for ((_, source), group) in groups {
            let Some(&example) = group.shapes.first().or(group.optional.first().filter(|_| !bound.contains(&source)))
            else {
                continue;
            };
            let declared = self.declare(owner, source, &group).map_err(|error| error.at(self.shapes.place(example)))?;
            self.draft.declarations.extend(declared);
        }
        Ok(())
    }

    /// Triples of a node shape, a property shape that it holds, and whether that binds only some objects.
    fn property_shapes(&self, owner: usize) -> Result<Vec<(Term, &'a Term, bool)>, Error> {
        let shapes = self.shapes;
        let mut node_shapes = TermSet::default();
        for source in &self.types.sources[owner] {
            node_shapes.extend(self.types.includes.from(source)?);
        }
        // A property shape may target a class by itself.
        let class = &self.draft.candidates[owner].class;
        let mut found = Vec::new();
        if self.draft.candidates_of(class).first() == Some(&owner) {
            let loose = shapes.0.subjects(sh::TARGET_CLASS, class).filter(|shape| shapes.has(shape, sh::PATH));
            found.extend(loose.map(|property| (class.clone(), property, false)));
        }
        for holder in node_shapes.iter().filter(|shape| !shapes.has(shape, sh::PATH)) {
            let at_holder = |error: Error| error.at(shapes.place(holder));
            let mut conjoined = shapes.members(&[holder], &[sh::AND]).map_err(at_holder)?;
            conjoined.retain(|member| shapes.has(member, sh::PATH));
            let own = shapes.values(&[holder], sh::PROPERTY).into_iter().chain(conjoined);
            found.extend(own.map(|property| (holder.clone(), property, false)));
            let optional = self.alternative_property_shapes(holder).map_err(at_holder)?;
            found.extend(optional.into_iter().map(|property| (holder.clone(), property, true)));
        }
        for (holder, ..) in found.extract_if(.., |(holder, property, _)| self.is_dangling(holder, property)) {
            let kind = "left out property shapes that these shapes list but no file defines";
            self.context.notices.add(kind, local_name(&holder));
        }
        found.retain(|&(_, property, _)| {
            shapes.is_active(property)
                && shapes.typing_class(property).is_none()
                && !self.types.listings.is_private(property)
        });
        Ok(found)
    }

    /// A bare IRI can stand for a predicate, but not one that is spelt as a part of its node shape.
    fn is_dangling(&self, node_shape: &Term, property: &Term) -> bool {
        let is_part = property.text().strip_prefix(node_shape.text()).is_some_and(|rest| rest.starts_with('/'));
        property.is_iri() && is_part && self.context.graph.about(property).is_empty()
    }

    fn alternative_property_shapes(&self, node_shape: &Term) -> Result<Vec<&'a Term>, Error> {
        let mut pending = self.shapes.members(&[node_shape], &[sh::OR, sh::XONE])?;
        let (mut found, mut seen) = (Vec::new(), TermSet::default());
        while let Some(shape) = pending.pop() {
            if self.shapes.has(shape, sh::PATH) {
                found.push(shape);
            } else if shape.is_blank() && seen.insert(shape.clone()) {
                pending.extend(self.shapes.members(&[shape], &[sh::OR, sh::XONE, sh::AND])?);
                let properties = self.shapes.0.objects(shape, sh::PROPERTY);
                pending.extend(properties.filter(|property| self.shapes.has(property, sh::PATH)));
            }
        }
        Ok(found)
    }

    /// The name of a property shape, and where its values come from. `holder` is its node shape, or else its class.
    fn identify(&self, property: &'a Term, holder: &Term) -> Result<(Name, Source), Error> {
        let shapes = self.shapes;
        let ill_formed = |reason| Error::new(format!("its sh:path is ill-formed: {reason}"));
        let (iri, derived, source) = match shapes.value_source(property, Some(holder)).map_err(ill_formed)? {
            ValueSource::Along(written) => {
                let (path, spelt) = (written.path(), paths::name(&written));
                let is_predicate = path.as_step().is_some_and(|step| !step.inverse);
                let derived = if is_predicate { spelt } else { self.complex_name(property).unwrap_or(spelt) };
                (path.steps().first().map_or(property, |step| &step.predicate).clone(), derived, Source::of_path(path))
            }
            ValueSource::OwnIri | ValueSource::FocusNode => {
                let nameless =
                    || Error::new("no name can be found for this property shape").hint("give it a graphql:name");
                let iri = shapes.implied_predicate(property, Some(holder)).ok_or_else(nameless)?;
                (iri.clone(), local_name(&iri), Source::OwnIri)
            }
        };
        let local = shapes.stated_name(property).map_or(derived, str::to_owned);
        Ok((Name { local, iri, is_given: shapes.text(&[property], graphql::NAME).is_some() }, source))
    }

    /// `sh:name` in camel case, else the shape's own local name if that was written to be one.
    fn complex_name(&self, property: &Term) -> Option<String> {
        // `--lang` chooses descriptions, and must not change names.
        let label = Describer::new(self.context.graph, &[]).pick(self.context.graph.objects(property, sh::NAME));
        let label = label.map(|label| without_accents(&label).to_lower_camel_case());
        let own = || property.is_iri().then(|| local_name(property)).filter(|local| legal(local) == *local);
        label.filter(|label| label.contains(|character: char| character.is_ascii_alphanumeric())).or_else(own)
    }

    /// `None` if `sh:maxCount 0` removes the field.
    fn declare(&mut self, owner: usize, source: Source, group: &FieldShapes<'a>) -> Result<Option<Declaration>, Error> {
        let Context { graph, ontology, describer, .. } = self.context;
        let all = if group.shapes.is_empty() { &group.optional } else { &group.shapes };
        let step = match &source {
            Source::Path(path) if *path == Path::members() => Some(Step::forward(Term::iri(rdfs::MEMBER))),
            Source::Path(path) => path.as_step().cloned(),
            _ => None,
        };
        let source =
            step.as_ref().map(|step| ontology.properties.path(step)).transpose()?.map_or(source, Source::of_path);
        let predicate = step.as_ref().and_then(|Step { predicate, inverse }| (!inverse).then(|| predicate.clone()));

        let mut declaration = Declaration::new(group.name.clone(), source, step);
        declaration.computed = all.iter().flat_map(|property| self.computations.of(property)).collect();
        if !matches!(declaration.source, Source::Path(_)) && !std::mem::take(&mut declaration.computed).is_empty() {
            let kind = "ignored sh:values on fields that show an RDF list or a part of the IRI";
            self.context.notices.add(kind, &group.name.local);
        }
        if let Source::Path(path) = &declaration.source
            && predicate.is_none()
            && let Some(query) = all.iter().find_map(|property| self.computations.along(property, path))
        {
            declaration.computed.push([query.clone(), query]);
        }
        let template = self.shapes.template(all)?;
        let site = FieldSite { owner, name: &group.name, template: template.as_ref(), may_nest: true };
        let (min, max) = if group.shapes.is_empty() {
            self.fill_optional(&mut declaration, all, &site)?
        } else {
            self.fill(&mut declaration, all, &site)?
        };
        let is_functional =
            predicate.as_ref().is_some_and(|predicate| graph.has_type(predicate, owl::FUNCTIONAL_PROPERTY));
        let is_translated =
            self.context.options.one_language && all.iter().any(|shape| self.shapes.flag(shape, sh::UNIQUE_LANG));
        declaration.cardinality = match max {
            Some(0) => return Ok(None),
            _ if max != Some(1) && !is_functional && !is_translated => Cardinality::List,
            _ if min > 0 => Cardinality::Required,
            _ => Cardinality::Optional,
        };
        declaration.reifiers = self.reifiers(&declaration, all, &site)?;
        declaration.owners.insert(owner);
        declaration.has_template = template.is_some();
        declaration.description = describer.describe_shapes(all, predicate.as_ref());
        let orders =
            self.shapes.values(all, sh::ORDER).into_iter().filter_map(|order| order.text().trim().parse::<f64>().ok());
        declaration.order = orders.filter(|order| order.is_finite()).min_by(f64::total_cmp);
        Ok(Some(declaration))
    }

    /// Gives the declaration its ranges and qualifier.
    fn fill(&mut self, field: &mut Declaration, all: &[&'a Term], site: &FieldSite<'_>) -> Result<Counts, Error> {
        let shapes = self.shapes;
        let mut strict = all.to_vec();
        strict
            .retain(|shape| self.context.graph.objects(shape, sh::SEVERITY).all(|severity| severity.is(sh::VIOLATION)));
        let least = |predicate| Ok::<_, Error>(shapes.numbers(&strict, predicate)?.into_iter().max().unwrap_or(0));
        let most = shapes.numbers(all, sh::MAX_COUNT)?.into_iter().min();
        let label = format!("{}.{}", self.draft.candidates[site.owner].name.local, site.name.local);
        let qualified: Vec<&Term> =
            all.iter().copied().filter(|shape| shapes.has(shape, sh::QUALIFIED_VALUE_SHAPE)).collect();
        if qualified.len() < all.len() {
            if !qualified.is_empty() {
                let kind = "merged qualified shapes into the field for all values of their path (a graphql:name keeps one apart)";
                self.context.notices.add(kind, label);
            }
            field.ranges = self.ranges(all, site)?;
            if field.ranges.is_empty() && !qualified.is_empty() {
                field.ranges = self.qualified_ranges(&qualified, site)?;
            }
            return Ok((least(sh::MIN_COUNT)?.max(least(sh::QUALIFIED_MIN_COUNT)?), most));
        }

        let constraints: Vec<Constraint> = qualified
            .iter()
            .map(|shape| qualifiers::read(self.context, &self.selecting, shape, &label))
            .collect::<Result<_, _>>()?;
        let mut most_each: BTreeMap<&Constraint, usize> = BTreeMap::new();
        for (constraint, shape) in constraints.iter().zip(&qualified) {
            let own = shapes.numbers(&[shape], sh::QUALIFIED_MAX_COUNT)?.into_iter().min().unwrap_or(usize::MAX);
            most_each.entry(constraint).and_modify(|most| *most = own.min(*most)).or_insert(own);
        }
        let most = most_each.into_values().fold(0, usize::saturating_add).min(most.unwrap_or(usize::MAX));
        field.qualifier =
            Some(Constraint::any(constraints)).filter(|constraint| *constraint != Constraint::constant(true));
        field.ranges = self.qualified_ranges(&qualified, site)?;
        Ok((least(sh::QUALIFIED_MIN_COUNT)?, Some(most)))
    }

    /// The range of each qualified shape, or where that has none, of the property shape around it.
    fn qualified_ranges(&mut self, qualified: &[&'a Term], site: &FieldSite<'_>) -> Result<Ranges, Error> {
        let mut all = Ranges::default();
        let outer = self.ranges(qualified, site)?;
        for &property in qualified {
            let inner: Vec<&Term> = self.shapes.values(&[property], sh::QUALIFIED_VALUE_SHAPE).into_iter().collect();
            let ranges = self.ranges(&inner, &FieldSite { may_nest: false, ..*site })?;
            let has_fields =
                inner.iter().any(|shape| self.shapes.has(shape, sh::PROPERTY) || self.shapes.has(shape, sh::PATH));
            let is_any_link = ranges.has_links() && ranges.candidates.is_empty() && ranges.leaves.is_empty();
            all.add(if (ranges.is_empty() && !outer.is_empty()) || (is_any_link && outer.has_links()) {
                outer.clone()
            } else if !ranges.is_empty() {
                ranges
            } else if has_fields {
                Ranges::any_node()
            } else {
                Ranges::of_leaf(Leaf::plain(Scalar::String))
            });
        }
        Ok(all)
    }

    /// As `fill`, for shapes that bind only some objects: the field has to hold what any of them allows.
    fn fill_optional(
        &mut self,
        field: &mut Declaration,
        all: &[&'a Term],
        site: &FieldSite<'_>,
    ) -> Result<Counts, Error> {
        let mut most = Some(1);
        for &shape in all {
            if self.shapes.numbers(&[shape], sh::MAX_COUNT)?.into_iter().all(|count| count > 1) {
                most = None;
            }
            let mut ranges = self.ranges(&[shape], &FieldSite { may_nest: false, ..*site })?;
            for range in ranges.leaves.iter_mut().filter(|range| !range.members.is_empty()) {
                range.leaf.allowed = range.members.drain(..).map(|(_, term)| term).collect();
                range.leaf_type = None;
            }
            field.ranges.add(ranges);
        }
        Ok((0, most))
    }
}
