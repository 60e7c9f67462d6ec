//! The entities that an XML file declares, expanded within a bound.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};
use quick_xml::escape::{EscapeError, resolve_xml_entity, unescape_with};
use regex::Regex;

/// Entities may add this many bytes, and [`GROWTH`] more for each byte of the file.
const ALLOWANCE: usize = 1 << 20;
const GROWTH: usize = 50;
/// How often the declarations are gone through.
const ROUNDS: usize = 8;

/// Where the DOCTYPE at the start of a file stands, if it holds declarations. The XML reader cannot be left to find
/// its end: that counts each `<` and `>`, also in comments and values.
pub(super) fn declarations(head: &str) -> Option<Range<usize>> {
    static DOCTYPE: LazyLock<Regex> = LazyLock::new(|| {
        let aside = r"<\?(?:[^?]|\?[^>])*\?>|<!--(?:[^-]|-[^-]|--+[^->])*--+>";
        let quoted = r#""[^"]*"|'[^']*'"#;
        let subset = format!(r#"\[(?:{aside}|<![A-Z](?:{quoted}|[^"'>])*>|[^<\]])*\]"#);
        Regex::new(&format!(r#"\A(?:\s|{aside})*(<!DOCTYPE(?:{quoted}|[^"'\[>])*{subset}\s*>)"#))
            .expect("a constant pattern")
    });
    Some(DOCTYPE.captures(head)?.get(1)?.range())
}

/// The internal entities of the DOCTYPE. External ones are never read.
#[derive(Default)]
pub(super) struct Entities {
    values: HashMap<String, String>,
    expanded: usize,
    allowed: usize,
}

impl Entities {
    /// Sets how much they may add, once this many bytes of the file are read.
    pub(super) fn allow_for(&mut self, read: usize) {
        self.allowed = ALLOWANCE + read.saturating_mul(GROWTH);
    }

    pub(super) fn declare(&mut self, doctype: &str) -> Result<(), String> {
        static COMMENT_OR_ENTITY: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r#"(?s)<!--.*?-->|<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')"#).expect("a constant pattern")
        });
        let declared = COMMENT_OR_ENTITY.captures_iter(doctype);
        let mut pending: Vec<(&str, &str)> = declared
            .filter_map(|found| Some((found.get(1)?.as_str(), found.get(2).or(found.get(3))?.as_str())))
            .collect();
        let mut seen = HashSet::default();
        pending.retain(|&(name, _)| seen.insert(name));
        let mut first_fault = None;
        // A value may use an entity that is declared after it.
        for _ in 0..ROUNDS {
            first_fault = None;
            pending.retain(|&(name, value)| match self.expand(value) {
                Ok(value) => {
                    self.values.insert(name.to_owned(), value.into_owned());
                    false
                }
                Err(message) => {
                    first_fault.get_or_insert(message);
                    true
                }
            });
        }
        let names = pending.iter().flat_map(|(_, value)| value.split('&').skip(1));
        let is_known = |name: &str| name.starts_with('#') || seen.contains(name) || resolve_xml_entity(name).is_some();
        let are_all_declared =
            names.map(|rest| rest.split_once(';')).all(|name| name.is_some_and(|(name, _)| is_known(name)));
        match pending.first() {
            Some((name, _)) if are_all_declared && self.expanded <= self.allowed => Err(format!(
                "the entity &{name}; cannot be expanded: it may use itself, or over {ROUNDS} levels of later ones"
            )),
            _ => first_fault.map_or(Ok(()), Err),
        }
    }

    pub(super) fn expand<'a>(&mut self, text: &'a str) -> Result<Cow<'a, str>, String> {
        let expanded = unescape_with(text, |name| {
            let value = resolve_xml_entity(name).or_else(|| self.values.get(name).map(String::as_str))?;
            self.expanded += value.len();
            (self.expanded <= self.allowed).then_some(value)
        });
        expanded.map_err(|error| match error {
            _ if self.expanded > self.allowed => {
                format!("entities make the file over {GROWTH} times as long, which is the limit")
            }
            EscapeError::UnrecognizedEntity(_, name) => format!("the file does not declare the entity &{name};"),
            EscapeError::UnterminatedEntity(_) => "an & that starts no entity must be written &amp;".to_owned(),
            EscapeError::InvalidCharRef(error) => format!("a malformed character reference: {error}"),
        })
    }
}
