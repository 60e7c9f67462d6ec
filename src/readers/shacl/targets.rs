//! A type's instances beyond those of its class, and what an insert states to make one.

use super::{FieldReader, qualifiers};
use crate::error::Error;
use crate::model::Target;
use crate::rdf::vocab::sh;
use crate::rdf::{Path, Step, Term};
use crate::shapes::{QueryReader, Rule, ShapeId, Shapes, Unchecked, reachable};

impl FieldReader<'_> {
    pub(super) fn declare_targets(&mut self, owner: usize) -> Result<(), Error> {
        let (shapes, candidate) = (self.shapes, &mut self.draft.candidates[owner]);
        let sources: Vec<&Term> = self.types.sources[owner].iter().filter(|_| !candidate.is_nested).collect();
        let kinds = [
            (sh::TARGET_NODE, Target::Node as fn(Term) -> Target),
            (sh::TARGET_SUBJECTS_OF, Target::SubjectsOf),
            (sh::TARGET_OBJECTS_OF, Target::ObjectsOf),
        ];
        for (predicate, target) in kinds {
            candidate.targets.extend(shapes.iris(&sources, predicate).into_iter().cloned().map(target));
        }
        for &shape in &sources {
            let queries = QueryReader { graph: shapes, computations: &self.computations, shape, path: None };
            for target in shapes.0.objects(shape, sh::TARGET) {
                match queries.target(target) {
                    Ok(selecting) => candidate.targets.extend(selecting.into_iter().map(Target::Query)),
                    Err(cause) => Unchecked::new(shapes, shape, sh::TARGET, cause).notice(self.context.notices),
                }
            }
        }
        let mut selections = Vec::new();
        for id in shapes.values(&sources, sh::TARGET_WHERE).into_iter().filter_map(|shape| self.selecting.id(shape)) {
            let constraint = qualifiers::read_target(self.context, &self.selecting, id, &candidate.name.local)
                .map_err(|error| error.at(format!("the shape of {}", candidate.class)))?;
            candidate.targets.push(Target::Where(constraint));
            selections.push(marks(&self.selecting, id));
        }
        // One way to be selected is enough. Where the marks alone are that way, a shape that is no class is not asserted.
        if let Some((needs_more, marks)) = selections.into_iter().filter(|(_, marks)| !marks.is_empty()).min() {
            let is_class = shapes.is_class(&candidate.class) || shapes.is_object(sh::TARGET_CLASS, &candidate.class);
            candidate.marks.retain(|_| needs_more || is_class || !sources.contains(&&candidate.class));
            candidate.marks.extend(marks);
        }
        Ok(())
    }
}

/// Whether the shape asks for more than statements that can be written, and those statements, sorted.
fn marks(shapes: &Shapes, id: ShapeId) -> (bool, Vec<(Step, Term)>) {
    let includes = |rule: &&Rule| matches!(rule, Rule::Node(_) | Rule::And(_));
    let parts = reachable([id], |id| {
        let shape = &shapes[id];
        let included = shape.rules.iter().filter(includes).flat_map(Rule::shapes);
        included.chain(shape.properties.iter().copied()).filter(|_| shape.path.is_none())
    });
    let (mut needs_more, mut marks) = (false, Vec::new());
    for shape in parts.into_iter().map(|id| &shapes[id]) {
        for rule in shape.rules.iter().filter(|rule| shape.path.is_some() || !includes(rule)) {
            match (shape.path.as_ref().and_then(shortest_step), rule) {
                (Some(step), Rule::HasValue(value)) if !(step.inverse && value.is_literal()) => {
                    marks.push((step.clone(), value.clone()));
                }
                _ => needs_more = true,
            }
        }
    }
    marks.sort_unstable();
    (needs_more, marks)
}

/// One step that is enough to follow the path, as `a` is for `a/rdfs:subClassOf*`.
fn shortest_step(path: &Path) -> Option<&Step> {
    match path {
        Path::Step(step) => Some(step),
        Path::Sequence(parts) => shortest_step(&parts[0]).filter(|_| parts[1..].iter().all(Path::includes_start)),
        Path::Alternative(parts) => parts.iter().find_map(shortest_step),
        Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => shortest_step(inner),
    }
}
