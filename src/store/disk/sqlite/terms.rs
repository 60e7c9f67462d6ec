//! A term as a row of the table `terms`. Stores of every release are spelt so, and this can never change.

use std::borrow::Cow;

use serde_json::{Value, json};

use crate::rdf::vocab::xsd;
use crate::rdf::{Term, TermKind};

const IRI: u8 = 0;
const BLANK: u8 = 1;
const STRING: u8 = 2;
/// The detail is the language tag, and any direction after `--`.
const TAGGED: u8 = 3;
/// The detail is the name of the datatype within XML Schema's namespace.
const XSD: u8 = 4;
/// The detail is the IRI of the datatype.
const TYPED: u8 = 5;
/// The text is a JSON array with `[kind, text, detail]` for each of [`Term::atoms`]: subject and predicate, again for
/// each triple term within, and at last the innermost object.
const TRIPLE: u8 = 6;

pub(super) struct TermRow<'a> {
    pub kind: u8,
    pub text: Cow<'a, str>,
    pub detail: Cow<'a, str>,
}

impl<'a> TermRow<'a> {
    pub(super) fn of(term: &'a Term) -> Self {
        let (kind, detail) = match (term.kind(), term.tag(), term.datatype()) {
            (TermKind::Iri, ..) => (IRI, "".into()),
            (TermKind::Blank, ..) => (BLANK, "".into()),
            (TermKind::Literal, Some(tag), _) => (TAGGED, tag),
            (TermKind::Literal, _, None | Some(xsd::STRING)) => (STRING, "".into()),
            (TermKind::Literal, _, Some(datatype)) => match datatype.strip_prefix(xsd::NS) {
                Some(name) => (XSD, name.into()),
                None => (TYPED, datatype.into()),
            },
            (TermKind::Triple, ..) => {
                let atoms = term.atoms().map(Self::of).map(|atom| json!([atom.kind, atom.text, atom.detail]));
                return Self { kind: TRIPLE, text: atoms.collect::<Value>().to_string().into(), detail: "".into() };
            }
        };
        Self { kind, text: term.text().into(), detail }
    }

    pub(super) fn hash(&self) -> i64 {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.kind.into());
        hasher.update(self.text.as_bytes());
        // No text has this byte.
        hasher.update(&[0xFF]);
        hasher.update(self.detail.as_bytes());
        // SQLite keeps a signed number of 32 bits in four bytes.
        hasher.finalize().cast_signed().into()
    }
}

/// Turns rows into terms, which share their datatypes.
#[derive(Default)]
pub(super) struct Decoder {
    xsd_datatypes: foldhash::HashMap<String, Term>,
    other_datatypes: foldhash::HashMap<String, Term>,
}

impl Decoder {
    /// `None` if no term is spelt so.
    pub(super) fn term(&mut self, TermRow { kind, text, detail }: &TermRow<'_>) -> Option<Term> {
        let datatype = |known: &mut foldhash::HashMap<String, Term>, namespace: &str| match known.get(&**detail) {
            Some(datatype) => datatype.clone(),
            None => known.entry(detail.to_string()).or_insert(Term::iri(format!("{namespace}{detail}"))).clone(),
        };
        Some(match *kind {
            IRI => Term::iri(text),
            BLANK => Term::blank(text),
            STRING => Term::string(text),
            TAGGED => Term::tagged(text, detail),
            XSD => Term::typed(text, datatype(&mut self.xsd_datatypes, xsd::NS)),
            TYPED => Term::typed(text, datatype(&mut self.other_datatypes, "")),
            TRIPLE => self.triple(text)?,
            _ => return None,
        })
    }

    fn triple(&mut self, json: &str) -> Option<Term> {
        let rows: Vec<(u8, Cow<'_, str>, Cow<'_, str>)> = serde_json::from_str(json).ok()?;
        let atoms = rows.into_iter().map(|(kind, text, detail)| self.term(&TermRow { kind, text, detail }));
        let mut atoms: Vec<Term> = atoms.collect::<Option<_>>()?;
        let mut object = atoms.pop()?;
        while let Some(predicate) = atoms.pop() {
            object = Term::triple([atoms.pop()?, predicate, object])?;
        }
        Some(object)
    }
}
