//! SHACL's results as the errors of a refused write, or as the warnings of one that stands.

use std::slice;

use serde_json::{Value as Json, json};

use super::transaction::Transaction;
use crate::error::{Code, RequestError};
use crate::model::FieldId;
use crate::rdf::vocab::sh;
use crate::validate::ValidationResult;

/// The most results that one response lists.
const RESULTS_SHOWN: usize = 100;
const WARNING_CODE: &str = "SHACL_RESULT";

/// Gives an error the path and the location of the root field with this place in the request.
pub(crate) type Locate<'l> = &'l dyn Fn(usize, RequestError) -> RequestError;

impl Transaction<'_> {
    /// The errors if any result is a violation, and else the entries of `extensions.warnings`.
    pub(super) fn report(
        &self,
        results: Vec<ValidationResult>,
        locate: Locate<'_>,
    ) -> Result<Vec<Json>, Vec<RequestError>> {
        let (violations, lesser): (Vec<_>, Vec<_>) =
            results.into_iter().partition(|result| result.severity.is(sh::VIOLATION));
        let is_refused = !violations.is_empty();
        let mut results = if is_refused { violations } else { lesser };
        let has_hidden = self.censor(&mut results)?;
        let shown = results.iter().take(RESULTS_SHOWN).map(|result| self.entry(result, locate));
        let mut entries: Vec<RequestError> = shown.collect::<Result<_, _>>()?;
        let more = results.len() - entries.len();
        let unplaced = |message: String| RequestError::new(Code::ShaclViolation, message);
        if !is_refused {
            let rest = (more > 0).then(|| warning(&unplaced(format!("the write adds {more} more results")), more));
            return Ok(entries.iter().map(|entry| warning(entry, 1)).chain(rest).collect());
        }
        entries.extend((more > 0).then(|| unplaced(format!("the write would add {more} more violations"))));
        let on_hidden_data = || unplaced("the write would break a shape on data that this role cannot read".to_owned());
        entries
            .extend(has_hidden.then(|| {
                self.places.only_root().into_iter().fold(on_hidden_data(), |error, root| locate(root, error))
            }));
        Err(entries)
    }

    fn entry(&self, result: &ValidationResult, locate: Locate<'_>) -> Result<RequestError, RequestError> {
        let ValidationResult { focus, path, value, severity, .. } = result;
        let root = self.places.cause(self.scope.unguarded().model, result, &self.draft.indexes())?;
        let (model, field) = (self.scope.model, self.field_of(result, root)?);
        let is_violation = severity.is(sh::VIOLATION);
        let in_callers_language = result.messages.iter().min_by_key(|message| self.context.languages.rank(message));
        let texts = [
            ("focusNode", Some(focus.id().into_owned())),
            ("resultPath", result.path_text()),
            ("constraint", Some(result.component_iri())),
            ("value", value.as_ref().map(|value| value.id().into_owned())),
            ("sourceShape", result.shape.is_iri().then(|| result.shape.text().to_owned())),
            ("severity", (!is_violation).then(|| severity.text().to_owned())),
            ("field", field.map(|id| model[id].name.clone())),
            ("shapeMessage", in_callers_language.map(|message| message.text().to_owned())),
        ];
        let mut details: Vec<_> = texts.into_iter().filter_map(|(key, text)| Some((key, Json::from(text?)))).collect();
        if path.is_none() || field.is_some() {
            details
                .extend(self.places.input_path(model, root, focus, field, value.as_ref()).map(|at| ("inputPath", at)));
        }
        let verb = if is_violation { "would break" } else { "does not meet" };
        let message = format!("{focus} {verb} its shape: {}", result.summary());
        Ok(locate(root, RequestError { details, ..RequestError::new(Code::ShaclViolation, message) }))
    }

    /// The field of the caller's schema that shows the result's path. Of several, it is the one that the input gave.
    fn field_of(&self, result: &ValidationResult, root: usize) -> Result<Option<FieldId>, RequestError> {
        let (model, focus) = (self.scope.model, &result.focus);
        let Some(path) = result.path.as_ref().filter(|_| focus.is_resource()) else { return Ok(None) };
        let objects = || self.places.objects(focus, root);
        let types =
            self.published_types(&self.draft.indexes(), slice::from_ref(focus))?.remove(focus).unwrap_or_default();
        let owners = objects().map(|object| object.owner).chain(types).filter(|&id| !model[id].is_hidden);
        let shows_path = |&id: &FieldId| {
            let is_on_step = path.as_step().is_some_and(|step| model[id].step.as_ref() == Some(step));
            is_on_step || model[id].source.whole_path().as_ref() == Some(path)
        };
        let fields = owners.flat_map(|owner| &model[owner].fields).copied().filter(shows_path);
        let asks_for_qualified = result.component.text().trim_start_matches(sh::NS).starts_with("Qualified");
        Ok(fields.min_by_key(|&id| {
            (!objects().any(|object| object.names(id)), model[id].qualifier.is_some() != asks_for_qualified)
        }))
    }
}

fn warning(entry: &RequestError, count: usize) -> Json {
    let mut warning = json!({ "code": WARNING_CODE, "message": entry.message, "path": entry.path, "count": count });
    if !entry.locations.is_empty() {
        warning["locations"] = json!(entry.locations);
    }
    entry.details.iter().for_each(|(key, value)| warning[key] = value.clone());
    warning
}
