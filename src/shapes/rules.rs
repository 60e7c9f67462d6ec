//! One shape's statements to its path and rules.

use indexmap::IndexSet;

use super::computed::Computations;
use super::graph::{ShapesGraph, count};
use super::paths::ValueSource;
use super::pattern::Pattern;
use super::shape::{Qualified, Rule, Shape, ShapeId, Target};
use super::sparql_rules::{QueryReader, components};
use super::term_test::{Kinds, ShortForm, TermTest};
use super::unchecked::{self, Cause, Unchecked};
use crate::literal::{Comparison, Matching};
use crate::rdf::vocab::{sh, xsd};
use crate::rdf::{Path, Step, Term, TermSet};

pub(super) struct Compiler<'a> {
    pub graph: ShapesGraph<'a>,
    /// The shapes that were met so far, by [`ShapeId`].
    pub nodes: IndexSet<Term>,
    /// The targets that cannot be run.
    pub unchecked_sources: Vec<Unchecked>,
    matching: Matching,
    computations: &'a Computations<'a>,
    /// Those that the graph itself defines, each with a parameter that invokes it.
    components: Vec<(&'a Term, &'a Term)>,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(graph: ShapesGraph<'a>, computations: &'a Computations<'a>, matching: Matching) -> Self {
        let (nodes, unchecked_sources) = Default::default();
        Self { graph, nodes, unchecked_sources, matching, computations, components: components(graph) }
    }

    pub(super) fn id(&mut self, node: &Term) -> ShapeId {
        ShapeId(self.nodes.insert_full(node.clone()).0)
    }

    pub(super) fn shape(&mut self, node: Term, mut targets: Vec<Target>) -> Shape {
        let graph = self.graph.0;
        let mut shape = Shape {
            path: None,
            spelt_path: None,
            computed: Vec::new(),
            computed_others: Vec::new(),
            targets: Vec::new(),
            rules: Vec::new(),
            properties: Vec::new(),
            severity: graph.object(&node, sh::SEVERITY).cloned().unwrap_or_else(|| Term::iri(sh::VIOLATION)),
            messages: graph.objects(&node, sh::MESSAGE).filter(|message| message.is_literal()).cloned().collect(),
            short_form: None,
            tells_values_apart: false,
            node: node.clone(),
        };
        match self.graph.value_source(&node, None) {
            _ if self.graph.is_true(&node, sh::DEACTIVATED) => return shape,
            Ok(ValueSource::OwnIri) => return shape,
            Ok(ValueSource::FocusNode) => {}
            Ok(ValueSource::Along(path)) => {
                (shape.path, shape.spelt_path) = (Some(path.path().reading_containers()), Some(path.turtle()))
            }
            Err(reason) => {
                shape.rules.push(Rule::Unchecked(Unchecked::new(
                    self.graph,
                    &node,
                    sh::PATH,
                    Cause::IllFormed(reason),
                )));
                return shape;
            }
        }
        // On any other node shape, a template names resources and says nothing of values.
        if shape.path.is_some() || self.graph.has(&node, sh::IN) {
            shape.short_form = self.short_form(&node);
        }
        let selecting = graph.objects(&node, sh::TARGET_WHERE).filter(|shape| !shape.is_literal());
        targets.extend(selecting.map(|shape| Target::Where(self.id(shape))));
        let queries =
            QueryReader { graph: self.graph, computations: self.computations, shape: &node, path: shape.path.as_ref() };
        for target in graph.objects(&node, sh::TARGET) {
            match queries.target(target) {
                Ok(selecting) => targets.extend(selecting.into_iter().map(Target::Query)),
                Err(cause) => self.unchecked_sources.push(Unchecked::new(self.graph, &node, sh::TARGET, cause)),
            }
        }
        targets.sort_unstable();
        let mut rules = self.rules(&node);
        rules.extend(self.query_rules(queries));
        let properties = graph.objects(&node, sh::PROPERTY).map(|property| self.id(property)).collect();
        let computed = match shape.path.as_ref().and_then(Path::as_step).filter(|step| !step.inverse) {
            Some(step) => self.computations.on_focus_node(&node, &step.predicate),
            None => self
                .computations
                .of(&node)
                .into_iter()
                .map(|[query, _]| query)
                .chain(shape.path.iter().filter_map(|path| self.computations.along(&node, path)))
                .collect(),
        };
        let mut computed_others = Vec::new();
        for Step { predicate, .. } in rules.iter().filter_map(Rule::other_property) {
            let queries = self.computations.on_focus_node(&node, predicate);
            computed_others.extend(queries.into_iter().map(|query| (predicate.clone(), query)));
        }
        Shape { computed, computed_others, targets, rules, properties, ..shape }
    }

    fn query_rules(&self, queries: QueryReader<'_>) -> Vec<Rule> {
        let (graph, shape) = (self.graph, queries.shape);
        let constraints =
            graph.0.objects(shape, sh::SPARQL).filter(|constraint| !graph.is_true(constraint, sh::DEACTIVATED));
        let mut read: Vec<_> = constraints.map(|constraint| (sh::SPARQL, queries.constraint(constraint))).collect();
        for (component, parameter) in self.components.iter().filter(|(_, parameter)| graph.has(shape, parameter.text()))
        {
            read.extend(queries.component(component, parameter).into_iter().map(|rule| (parameter.text(), rule)));
        }
        let unchecked = |parameter, cause| Rule::Unchecked(Unchecked::new(graph, shape, parameter, cause));
        let rule = |(parameter, read): (_, Result<_, _>)| {
            read.map_or_else(|cause| unchecked(parameter, cause), |rule| Rule::Query(Box::new(rule)))
        };
        read.into_iter().map(rule).collect()
    }

    fn short_form(&self, node: &Term) -> Option<ShortForm> {
        let (template, name) = (self.graph.template(&[node]).ok()??, self.graph.stated_name(node));
        let variable = template.variables().find(|&variable| Some(variable) == name).or(template.variables().last())?;
        let datatype =
            self.graph.iris(&[node], sh::DATATYPE).first().map_or(Term::iri(xsd::STRING), |&iri| iri.clone());
        Some(ShortForm { variable: variable.to_owned(), template, datatype })
    }

    fn rules(&mut self, node: &Term) -> Vec<Rule> {
        let mut rules = Vec::new();
        for (predicate, object) in self.graph.0.about(node) {
            let parameter = predicate.text().strip_prefix(sh::NS);
            let cause = match parameter.map(|parameter| self.rule(node, parameter, object)) {
                Some(Ok(Some(rule))) => {
                    rules.push(rule);
                    continue;
                }
                Some(Err(reason)) => Some(Cause::IllFormed(reason)),
                _ if predicate.is(sh::SPARQL) || self.components.iter().any(|(_, own)| *own == predicate) => None,
                // A constraint that is switched off asks for nothing, whether or not it could be run.
                _ if object.text() == "false" || self.graph.is_true(object, sh::DEACTIVATED) => None,
                _ => unchecked::cause(self.graph.0, predicate),
            };
            rules.extend(cause.map(|cause| Rule::Unchecked(Unchecked::new(self.graph, node, predicate.text(), cause))));
        }
        let repeated: Vec<&Term> =
            self.graph.0.objects(node, sh::IN).filter(|object| !self.graph.is_list(object)).collect();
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
                let flags = self.graph.0.object(node, sh::FLAGS).map_or("", Term::text);
                Rule::Term(TermTest::Pattern(Pattern::new(literal(object)?.text(), flags)?))
            }
            "languageIn" => Rule::Term(TermTest::LanguageIn(
                self.graph.list(object)?.iter().map(|tag| tag.text().to_owned()).collect(),
            )),
            "uniqueLang" if is_on => Rule::UniqueLang,
            "equals" => Rule::Equals(other()?),
            "disjoint" => Rule::Disjoint(other()?),
            "lessThan" => Rule::LessThan(other()?),
            "lessThanOrEquals" => Rule::LessThanOrEquals(other()?),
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
            "targetWhere" => return self.referred(object).map(|_| None),
            "hasValue" => Rule::HasValue(object.clone()),
            "in" if self.graph.is_list(object) => self.one_of(self.graph.list(object)?),
            _ => return Ok(None),
        }))
    }

    fn one_of(&self, members: Vec<&Term>) -> Rule {
        Rule::Term(TermTest::one_of(members.into_iter().cloned().collect(), self.matching))
    }

    fn qualified(&mut self, node: &Term) -> Result<Option<Qualified>, String> {
        let Some(own) = self.graph.0.object(node, sh::QUALIFIED_VALUE_SHAPE) else { return Ok(None) };
        let siblings = self.graph.sibling_shapes(node).into_iter().map(|shape| self.id(shape)).collect();
        Ok(Some(Qualified { shape: self.referred(own)?, siblings }))
    }

    fn allowed_predicates(&self, node: &Term) -> Result<TermSet, String> {
        let properties = self.graph.0.objects(node, sh::PROPERTY);
        let mut allowed: TermSet = properties.filter_map(|property| self.graph.predicate(property)).collect();
        for head in self.graph.0.objects(node, sh::IGNORED_PROPERTIES) {
            let ignored = self.graph.list(head).map_err(|_| "sh:ignoredProperties is not a list")?;
            allowed.extend(ignored.into_iter().cloned());
        }
        Ok(allowed)
    }

    fn referred(&mut self, object: &Term) -> Result<ShapeId, String> {
        if object.is_literal() { Err(format!("{object} is not a shape")) } else { Ok(self.id(object)) }
    }

    fn referred_list(&mut self, head: &Term) -> Result<Vec<ShapeId>, String> {
        self.graph.list(head)?.into_iter().map(|member| self.referred(member)).collect()
    }

    fn single(&self, object: &Term) -> Result<Term, String> {
        if self.graph.is_list(object) {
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
