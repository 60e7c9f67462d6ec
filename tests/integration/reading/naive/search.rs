//! Search by words, as a condition and as ranked hits.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::lists::{BLANK_ORDERS, id_key};
use super::{Naive, exactly, is_resource};
use crate::reading::data::Term;
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::schema::{Field, Range, TYPES, field_named, fields_of, type_named};
use crate::reading::values::language_matches;

/// The least is the best: whether it is inexact, how many words it holds, its field's place, whether it starts with
/// another word, its length and its text.
type Rank = (bool, Reverse<usize>, usize, bool, usize, String);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    rank: Rank,
    language: String,
    field: &'static str,
}

/// For the letters that these tests use.
fn words(text: &str) -> Vec<String> {
    let spellings = [("İ", "i"), ("É", "e"), ("é", "e"), ("\u{301}", ""), ("ß", "ss"), ("\u{FF21}", "a")];
    let plain = spellings.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to)).to_lowercase();
    plain.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn strings<'v>(arguments: &'v Map<String, Value>, name: &str) -> Option<Vec<&'v str>> {
    Some(arguments.get(name)?.as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect())
}

impl Naive<'_> {
    /// `None` if the text has no word, and so the condition is dropped.
    pub(super) fn matches_search(&self, node: &Term, owner: &str, search: &Map<String, Value>) -> Option<bool> {
        let text = search.get("text")?.as_str().unwrap();
        (!words(text).is_empty()).then(|| self.hit(node, owner, search).is_some())
    }

    fn hit(&self, node: &Term, owner: &str, search: &Map<String, Value>) -> Option<Hit> {
        let asked = words(search["text"].as_str().unwrap());
        let fits = |number: usize, own: &str, at_start: bool| match asked[number].as_str() {
            word if !word.is_ascii() && !at_start => own.contains(word),
            word if !word.is_ascii() || number + 1 == asked.len() => own.starts_with(word),
            word => own == word,
        };
        let (mut found, mut hits) = (vec![false; asked.len()], Vec::new());
        for (place, field) in self.searched_fields(owner, search).into_iter().enumerate() {
            for term in self.terms(node, field).iter().filter(|term| !is_resource(term)) {
                let ranges = strings(search, "lang");
                if ranges.is_some_and(|ranges| !ranges.iter().any(|range| language_matches(range, term.language()))) {
                    continue;
                }
                let text = term.text().unwrap();
                let own = words(&text);
                let held =
                    Vec::from_iter((0..asked.len()).filter(|&number| own.iter().any(|word| fits(number, word, false))));
                held.iter().for_each(|&number| found[number] = true);
                if !held.is_empty() {
                    let rank =
                        (own != asked, Reverse(held.len()), place, !fits(0, &own[0], true), text.chars().count(), text);
                    hits.push(Hit { rank, language: term.language().to_lowercase(), field: field.name });
                }
            }
        }
        hits.into_iter().min().filter(|_| !found.contains(&false))
    }

    fn searched_fields(&self, owner: &str, search: &Map<String, Value>) -> Vec<Field> {
        if let Some(names) = strings(search, "fields") {
            return names.into_iter().map(field_named).collect();
        }
        let mut fields = fields_of(owner);
        fields.retain(|field| field.range.is_string());
        fields.sort_by_key(|field| (self.label_rank(*field).unwrap_or(usize::MAX), field.name));
        fields
    }

    /// `T_search`, or `_search` for `None`.
    pub(super) fn search(&self, owner: Option<&'static str>, root: &Selection) -> Expected {
        let named = strings(&root.arguments, "types").map(|names| names.into_iter().map(type_named).collect());
        let owners = owner.map(|only| vec![only]).or(named).unwrap_or(TYPES.map(|(name, _)| name).to_vec());
        let range = owner.map_or(Range::Node, Range::Link);
        let mut best: BTreeMap<Term, Hit> = BTreeMap::new();
        for owner in owners {
            for node in self.filtered(self.instances(owner), Range::Link(owner), root) {
                let hits = self.hit(&node, owner, &root.arguments).into_iter().chain(best.get(&node).cloned());
                best.extend(hits.min().map(|hit| (node, hit)));
            }
        }
        let shown = |(node, hit): &(Term, Hit)| {
            let parts = Expected::object(&root.children, |part| match (part.name.as_str(), hit.language.as_str()) {
                ("node", _) => self.object(node, range, &part.children),
                ("field", _) => exactly(hit.field),
                ("text", _) => exactly(hit.rank.5.as_str()),
                (_, "") => exactly(()),
                // RDF does not tell the case of a tag.
                (_, tag) => Expected::AnyOf(vec![exactly(tag), exactly(tag.replace("gb", "GB"))]),
            });
            parts.nullable()
        };
        let page = |blank_order: &[usize; 3]| {
            let mut hits = Vec::from_iter(best.clone());
            hits.sort_by_key(|(node, hit)| (hit.rank.clone(), id_key(node, blank_order)));
            let page = hits.iter().skip(root.number("offset").unwrap_or(0)).take(root.number("limit").unwrap_or(20));
            Expected::List(page.map(shown).collect())
        };
        Expected::AnyOf(BLANK_ORDERS.iter().map(page).collect())
    }
}
