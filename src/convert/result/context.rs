//! The JSON-LD context that gives a response's own keys their meaning.

use indexmap::IndexMap;

use crate::convert::json::{Entry, Json};
use crate::rdf::vocab::xsd;
use crate::rdf::{Step, Term};

/// A double holds every integer of this many digits, and JSON-LD processors read numbers as doubles.
const SAFE_DIGITS: usize = 15;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Meaning {
    Nothing,
    /// A keyword that holds objects and says nothing about them.
    Holder(&'static str),
    Property(Step, Coercion),
}

/// What a JSON string under a key stands for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Coercion {
    Text,
    Iri,
    Datatype(Term),
}

/// The first meaning of a key goes into the document's context. An object in which it means something else,
/// as `name` may on two types, gets a context of its own, which also holds for all that is inside it.
#[derive(Default)]
pub(super) struct Context {
    document: IndexMap<String, Meaning>,
    /// The own contexts of the objects that are being written, from the outermost.
    enclosing: Vec<Vec<(String, Meaning)>>,
}

impl Context {
    /// Starts an object, and gives its `@context` if it needs one.
    pub(super) fn enter<'a>(&mut self, keys: impl IntoIterator<Item = (&'a str, Meaning)>) -> Option<Entry> {
        let mut own = Vec::new();
        for (key, meaning) in keys {
            let overridden = self.enclosing.iter().rev().flatten().find(|(other, _)| other == key);
            match overridden.map(|(_, active)| active).or_else(|| self.document.get(key)) {
                Some(active) if *active == meaning => {}
                Some(_) => own.push((key.to_owned(), meaning)),
                None => drop(self.document.insert(key.to_owned(), meaning)),
            }
        }
        let definitions: Vec<Entry> = own.iter().map(|(key, meaning)| (key.clone(), meaning.definition())).collect();
        self.enclosing.push(own);
        (!definitions.is_empty()).then(|| ("@context".to_owned(), Json::Object(definitions)))
    }

    pub(super) fn leave(&mut self) {
        self.enclosing.pop();
    }

    pub(super) fn into_entry(self) -> Entry {
        let version = ("@version".to_owned(), Json::Number("1.1".to_owned()));
        let definitions = self.document.into_iter().map(|(key, meaning)| (key, meaning.definition()));
        ("@context".to_owned(), Json::Object([version].into_iter().chain(definitions).collect()))
    }
}

/// Whether a context can define the key. JSON-LD reads others as keywords or IRIs; GraphQL sends none of them.
pub(super) fn is_definable(key: &str) -> bool {
    !key.is_empty() && !key.starts_with('@') && !key.contains([':', '/'])
}

impl Meaning {
    fn definition(&self) -> Json {
        match self {
            Self::Nothing => Json::Null,
            Self::Holder(keyword) => Json::string(*keyword),
            Self::Property(step, coercion) => {
                let predicate = (if step.inverse { "@reverse" } else { "@id" }, Json::string(step.predicate.text()));
                match coercion {
                    Coercion::Text => Json::object([predicate]),
                    Coercion::Iri => Json::object([predicate, ("@type", Json::string("@id"))]),
                    Coercion::Datatype(datatype) => Json::object([predicate, ("@type", Json::string(datatype.text()))]),
                }
            }
        }
    }
}

impl Coercion {
    /// The JSON that means exactly this term: `given` itself wherever that does.
    pub(super) fn spell(&self, term: &Term, given: &Json) -> Json {
        let text = Json::string(term.text());
        let (datatype, coerced) = match (term.datatype(), self) {
            (None, Self::Iri) | (Some(xsd::STRING), Self::Text) => return text,
            (None, _) => return Json::object([("@id", text)]),
            (Some(datatype), Self::Datatype(coerced)) => (datatype, Some(coerced.text())),
            (Some(datatype), _) => (datatype, None),
        };
        // A processor spells any other number anew, and `1.5E0` is not even a valid `xsd:decimal`.
        let native = match given {
            _ if given.scalar_text() != Some(term.text()) => None,
            Json::Boolean(_) => Some(xsd::BOOLEAN),
            Json::Number(digits) if is_safe_integer(digits) && ![xsd::DOUBLE, xsd::FLOAT].contains(&datatype) => {
                Some(xsd::INTEGER)
            }
            _ => None,
        };
        match term.language() {
            Some(language) => Json::object([("@value", text), ("@language", Json::string(language))]),
            None if native.is_some() && coerced.or(native) == Some(datatype) => given.clone(),
            None if coerced == Some(datatype) => text,
            None => Json::object([("@value", text), ("@type", Json::string(datatype))]),
        }
    }
}

fn is_safe_integer(number: &str) -> bool {
    number.len() <= SAFE_DIGITS && number != "-0" && number.parse::<i64>().is_ok()
}
