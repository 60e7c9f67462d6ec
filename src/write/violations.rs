//! SHACL's results as the errors of a refused write.

use serde_json::Value as Json;

use crate::error::{Code, RequestError};
use crate::validate::ValidationResult;

/// The most violations that one response lists.
const VIOLATIONS_SHOWN: usize = 100;

pub(super) fn refusals(violations: &[ValidationResult], has_hidden: bool) -> Vec<RequestError> {
    let mut errors: Vec<RequestError> = violations.iter().take(VIOLATIONS_SHOWN).map(refusal).collect();
    if let more @ 1.. = violations.len() - errors.len() {
        errors.push(RequestError::new(Code::ShaclViolation, format!("the write would add {more} more violations")));
    }
    let on_hidden_data = "the write would break a shape on data that this role cannot read";
    errors.extend(has_hidden.then(|| RequestError::new(Code::ShaclViolation, on_hidden_data)));
    errors
}

fn refusal(violation: &ValidationResult) -> RequestError {
    let message = format!("{} would break its shape: {}", violation.focus, violation.summary());
    let details = [
        ("focusNode", Some(violation.focus.id().into_owned())),
        ("resultPath", violation.path_text()),
        ("constraint", Some(violation.component_iri())),
        ("value", violation.value.as_ref().map(|value| value.id().into_owned())),
        ("sourceShape", violation.shape.is_iri().then(|| violation.shape.text().to_owned())),
    ];
    let details = details.into_iter().filter_map(|(key, text)| Some((key, Json::from(text?)))).collect();
    RequestError { details, ..RequestError::new(Code::ShaclViolation, message) }
}
