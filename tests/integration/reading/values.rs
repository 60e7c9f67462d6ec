//! How the naive evaluator reads a term as a scalar, and tests it against a filter's operators.

use std::cmp::Ordering;

use bigdecimal::{BigDecimal, ToPrimitive};
use regex::{Regex, RegexBuilder};
use serde_json::{Map, Value};

use super::data::Term;
use super::operation::OMITTED;
use super::schema::{EX, LEVELS, Range};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Boolean(bool),
    /// Also a date or a time, as minutes in UTC, and a duration as hours.
    Number(BigDecimal),
    Text(String),
    /// After all IRIs.
    Blank(usize),
}

/// A value that fits its field.
#[derive(Debug, Clone)]
pub struct Scalar {
    pub key: Key,
    pub json: Value,
    pub language: &'static str,
}

pub fn number(value: &BigDecimal) -> Value {
    value.normalized().to_plain_string().parse().unwrap()
}

/// `None` if the field's type cannot hold it.
pub fn read(range: Range, term: &Term) -> Option<Scalar> {
    let text = term.text()?;
    let text = if range == Range::Level { text.strip_prefix(EX)? } else { &text };
    let text =
        if range == Range::Slug { &text.strip_prefix(EX)?.strip_prefix("site/")?.replace("%20", " ") } else { text };
    let text = &standard_spelling(range, text);
    let key = key(range, text)?;
    let json = match &key {
        Key::Boolean(value) => (*value).into(),
        Key::Number(value) if range.is_number() => number(value),
        _ => text.as_str().into(),
    };
    Some(Scalar { key, json, language: term.language() })
}

fn standard_spelling(range: Range, text: &str) -> String {
    let with_seconds = |time: &str| match time.split_at_checked(5) {
        Some((start, zone)) if start.contains(':') && !zone.starts_with(':') => format!("{start}:00{zone}"),
        _ => time.to_owned(),
    };
    match (range, text.trim().split_once([' ', 'T'])) {
        (Range::String | Range::Slug | Range::Id | Range::Level, _) => text.to_owned(),
        (Range::DateTime, Some((day, time))) => format!("{day}T{}", with_seconds(time)),
        (Range::Time, _) => with_seconds(text.trim()),
        _ => text.trim().to_owned(),
    }
}

/// The digits of the year, month and day as one number, with `missing` for each part that is not given.
fn period(text: &str, missing: i64) -> Option<Key> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let parts: Vec<i64> = digits.split('-').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let part = |index: usize| parts.get(index).copied().unwrap_or(missing);
    Some(Key::Number((sign * parts[0] * 10_000 + part(1) * 100 + part(2)).into()))
}

/// For the letters that these tests use.
fn without_case(text: &str) -> String {
    text.replace('İ', "i").to_lowercase().replace("e\u{301}", "é").replace('ß', "ss")
}

fn key(range: Range, text: &str) -> Option<Key> {
    match range {
        Range::Int | Range::Integer | Range::Decimal | Range::Float => {
            let value: BigDecimal = text.parse().ok()?;
            let is_whole = value.is_integer() || ![Range::Int, Range::Integer].contains(&range);
            (is_whole && (range != Range::Int || value.to_i32().is_some())).then_some(Key::Number(value))
        }
        Range::Boolean => {
            ["false", "0", "true", "1"].iter().position(|word| *word == text).map(|at| Key::Boolean(at > 1))
        }
        Range::Date | Range::DateTime if text.contains('T') != (range == Range::DateTime) => None,
        Range::Date | Range::DateTime => minutes(text).map(|minutes| Key::Number(minutes.into())),
        Range::Time => key(Range::DateTime, &format!("2000-01-01T{text}")),
        Range::Duration => {
            let hours = |unit, suffix, prefix| {
                Some(unit * text.replacen(prefix, "", 1).strip_suffix(suffix)?.parse::<i64>().ok()?)
            };
            hours(24, 'D', "P").or(hours(1, 'H', "PT")).map(|hours| Key::Number(hours.into()))
        }
        Range::Period => period(text, 1).or(Some(Key::Text(text.to_owned()))),
        Range::Level if !LEVELS.contains(&text) => None,
        _ => Some(Key::Text(text.to_owned())),
    }
}

/// Since the year 1 began in UTC, which is also the zone of what has none.
fn minutes(text: &str) -> Option<i64> {
    static FORM: std::sync::LazyLock<Regex> = std::sync::LazyLock::new(|| {
        Regex::new(r"^(\d{4})-(\d\d)-(\d\d)(?:T(\d\d):(\d\d):00)?(?:Z|([-+]\d\d):00)?$").unwrap()
    });
    let parts = FORM.captures(text)?;
    let [year, month, day, hour, minute, zone] =
        [1, 2, 3, 4, 5, 6].map(|index| parts.get(index).map_or(0, |part| part.as_str().parse::<i64>().unwrap()));
    let leap_days = |years: i64| years / 4 - years / 100 + years / 400;
    let months = [31, 28 + leap_days(year) - leap_days(year - 1), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let days = (year - 1) * 365 + leap_days(year - 1) + months[..month as usize - 1].iter().sum::<i64>() + day;
    (day <= months[month as usize - 1]).then_some((days * 24 + hour - zone) * 60 + minute)
}

/// `en` also matches `en-GB`, `""` is untagged text, and `*` anything.
pub fn language_matches(wanted: &str, tag: &str) -> bool {
    wanted == "*" || wanted == tag || !wanted.is_empty() && tag.starts_with(&format!("{wanted}-"))
}

pub fn expand(id: &str) -> String {
    id.strip_prefix("ex:").map_or_else(|| id.to_owned(), |local| format!("{EX}{local}"))
}

/// Whether one value meets all the operators; `None` if there are none, and the condition is dropped.
pub fn condition(range: Range, values: &[Scalar], operators: &Map<String, Value>) -> Option<bool> {
    let operators: &Map<String, Value> =
        &operators.clone().into_iter().filter(|(_, operand)| operand != OMITTED).collect();
    let is_operator = |(name, operand): (&String, &Value)| {
        !["ignoreCase", "lang"].contains(&name.as_str()) && operand.as_object().is_none_or(|inner| !inner.is_empty())
    };
    let holds = values.iter().any(|value| meets(range, value, operators));
    operators.iter().any(is_operator).then(|| holds != (operators.get("exists") == Some(&Value::Bool(false))))
}

fn meets(range: Range, value: &Scalar, operators: &Map<String, Value>) -> bool {
    let ignores_case = operators.contains_key("ignoreCase");
    let fold = |text: &str| if ignores_case { without_case(text) } else { text.to_owned() };
    let text = value.json.as_str().unwrap_or_default();
    let compare = |operand: &Value| -> Ordering {
        let given = operand.as_str().map_or_else(|| operand.to_string(), str::to_owned);
        match range {
            Range::String | Range::Slug | Range::Period => fold(text).cmp(&fold(&given)),
            Range::Id => value.key.cmp(&Key::Text(expand(&given))),
            _ => value.key.cmp(&key(range, &given).unwrap()),
        }
    };
    operators.iter().all(|(operator, operand)| {
        let given = operand.as_str().unwrap_or_default();
        let is_listed = || operand.as_array().unwrap().iter().any(|item| compare(item).is_eq());
        let is_by_value = range == Range::Period && period(given, 1).is_some();
        let start = matches!(value.key, Key::Number(_)).then_some(&value.key);
        let against = |missing| start.map(|start| start.cmp(&period(given, missing).unwrap()));
        match operator.as_str() {
            "gt" if is_by_value => against(99).is_some_and(Ordering::is_gt),
            "gte" if is_by_value => against(1).is_some_and(Ordering::is_ge),
            "lt" if is_by_value => against(1).is_some_and(Ordering::is_lt),
            "lte" if is_by_value => against(99).is_some_and(Ordering::is_le),
            "eq" => compare(operand).is_eq(),
            "neq" => compare(operand).is_ne(),
            "gt" => compare(operand).is_gt(),
            "gte" => compare(operand).is_ge(),
            "lt" => compare(operand).is_lt(),
            "lte" => compare(operand).is_le(),
            "in" => is_listed(),
            "notIn" => !is_listed(),
            "contains" => fold(text).contains(&fold(given)),
            "startsWith" => fold(text).starts_with(&fold(given)),
            "endsWith" => fold(text).ends_with(&fold(given)),
            "regex" => RegexBuilder::new(given).case_insensitive(ignores_case).build().unwrap().is_match(text),
            "lang" => language_matches(given, value.language),
            "asNumber" => {
                let numbers = Vec::from_iter(read(Range::Decimal, &Term::typed(text, "string")));
                condition(Range::Decimal, &numbers, operand.as_object().unwrap()) != Some(false)
            }
            "exists" | "ignoreCase" => true,
            other => panic!("no operator {other}"),
        }
    })
}
