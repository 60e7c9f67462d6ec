//! A qualified value shape as a constraint that queries can test.

use std::slice;

use super::paths;
use super::shapes::{Kinds, Shapes, short};
use crate::error::Error;
use crate::literal::Comparison;
use crate::model::Constraint;
use crate::rdf::{Path, Term};
use crate::readers::Context;
use crate::readers::vocab::sh;

const MAX_DEPTH: usize = 32;
/// A shape counts each time that it is reached, since the constraint holds a copy for each.
const MAX_SHAPES: usize = 2_000;
const COMPARISONS: [(&str, Comparison); 4] = [
    (sh::MAX_EXCLUSIVE, Comparison::Less),
    (sh::MAX_INCLUSIVE, Comparison::LessOrEqual),
    (sh::MIN_EXCLUSIVE, Comparison::Greater),
    (sh::MIN_INCLUSIVE, Comparison::GreaterOrEqual),
];
const UNTESTABLE: [&str; 5] = [sh::DISJOINT, sh::EQUALS, sh::LESS_THAN, sh::LESS_THAN_OR_EQUALS, sh::SPARQL];
const UNTESTABLE_FLAGS: [&str; 2] = [sh::CLOSED, sh::UNIQUE_LANG];

/// What the `sh:qualifiedValueShape` of a property shape asks; `field` names it in notices.
pub(super) fn read<'a>(context: &'a Context<'a>, property: &'a Term, field: &str) -> Result<Constraint, Error> {
    Reader { context, shapes: Shapes(context.graph), field, trail: Vec::new(), count: 0 }.qualified(property, true)
}

struct Reader<'a, 'f> {
    context: &'a Context<'a>,
    shapes: Shapes<'a>,
    field: &'f str,
    trail: Vec<&'a Term>,
    count: usize,
}

/// Each method takes `wanted`, which is false under an odd number of negations. What cannot be tested counts as
/// `wanted`, so that it never costs the field a value.
impl<'a> Reader<'a, '_> {
    fn qualified(&mut self, property: &'a Term, wanted: bool) -> Result<Constraint, Error> {
        let own = self.shapes.values(&[property], sh::QUALIFIED_VALUE_SHAPE);
        let mut parts = self.each(own.iter().copied(), wanted)?;
        if self.shapes.flag(property, sh::QUALIFIED_VALUE_SHAPES_DISJOINT) {
            let parents: Vec<&Term> = self.shapes.0.subjects(sh::PROPERTY, property).collect();
            let siblings: Vec<&Term> = self.shapes.values(&parents, sh::PROPERTY).into_iter().collect();
            let others = &self.shapes.values(&siblings, sh::QUALIFIED_VALUE_SHAPE) - &own;
            parts.push(not(any(self.each(others, !wanted)?)));
        }
        Ok(all(parts))
    }

    fn each(&mut self, shapes: impl IntoIterator<Item = &'a Term>, wanted: bool) -> Result<Vec<Constraint>, Error> {
        shapes.into_iter().map(|shape| self.shape(shape, wanted)).collect()
    }

    fn shape(&mut self, shape: &'a Term, wanted: bool) -> Result<Constraint, Error> {
        self.count += 1;
        if self.count > MAX_SHAPES || self.trail.len() > MAX_DEPTH {
            return Err(Error::new(format!(
                "its sh:qualifiedValueShape is too big: the limit is {MAX_SHAPES} shapes, nested {MAX_DEPTH} deep"
            )));
        }
        if !self.shapes.is_active(shape) {
            return Ok(constant(true));
        }
        if self.trail.contains(&shape) {
            return Ok(self.untestable("recursion", wanted));
        }
        self.trail.push(shape);
        let constraint = match paths::read(self.shapes, shape)? {
            Some((path, _)) => self.property(shape, &path, wanted),
            None if self.shapes.0.subjects(sh::PROPERTY, shape).next().is_some() => {
                Ok(self.untestable("a property shape with no sh:path", wanted))
            }
            None => self.node(shape, wanted),
        };
        self.trail.pop();
        constraint
    }

    fn untestable(&self, what: &str, wanted: bool) -> Constraint {
        let kind = "ignored parts of qualified shapes that a query cannot test";
        self.context.notices.add(kind, format!("{what} in {}", self.field));
        constant(wanted)
    }

    fn node(&mut self, shape: &'a Term, wanted: bool) -> Result<Constraint, Error> {
        let required = self.shapes.values(&[shape], sh::HAS_VALUE).into_iter().map(one_of);
        Ok(all(required.chain([self.value(shape, wanted)?]).collect()))
    }

    fn property(&mut self, shape: &'a Term, path: &Path, wanted: bool) -> Result<Constraint, Error> {
        let count = |matching, min, max| match (min, max) {
            (0, None) => constant(true),
            _ if min == 0 && matching == constant(false) => constant(true),
            _ => Constraint::Count { path: path.clone(), matching: Box::new(matching), min, max },
        };
        let (min, max) = self.bounds(shape, sh::MIN_COUNT, sh::MAX_COUNT)?;
        let mut parts = vec![count(constant(true), min, max), count(not(self.value(shape, wanted)?), 0, Some(0))];
        parts
            .extend(self.shapes.values(&[shape], sh::HAS_VALUE).into_iter().map(|value| count(one_of(value), 1, None)));
        if self.shapes.has(shape, sh::QUALIFIED_VALUE_SHAPE) {
            let (min, max) = self.bounds(shape, sh::QUALIFIED_MIN_COUNT, sh::QUALIFIED_MAX_COUNT)?;
            parts.push(count(self.qualified(shape, wanted == (min > 0))?, min, max));
        }
        Ok(all(parts))
    }

    fn bounds(&self, shape: &Term, lower: &str, upper: &str) -> Result<(u64, Option<u64>), Error> {
        let min = self.shapes.numbers(&[shape], lower)?.into_iter().max().unwrap_or(0);
        Ok((min, self.shapes.numbers(&[shape], upper)?.into_iter().min()))
    }

    /// What the shape asks of each value.
    fn value(&mut self, shape: &'a Term, wanted: bool) -> Result<Constraint, Error> {
        let shapes = self.shapes;
        let values = |predicate| shapes.values(&[shape], predicate);
        let mut parts = self.term_tests(shape)?;
        parts.extend(self.each(values(sh::NODE).into_iter().chain(values(sh::PROPERTY)), wanted)?);
        parts.extend(self.each(shapes.members(&[shape], &[sh::AND])?, wanted)?);
        parts.extend(self.each(values(sh::NOT), !wanted)?.into_iter().map(not));
        for head in values(sh::OR) {
            parts.push(any(self.each(shapes.list(head, sh::OR)?, wanted)?));
        }
        for head in values(sh::XONE) {
            parts.push(self.exactly_one(&shapes.list(head, sh::XONE)?, wanted)?);
        }
        let untestable = UNTESTABLE.into_iter().filter(|predicate| shapes.has(shape, predicate));
        for predicate in untestable.chain(UNTESTABLE_FLAGS.into_iter().filter(|flag| shapes.flag(shape, flag))) {
            parts.push(self.untestable(&short(predicate), wanted));
        }
        Ok(all(parts))
    }

    fn exactly_one(&mut self, members: &[&'a Term], wanted: bool) -> Result<Constraint, Error> {
        let mut ways = Vec::new();
        for (index, member) in members.iter().enumerate() {
            let others = members[..index].iter().chain(&members[index + 1..]).copied();
            ways.push(all(vec![self.shape(member, wanted)?, not(any(self.each(others, !wanted)?))]));
        }
        Ok(any(ways))
    }

    /// The constraints that name no other shape.
    fn term_tests(&self, shape: &'a Term) -> Result<Vec<Constraint>, Error> {
        let (shapes, shape) = (self.shapes, slice::from_ref(&shape));
        let mut parts = Vec::new();
        for class in shapes.iris(shape, sh::CLASS) {
            parts.push(Constraint::Class(self.context.ontology.hierarchy.narrower.from(class)?));
        }
        parts.extend(shapes.iris(shape, sh::DATATYPE).into_iter().cloned().map(Constraint::Datatype));
        parts.extend(Kinds::of(shapes, shape).map(|Kinds { iri, blank, literal }| Constraint::Kind {
            iri,
            blank,
            literal,
        }));
        parts.extend(
            shapes.allowed_values(shape[0])?.map(|values| Constraint::OneOf(values.into_iter().cloned().collect())),
        );
        for pattern in shapes.values(shape, sh::PATTERN).into_iter().filter(|pattern| pattern.is_literal()) {
            let flags = shapes.text(shape, sh::FLAGS).unwrap_or_default().to_owned();
            parts.push(Constraint::Pattern { pattern: pattern.text().to_owned(), flags });
        }
        for head in shapes.values(shape, sh::LANGUAGE_IN) {
            let tags = shapes.list(head, sh::LANGUAGE_IN)?.into_iter().filter(|tag| tag.is_literal());
            parts.push(Constraint::LanguageIn(tags.map(|tag| tag.text().to_owned()).collect()));
        }
        for (predicate, comparison) in COMPARISONS {
            let bounds = shapes.values(shape, predicate).into_iter().filter(|bound| bound.is_literal());
            parts.extend(bounds.map(|bound| Constraint::Compare(comparison, bound.clone())));
        }
        let (min, max) = self.bounds(shape[0], sh::MIN_LENGTH, sh::MAX_LENGTH)?;
        parts.extend((min > 0 || max.is_some()).then_some(Constraint::Length { min, max }));
        Ok(parts)
    }
}

fn constant(holds: bool) -> Constraint {
    if holds { Constraint::All(Vec::new()) } else { Constraint::Any(Vec::new()) }
}

/// A blank node of the shapes is never one of the data.
fn one_of(value: &Term) -> Constraint {
    if value.is_blank() { constant(false) } else { Constraint::OneOf(vec![value.clone()]) }
}

fn not(constraint: Constraint) -> Constraint {
    match constraint {
        Constraint::Not(inner) => *inner,
        Constraint::All(parts) if parts.is_empty() => constant(false),
        Constraint::Any(parts) if parts.is_empty() => constant(true),
        other => Constraint::Not(Box::new(other)),
    }
}

fn all(parts: Vec<Constraint>) -> Constraint {
    let flat = parts.into_iter().flat_map(|part| if let Constraint::All(inner) = part { inner } else { vec![part] });
    joined(flat.collect(), Constraint::All, constant(false))
}

pub(super) fn any(parts: Vec<Constraint>) -> Constraint {
    let flat = parts.into_iter().flat_map(|part| if let Constraint::Any(inner) = part { inner } else { vec![part] });
    joined(flat.collect(), Constraint::Any, constant(true))
}

/// Sorted, since the parts come in the order of blank labels. One that is `decisive` stands for them all.
fn joined(mut parts: Vec<Constraint>, join: fn(Vec<Constraint>) -> Constraint, decisive: Constraint) -> Constraint {
    parts.sort_unstable();
    parts.dedup();
    if parts.contains(&decisive) { decisive } else { <[_; 1]>::try_from(parts).map_or_else(join, |[only]| only) }
}

pub(super) fn always_holds(constraint: &Constraint) -> bool {
    *constraint == constant(true)
}
