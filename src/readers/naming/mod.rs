//! Turns IRIs into legal GraphQL names.

mod clashes;
mod prefixes;
mod readable;

use heck::{ToLowerCamelCase, ToUpperCamelCase};
use percent_encoding::percent_decode_str;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub(crate) use self::clashes::{Claim, Claimant, is_reserved, is_reserved_type, leaf_claims, object_claims, resolve};
use self::prefixes::PrefixTable;
pub(super) use self::prefixes::split;
pub(crate) use self::readable::{is_latin, is_opaque};
use super::Naming;
use crate::model::Style;
use crate::rdf::{Graph, Prefixes, Term};

/// What a type or field is named after.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name {
    pub local: String,
    /// The IRI from which the name's prefix, and its hash in a clash, are made.
    pub iri: Term,
    /// Whether `local` is a `graphql:name`, which `--naming` leaves alone.
    pub is_given: bool,
}

impl Name {
    pub(super) fn of(iri: &Term) -> Self {
        Self::derived(local_name(iri), iri)
    }

    pub(super) fn derived(local: String, iri: &Term) -> Self {
        Self { local, iri: iri.clone(), is_given: false }
    }

    pub(super) fn given(local: &str, iri: &Term) -> Self {
        Self { local: local.to_owned(), iri: iri.clone(), is_given: true }
    }

    /// Its `graphql:name`, if it was published under another.
    pub(super) fn given_unless(&self, published: &str) -> Option<String> {
        (self.is_given && self.local != published).then(|| self.local.clone())
    }

    /// Whether a template's variable means this field.
    pub(super) fn answers_to(&self, variable: &str) -> bool {
        legal(&self.local) == legal(variable)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Type,
    Field,
}

pub(crate) struct Namer {
    naming: Naming,
    prefixes: PrefixTable,
}

impl Namer {
    pub(super) fn new(naming: Naming, graph: &Graph, given: &Prefixes, of_schema: &Prefixes) -> Self {
        Self { naming, prefixes: PrefixTable::new(graph, given, of_schema) }
    }

    pub(super) fn style(&self) -> Style {
        if self.naming == Naming::Camel { Style::Camel } else { Style::Underscores }
    }

    /// The name that a type or field takes unless that clashes.
    pub(super) fn first_choice(&self, name: &Name, kind: Kind) -> String {
        match self.naming {
            _ if name.is_given => legal(&name.local),
            Naming::Prefixed => self.prefixed(name, kind),
            Naming::Local | Naming::Camel => self.cased(legal(&name.local), kind),
        }
    }

    /// It starts with a letter, so no name that is made from it is reserved.
    pub(super) fn prefixed(&self, name: &Name, kind: Kind) -> String {
        let (prefix, covered) = self.prefixes.prefix(name.iri.text());
        let local = name.local.strip_prefix(covered).unwrap_or(&name.local);
        let spelt = legal(&format!("{prefix}_{local}"));
        let start = if spelt.starts_with('_') { "ns" } else { "" };
        self.cased(format!("{start}{spelt}"), kind)
    }

    pub(super) fn prefix<'a>(&'a self, iri: &'a Term) -> &'a str {
        self.prefixes.prefix(iri.text()).0
    }

    fn cased(&self, name: String, kind: Kind) -> String {
        match kind {
            _ if self.naming != Naming::Camel || name.starts_with('_') => name,
            Kind::Type => name.to_upper_camel_case(),
            Kind::Field => name.to_lower_camel_case(),
        }
    }
}

pub(crate) fn local_name(iri: &Term) -> String {
    let (_, local) = split(iri.text());
    percent_decode_str(local).decode_utf8().map_or_else(|_| local.to_owned(), Into::into)
}

pub(super) fn without_accents(text: &str) -> String {
    text.nfd().filter(|&character| !is_combining_mark(character)).nfc().collect()
}

/// Drops accents, turns other illegal characters into `_`, and puts `_` before a leading digit.
pub(crate) fn legal(text: &str) -> String {
    let plain = if text.is_ascii() { text.to_owned() } else { without_accents(text) };
    let name = plain.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
    if name.starts_with(|first: char| !first.is_ascii_digit()) { name } else { format!("_{name}") }
}

/// The name, `_` and six hex digits of the IRI's SHA-256.
pub(super) fn hashed(name: &str, iri: &Term) -> String {
    let digest = Sha256::digest(iri.text());
    format!("{name}_{:02x}{:02x}{:02x}", digest[0], digest[1], digest[2])
}
