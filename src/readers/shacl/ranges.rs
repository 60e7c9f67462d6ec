//! The range of a field, from all that its property shapes ask of a value.

use std::collections::BTreeSet;

use super::FieldReader;
use super::leaves::bind;
use crate::error::Error;
use crate::literal::Scalar;
use crate::model::{Leaf, Source, Template};
use crate::rdf::vocab::{dash, graphql, sh};
use crate::rdf::{Term, TermSet};
use crate::readers::draft::{Candidate, Declaration, Ranges, Union};
use crate::readers::naming::{Name, split};
use crate::readers::ontology::holds_everything;
use crate::shapes::Kinds;

/// A nested shape's name holds those of all the shapes around it. Past this length, it gives `_Node`.
const LONGEST_NESTED_NAME: usize = 200;
/// The most shapes that the range of one field may be spread over.
const MOST_PARTS: usize = 100_000;

/// The field whose range is sought.
pub(super) struct FieldSite<'s> {
    pub owner: usize,
    pub name: &'s Name,
    pub template: Option<&'s Template>,
    /// False where shapes are read one by one, in the order of their blank labels, which must not number types.
    pub may_nest: bool,
}

/// The shapes that a value must meet all of.
struct Conjunction<'a> {
    /// Those that only constrain it.
    parts: Vec<&'a Term>,
    /// The candidates of those that are types.
    types: BTreeSet<usize>,
}

impl<'a> FieldReader<'a> {
    /// The result is empty where the shapes state no range.
    pub(super) fn ranges(&mut self, starts: &[&'a Term], site: &FieldSite<'_>) -> Result<Ranges, Error> {
        let mut parts_seen = 0;
        let conjunction = self.conjunction(starts, &mut parts_seen)?;
        if let Some(ranges) = self.stated_range(&conjunction, site)? {
            return Ok(ranges);
        }
        let (mut stated, mut vague) = (Vec::new(), Vec::new());
        for predicate in [sh::OR, sh::XONE] {
            for head in self.shapes.values(&conjunction.parts, predicate) {
                let list = self.shapes.list_under(predicate, head)?;
                if !list.is_empty() {
                    let (ranges, is_stated) = self.alternatives(list, &conjunction, site, &mut parts_seen)?;
                    if is_stated { &mut stated } else { &mut vague }.push(ranges);
                }
            }
        }
        // A value meets every list, so one that names no range takes nothing from one that does.
        let lists = if stated.is_empty() { vague } else { stated };
        if !lists.is_empty() {
            return Ok(lists.into_iter().collect());
        }
        self.nest(&conjunction.parts, site)?.map_or_else(|| self.range_by_kind(&conjunction.parts, site), Ok)
    }

    /// The ranges of one list, and whether each of its alternatives names its own.
    /// Alternatives go on a work list, since they may nest deeply or run in cycles.
    fn alternatives(
        &self,
        mut pending: Vec<&'a Term>,
        conjunction: &Conjunction<'a>,
        site: &FieldSite<'_>,
        parts_seen: &mut usize,
    ) -> Result<(Ranges, bool), Error> {
        let is_about_fields = |part: &&Term| self.types.with_fields.contains(*part) || self.shapes.has(part, sh::PATH);
        let mut is_stated = true;
        let mut ranges = Ranges { union: Some(Union::OfShapes), ..Ranges::default() };
        let mut seen = TermSet::default();
        while let Some(alternative) = pending.pop() {
            if !seen.insert(alternative.clone()) {
                continue;
            }
            let inner = self.conjunction(&[alternative], parts_seen)?;
            let alternatives = self.shapes.members(&inner.parts, &[sh::OR, sh::XONE])?;
            match self.stated_range(&inner, site)? {
                Some(stated) => ranges.add(stated),
                None if !alternatives.is_empty() => pending.extend(alternatives),
                None if inner.parts.iter().any(is_about_fields) => (ranges.unshaped, is_stated) = (true, false),
                None => {
                    is_stated = false;
                    // An alternative that names no range is of the kind that all values are.
                    let parts = [&inner.parts[..], &conjunction.parts].concat();
                    let by_kind = self.range_by_kind(&parts, site)?;
                    ranges.add(if by_kind.is_empty() { Ranges::of_leaf(Leaf::plain(Scalar::String)) } else { by_kind });
                }
            }
        }
        Ok((ranges, is_stated))
    }

    fn conjunction(&self, starts: &[&'a Term], parts_seen: &mut usize) -> Result<Conjunction<'a>, Error> {
        let mut conjunction = Conjunction { parts: Vec::new(), types: BTreeSet::new() };
        let (mut pending, mut seen) = (starts.to_vec(), TermSet::default());
        while let Some(shape) = pending.pop() {
            *parts_seen += 1;
            if *parts_seen > MOST_PARTS {
                return Err(Error::new(format!("its range is spread over more than {MOST_PARTS} shapes")));
            }
            let is_enum = self.shapes.has(shape, sh::IN) && !self.types.with_fields.contains(shape);
            match self.types.of_shape.get(shape) {
                _ if !seen.insert(shape.clone()) => {}
                Some(candidates) if !is_enum => conjunction.types.extend(candidates),
                _ => {
                    conjunction.parts.push(shape);
                    pending.extend(self.shapes.values(&[shape], sh::NODE));
                    // The members with a path constrain a value's own fields, and not the value.
                    let conjoined = self.shapes.members(&[shape], &[sh::AND])?;
                    pending.extend(conjoined.into_iter().filter(|part| !self.shapes.has(part, sh::PATH)));
                    let is_enum_class =
                        |class: &&Term| self.shapes.has(class, sh::IN) && !self.types.of_shape.contains_key(class);
                    pending.extend(self.shapes.iris(&[shape], sh::CLASS).into_iter().filter(is_enum_class));
                }
            }
        }
        Ok(conjunction)
    }

    /// The range that `sh:in` gives, or else a datatype, or else `sh:class`, or else `sh:node`.
    fn stated_range(&self, conjunction: &Conjunction<'a>, site: &FieldSite<'_>) -> Result<Option<Ranges>, Error> {
        let Conjunction { parts, types } = conjunction;
        if let Some(ranges) = self.leaves.enumeration(parts, site.template)?.or_else(|| self.leaves.scalar(parts)) {
            return self.finish_leaves(ranges, parts, site).map(Some);
        }
        let mut classes = self.shapes.iris(parts, sh::CLASS);
        classes.extend(parts.iter().filter_map(|part| self.shapes.typed_class(part)));
        let mut ranges = Ranges::default();
        for class in classes.iter().filter(|class| !holds_everything(class)) {
            let of_class = self.draft.candidates_of(class);
            ranges.candidates.extend(of_class.iter().find(|candidate| types.contains(candidate)).or(of_class.first()));
        }
        if ranges.candidates.is_empty() {
            ranges.candidates.clone_from(types);
        }
        ranges.add(self.listed_classes(parts)?);
        let is_described = |&candidate: &usize| {
            self.types.sources[candidate].iter().any(|shape| !self.context.graph.about(shape).is_empty())
        };
        if site.template.is_some() && classes.is_empty() && !types.is_empty() && !types.iter().any(is_described) {
            // Nothing is known of the shape, so the template's short value is all that there is to show.
            return self.finish_leaves(Ranges::of_leaf(Leaf::plain(Scalar::String)), parts, site).map(Some);
        }
        if ranges.is_empty() && !classes.is_empty() {
            let is_any = classes.iter().all(|class| holds_everything(class));
            return Ok(Some(Ranges { any_node: is_any, unshaped: !is_any, ..Ranges::default() }));
        }
        Ok((!ranges.is_empty()).then_some(ranges))
    }

    /// `sh:class ( A B )` is how SHACL 1.2 writes alternatives.
    fn listed_classes(&self, parts: &[&Term]) -> Result<Ranges, Error> {
        let mut ranges = Ranges::default();
        let values = self.shapes.values(parts, sh::CLASS);
        for head in values.into_iter().filter(|value| value.is_blank() && self.shapes.is_list(value)) {
            for class in self.shapes.list_under(sh::CLASS, head)? {
                let candidate = self.draft.candidates_of(class).first();
                ranges.candidates.extend(candidate);
                ranges.unshaped |= candidate.is_none();
                ranges.union = Some(Union::OfShapes);
            }
        }
        Ok(ranges)
    }

    fn range_by_kind(&self, parts: &[&Term], site: &FieldSite<'_>) -> Result<Ranges, Error> {
        let has_template =
            site.template.is_some() || parts.iter().any(|part| self.shapes.has(part, graphql::URI_TEMPLATE));
        let leaf = match self.shapes.kinds(parts) {
            Some(Kinds { iri: true, blank: false, literal: false }) => {
                Leaf { holds_iris: true, ..Leaf::plain(Scalar::Id) }
            }
            Some(Kinds { literal: false, .. }) if !has_template => return Ok(Ranges::any_node()),
            None if !has_template && !self.is_id(parts) => return Ok(Ranges::default()),
            _ => Leaf::plain(Scalar::String),
        };
        self.finish_leaves(Ranges::of_leaf(leaf), parts, site)
    }

    fn is_id(&self, parts: &[&Term]) -> bool {
        parts.iter().any(|part| self.shapes.flag(part, graphql::IS_ID_FIELD))
    }

    /// Applies `graphql:isIDField` and the template, which an enum's members already have applied.
    fn finish_leaves(&self, mut ranges: Ranges, parts: &[&Term], site: &FieldSite<'_>) -> Result<Ranges, Error> {
        let of_parts = self.shapes.template(parts)?;
        for range in ranges.leaves.iter_mut().filter(|range| range.members.is_empty()) {
            range.leaf.template =
                site.template.or(of_parts.as_ref()).map(|template| bind(template, site.name)).transpose()?;
            if self.is_id(parts) {
                (range.leaf.scalar, range.leaf.scale, range.leaf_type) = (Scalar::Id, None, None);
                range.leaf.is_key = self.context.options.clients.federation;
            }
        }
        Ok(ranges)
    }

    /// The types of the annotations of a field's statements. `None` if its shapes ask for no annotations.
    pub(super) fn reifiers(
        &mut self,
        field: &Declaration,
        properties: &[&'a Term],
        site: &FieldSite<'_>,
    ) -> Result<Option<BTreeSet<usize>>, Error> {
        let parameters = [sh::REIFIER_SHAPE, dash::REIFIABLE_BY].into_iter();
        let shapes: Vec<&Term> = parameters.flat_map(|parameter| self.shapes.values(properties, parameter)).collect();
        if shapes.is_empty() {
            return Ok(None);
        }
        if !matches!(&field.source, Source::Path(path) if path.is_one_hop()) {
            let kind = "these fields get no _statements, since no one statement gives each of their values";
            self.context.notices.add(kind, &site.name.local);
            return Ok(None);
        }
        let Conjunction { mut parts, types } = self.conjunction(&shapes, &mut 0)?;
        parts.retain(|shape| types.is_empty() && self.types.with_fields.contains(shape));
        let name = Name { local: format!("{}_Annotation", site.name.local), ..site.name.clone() };
        let nested = self.nested_type(parts, &FieldSite { name: &name, ..*site })?;
        Ok(Some(nested.map_or(types, |ranges| ranges.candidates)))
    }

    /// Makes a type `<Type>_<field>` of the blank shapes with fields that stand inside a property shape.
    fn nest(&mut self, parts: &[&'a Term], site: &FieldSite<'_>) -> Result<Option<Ranges>, Error> {
        let is_nested =
            |shape: &&Term| self.types.with_fields.contains(shape) && self.shapes.is_object(sh::NODE, shape);
        self.nested_type(parts.iter().copied().filter(is_nested).collect(), site)
    }

    fn nested_type(&mut self, nested: Vec<&'a Term>, site: &FieldSite<'_>) -> Result<Option<Ranges>, Error> {
        if nested.is_empty() {
            return Ok(None);
        }
        let known = nested.iter().filter_map(|shape| self.nested.get(shape)).min().copied();
        let owner = &self.draft.candidates[site.owner];
        let local = format!("{}_{}", owner.name.local, site.name.local);
        let candidate = match known {
            Some(known) => known,
            None if !site.may_nest || local.len() > LONGEST_NESTED_NAME => return Ok(Some(Ranges::any_node())),
            None => {
                let class = Term::iri(format!("{}{local}", split(owner.class.text()).0));
                let candidate = Candidate {
                    visibility: owner.visibility,
                    is_nested: true,
                    template: self.shapes.template(&nested)?,
                    shapes: nested.iter().copied().cloned().collect(),
                    ..Candidate::new(Name::derived(local, &class), &class, self.context.describer.describe(&nested))
                };
                self.types.sources.push(candidate.shapes.clone());
                let candidate = self.draft.add_candidate(candidate);
                self.nested.extend(nested.into_iter().map(|shape| (shape.clone(), candidate)));
                candidate
            }
        };
        Ok(Some(Ranges { candidates: BTreeSet::from([candidate]), ..Ranges::default() }))
    }
}
