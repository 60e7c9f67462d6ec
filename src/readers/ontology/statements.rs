//! Sorts the statements of a vocabulary by what they mean.

use std::collections::BTreeSet;

use super::expressions::{self, INTERSECTIONS, OPERATORS, UNIONS};
use super::properties::Properties;
use super::relation::{Relation, insert};
use super::roles::{Role, Roles};
use crate::rdf::vocab::{owl, schema_org};
use crate::rdf::{Graph, Term};

/// What the statements say directly. Every term in it is an IRI.
#[derive(Default)]
pub(super) struct Statements {
    /// The classes, from which the datatypes have not been removed yet.
    pub classes: BTreeSet<Term>,
    /// An equivalence counts both ways.
    pub superclasses: Relation,
    pub mutual_classes: Relation,
    pub properties: Properties,
}

impl Statements {
    pub(super) fn read(graph: &Graph, roles: &Roles) -> Self {
        let mut statements = Self::default();
        let instances = |role| roles.terms(role).flat_map(|class| graph.instances(class)).cloned();
        statements.classes.extend(instances(Role::Class));
        statements.properties.all.extend(instances(Role::Property));
        statements.read_classes(graph, roles);
        statements.read_properties(graph, roles);
        statements.read_equivalences(graph, roles);
        statements.classes.retain(Term::is_iri);
        statements.properties.all.retain(|property| property.is_iri() && !is_top_property(property));
        statements
    }

    fn read_classes(&mut self, graph: &Graph, roles: &Roles) {
        for (lower, upper) in roles.pairs(Role::SubClass, graph) {
            self.add_subclass(graph, lower, upper);
        }
        for operator in OPERATORS {
            for (class, _) in graph.pairs(operator).iter().filter(|(class, _)| class.is_iri()) {
                for operand in expressions::operands(graph, class, &[operator]) {
                    if operator == owl::INTERSECTION_OF {
                        self.add_subclass(graph, class, operand);
                    } else {
                        self.add_subclass(graph, operand, class);
                    }
                }
            }
        }
        for predicate in [owl::SOME_VALUES_FROM, owl::ALL_VALUES_FROM, owl::ON_CLASS, owl::DISJOINT_WITH] {
            for (subject, object) in graph.pairs(predicate) {
                self.classes.insert(subject.clone());
                self.mention(graph, object);
            }
        }
        for (restriction, property) in graph.pairs(owl::ON_PROPERTY) {
            self.properties.all.insert(property.clone());
            if restriction.is_iri() && property.is_iri() {
                insert(&mut self.properties.restricted_by, property, restriction);
            }
        }
    }

    fn mention(&mut self, graph: &Graph, expression: &Term) {
        self.classes.extend(expressions::named(graph, expression, &OPERATORS).into_iter().cloned());
    }

    /// Either side may be a class expression.
    fn add_subclass(&mut self, graph: &Graph, lower: &Term, upper: &Term) {
        self.mention(graph, lower);
        self.mention(graph, upper);
        let mut superclasses = expressions::named(graph, upper, &INTERSECTIONS);
        superclasses.extend(graph.objects(upper, owl::ON_DATATYPE).filter(|base| base.is_iri()));
        for class in expressions::named(graph, lower, &UNIONS) {
            for superclass in &superclasses {
                self.superclasses.add(class, superclass);
            }
            for property in expressions::restricted(graph, upper).filter(|_| upper.is_blank()) {
                insert(&mut self.properties.restricted_by, property, class);
            }
        }
    }

    fn read_properties(&mut self, graph: &Graph, roles: &Roles) {
        for (lower, upper) in roles.pairs(Role::SubProperty, graph) {
            self.add_sub_property(lower, upper);
            for (lower, upper) in with_one_inverted(graph, lower, upper) {
                insert(&mut self.properties.inverses_below, upper, lower);
            }
        }
        for (role, sides) in [(Role::Domain, &mut self.properties.domains), (Role::Range, &mut self.properties.ranges)]
        {
            for (property, expression) in roles.pairs(role, graph).filter(|(property, _)| property.is_iri()) {
                self.properties.all.insert(property.clone());
                for member in expressions::members(graph, expression) {
                    insert(sides, property, &member);
                    self.classes.insert(member);
                }
            }
        }
        let [plain, secure] = schema_org("inverseOf");
        let inverses = [owl::INVERSE_OF, &plain, &secure].into_iter().flat_map(|predicate| graph.pairs(predicate));
        let symmetric = graph.instances(owl::SYMMETRIC_PROPERTY).map(|property| (property, property));
        let equated =
            roles.pairs(Role::Equivalent, graph).flat_map(|(one, other)| with_one_inverted(graph, one, other));
        for (one, other) in inverses.map(|(one, other)| (one, other)).chain(symmetric).chain(equated) {
            self.properties.all.extend([one.clone(), other.clone()]);
            if one.is_iri() && other.is_iri() {
                insert(&mut self.properties.inverses, one, other);
                insert(&mut self.properties.inverses, other, one);
            }
        }
    }

    fn add_sub_property(&mut self, lower: &Term, upper: &Term) {
        self.properties.all.extend([lower.clone(), upper.clone()]);
        if lower.is_iri() && upper.is_iri() && !is_top_property(upper) {
            self.properties.above.add(lower, upper);
        }
    }

    /// `owl:sameAs` also joins instances, so it counts only where a chain of it reaches a class or a property.
    fn read_equivalences(&mut self, graph: &Graph, roles: &Roles) {
        let mut joined = Vec::new();
        let mut untyped = Relation::default();
        for role in [Role::Equivalent, Role::ImplementsMutually, Role::SharedRange] {
            for predicate in roles.terms(role) {
                let (of_classes, of_properties) = match (predicate, role) {
                    // A term that is mapped against its own meaning may join either kind.
                    (owl::SAME_AS, _)
                    | (owl::EQUIVALENT_CLASS, Role::SharedRange)
                    | (owl::EQUIVALENT_PROPERTY, Role::ImplementsMutually) => (false, false),
                    (owl::EQUIVALENT_CLASS, _) => (true, false),
                    (owl::EQUIVALENT_PROPERTY, _) => (false, true),
                    _ => (role == Role::ImplementsMutually, role == Role::SharedRange),
                };
                for (one, other) in graph.pairs(predicate) {
                    if of_classes {
                        self.classes.extend([one.clone(), other.clone()]);
                    } else if of_properties {
                        self.properties.all.extend([one.clone(), other.clone()]);
                    } else if one.is_iri() && other.is_iri() {
                        untyped.add_both_ways(one, other);
                    }
                    joined.push((role, one, other));
                }
            }
        }
        let only_properties = &self.properties.all - &self.classes;
        let only_classes = &self.classes - &self.properties.all;
        let more_classes = untyped.closure(&self.classes).into_iter().filter(|term| !only_properties.contains(term));
        let more_properties =
            untyped.closure(&self.properties.all).into_iter().filter(|term| !only_classes.contains(term));
        self.classes.extend(more_classes);
        self.properties.all.extend(more_properties);
        for (role, one, other) in joined {
            self.add_equivalence(graph, role, one, other);
        }
    }

    fn add_equivalence(&mut self, graph: &Graph, role: Role, one: &Term, other: &Term) {
        let are_named = one.is_iri() && other.is_iri();
        if self.classes.contains(one) && self.classes.contains(other) {
            if role == Role::ImplementsMutually && are_named {
                self.mutual_classes.add_both_ways(one, other);
            } else if role != Role::SharedRange {
                self.add_subclass(graph, one, other);
                self.add_subclass(graph, other, one);
            }
        }
        if are_named && self.properties.all.contains(one) && self.properties.all.contains(other) {
            if role == Role::SharedRange {
                self.properties.shared_ranges.add_both_ways(one, other);
            } else if role == Role::Equivalent {
                self.add_sub_property(one, other);
                self.add_sub_property(other, one);
            }
        }
    }
}

/// The two named properties, where one side is named and the other is `[ owl:inverseOf … ]`.
fn with_one_inverted<'a>(graph: &'a Graph, one: &'a Term, other: &'a Term) -> Vec<(&'a Term, &'a Term)> {
    let inverted = |expression| graph.objects(expression, owl::INVERSE_OF).filter(|property| property.is_iri());
    match (one.is_iri(), other.is_iri()) {
        (true, false) => inverted(other).map(|other| (one, other)).collect(),
        (false, true) => inverted(one).map(|one| (one, other)).collect(),
        _ => Vec::new(),
    }
}

/// Protégé puts every property under one of these, which say nothing of it.
fn is_top_property(property: &Term) -> bool {
    property.is(owl::TOP_OBJECT_PROPERTY) || property.is(owl::TOP_DATA_PROPERTY)
}
