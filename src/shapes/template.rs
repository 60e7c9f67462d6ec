//! URI templates, in both directions.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Text with variables, written `{$name}` or `{?name}`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Template {
    head: String,
    /// Each variable, and the text that follows it.
    parts: Vec<(String, String)>,
}

impl Template {
    /// The error says what is wrong with the text.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let mut pieces = text.split('{');
        let head = pieces.next().unwrap_or_default().to_owned();
        let parts = pieces.map(|piece| {
            let (variable, tail) = piece.split_once('}').ok_or("a `{` is never closed")?;
            match variable.trim_start_matches(['$', '?']) {
                "" => Err("a variable has no name"),
                name => Ok((name.to_owned(), tail.to_owned())),
            }
        });
        Ok(Self { head, parts: parts.collect::<Result<_, _>>()? })
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().map(|(variable, _)| variable.as_str())
    }

    /// The same template with other names for its variables; `None` if one has none.
    pub(crate) fn renamed(&self, name_of: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let parts = self.parts.iter().map(|(variable, tail)| Some((name_of(variable)?, tail.clone())));
        Some(Self { head: self.head.clone(), parts: parts.collect::<Option<_>>()? })
    }

    /// The text before and after the variable, if there is just one.
    pub(crate) fn around_only_variable(&self) -> Option<(&str, &str)> {
        match &self.parts[..] {
            [(_, tail)] => Some((&self.head, tail)),
            _ => None,
        }
    }

    /// The IRI for these values; `None` if one is missing.
    pub(crate) fn fill(&self, mut value_of: impl FnMut(&str) -> Option<String>) -> Option<String> {
        let mut iri = self.head.clone();
        for (variable, tail) in &self.parts {
            iri.extend(utf8_percent_encode(&value_of(variable)?, RESERVED));
            iri.push_str(tail);
        }
        Some(iri)
    }

    /// The decoded value that `wanted` has in `iri`; `None` if the IRI does not match.
    pub(crate) fn extract(&self, iri: &str, wanted: &str) -> Option<String> {
        let mut rest = iri.strip_prefix(&self.head)?;
        let mut found = None;
        for (index, (variable, tail)) in self.parts.iter().enumerate() {
            let is_last = index + 1 == self.parts.len();
            let (value, after) = if is_last { (rest.strip_suffix(tail)?, "") } else { rest.split_once(tail)? };
            if variable == wanted {
                found = Some(value);
            }
            rest = after;
        }
        Some(percent_decode_str(found?).decode_utf8().ok()?.into_owned())
    }
}

impl std::fmt::Display for Template {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.head)?;
        self.parts.iter().try_for_each(|(variable, tail)| write!(formatter, "{{${variable}}}{tail}"))
    }
}
