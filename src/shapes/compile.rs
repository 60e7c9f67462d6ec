//! A shapes graph to compiled shapes, each with its targets.

use std::collections::BTreeMap;

use super::computed::Computations;
use super::graph::{SHAPE_CLASSES, ShapesGraph};
use super::reach::{reachable, strata};
use super::rules::Compiler;
use super::shape::{Guard, Rule, Shape, Shapes, Target};
use super::unchecked::{Cause, Unchecked};
use crate::literal::Matching;
use crate::rdf::vocab::{owl, rdfs, sh};
use crate::rdf::{Graph, Step, Term, TermSet};

/// The shapes that have targets or are guards, for validation.
pub(crate) fn compile(graph: &Graph, matching: Matching, guards: &[Guard]) -> Shapes {
    let computations = Computations::read(ShapesGraph(graph));
    let mut shapes = compile_from(graph, &computations, matching, targets(graph, guards));
    shapes.unchecked_sources.extend(computations.unchecked());
    shapes
}

/// The shapes that narrow a field or select a type's instances, for queries.
pub(crate) fn compile_selecting(graph: &Graph, computations: &Computations<'_>) -> Shapes {
    let selecting =
        [sh::QUALIFIED_VALUE_SHAPE, sh::TARGET_WHERE].into_iter().flat_map(|predicate| graph.pairs(predicate));
    compile_from(
        graph,
        computations,
        Matching::ByValue,
        selecting.map(|(_, shape)| (shape.clone(), Vec::new())).collect(),
    )
}

fn compile_from(
    graph: &Graph,
    computations: &Computations<'_>,
    matching: Matching,
    mut targets: BTreeMap<Term, Vec<Target>>,
) -> Shapes {
    let mut compiler = Compiler::new(ShapesGraph(graph), computations, matching);
    for node in targets.keys() {
        compiler.id(node);
    }
    // Compiling a shape queues those that it refers to.
    let mut all = Vec::new();
    while let Some(node) = compiler.nodes.get_index(all.len()).cloned() {
        let targets = targets.remove(&node).unwrap_or_default();
        all.push(compiler.shape(node, targets));
    }
    let tells_apart =
        |rule: &&Rule| matches!(rule, Rule::Not(_) | Rule::Xone(_) | Rule::QualifiedMin(..) | Rule::QualifiedMax(..));
    let telling_apart = all.iter().flat_map(|shape| &shape.rules).filter(tells_apart).flat_map(Rule::shapes);
    let selecting = all.iter().flat_map(Shape::selecting_shapes);
    for id in reachable(telling_apart.chain(selecting), |id| all[id.0].references()) {
        all[id.0].tells_values_apart = true;
    }
    for (node, _) in graph.pairs(sh::ENTAILMENT) {
        compiler.unchecked_sources.push(Unchecked::new(compiler.graph, node, sh::ENTAILMENT, Cause::OutsideCore));
    }
    let Compiler { nodes, unchecked_sources, .. } = compiler;
    let subclass_of = Term::iri(rdfs::SUB_CLASS_OF);
    let hierarchy = graph.pairs(rdfs::SUB_CLASS_OF).iter().cloned();
    let hierarchy = hierarchy.map(|(lower, upper)| [lower, subclass_of.clone(), upper]).collect();
    Shapes { strata: strata(&all), all, nodes, matching, hierarchy, unchecked_sources }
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
    for (shape, _) in graph.pairs(sh::TARGET_WHERE).iter().chain(graph.pairs(sh::TARGET)) {
        targets.entry(shape.clone()).or_default();
    }
    let mut shapes = instances(graph, &[sh::NODE_SHAPE, sh::PROPERTY_SHAPE]);
    shapes.extend(graph.pairs(sh::PROPERTY).iter().map(|(shape, _)| shape.clone()));
    for class in
        instances(graph, &[rdfs::CLASS, owl::CLASS]).intersection(&shapes).chain(&instances(graph, &SHAPE_CLASSES))
    {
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
    let classes: Vec<Term> = classes.iter().map(Term::iri).collect();
    let classes = reachable(&classes, |class| graph.subjects(rdfs::SUB_CLASS_OF, class));
    classes.into_iter().flat_map(|class| graph.instances(class.text())).cloned().collect()
}
