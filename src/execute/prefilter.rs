//! The part of a filter that an index can test as it reads a class, without handing over each instance.

use crate::model::Source;
use crate::plan::Condition;
use crate::store::HasValue;

/// A resource that meets the condition has one of these values in the service's own data.
pub(super) fn needed_values<'m>(condition: &'m Condition<'m>, service: usize) -> Option<Vec<HasValue<'m>>> {
    match condition {
        Condition::All(parts) => parts.iter().find_map(|part| needed_values(part, service)),
        Condition::Any(parts) => {
            let each = parts.iter().map(|part| needed_values(part, service)).collect::<Option<Vec<_>>>()?;
            Some(each.into_iter().flatten().collect())
        }
        Condition::Has(traversal, matching) if matching.needs_no_data() && *traversal.services == [service] => {
            let Source::Path(path) = &*traversal.source else { return None };
            let steps = path.is_one_hop().then(|| path.steps())?;
            let each = steps
                .into_iter()
                .map(|step| (!step.inverse).then_some(HasValue { predicate: &step.predicate, condition: matching }));
            each.collect()
        }
        _ => None,
    }
}
