//! A qualified value shape, or the shape of an `sh:targetWhere`, as a constraint that queries can test.

use crate::error::Error;
use crate::literal::Matching;
use crate::model::{Constraint, TermCheck};
use crate::rdf::Term;
use crate::rdf::vocab::sh;
use crate::readers::Context;
use crate::shapes::{Cause, Qualified, Rule, Shape, ShapeId, Shapes, ShapesGraph, TermTest, Unchecked};

const MAX_DEPTH: usize = 32;
/// A shape counts each time that it is reached, since the constraint holds a copy for each.
const MAX_SHAPES: usize = 2_000;
/// A broken path, list or count stops the schema from being read, here as in any other property shape.
const MUST_BE_WELL_FORMED: &str =
    "path and or xone in languageIn minCount maxCount qualifiedMinCount qualifiedMaxCount minLength maxLength";

/// What the `sh:qualifiedValueShape` of a property shape asks; `field` names it in notices.
pub(super) fn read(context: &Context<'_>, shapes: &Shapes, property: &Term, field: &str) -> Result<Constraint, Error> {
    let mut expansion =
        Expansion { context, shapes, parameter: "sh:qualifiedValueShape", field, trail: Vec::new(), count: 0 };
    let id = |node| shapes.id(node);
    let siblings: Vec<_> = ShapesGraph(context.graph).sibling_shapes(property).into_iter().filter_map(id).collect();
    let own = context.graph.objects(property, sh::QUALIFIED_VALUE_SHAPE).filter_map(id);
    let parts = own.map(|shape| expansion.qualified(&Qualified { shape, siblings: siblings.clone() }, true));
    Ok(Constraint::all(parts.collect::<Result<_, _>>()?))
}

/// What the shape of an `sh:targetWhere` asks. As in validation, a node of which that cannot be told is not selected.
pub(super) fn read_target(
    context: &Context<'_>,
    shapes: &Shapes,
    id: ShapeId,
    of_type: &str,
) -> Result<Constraint, Error> {
    Expansion { context, shapes, parameter: "sh:targetWhere", field: of_type, trail: Vec::new(), count: 0 }
        .shape(id, false)
}

struct Expansion<'a> {
    context: &'a Context<'a>,
    shapes: &'a Shapes,
    parameter: &'static str,
    /// The field or type, for notices.
    field: &'a str,
    /// The shapes that lead to the one being expanded.
    trail: Vec<ShapeId>,
    count: usize,
}

/// Each method takes `when_unknown`, which is what a test with no outcome counts as. For a field it starts out true and
/// turns at each negation, so a field loses only the values of which the validator says that they do not conform.
impl Expansion<'_> {
    fn qualified(&mut self, qualified: &Qualified, when_unknown: bool) -> Result<Constraint, Error> {
        let taken = Constraint::any(self.each(&qualified.siblings, !when_unknown)?);
        Ok(Constraint::all(vec![self.shape(qualified.shape, when_unknown)?, taken.negated()]))
    }

    fn each(&mut self, shapes: &[ShapeId], when_unknown: bool) -> Result<Vec<Constraint>, Error> {
        shapes.iter().map(|&shape| self.shape(shape, when_unknown)).collect()
    }

    fn shape(&mut self, id: ShapeId, when_unknown: bool) -> Result<Constraint, Error> {
        self.count += 1;
        if self.count > MAX_SHAPES || self.trail.len() > MAX_DEPTH {
            return Err(Error::new(format!(
                "its {} is too big: the limit is {MAX_SHAPES} shapes, nested {MAX_DEPTH} deep",
                self.parameter
            )));
        }
        if self.trail.contains(&id) {
            return Ok(self.untestable("recursion", when_unknown));
        }
        if !self.shapes[id].computed.is_empty() {
            return Ok(self.untestable("sh:values", when_unknown));
        }
        self.trail.push(id);
        let shape = &self.shapes[id];
        let (mut of_all, mut of_each) = (Vec::new(), self.each(&shape.properties, when_unknown)?);
        for rule in &shape.rules {
            let constraint = self.rule(shape, rule, when_unknown)?;
            if rule.needs_all_values() { &mut of_all } else { &mut of_each }.push(constraint);
        }
        self.trail.pop();
        of_all.push(count(shape, Constraint::all(of_each).negated(), 0, Some(0)));
        Ok(Constraint::all(of_all))
    }

    /// What the rule asks of the focus node if it needs all values, and otherwise what it asks of each value.
    fn rule(&mut self, shape: &Shape, rule: &Rule, when_unknown: bool) -> Result<Constraint, Error> {
        let check = |test| Constraint::Term(TermCheck { test, short_form: shape.short_form.clone(), when_unknown });
        Ok(match rule {
            Rule::Term(test) => check(test.clone()),
            Rule::Class(class) => Constraint::Class(self.context.stated_subclasses.from(class)?),
            Rule::Node(tested) if shape.short_form.is_some() && self.shapes[*tested].describes_short_values() => {
                self.untestable("sh:node under a graphql:uriTemplate", when_unknown)
            }
            Rule::Node(tested) => self.shape(*tested, when_unknown)?,
            Rule::Not(tested) => self.shape(*tested, !when_unknown)?.negated(),
            Rule::And(members) => Constraint::all(self.each(members, when_unknown)?),
            Rule::Or(members) => Constraint::any(self.each(members, when_unknown)?),
            Rule::Xone(members) => {
                let ways = members.iter().enumerate().map(|(index, &shape)| {
                    let siblings = [&members[..index], &members[index + 1..]].concat();
                    self.qualified(&Qualified { shape, siblings }, when_unknown)
                });
                Constraint::any(ways.collect::<Result<_, _>>()?)
            }
            Rule::MinCount(least) => count(shape, Constraint::constant(true), *least, None),
            Rule::MaxCount(most) => count(shape, Constraint::constant(true), 0, Some(*most)),
            Rule::HasValue(value) => {
                count(shape, check(TermTest::one_of(vec![value.clone()], Matching::ByValue)), 1, None)
            }
            Rule::QualifiedMin(inner, least) => count(shape, self.qualified(inner, when_unknown)?, *least, None),
            Rule::QualifiedMax(inner, most) => count(shape, self.qualified(inner, !when_unknown)?, 0, Some(*most)),
            Rule::Unchecked(Unchecked { parameter, cause: Cause::IllFormed(reason), .. })
                if MUST_BE_WELL_FORMED.split(' ').any(|name| parameter.strip_prefix("sh:") == Some(name)) =>
            {
                return Err(Error::new(format!("an {parameter} in its {} is ill-formed: {reason}", self.parameter)));
            }
            Rule::Query(rule) => self.untestable(&rule.parameter, when_unknown),
            Rule::Unchecked(unchecked) => self.untestable(&unchecked.parameter, when_unknown),
            _ => self.untestable(&format!("sh:{}", rule.parameter()), when_unknown),
        })
    }

    fn untestable(&self, what: &str, when_unknown: bool) -> Constraint {
        let kind = match self.parameter {
            "sh:targetWhere" => "a query cannot test these parts of an sh:targetWhere, so they select no instances",
            _ => "ignored parts of qualified shapes that a query cannot test",
        };
        self.context.notices.add(kind, format!("{what} in {}", self.field));
        Constraint::constant(when_unknown)
    }
}

/// The number of the shape's values that meet `matching` lies within the bounds.
fn count(shape: &Shape, matching: Constraint, min: usize, max: Option<usize>) -> Constraint {
    match &shape.path {
        _ if min == 0 && matching == Constraint::constant(false) => Constraint::constant(true),
        Some(path) => Constraint::Count { path: path.clone(), matching: Box::new(matching), min, max },
        // A node shape has one value, which is the focus node.
        None => match (min == 0, min <= 1 && max != Some(0)) {
            (false, true) => matching,
            (true, false) => matching.negated(),
            (allows_none, _) => Constraint::constant(allows_none),
        },
    }
}
