//! The set of right responses, which has several members where blank nodes may stand in any order.

use std::collections::BTreeSet;

use bigdecimal::BigDecimal;
use serde_json::Value;

use super::operation::Selection;
use super::values::number;

#[derive(Debug, Clone)]
pub enum Expected {
    Exactly(Value),
    /// A `Float`, up to rounding.
    Near(f64),
    /// The text of a number, in any spelling.
    Numeral(BigDecimal),
    BlankId,
    List(Vec<Expected>),
    Object(Vec<(String, Expected)>),
    AnyOf(Vec<Expected>),
    /// A required value is missing, which makes the nearest `Nullable` null.
    Missing,
    Nullable(Box<Expected>),
    /// A value with a warning's code, which it must have (`true`) or may have.
    Warned(&'static str, bool, Box<Expected>),
}

/// Pairs of a code and a path.
type Warnings = BTreeSet<(String, String)>;

impl Expected {
    pub fn object(selections: &[Selection], value: impl Fn(&Selection) -> Self) -> Self {
        Self::Object(selections.iter().map(|selection| (selection.key.clone(), value(selection))).collect())
    }

    pub fn nullable(self) -> Self {
        Self::Nullable(Box::new(self))
    }

    pub fn warned(self, code: &'static str, must: bool, may: bool) -> Self {
        if must || may { Self::Warned(code, must, Box::new(self)) } else { self }
    }

    /// Checks a whole response, of which this is the `data`.
    pub fn check(&self, response: &Value) -> Result<(), String> {
        let errors = response["errors"].as_array().map_or(&[][..], Vec::as_slice);
        if errors.iter().any(|error| error["extensions"]["code"] != "MISSING_VALUE" || !self.has_missing()) {
            return Err("an unexpected error".to_owned());
        }
        if !(self.matches(&response["data"]) || response["data"].is_null() && self.can_fail()) {
            return Err(format!("the data should be\n{}", self.example().unwrap_or_default()));
        }
        if errors.is_empty() && !self.can_succeed() {
            return Err("a MISSING_VALUE error is due".to_owned());
        }
        let warnings = response["extensions"]["warnings"].as_array().into_iter().flatten().map(|warning| {
            let keys = warning["path"].as_array().unwrap().iter().map(|key| format!("/{}", key.as_str().unwrap()));
            (warning["code"].as_str().unwrap().to_owned(), keys.collect())
        });
        let given: Warnings = warnings.collect();
        // A misfit inside an aggregate may be reported at any key under it.
        let possible = self.warnings("", false);
        let is_possible = |(code, path): &(String, String)| {
            possible.iter().any(|(other, at)| other == code && format!("{path}/").starts_with(&format!("{at}/")))
        };
        match (given.iter().find(|warning| !is_possible(warning)), self.warnings("", true).difference(&given).next()) {
            (Some(warning), _) => Err(format!("nothing warrants the warning {warning:?}")),
            (_, Some(warning)) if errors.is_empty() => Err(format!("the warning {warning:?} is due")),
            _ => Ok(()),
        }
    }

    fn matches(&self, actual: &Value) -> bool {
        match (self, actual) {
            (Self::Exactly(value), _) => crate::support::same_json(value, actual),
            (Self::Near(value), _) => actual.as_f64().is_some_and(|other| (other - value).abs() <= value.abs() * 1e-12),
            (Self::Numeral(value), Value::String(text)) => text.parse().ok().as_ref() == Some(value),
            (Self::BlankId, Value::String(id)) => id.starts_with("_:"),
            (Self::List(items), Value::Array(others)) => {
                items.len() == others.len() && items.iter().zip(others).all(|(item, other)| item.matches(other))
            }
            (Self::Object(entries), Value::Object(others)) => {
                entries.iter().map(|(key, _)| key).eq(others.keys())
                    && entries.iter().zip(others.values()).all(|((_, value), other)| value.matches(other))
            }
            (Self::AnyOf(choices), _) => choices.iter().any(|choice| choice.matches(actual)),
            (Self::Nullable(inner), _) => inner.matches(actual) || actual.is_null() && inner.can_fail(),
            (Self::Warned(.., inner), _) => inner.matches(actual),
            _ => false,
        }
    }

    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::List(items) | Self::AnyOf(items) => items.iter().collect(),
            Self::Object(entries) => entries.iter().map(|(_, value)| value).collect(),
            Self::Nullable(inner) | Self::Warned(.., inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    fn can_fail(&self) -> bool {
        matches!(self, Self::Missing)
            || !matches!(self, Self::Nullable(_)) && self.parts().into_iter().any(Self::can_fail)
    }

    fn has_missing(&self) -> bool {
        matches!(self, Self::Missing) || self.parts().into_iter().any(Self::has_missing)
    }

    fn can_succeed(&self) -> bool {
        match self {
            Self::Missing => false,
            Self::AnyOf(choices) => choices.iter().any(Self::can_succeed),
            _ => self.parts().into_iter().all(Self::can_succeed),
        }
    }

    /// Those that every right response has, if `certain`, or else those that one may have.
    fn warnings(&self, path: &str, certain: bool) -> Warnings {
        let of_parts = self.parts().into_iter().map(|part| part.warnings(path, certain));
        match self {
            Self::Object(entries) => {
                entries.iter().flat_map(|(key, value)| value.warnings(&format!("{path}/{key}"), certain)).collect()
            }
            Self::AnyOf(_) if certain => of_parts.reduce(|a, b| &a & &b).unwrap_or_default(),
            Self::Warned(code, must, _) if *must || !certain => {
                of_parts.flatten().chain([((*code).to_owned(), path.to_owned())]).collect()
            }
            _ => of_parts.flatten().collect(),
        }
    }

    /// One right answer, for people to read; `None` where a null moves up.
    fn example(&self) -> Option<Value> {
        match self {
            Self::Exactly(value) => Some(value.clone()),
            Self::Near(value) => Some((*value).into()),
            Self::Numeral(value) => Some(number(value).to_string().into()),
            Self::BlankId => Some("_:".into()),
            Self::List(items) => items.iter().map(Self::example).collect(),
            Self::Object(entries) => entries.iter().map(|(key, value)| Some((key.clone(), value.example()?))).collect(),
            Self::AnyOf(choices) => choices[0].example(),
            Self::Missing => None,
            Self::Nullable(inner) => Some(inner.example().unwrap_or_default()),
            Self::Warned(.., inner) => inner.example(),
        }
    }
}
