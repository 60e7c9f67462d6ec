//! The part of a filter that an index can test as it reads a class, without handing over each instance.

use super::filter::holds;
use crate::model::Source;
use crate::plan::Condition;
use crate::rdf::Term;
use crate::store::Mesh;

/// A resource that meets the condition passes one of these in the service's own data.
pub(super) fn meshes<'m>(condition: &'m Condition<'m>, service: usize) -> Option<Vec<Mesh<'m>>> {
    match condition {
        Condition::All(parts) => parts.iter().find_map(|part| meshes(part, service)),
        Condition::Any(parts) => {
            let each = parts.iter().map(|part| meshes(part, service)).collect::<Option<Vec<_>>>()?;
            Some(each.into_iter().flatten().collect())
        }
        Condition::Has(traversal, matching) if matching.needs_no_data() && *traversal.services == [service] => {
            let Source::Path(path) = &*traversal.source else { return None };
            let steps = path.is_one_hop().then(|| path.steps())?;
            let passes = |value: &Term| holds(matching, value);
            let each = steps
                .into_iter()
                .map(|step| (!step.inverse).then(|| Mesh { predicate: &step.predicate, passes: Box::new(passes) }));
            each.collect()
        }
        _ => None,
    }
}
