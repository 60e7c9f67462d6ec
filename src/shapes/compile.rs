//! A shapes graph to compiled shapes: targets, paths, and the spellings of the mapping from GraphQL.

use std::collections::{BTreeMap, VecDeque};

use super::paths::WrittenPath;
use super::shape::{Guard, Rule, Shape, ShapeId, Shapes, Target};
use super::strata::strata;
use super::syntax::{is_true, prefixed};
use super::template::Template;
use super::term_test::ShortForm;
use super::unchecked::{Cause, Unchecked};
use crate::literal::Matching;
use crate::rdf::vocab::{graphql, owl, rdf, rdfs, sh, xsd};
use crate::rdf::{Graph, Path, Step, Term, TermMap, TermSet};

/// The predicates that lead from a shape to those inside it.
const HOLDING: [&str; 9] =
    [sh::PROPERTY, sh::NODE, sh::NOT, sh::AND, sh::OR, sh::XONE, sh::QUALIFIED_VALUE_SHAPE, rdf::FIRST, rdf::REST];

/// The shapes that have targets or are guards, for validation.
pub(crate) fn compile(graph: &Graph, matching: Matching, guards: &[Guard]) -> Shapes {
    compile_from(graph, matching, targets(graph, guards))
}

/// The qualified value shapes, for the fields that they narrow.
pub(crate) fn compile_qualified(graph: &Graph) -> Shapes {
    let qualified = graph.pairs(sh::QUALIFIED_VALUE_SHAPE).iter().map(|(_, shape)| (shape.clone(), Vec::new()));
    compile_from(graph, Matching::ByValue, qualified.collect())
}

fn compile_from(graph: &Graph, matching: Matching, mut targets: BTreeMap<Term, Vec<Target>>) -> Shapes {
    let mut superclasses: TermMap<Vec<Term>> = TermMap::default();
    let mut subclasses: TermMap<Vec<Term>> = TermMap::default();
    for (lower, upper) in graph.pairs(rdfs::SUB_CLASS_OF) {
        superclasses.entry(lower.clone()).or_default().push(upper.clone());
        subclasses.entry(upper.clone()).or_default().push(lower.clone());
    }
    let mut compiler = Compiler {
        graph,
        matching,
        custom_parameters: custom_parameters(graph),
        nodes: Vec::new(),
        ids: TermMap::default(),
    };
    for node in targets.keys() {
        compiler.id(node);
    }
    // Compiling a shape queues those that it refers to.
    let mut all = Vec::new();
    while let Some(node) = compiler.nodes.get(all.len()).cloned() {
        let targets = targets.remove(&node).unwrap_or_default();
        all.push(compiler.shape(node, targets));
    }
    mark_those_that_tell_values_apart(&mut all);
    let unchecked_targets = [sh::TARGET, sh::TARGET_WHERE, sh::ENTAILMENT].into_iter().flat_map(|predicate| {
        let compiler = &compiler;
        let active = graph.pairs(predicate).iter().filter(|(node, _)| !is_true(graph, node, sh::DEACTIVATED));
        active.map(move |(node, _)| compiler.unchecked(node, predicate, Cause::OutsideCore))
    });
    let unchecked_targets = unchecked_targets.collect();
    Shapes { strata: strata(&all), all, ids: compiler.ids, matching, superclasses, subclasses, unchecked_targets }
}

fn mark_those_that_tell_values_apart(shapes: &mut [Shape]) {
    let is_sorting =
        |rule: &&Rule| matches!(rule, Rule::Not(_) | Rule::Xone(_) | Rule::QualifiedMin(..) | Rule::QualifiedMax(..));
    let mut pending: Vec<ShapeId> =
        shapes.iter().flat_map(|shape| &shape.rules).filter(is_sorting).flat_map(Rule::shapes).collect();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut shapes[id.0].tells_values_apart, true) {
            pending.extend(shapes[id.0].references());
        }
    }
}

fn targets(graph: &Graph, guards: &[Guard]) -> BTreeMap<Term, Vec<Target>> {
    let mut targets: BTreeMap<Term, Vec<Target>> = BTreeMap::new();
    let mut declare = |predicate: &str, target: fn(Term) -> Target| {
        for (shape, object) in graph.pairs(predicate) {
            targets.entry(shape.clone()).or_default().push(target(object.clone()));
        }
    };
    declare(sh::TARGET_NODE, Target::Node);
    declare(sh::TARGET_CLASS, Target::Class);
    declare(sh::TARGET_SUBJECTS_OF, |predicate| Target::Having(Step::forward(predicate)));
    declare(sh::TARGET_OBJECTS_OF, |predicate| Target::Having(Step::backward(predicate)));
    let mut shapes = instances(graph, &[sh::NODE_SHAPE, sh::PROPERTY_SHAPE]);
    shapes.extend(graph.pairs(sh::PROPERTY).iter().map(|(shape, _)| shape.clone()));
    for class in instances(graph, &[rdfs::CLASS, owl::CLASS]).intersection(&shapes) {
        targets.entry(class.clone()).or_default().push(Target::Class(class.clone()));
    }
    for guard in guards {
        let target = if guard.only_when_written { Target::Written } else { Target::Class };
        targets.entry(guard.shape.clone()).or_default().extend(guard.classes.iter().cloned().map(target));
    }
    for targets in targets.values_mut() {
        targets.sort_unstable();
        targets.dedup();
    }
    targets
}

/// The instances of the classes and of their subclasses.
fn instances(graph: &Graph, classes: &[&str]) -> TermSet {
    let mut pending: Vec<Term> = classes.iter().map(|&class| Term::iri(class)).collect();
    let mut seen = TermSet::default();
    let mut found = TermSet::default();
    while let Some(class) = pending.pop() {
        if seen.insert(class.clone()) {
            found.extend(graph.instances(class.text()).cloned());
            pending.extend(graph.subjects(rdfs::SUB_CLASS_OF, &class).cloned());
        }
    }
    found
}

/// The predicates that invoke the constraint components which the graph itself defines.
fn custom_parameters(graph: &Graph) -> TermSet {
    let parameters = graph.pairs(sh::PARAMETER).iter().map(|(_, parameter)| parameter);
    parameters
        .filter(|parameter| !is_true(graph, parameter, sh::OPTIONAL))
        .filter_map(|parameter| graph.object(parameter, sh::PATH).cloned())
        .collect()
}

pub(super) struct Compiler<'a> {
    pub graph: &'a Graph,
    pub matching: Matching,
    pub custom_parameters: TermSet,
    /// By [`ShapeId`].
    nodes: Vec<Term>,
    ids: TermMap<ShapeId>,
}

/// Where a shape's values come from.
enum ValueSource {
    FocusNode,
    Along(WrittenPath),
    /// The field shows the resource's own IRI, so there is nothing to check.
    OwnIri,
}

impl Compiler<'_> {
    pub(super) fn id(&mut self, node: &Term) -> ShapeId {
        *self.ids.entry(node.clone()).or_insert_with(|| {
            self.nodes.push(node.clone());
            ShapeId(self.nodes.len() - 1)
        })
    }

    fn shape(&mut self, node: Term, targets: Vec<Target>) -> Shape {
        let graph = self.graph;
        let mut shape = Shape {
            path: None,
            spelt_path: None,
            targets: Vec::new(),
            rules: Vec::new(),
            properties: Vec::new(),
            severity: graph.object(&node, sh::SEVERITY).cloned().unwrap_or_else(|| Term::iri(sh::VIOLATION)),
            messages: graph.objects(&node, sh::MESSAGE).filter(|message| message.is_literal()).cloned().collect(),
            short_form: None,
            tells_values_apart: false,
            node,
        };
        if is_true(graph, &shape.node, sh::DEACTIVATED) {
            return shape;
        }
        match self.value_source(&shape.node) {
            Ok(ValueSource::FocusNode) => {}
            Ok(ValueSource::Along(written)) => {
                (shape.path, shape.spelt_path) = (Some(written.path()), Some(written.turtle()))
            }
            Ok(ValueSource::OwnIri) => return shape,
            Err(unchecked) => return Shape { rules: vec![Rule::Unchecked(unchecked)], ..shape },
        }
        // On any other node shape, a template names resources and says nothing of values.
        if shape.path.is_some() || graph.object(&shape.node, sh::IN).is_some() {
            shape.short_form = self.short_form(&shape.node);
        }
        shape.targets = targets;
        shape.rules = self.rules(&shape.node);
        shape.properties = graph.objects(&shape.node, sh::PROPERTY).map(|property| self.id(property)).collect();
        shape
    }

    fn value_source(&self, node: &Term) -> Result<ValueSource, Unchecked> {
        let ill_formed = |parameter, reason| self.unchecked(node, parameter, Cause::IllFormed(reason));
        match WrittenPath::of(self.graph, node).map_err(|reason| ill_formed(sh::PATH, reason))? {
            Some(written) => Ok(ValueSource::Along(written)),
            None if self.graph.subjects(sh::PROPERTY, node).next().is_none() => Ok(ValueSource::FocusNode),
            None if self.shows_own_iri(node) => Ok(ValueSource::OwnIri),
            None => match self.implied_predicate(node) {
                Some(iri) => Ok(ValueSource::Along(WrittenPath::Predicate(Term::iri(iri)))),
                None => Err(ill_formed(sh::PROPERTY, "it has no sh:path, and no name to make one from".to_owned())),
            },
        }
    }

    /// The path of a property shape, if that is a plain predicate.
    pub(super) fn predicate(&self, property: &Term) -> Option<Term> {
        let Ok(ValueSource::Along(written)) = self.value_source(property) else { return None };
        if let Path::Step(Step { predicate, inverse: false }) = written.path() { Some(predicate) } else { None }
    }

    /// What a property shape with no `sh:path` reads: its own IRI, or its name in the node shape's namespace.
    fn implied_predicate(&self, property: &Term) -> Option<String> {
        if property.is_iri() {
            return Some(property.text().to_owned());
        }
        let owner = self.named_owner(property)?.text().trim_end_matches(['#', '/']);
        let namespace = &owner[..=owner.rfind(['#', '/']).or_else(|| owner.rfind(':'))?];
        Some(format!("{namespace}{}", self.field_name(property)?))
    }

    /// The IRI of the nearest shape that holds a blank one, or of the class that a blank holder targets.
    fn named_owner(&self, shape: &Term) -> Option<&Term> {
        let holders = |node: &Term| HOLDING.map(|predicate| self.graph.subjects(predicate, node)).into_iter().flatten();
        let mut pending: VecDeque<&Term> = holders(shape).collect();
        let mut seen = TermSet::default();
        while let Some(holder) = pending.pop_front() {
            if let Some(named) =
                [holder].into_iter().chain(self.graph.objects(holder, sh::TARGET_CLASS)).find(|name| name.is_iri())
            {
                return Some(named);
            }
            pending.extend(holders(holder).filter(|&next| seen.insert(next.clone())));
        }
        None
    }

    /// Whether a property shape with no path stands for the resource's own IRI, or for a part of it.
    fn shows_own_iri(&self, property: &Term) -> bool {
        let has = |predicate| self.graph.object(property, predicate).is_some();
        self.field_name(property) == Some("@id") || (has(graphql::URI_TEMPLATE) && !has(sh::NODE) && !has(sh::CLASS))
    }

    fn field_name(&self, property: &Term) -> Option<&str> {
        let predicates = [graphql::NAME, sh::CODE_IDENTIFIER];
        predicates.into_iter().find_map(|predicate| self.graph.object(property, predicate)).map(Term::text)
    }

    fn short_form(&self, node: &Term) -> Option<ShortForm> {
        let template = Template::parse(self.graph.object(node, graphql::URI_TEMPLATE)?.text()).ok()?;
        let name = self.field_name(node);
        let variable = template.variables().find(|&variable| Some(variable) == name).or(template.variables().last())?;
        let datatype = self.graph.objects(node, sh::DATATYPE).find(|datatype| datatype.is_iri()).cloned();
        Some(ShortForm {
            variable: variable.to_owned(),
            template,
            datatype: datatype.unwrap_or_else(|| Term::iri(xsd::STRING)),
        })
    }

    pub(super) fn unchecked(&self, node: &Term, parameter: &str, cause: Cause) -> Unchecked {
        Unchecked { parameter: prefixed(parameter), place: self.label(node), cause }
    }

    /// Says where to find a shape, since the label of a blank one would not.
    fn label(&self, node: &Term) -> String {
        if !node.is_blank() {
            return node.to_string();
        }
        let name = self.field_name(node).or_else(|| self.graph.object(node, sh::NAME).map(Term::text));
        let what = match (self.graph.object(node, sh::PATH).filter(|path| path.is_iri()), name) {
            (Some(predicate), _) => format!("the shape for {predicate}"),
            (None, Some(name)) => format!("the shape named {name:?}"),
            (None, None) => "a blank shape".to_owned(),
        };
        match self.named_owner(node) {
            Some(owner) => format!("{what} in {owner}"),
            None => what,
        }
    }
}
