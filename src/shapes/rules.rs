//! A shape's parameters to its rules.

use super::compile::Compiler;
use super::pattern::Pattern;
use super::shape::{Qualified, Rule, ShapeId};
use super::syntax::{count, is_list, is_true, list, sibling_shapes};
use super::term_test::{Kinds, TermTest};
use super::unchecked::{self, Cause};
use crate::literal::Comparison;
use crate::rdf::vocab::sh;
use crate::rdf::{Step, Term, TermSet};

impl Compiler<'_> {
    pub(super) fn rules(&mut self, node: &Term) -> Vec<Rule> {
        let mut rules = Vec::new();
        for (predicate, object) in self.graph.about(node) {
            let cause = match predicate.text().strip_prefix(sh::NS).map(|parameter| self.rule(node, parameter, object))
            {
                Some(Ok(Some(rule))) => {
                    rules.push(rule);
                    continue;
                }
                Some(Err(reason)) => Some(Cause::IllFormed(reason)),
                None if self.custom_parameters.contains(predicate) => Some(Cause::OutsideCore),
                // A constraint that is switched off asks for nothing, whether or not it could be run.
                _ if object.text() == "false" || is_true(self.graph, object, sh::DEACTIVATED) => None,
                _ => unchecked::cause(self.graph, predicate),
            };
            rules.extend(cause.map(|cause| Rule::Unchecked(self.unchecked(node, predicate.text(), cause))));
        }
        let repeated: Vec<&Term> =
            self.graph.objects(node, sh::IN).filter(|object| !is_list(self.graph, object)).collect();
        if !repeated.is_empty() {
            rules.push(self.one_of(repeated));
        }
        rules
    }

    /// `None` for what constrains nothing. The error says what is wrong with the object.
    fn rule(&mut self, node: &Term, parameter: &str, object: &Term) -> Result<Option<Rule>, String> {
        let other = || iri(object).map(Step::forward);
        let bound = |comparison| literal(object).map(|limit| Rule::Term(TermTest::Bound(comparison, limit)));
        let is_on = object.is_literal() && object.text() == "true";
        Ok(Some(match parameter {
            "class" => Rule::Class(self.single(object)?),
            "datatype" => Rule::Term(TermTest::Datatype(iri(&self.single(object)?)?)),
            "nodeKind" => {
                Rule::Term(TermTest::Kind(Kinds::named(object).ok_or_else(|| format!("{object} is not a node kind"))?))
            }
            "minCount" | "qualifiedMinCount" if count(object)? == 0 => return Ok(None),
            "minCount" => Rule::MinCount(count(object)?),
            "maxCount" => Rule::MaxCount(count(object)?),
            "minExclusive" => bound(Comparison::Greater)?,
            "minInclusive" => bound(Comparison::GreaterOrEqual)?,
            "maxExclusive" => bound(Comparison::Less)?,
            "maxInclusive" => bound(Comparison::LessOrEqual)?,
            "minLength" => Rule::Term(TermTest::MinLength(count(object)?)),
            "maxLength" => Rule::Term(TermTest::MaxLength(count(object)?)),
            "pattern" => {
                let flags = self.graph.object(node, sh::FLAGS).map_or("", Term::text);
                Rule::Term(TermTest::Pattern(Pattern::new(literal(object)?.text(), flags)?))
            }
            "languageIn" => Rule::Term(TermTest::LanguageIn(
                list(self.graph, object)?.iter().map(|tag| tag.text().to_owned()).collect(),
            )),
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
            "in" if is_list(self.graph, object) => self.one_of(list(self.graph, object)?),
            _ => return Ok(None),
        }))
    }

    fn one_of(&self, members: Vec<&Term>) -> Rule {
        Rule::Term(TermTest::one_of(members.into_iter().cloned().collect(), self.matching))
    }

    fn qualified(&mut self, node: &Term) -> Result<Option<Qualified>, String> {
        let graph = self.graph;
        let Some(own) = graph.object(node, sh::QUALIFIED_VALUE_SHAPE) else { return Ok(None) };
        let siblings = sibling_shapes(graph, node).into_iter().map(|shape| self.id(shape)).collect();
        Ok(Some(Qualified { shape: self.referred(own)?, siblings }))
    }

    fn allowed_predicates(&self, node: &Term) -> Result<TermSet, String> {
        let properties = self.graph.objects(node, sh::PROPERTY);
        let mut allowed: TermSet = properties.filter_map(|property| self.predicate(property)).collect();
        for head in self.graph.objects(node, sh::IGNORED_PROPERTIES) {
            let ignored = list(self.graph, head).map_err(|_| "sh:ignoredProperties is not a list")?;
            allowed.extend(ignored.into_iter().cloned());
        }
        Ok(allowed)
    }

    fn referred(&mut self, object: &Term) -> Result<ShapeId, String> {
        if object.is_literal() { Err(format!("{object} is not a shape")) } else { Ok(self.id(object)) }
    }

    fn referred_list(&mut self, head: &Term) -> Result<Vec<ShapeId>, String> {
        list(self.graph, head)?.into_iter().map(|member| self.referred(member)).collect()
    }

    fn single(&self, object: &Term) -> Result<Term, String> {
        if is_list(self.graph, object) {
            return Err("Core takes no list here: use sh:or".to_owned());
        }
        if object.is_literal() { Err(format!("{object} is not an IRI")) } else { Ok(object.clone()) }
    }
}

fn iri(object: &Term) -> Result<Term, String> {
    if object.is_iri() { Ok(object.clone()) } else { Err("it is not an IRI".to_owned()) }
}

fn literal(object: &Term) -> Result<Term, String> {
    if object.is_literal() { Ok(object.clone()) } else { Err("it is not a literal".to_owned()) }
}
