//! Keeps from a role what SHACL's results say about data that it cannot read.

use std::slice;

use super::transaction::Transaction;
use crate::error::RequestError;
use crate::plan::{Condition, Guard};
use crate::rdf::vocab::sh;
use crate::rdf::{Path, Step, Term};
use crate::roles::Table;
use crate::validate::ValidationResult;

/// The components whose results speak only of their own focus node, path and value.
const SELF_CONTAINED: &str = "Class Datatype NodeKind MinCount MaxCount MinExclusive MinInclusive MaxExclusive MaxInclusive \
    MinLength MaxLength Pattern LanguageIn UniqueLang In HasValue Not Or Xone QualifiedMinCount QualifiedMaxCount";
/// Their values and messages are safe too, but the reasons that we give may quote other statements.
const WITH_SAFE_MESSAGES: &str = "Node And LessThan LessThanOrEquals";

impl Transaction<'_> {
    /// Removes the results on hidden data, and says whether there were any. How many there were is hidden too.
    pub(super) fn censor(&self, results: &mut Vec<ValidationResult>) -> Result<bool, RequestError> {
        let Some(guard) = self.scope.reading_guard() else { return Ok(false) };
        let shapes = self.writer.validator.shapes();
        let (all, mut has_hidden) = (std::mem::take(results), false);
        for mut result in all {
            // A computed value may come from anywhere in the data.
            let is_computed = shapes.id(&result.shape).is_some_and(|id| !shapes[id].computed.is_empty());
            if is_computed || !self.is_seen(guard, &result)? {
                has_hidden = true;
                continue;
            }
            let name = result.component.text().trim_start_matches(sh::NS).trim_end_matches("ConstraintComponent");
            let is_among = |names: &str| names.split(' ').any(|known| known == name);
            if !is_among(SELF_CONTAINED) {
                result.reason = "the constraint is not met".to_owned();
                if !is_among(WITH_SAFE_MESSAGES) {
                    result.value = None;
                    // The message of a SPARQL constraint may be filled with whatever its query found.
                    result.messages.clone_from(&result.discreet_messages);
                }
            }
            results.push(result);
        }
        Ok(has_hidden)
    }

    fn is_seen(&self, guard: &Guard<'_>, result: &ValidationResult) -> Result<bool, RequestError> {
        let (model, role, now) = (guard.unguarded().model, guard.role(), self.draft.indexes());
        let meets = |node: &Term, condition: &Condition<'_>| {
            self.read(async |executor| executor.matching(slice::from_ref(node), condition).await).map(|flags| flags[0])
        };
        let is_readable =
            |node: &Term| if node.is_resource() { meets(node, &guard.on_resources(None)) } else { Ok(true) };
        let focus = &result.focus;
        let types = &self.published_types(&now, slice::from_ref(focus))?[focus];
        // The caller has just named or made such a resource, so it learns nothing of it.
        let is_own = self.places.describes(focus);
        if !is_own && (types.is_empty() || !is_readable(focus)?) {
            return Ok(false);
        }
        let tables = model.most_specific(types).into_iter().flat_map(|id| role.tables_of(id));
        let hidden: Vec<_> = tables.flat_map(|&table| Table::steps(model, &role.tables[table].hidden)).collect();
        let hidden_at_values: Vec<_> =
            role.tables.iter().flat_map(|table| Table::steps(model, &table.hidden)).collect();
        let is_hidden = |step: &&Step| hidden.contains(step) || hidden_at_values.contains(&&step.reversed());
        let is_open =
            |path: &Path| (path.is_one_hop() || path.stored_step().is_some()) && !path.steps().iter().any(is_hidden);
        match (&result.value, &result.path) {
            (_, Some(path)) if !is_open(path) => Ok(false),
            (Some(value), _) if value != focus => is_readable(value),
            // A count is of all the values, so it would tell of those that cannot be read.
            (None, Some(path)) => {
                let values = self.draft.data().follow(slice::from_ref(focus), path)?;
                values.iter().try_fold(true, |all, value| Ok(all && is_readable(value)?))
            }
            _ => Ok(true),
        }
    }
}
