//! SHACL to a draft: a candidate for each node shape that is a type, and declarations from its property shapes.

mod fields;
mod leaves;
mod paths;
mod qualifiers;
mod ranges;
mod targets;
mod types;
mod visibility;

use foldhash::HashSet;

use self::leaves::LeafShapes;
use self::types::TypeShapes;
use super::draft::{Declaration, Draft};
use super::naming::{Name, local_name};
use super::{Context, infer};
use crate::error::Error;
use crate::model::{Source, Survey};
use crate::rdf::vocab::{graphql, sh};
use crate::rdf::{Graph, Step, Term, TermMap};
use crate::shapes::{self, Cause, Computations, Shapes, ShapesGraph};

pub(super) fn has_node_shape(graph: &Graph) -> bool {
    ShapesGraph(graph).node_shapes().next().is_some()
}

pub(super) fn read(context: &mut Context<'_>, survey: Option<&Survey>) -> Result<Draft, Error> {
    let mut draft = Draft::default();
    let types = TypeShapes::read(context, survey, &mut draft)?;
    let leaves = LeafShapes::read(context, &mut draft)?;
    shapes::notice_unknown_terms(context.graph, context.notices);
    let shapes = ShapesGraph(context.graph);
    let computations = Computations::read(shapes);
    let mut circles = computations.unchecked().into_iter().filter(|each| matches!(each.cause, Cause::Circular(_)));
    circles.find_map(|circle| circle.failure()).map_or(Ok(()), Err)?;
    let selecting = shapes::compile_selecting(context.graph, &computations);
    let mut reader =
        FieldReader { context, shapes, computations, selecting, types, leaves, nested: TermMap::default(), draft };
    // Nested shapes add candidates as they are found.
    let mut owner = 0;
    while owner < reader.draft.candidates.len() {
        reader.declare_targets(owner)?;
        reader.declare_fields(owner)?;
        owner += 1;
    }
    reader.computations.unchecked().iter().for_each(|unchecked| unchecked.notice(reader.context.notices));
    let mut draft = reader.draft;
    add_observed_fields(context, survey, &mut draft)?;
    check_templates(context, &draft)?;
    report_unshaped_classes(context, &draft);
    report_undefined_shapes(context);
    Ok(draft)
}

fn report_unshaped_classes(context: &Context<'_>, draft: &Draft) {
    let shapes = ShapesGraph(context.graph);
    let declared = context.ontology.classes.iter().filter(|class| shapes.is_class(class) && !shapes.has(class, sh::IN));
    for class in declared.filter(|class| draft.candidates_of(class).is_empty()) {
        let kind = "left out classes that have no shape (--mode rdfs publishes classes, and --infer those in the data)";
        context.notices.add(kind, local_name(class));
    }
}

fn report_undefined_shapes(context: &Context<'_>) {
    let graph = context.graph;
    for (user, shape) in graph.pairs(sh::NODE) {
        // With a template the field shows a short value, and needs nothing of the shape.
        if shape.is_iri() && graph.about(shape).is_empty() && !ShapesGraph(graph).has(user, graphql::URI_TEMPLATE) {
            let kind = "sh:node names shapes that no file defines, which become types with no fields";
            context.notices.add(kind, shape.to_string());
        }
    }
}

struct FieldReader<'a> {
    context: &'a Context<'a>,
    shapes: ShapesGraph<'a>,
    /// The qualified value shapes and those of `sh:targetWhere`, compiled as the validator compiles them.
    selecting: Shapes,
    computations: Computations<'a>,
    types: TypeShapes,
    leaves: LeafShapes<'a>,
    /// The candidates made of blank shapes inside property shapes.
    nested: TermMap<usize>,
    draft: Draft,
}

/// Gives each type a field for every predicate that its instances use and that none of its fields reads.
fn add_observed_fields(context: &Context<'_>, survey: Option<&Survey>, draft: &mut Draft) -> Result<(), Error> {
    let observed = infer::properties(draft, survey);
    let mut is_read: HashSet<(usize, Term)> = HashSet::default();
    for declaration in draft.declarations.iter().filter(|_| !observed.is_empty()) {
        let to_list = if let Source::List(path) = &declaration.source { path.as_step() } else { None };
        if let Some(step) = declaration.step.as_ref().or(to_list).filter(|step| !step.inverse) {
            is_read.extend(declaration.owners.iter().map(|&owner| (owner, step.predicate.clone())));
        }
    }
    for (predicate, observed) in observed {
        let step = Step::forward(predicate.clone());
        let source = Source::Path(context.ontology.properties.path(&step)?);
        let mut declaration = Declaration::new(Name::of(&predicate), source, Some(step));
        declaration.description = context.describer.describe(&[&predicate]);
        declaration.ranges = observed.ranges(context, |class| draft.candidates_of(class).first().copied())?;
        for &owner in &observed.owners {
            let lineage = draft.lineage(owner, &context.ontology.hierarchy)?;
            if !lineage.into_iter().any(|upper| is_read.contains(&(upper, predicate.clone()))) {
                declaration.owners.insert(owner);
            }
        }
        draft.declarations.push(declaration);
    }
    Ok(())
}

fn check_templates(context: &Context<'_>, draft: &Draft) -> Result<(), Error> {
    let owned = draft.owned_declarations();
    for (index, candidate) in draft.candidates.iter().enumerate() {
        let Some(template) = &candidate.template else { continue };
        let lineage = draft.lineage(index, &context.ontology.hierarchy)?;
        let names = || lineage.iter().flat_map(|&upper| &owned[upper]).map(|&field| &draft.declarations[field].name);
        if let Some(variable) = template.variables().find(|variable| !names().any(|name| name.answers_to(variable))) {
            let message =
                format!("the graphql:uriTemplate \"{template}\" uses {{${variable}}}, but no field has that name");
            return Err(Error::new(message).at(format!("the shape of {}", candidate.class)));
        }
    }
    Ok(())
}
