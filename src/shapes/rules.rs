//! A shape's parameters to its rules.

use super::compile::{Compiler, OUTSIDE_CORE, is_true};
use super::pattern;
use super::shape::{Qualified, Rule, ShapeId};
use crate::literal::Comparison;
use crate::rdf::vocab::{rdf, sh};
use crate::rdf::{Step, Term, TermSet};

const NODE_KINDS: [&str; 6] = ["IRI", "BlankNode", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral"];

/// The parameters of SHACL's extensions, and those that later versions add.
const NOT_IN_CORE: [&str; 14] = [
    "sparql",
    "js",
    "expression",
    "nodeByExpression",
    "memberShape",
    "minListLength",
    "maxListLength",
    "uniqueMembers",
    "singleLine",
    "someValue",
    "rootClass",
    "subsetOf",
    "reifierShape",
    "uniqueValuesFor",
];

/// The constraints of the DASH vocabulary, which shapes graphs import rather than define.
const DASH: &str = "http://datashapes.org/dash#";
const DASH_CONSTRAINTS: [&str; 13] = [
    "closedByTypes",
    "coExistsWith",
    "hasValueIn",
    "hasValueWithClass",
    "indexed",
    "nonRecursive",
    "rootClass",
    "singleLine",
    "stem",
    "subSetOf",
    "symmetric",
    "uniqueValueForClass",
    "uriStart",
];

impl Compiler<'_> {
    pub(super) fn rules(&mut self, node: &Term) -> Vec<Rule> {
        let mut rules = Vec::new();
        for (predicate, object) in self.graph.about(node) {
            let Some(parameter) = predicate.text().strip_prefix(sh::NS) else {
                let is_dash = predicate.text().strip_prefix(DASH).is_some_and(|name| DASH_CONSTRAINTS.contains(&name));
                if is_dash || self.custom_parameters.contains(predicate) {
                    self.notices.add(OUTSIDE_CORE, format!("{predicate} of {}", self.label(node)));
                }
                continue;
            };
            if NOT_IN_CORE.contains(&parameter) {
                self.notices.add(OUTSIDE_CORE, format!("sh:{parameter} of {}", self.label(node)));
            }
            match self.rule(node, parameter, object) {
                Ok(rule) => rules.extend(rule),
                Err(reason) => self.ill_formed(node, parameter, &reason),
            }
        }
        let repeated: Vec<&Term> = self.graph.objects(node, sh::IN).filter(|object| !self.is_list(object)).collect();
        if !repeated.is_empty() {
            rules.push(self.one_of(repeated));
        }
        rules
    }

    /// `None` for what constrains nothing. The error says what is wrong with the object.
    fn rule(&mut self, node: &Term, parameter: &str, object: &Term) -> Result<Option<Rule>, String> {
        let other = || iri(object).map(Step::forward);
        let bound = |comparison| literal(object).map(|limit| Rule::Bound(comparison, limit));
        let is_on = object.is_literal() && object.text() == "true";
        Ok(Some(match parameter {
            "class" => Rule::Class(self.single(object)?),
            "datatype" => Rule::Datatype(iri(&self.single(object)?)?),
            "nodeKind" => match iri(object)?.text().strip_prefix(sh::NS) {
                Some(kind) if NODE_KINDS.contains(&kind) => Rule::NodeKind(object.clone()),
                _ => return Err(format!("{object} is not a node kind")),
            },
            "minCount" | "qualifiedMinCount" if count(object)? == 0 => return Ok(None),
            "minCount" => Rule::MinCount(count(object)?),
            "maxCount" => Rule::MaxCount(count(object)?),
            "minExclusive" => bound(Comparison::Greater)?,
            "minInclusive" => bound(Comparison::GreaterOrEqual)?,
            "maxExclusive" => bound(Comparison::Less)?,
            "maxInclusive" => bound(Comparison::LessOrEqual)?,
            "minLength" => Rule::MinLength(count(object)?),
            "maxLength" => Rule::MaxLength(count(object)?),
            "pattern" => {
                let flags = self.graph.object(node, sh::FLAGS).map_or("", Term::text);
                Rule::Pattern { regex: pattern::compile(literal(object)?.text(), flags)?, source: object.clone() }
            }
            "languageIn" => Rule::LanguageIn(self.list(object)?.iter().map(|tag| tag.text().to_owned()).collect()),
            "uniqueLang" if is_on => Rule::UniqueLang,
            "equals" => Rule::Equals(other()?),
            "disjoint" => Rule::Disjoint(other()?),
            "lessThan" => Rule::LessThan { other: other()?, or_equal: false },
            "lessThanOrEquals" => Rule::LessThan { other: other()?, or_equal: true },
            "not" => Rule::Not(self.referred(object)?),
            "node" => Rule::Node(self.referred(object)?),
            "and" => Rule::And(self.referred_list(object)?),
            "or" => Rule::Or(self.referred_list(object)?),
            "xone" => Rule::Xone(self.referred_list(object)?),
            "qualifiedMinCount" | "qualifiedMaxCount" => match self.qualified(node)? {
                Some(qualified) if parameter == "qualifiedMinCount" => Rule::QualifiedMin(qualified, count(object)?),
                Some(qualified) => Rule::QualifiedMax(qualified, count(object)?),
                None => return Ok(None),
            },
            "closed" if is_on => Rule::Closed(self.allowed_predicates(node)?),
            "hasValue" => Rule::HasValue(object.clone()),
            "in" if self.is_list(object) => self.one_of(self.list(object)?),
            _ => return Ok(None),
        }))
    }

    fn one_of(&self, members: Vec<&Term>) -> Rule {
        let keys = members.iter().map(|member| self.matching.key(member)).collect();
        Rule::In { members: members.into_iter().cloned().collect(), keys }
    }

    fn qualified(&mut self, node: &Term) -> Result<Option<Qualified>, String> {
        let graph = self.graph;
        let Some(own) = graph.object(node, sh::QUALIFIED_VALUE_SHAPE) else { return Ok(None) };
        let mut siblings = Vec::new();
        if is_true(graph, node, sh::QUALIFIED_VALUE_SHAPES_DISJOINT) {
            let properties = graph.subjects(sh::PROPERTY, node).flat_map(|parent| graph.objects(parent, sh::PROPERTY));
            let shapes = properties.flat_map(|property| graph.objects(property, sh::QUALIFIED_VALUE_SHAPE));
            siblings.extend(shapes.filter(|&shape| shape != own).map(|shape| self.id(shape)));
        }
        Ok(Some(Qualified { shape: self.referred(own)?, siblings }))
    }

    fn allowed_predicates(&self, node: &Term) -> Result<TermSet, String> {
        let properties = self.graph.objects(node, sh::PROPERTY);
        let mut allowed: TermSet = properties.filter_map(|property| self.predicate(property)).collect();
        for list in self.graph.objects(node, sh::IGNORED_PROPERTIES) {
            let ignored = self.list(list).map_err(|_| "sh:ignoredProperties is not a list")?;
            allowed.extend(ignored.into_iter().cloned());
        }
        Ok(allowed)
    }

    fn referred(&mut self, object: &Term) -> Result<ShapeId, String> {
        if object.is_literal() { Err(format!("{object} is not a shape")) } else { Ok(self.id(object)) }
    }

    fn referred_list(&mut self, head: &Term) -> Result<Vec<ShapeId>, String> {
        let members: Vec<Term> = self.list(head)?.into_iter().cloned().collect();
        members.iter().map(|member| self.referred(member)).collect()
    }

    fn single(&self, object: &Term) -> Result<Term, String> {
        if self.is_list(object) {
            return Err("Core takes no list here: use sh:or".to_owned());
        }
        if object.is_literal() { Err(format!("{object} is not an IRI")) } else { Ok(object.clone()) }
    }

    fn is_list(&self, node: &Term) -> bool {
        node.is(rdf::NIL) || self.graph.object(node, rdf::FIRST).is_some()
    }

    fn list(&self, head: &Term) -> Result<Vec<&Term>, String> {
        self.graph.list(head).ok_or_else(|| "it is not a whole RDF list".to_owned())
    }
}

fn iri(object: &Term) -> Result<Term, String> {
    if object.is_iri() { Ok(object.clone()) } else { Err("it is not an IRI".to_owned()) }
}

fn literal(object: &Term) -> Result<Term, String> {
    if object.is_literal() { Ok(object.clone()) } else { Err("it is not a literal".to_owned()) }
}

fn count(object: &Term) -> Result<usize, String> {
    match object.text().parse::<usize>() {
        Ok(count) if object.is_literal() => Ok(count),
        Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => Ok(usize::MAX),
        _ => Err(format!("{object} is not a count")),
    }
}
