//! Compiled shapes: plain data.

use std::ops::Index;
use std::sync::Arc;

use indexmap::IndexSet;

use super::query::ShapeQuery;
use super::term_test::{ShortForm, TermTest, Tester};
use super::unchecked::Unchecked;
use crate::literal::Matching;
use crate::rdf::{Graph, Path, Step, Term, TermSet};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ShapeId(pub usize);

/// The shapes that were asked for, and those that they refer to.
pub(crate) struct Shapes {
    pub all: Vec<Shape>,
    /// By [`ShapeId`].
    pub nodes: IndexSet<Term>,
    pub matching: Matching,
    /// The shapes graph's own `rdfs:subClassOf` statements, which count beside those of the data.
    pub hierarchy: Graph,
    /// By shape. A shape refers only to shapes of a lower stratum, or of its own if they refer back to it.
    pub strata: Vec<usize>,
    /// What would give more focus nodes or values, and cannot be run.
    pub unchecked_sources: Vec<Unchecked>,
}

/// Makes the shape of a GraphQL type check writes, whether or not it has a target.
pub(crate) struct Guard {
    pub shape: Term,
    pub classes: Vec<Term>,
    /// The shape checks only what was written as its type, since another type has the same instances.
    pub only_when_written: bool,
}

/// Invariant: a deactivated shape has no targets, rules or properties.
pub(crate) struct Shape {
    pub node: Term,
    /// `None` for a node shape, whose one value is the focus node.
    pub path: Option<Path>,
    /// The path in Turtle, with the structure that the shapes graph gave it.
    pub spelt_path: Option<String>,
    /// They add to the values along the path.
    pub computed: Vec<Arc<ShapeQuery>>,
    /// The same for the other properties with which its rules compare the values, by predicate.
    pub computed_others: Vec<(Term, Arc<ShapeQuery>)>,
    pub targets: Vec<Target>,
    pub rules: Vec<Rule>,
    pub properties: Vec<ShapeId>,
    pub severity: Term,
    pub messages: Vec<Term>,
    pub short_form: Option<ShortForm>,
    /// Whether it is used under `sh:not`, `sh:xone` or a qualified shape. By value, `7` passes for an `xsd:decimal`,
    /// which would make it the wrong one of two alternatives. So here a literal passes for another datatype only if a
    /// store spells the two alike, as it does `xsd:int` and `xsd:integer`.
    pub tells_values_apart: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Target {
    Node(Term),
    Class(Term),
    /// The instances that the transaction wrote as this shape's type.
    Written(Term),
    /// The nodes that have a value along the step: `sh:targetSubjectsOf`, or backwards `sh:targetObjectsOf`.
    Having(Step),
    /// The nodes of the data that conform to the shape: `sh:targetWhere`.
    Where(ShapeId),
    Query(Arc<ShapeQuery>),
}

/// One constraint of a shape.
pub(crate) enum Rule {
    Class(Term),
    Term(TermTest),
    Not(ShapeId),
    And(Vec<ShapeId>),
    Or(Vec<ShapeId>),
    Xone(Vec<ShapeId>),
    Node(ShapeId),
    /// The predicates that are allowed.
    Closed(TermSet),
    MinCount(usize),
    MaxCount(usize),
    UniqueLang,
    HasValue(Term),
    Equals(Step),
    Disjoint(Step),
    LessThan(Step),
    LessThanOrEquals(Step),
    QualifiedMin(Qualified, usize),
    QualifiedMax(Qualified, usize),
    /// It has no outcome on any node.
    Unchecked(Unchecked),
    Query(Box<QueryRule>),
}

/// An `sh:sparql`, or the use of a constraint component.
pub(crate) struct QueryRule {
    pub query: Arc<ShapeQuery>,
    /// As users write it: `sh:sparql`, or a parameter of the component.
    pub parameter: String,
    pub component: Term,
    /// The value of `sh:sparql`.
    pub constraint: Option<Term>,
    /// Templates, which may name the query's variables.
    pub messages: Vec<Term>,
    /// In place of the shape's.
    pub severity: Option<Term>,
}

/// The values that conform to `shape` and to none of the `siblings`.
#[derive(Clone)]
pub(crate) struct Qualified {
    pub shape: ShapeId,
    pub siblings: Vec<ShapeId>,
}

impl Rule {
    /// Whether it judges the values together, and not each by itself.
    pub(crate) fn needs_all_values(&self) -> bool {
        let tests_shapes = matches!(self, Self::Not(_) | Self::And(_) | Self::Or(_) | Self::Xone(_) | Self::Node(_));
        !tests_shapes && !matches!(self, Self::Class(_) | Self::Term(_) | Self::Closed(_))
    }

    /// The shapes that it tests values against.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = ShapeId> {
        let (one, more): (Option<ShapeId>, &[ShapeId]) = match self {
            Self::Not(shape) | Self::Node(shape) => (Some(*shape), &[]),
            Self::And(shapes) | Self::Or(shapes) | Self::Xone(shapes) => (None, shapes),
            Self::QualifiedMin(qualified, _) | Self::QualifiedMax(qualified, _) => {
                (Some(qualified.shape), &qualified.siblings)
            }
            _ => (None, &[]),
        };
        one.into_iter().chain(more.iter().copied())
    }

    /// The second property of the focus node, with which it compares the values.
    pub(crate) fn other_property(&self) -> Option<&Step> {
        match self {
            Self::Equals(other) | Self::Disjoint(other) | Self::LessThan(other) | Self::LessThanOrEquals(other) => {
                Some(other)
            }
            _ => None,
        }
    }

    /// The local name of its parameter, which with a capital starts the name of its constraint component.
    pub(crate) fn parameter(&self) -> &str {
        match self {
            Self::Class(_) => "class",
            Self::Term(test) => test.parameter(),
            Self::Not(_) => "not",
            Self::And(_) => "and",
            Self::Or(_) => "or",
            Self::Xone(_) => "xone",
            Self::Node(_) => "node",
            Self::Closed(_) => "closed",
            Self::MinCount(_) => "minCount",
            Self::MaxCount(_) => "maxCount",
            Self::UniqueLang => "uniqueLang",
            Self::HasValue(_) => "hasValue",
            Self::Equals(_) => "equals",
            Self::Disjoint(_) => "disjoint",
            Self::LessThan(_) => "lessThan",
            Self::LessThanOrEquals(_) => "lessThanOrEquals",
            Self::QualifiedMin(..) => "qualifiedMinCount",
            Self::QualifiedMax(..) => "qualifiedMaxCount",
            Self::Unchecked(Unchecked { parameter, .. }) => parameter.trim_start_matches("sh:"),
            Self::Query(rule) => rule.parameter.trim_start_matches("sh:"),
        }
    }
}

impl Shape {
    /// The shapes that its rules test values against.
    pub(crate) fn tested_shapes(&self) -> impl Iterator<Item = ShapeId> {
        self.rules.iter().flat_map(Rule::shapes)
    }

    /// The queries on which its findings depend.
    pub(crate) fn queries(&self) -> impl Iterator<Item = &Arc<ShapeQuery>> {
        let of_rules =
            self.rules.iter().filter_map(|rule| if let Rule::Query(rule) = rule { Some(&rule.query) } else { None });
        let computed = self.computed.iter().chain(self.computed_others.iter().map(|(_, query)| query));
        of_rules.chain(computed.filter(|_| !self.rules.is_empty() || !self.properties.is_empty()))
    }

    pub(crate) fn target_queries(&self) -> impl Iterator<Item = &Arc<ShapeQuery>> {
        self.targets.iter().filter_map(|target| if let Target::Query(query) = target { Some(query) } else { None })
    }

    /// Whether it cannot judge one value without knowing the others, or cannot look one up by itself.
    pub(crate) fn needs_all_values(&self) -> bool {
        !self.computed.is_empty() || self.rules.iter().any(Rule::needs_all_values)
    }

    /// The values of its `sh:targetWhere`.
    pub(crate) fn selecting_shapes(&self) -> impl Iterator<Item = ShapeId> {
        self.targets.iter().filter_map(|target| if let Target::Where(shape) = target { Some(*shape) } else { None })
    }

    /// Every shape on which its conformance depends.
    pub(crate) fn references(&self) -> impl Iterator<Item = ShapeId> {
        self.tested_shapes().chain(self.properties.iter().copied())
    }

    /// Whether it lists or types plain values, as the shape behind an enum does.
    pub(crate) fn describes_short_values(&self) -> bool {
        self.rules.iter().any(|rule| matches!(rule, Rule::Term(TermTest::In { .. } | TermTest::Datatype(_))))
    }
}

impl Shapes {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (ShapeId, &Shape)> {
        self.all.iter().enumerate().map(|(index, shape)| (ShapeId(index), shape))
    }

    pub(crate) fn id(&self, node: &Term) -> Option<ShapeId> {
        self.nodes.get_index_of(node).map(ShapeId)
    }

    pub(crate) fn tester<'a>(&self, shape: &'a Shape) -> Tester<'a> {
        Tester {
            matching: self.matching,
            tells_values_apart: shape.tells_values_apart,
            short_form: shape.short_form.as_ref(),
        }
    }

    /// The constraints and targets that cannot be run.
    pub(crate) fn unchecked(&self) -> impl Iterator<Item = &Unchecked> {
        let rules = self.all.iter().flat_map(|shape| &shape.rules);
        let constraints =
            rules.filter_map(|rule| if let Rule::Unchecked(unchecked) = rule { Some(unchecked) } else { None });
        self.unchecked_sources.iter().chain(constraints)
    }
}

impl Index<ShapeId> for Shapes {
    type Output = Shape;

    fn index(&self, id: ShapeId) -> &Shape {
        &self.all[id.0]
    }
}
