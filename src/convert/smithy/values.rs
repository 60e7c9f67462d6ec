//! Reads bags, lists and node values back, with their order where the RDF has one.

use std::cell::Cell;
use std::str::FromStr;

use bigdecimal::BigDecimal;
use indexmap::IndexMap;

use super::vocab::{ShapeId, smithy};
use crate::convert::Within;
use crate::convert::json::{Entry, Json, MAX_DEPTH};
use crate::error::Error;
use crate::literal::Scalar;
use crate::notices::Notices;
use crate::rdf::vocab::rdf;
use crate::rdf::{Graph, Term, TermSet, member_number};

/// Nodes may be shared, so a few lines of RDF can stand for more JSON than memory holds.
const VALUES_PER_TRIPLE: usize = 100;

pub(super) struct Values<'a> {
    graph: &'a Graph,
    notices: &'a Notices,
    remaining: Cell<usize>,
}

/// The items of a container: those with a number, in their order, then those that have only `rdf:li`.
pub(super) struct Items<T> {
    pub ordered: Vec<T>,
    pub unordered: Vec<T>,
}

impl<'a> Values<'a> {
    pub(super) fn new(graph: &'a Graph, notices: &'a Notices) -> Self {
        Self { graph, notices, remaining: Cell::new(graph.triples().count().saturating_mul(VALUES_PER_TRIPLE)) }
    }

    /// The value of a predicate that may have no more than one.
    pub(super) fn single(&self, subject: &Term, predicate: &str) -> Result<Option<&'a Term>, Error> {
        let mut objects = self.graph.objects(subject, predicate);
        match (objects.next(), objects.next()) {
            (Some(first), Some(second)) => {
                Err(Error::new(format!("{} has several values: {first} and {second}", short(predicate))))
            }
            (first, _) => Ok(first),
        }
    }

    pub(super) fn required(&self, subject: &Term, predicate: &str) -> Result<&'a Term, Error> {
        self.single(subject, predicate)?.ok_or_else(|| Error::new(format!("{} is missing", short(predicate))))
    }

    pub(super) fn items(&self, node: &Term) -> Result<Items<&'a Term>, Error> {
        if node.is_literal() {
            return Err(Error::new(format!("expected an rdf:Bag, found {node}")));
        }
        let mut numbered: Vec<(u64, &Term)> = self
            .graph
            .about(node)
            .iter()
            .filter_map(|(predicate, item)| Some((member_number(predicate)?, item)))
            .collect();
        numbered.sort_unstable();
        let placed: TermSet = numbered.iter().map(|(_, item)| (*item).clone()).collect();
        Ok(Items {
            ordered: numbered.into_iter().map(|(_, item)| item).collect(),
            unordered: self.graph.objects(node, rdf::LI).filter(|item| !placed.contains(item)).collect(),
        })
    }

    /// The entries of bags, as one object. Two models that share a shape give it a bag each, so an entry may recur.
    pub(super) fn entries<'b>(
        &self,
        bags: impl IntoIterator<Item = &'b Term>,
        read: impl Fn(&'a Term) -> Result<Entry, Error>,
    ) -> Result<Vec<Entry>, Error> {
        let mut entries: IndexMap<String, Json> = IndexMap::new();
        for bag in bags {
            let Items { ordered, unordered } = self.items(bag)?;
            let mut found = ordered.iter().chain(&unordered).map(|node| read(node)).collect::<Result<Vec<_>, _>>()?;
            found[ordered.len()..].sort_by(|(a, _), (b, _)| a.cmp(b));
            for (key, value) in found {
                if entries.get(&key).is_some_and(|other| *other != value) {
                    return Err(Error::new(format!("`{key}` is given twice, with different values")));
                }
                entries.insert(key, value);
            }
        }
        Ok(entries.into_iter().collect())
    }

    /// A node's `smithy:key`.
    pub(super) fn key(&self, node: &Term) -> Result<String, Error> {
        match self.required(node, smithy::KEY)? {
            key if key.is_literal() => Ok(key.text().to_owned()),
            key => Err(Error::new(format!("smithy:key must be a string, not {key}"))),
        }
    }

    /// An entry of an object value. `owner` is the shape or the model that a notice names.
    pub(super) fn entry(&self, node: &Term, owner: &str, depth: usize) -> Result<Entry, Error> {
        let key = self.key(node)?;
        let value = self.required(node, smithy::VALUE).within(format_args!("`{key}`"))?;
        let value = self.value(value, owner, depth + 1);
        // Past a few levels, the keys of a cycle would only bury the cause.
        let value = if depth < 4 { value.within(format_args!("`{key}`")) } else { value }?;
        Ok((key, value))
    }

    pub(super) fn value(&self, term: &Term, owner: &str, depth: usize) -> Result<Json, Error> {
        if depth > MAX_DEPTH {
            return Err(Error::new(format!("a value holds itself, or is nested more than {MAX_DEPTH} levels deep")));
        }
        let too_many =
            || Error::new("its values share nodes so often that the JSON would be vastly larger than the RDF");
        self.remaining.set(self.remaining.get().checked_sub(1).ok_or_else(too_many)?);
        let all = |items: Vec<&Term>| -> Result<Vec<Json>, Error> {
            items.into_iter().map(|item| self.value(item, owner, depth + 1)).collect()
        };

        if term.is_literal() {
            literal(term)
        } else if term.is(rdf::NIL) {
            Ok(Json::Null)
        } else if self.graph.object(term, rdf::FIRST).is_some() {
            all(self.graph.list(term).ok_or_else(|| Error::new("an RDF list is broken or cyclic"))?).map(Json::Array)
        } else if self.graph.has_type(term, rdf::BAG) {
            self.entries([term], |node| self.entry(node, owner, depth)).map(Json::Object)
        } else if self.graph.has_type(term, rdf::LIST) || self.graph.has_type(term, rdf::SEQ) {
            let Items { ordered, unordered } = self.items(term)?;
            Ok(self.array(Items { ordered: all(ordered)?, unordered: all(unordered)? }, owner))
        } else if let Ok(id) = ShapeId::of_urn(term) {
            Ok(Json::String(id.to_string()))
        } else {
            Err(Error::new(format!("the value {term} is no literal, rdf:nil, rdf:List or rdf:Bag")))
        }
    }

    pub(super) fn array(&self, items: Items<Json>, owner: &str) -> Json {
        let Items { mut ordered, mut unordered } = items;
        if !unordered.is_empty() && ordered.len() + unordered.len() > 1 {
            self.notices.add("the RDF gives these arrays no order, so they are sorted by value", owner);
        }
        unordered.sort_by_cached_key(sort_key);
        ordered.append(&mut unordered);
        Json::Array(ordered)
    }
}

/// `smithy:name` for the IRI of that term.
pub(super) fn short(predicate: &str) -> String {
    predicate.strip_prefix(smithy::NS).map_or_else(|| format!("<{predicate}>"), |local| format!("smithy:{local}"))
}

pub(super) fn literal(term: &Term) -> Result<Json, Error> {
    let scalar = Scalar::of_datatype(term.datatype().unwrap_or_default());
    let value = match (scalar, term.text().trim()) {
        (Scalar::Boolean, "true" | "1") => Some(Json::Boolean(true)),
        (Scalar::Boolean, "false" | "0") => Some(Json::Boolean(false)),
        (Scalar::Boolean, _) => None,
        (scalar, text) if scalar.is_number() => json_number(text).map(Json::Number),
        _ => Some(Json::string(term.text())),
    };
    value.ok_or_else(|| Error::new(format!("JSON cannot hold the value {term}")))
}

/// The same digits, less what XSD allows and JSON does not: `+1`, `01`, `.5` and `1.`.
fn json_number(text: &str) -> Option<String> {
    let (sign, unsigned) = match text.strip_prefix('-') {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.is_empty() && fraction.is_empty() || !whole.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let whole = Some(whole.trim_start_matches('0')).filter(|digits| !digits.is_empty()).unwrap_or("0");
    let point = if fraction.is_empty() { "" } else { "." };
    let number = format!("{sign}{whole}{point}{fraction}{exponent}");
    serde_json::Number::from_str(&number).is_ok().then_some(number)
}

/// A JSON value in a form whose derived order goes by kind, then by value.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SortKey {
    Null,
    Boolean(bool),
    Number(Option<BigDecimal>, String),
    String(String),
    Array(Vec<SortKey>),
    Object(Vec<(String, SortKey)>),
}

fn sort_key(value: &Json) -> SortKey {
    match value {
        Json::Null => SortKey::Null,
        Json::Boolean(value) => SortKey::Boolean(*value),
        Json::Number(digits) => SortKey::Number(digits.parse().ok(), digits.clone()),
        Json::String(text) => SortKey::String(text.clone()),
        Json::Array(items) => SortKey::Array(items.iter().map(sort_key).collect()),
        Json::Object(entries) => SortKey::Object(entries.iter().map(|(key, it)| (key.clone(), sort_key(it))).collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::json_number;

    #[test]
    fn xsd_numbers_become_json_numbers() {
        for (xsd, json) in [("+012", "12"), ("-.50", "-0.50"), ("1.", "1"), ("1.0E10", "1.0E10"), ("-0", "-0")] {
            assert_eq!(json_number(xsd).as_deref(), Some(json));
        }
        for misfit in ["INF", "NaN", "", ".", "1e", "--1", "1.2.3", "1,5"] {
            assert_eq!(json_number(misfit), None, "{misfit}");
        }
    }
}
