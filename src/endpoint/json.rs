//! Reads SPARQL results in JSON, straight into rows.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::failure::Failure;
use super::results::Decoder;
use crate::rdf::Term;
use crate::store::Rows;

/// `None` for JSON that holds no results, or an error beside them.
pub(super) fn rows(text: &str, decoder: &mut Decoder) -> Result<Option<Rows>, Failure> {
    let mut reading = RowsSoFar { decoder, rows: Rows::new(), has_bindings: false, has_error: false };
    let mut json = serde_json::Deserializer::from_str(text);
    match VisitorAt(Place::Document, &mut reading).deserialize(&mut json).and_then(|()| json.end()) {
        Ok(()) => Ok((reading.has_bindings && !reading.has_error).then_some(reading.rows)),
        Err(error) if error.is_eof() => Err(Failure::Broken("its JSON stops half-way".into())),
        Err(error) => Err(Failure::Lasting(format!("its results are not valid JSON results: {error}"))),
    }
}

struct RowsSoFar<'a> {
    decoder: &'a mut Decoder,
    rows: Rows,
    has_bindings: bool,
    has_error: bool,
}

#[derive(Clone, Copy)]
enum Place {
    Document,
    Results,
    Bindings,
    Row,
}

struct VisitorAt<'a, 'b>(Place, &'a mut RowsSoFar<'b>);

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
struct Cell<'a> {
    #[serde(borrow, rename = "type")]
    kind: Text<'a>,
    #[serde(borrow)]
    value: &'a RawValue,
    #[serde(borrow, rename = "xml:lang", alias = "lang")]
    language: Option<Text<'a>>,
    #[serde(borrow)]
    datatype: Option<Text<'a>>,
    #[serde(borrow, rename = "its:dir")]
    direction: Option<Text<'a>>,
}

#[derive(Deserialize)]
struct TripleCell<'a> {
    #[serde(borrow)]
    subject: Cell<'a>,
    #[serde(borrow)]
    predicate: Cell<'a>,
    #[serde(borrow)]
    object: Cell<'a>,
}

impl Cell<'_> {
    /// `depth` counts the triple terms around it.
    fn term(&self, column: usize, depth: usize, decoder: &mut Decoder) -> serde_json::Result<Term> {
        let value = self.value.get();
        if self.kind.0 == "triple" && depth < Term::DEEPEST_TRIPLE {
            let TripleCell { subject, predicate, object } = serde_json::from_str(value)?;
            let [subject, predicate, object] =
                [subject, predicate, object].map(|part| part.term(column, depth + 1, decoder));
            return Term::triple([subject?, predicate?, object?])
                .ok_or_else(|| de::Error::custom("a malformed triple term"));
        }
        let Text(text) = serde_json::from_str(value)?;
        match &*self.kind.0 {
            "uri" => Ok(decoder.iri(column, &text)),
            "bnode" => Ok(decoder.blank(&text)),
            "literal" | "typed-literal" => {
                let [language, datatype, direction] =
                    [&self.language, &self.datatype, &self.direction].map(|text| Some(&*text.as_ref()?.0));
                let directed = language.zip(direction).map(|(language, direction)| format!("{language}--{direction}"));
                Ok(decoder.literal(&text, directed.as_deref().or(language), datatype))
            }
            other => Err(de::Error::custom(format!("a term of the unknown type {other:?}"))),
        }
    }
}

impl RowsSoFar<'_> {
    fn row<'de, A: MapAccess<'de>>(&mut self, mut map: A) -> Result<(), A::Error> {
        let mut row = self.decoder.empty_row();
        while let Some((Text(variable), cell)) = map.next_entry::<Text<'_>, Option<Cell<'_>>>()? {
            let (Some(column), Some(cell)) = (self.decoder.column(&variable), cell) else { continue };
            row[column] = Some(cell.term(column, 0, self.decoder).map_err(de::Error::custom)?);
        }
        self.rows.push(row);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for VisitorAt<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        match self.0 {
            Place::Bindings => json.deserialize_seq(self),
            _ => json.deserialize_map(self),
        }
    }
}

impl<'de> Visitor<'de> for VisitorAt<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if let Place::Bindings = self.0 { "a list of rows" } else { "an object" })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<(), A::Error> {
        self.1.has_bindings = true;
        while rows.next_element_seed(VisitorAt(Place::Row, self.1))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Self(place, reading) = self;
        if let Place::Row = place {
            return reading.row(map);
        }
        while let Some(Text(key)) = map.next_key()? {
            match (place, &*key) {
                (Place::Document, "results") => map.next_value_seed(VisitorAt(Place::Results, reading))?,
                (Place::Results, "bindings") => map.next_value_seed(VisitorAt(Place::Bindings, reading))?,
                (_, "exception" | "error") => reading.has_error |= map.next_value::<Option<IgnoredAny>>()?.is_some(),
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }
}
