//! Checks the text of a setting, in the same way for a flag and for a configuration file.

use std::path::PathBuf;
use std::time::Duration;

use tracing::Level;

use super::LogFormat;
use crate::readers::{Mode, Naming, Publish};
use crate::store::Engine;

pub(crate) const MODES: [(&str, Mode); 2] = [("rdfs", Mode::Rdfs), ("shacl", Mode::Shacl)];
pub(crate) const NAMINGS: [(&str, Naming); 3] =
    [("prefixed", Naming::Prefixed), ("local", Naming::Local), ("camel", Naming::Camel)];
pub(crate) const PUBLISHING: [(&str, Publish); 3] =
    [("auto", Publish::Auto), ("all", Publish::All), ("used", Publish::Used)];
pub(crate) const ENGINES: [(&str, Engine); 2] = [("sqlite", Engine::Sqlite), ("rocksdb", Engine::RocksDb)];
pub(crate) const LOG_LEVELS: [(&str, Level); 5] = [
    ("error", Level::ERROR),
    ("warn", Level::WARN),
    ("info", Level::INFO),
    ("debug", Level::DEBUG),
    ("trace", Level::TRACE),
];
pub(crate) const LOG_FORMATS: [(&str, LogFormat); 2] = [("text", LogFormat::Text), ("json", LogFormat::Json)];

pub(crate) fn choice<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, String> {
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        format!("`{text}` is not one of {}", names.join(", "))
    })
}

/// An absolute IRI, with or without the angle brackets that Turtle puts around it.
pub(crate) fn iri(text: &str) -> Result<String, String> {
    let bare = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text);
    match oxiri::Iri::parse(bare) {
        Ok(_) => Ok(bare.to_owned()),
        Err(error) => Err(format!("`{text}` is not an absolute IRI: {error}")),
    }
}

/// `p=IRI`
pub(crate) fn prefix(text: &str) -> Result<(String, String), String> {
    let (name, namespace) = text.split_once('=').ok_or("write it as PREFIX=IRI, such as ex=http://example.org/")?;
    let name = name.trim().trim_end_matches(':');
    if !name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.')) {
        return Err(format!("`{name}` cannot be a prefix"));
    }
    Ok((name.to_owned(), iri(namespace.trim())?))
}

/// `URL=FILE`. A URL may hold `=` itself, so the last one counts.
pub(crate) fn context(text: &str) -> Result<(String, PathBuf), String> {
    match text.rsplit_once('=') {
        Some((url, file)) if !url.is_empty() && !file.is_empty() => Ok((url.to_owned(), file.into())),
        _ => Err("write it as URL=FILE".to_owned()),
    }
}

/// `HEADER=VARIABLE`
pub(crate) fn header(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, variable)) if !name.is_empty() && !variable.is_empty() => {
            Ok((name.to_owned(), variable.to_owned()))
        }
        _ => Err("write it as HEADER=VARIABLE, such as X-Api-Key=API_KEY".to_owned()),
    }
}

/// A language range; the empty one means untagged text.
pub(crate) fn language(text: &str) -> Result<String, String> {
    let tag = text.trim();
    if tag == "*" || tag.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
        Ok(tag.to_ascii_lowercase())
    } else {
        Err(format!("`{tag}` is not a language tag, such as de or en-GB"))
    }
}

pub(crate) fn count(text: &str) -> Result<usize, String> {
    let number = text.trim().replace(['_', ','], "").parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| format!("`{text}` is not a whole number above 0"))
}

/// Bytes, or a number with a unit such as `kB`, `MB` or `MiB`.
pub(crate) fn size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor: Option<usize> = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => Some(1),
        "k" | "kb" => Some(1_000),
        "m" | "mb" => Some(1_000_000),
        "g" | "gb" => Some(1_000_000_000),
        "kib" => Some(1 << 10),
        "mib" => Some(1 << 20),
        "gib" => Some(1 << 30),
        _ => None,
    };
    let bytes = factor.zip(count(number).ok()).and_then(|(factor, number)| number.checked_mul(factor));
    bytes.ok_or_else(|| format!("`{text}` is not a size, such as 65536, 500kB or 2MB"))
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let number = text.trim().trim_end_matches('s').parse().ok().filter(|&number: &f64| number > 0.0);
    let number = number.ok_or_else(|| format!("`{text}` is not a number of seconds above 0"))?;
    Duration::try_from_secs_f64(number).map_err(|_| format!("`{text}` is too many seconds; a year has about 3e7"))
}
