//! The start that the word index gives a search.

use super::start::{Start, path_of};
use crate::literal::Value;
use crate::plan::Search;
use crate::rdf::{Path, Term};
use crate::store::{KeyRange, Keying};
use crate::text::{Key, Word, each_key};

pub(super) const WORDS: Keying = Keying::Texts {
    name: "words",
    split: |term, take| {
        if term.is_literal() {
            each_key(term.text(), take);
        }
    },
};

/// More keys than this hardly narrow the candidates further.
const MOST_KEYS: usize = 8;

/// At least the resources that match. `None` if a field's text does not lie at the end of a path in this service.
pub(super) fn start_of<'s>(search: &Search<'_>, service: usize) -> Option<Start<'s>> {
    let (mut own, mut further) = (Vec::new(), Vec::new());
    for (_, values) in &search.fields {
        let mut steps = match path_of(values, service)? {
            Path::Sequence(parts) => parts,
            path => vec![path],
        };
        // A step backwards never leads to text.
        let last = steps.pop().filter(Path::is_one_hop)?;
        let predicates = last.steps().into_iter().filter(|step| !step.inverse).map(|step| step.predicate.clone());
        if steps.is_empty() {
            own.extend(predicates);
        } else {
            further.push((predicates.collect(), Path::Sequence(steps).reversed()));
        }
    }
    own.sort_unstable();
    own.dedup();
    let words = &search.query.words;
    if further.is_empty() {
        return Some(Start::Words(own, ranges(words)));
    }
    // The words may then lie on different subjects, so only one of them is sought.
    let longest = ranges(words.iter().max_by_key(|word| word.text.len()));
    let along = |(predicates, back)| Start::Along(Box::new(Start::Words(predicates, longest.clone())), back);
    Some(Start::Union(further.into_iter().map(along).chain([Start::Words(own, longest.clone())]).collect()))
}

fn ranges<'w>(words: impl IntoIterator<Item = &'w Word>) -> Vec<KeyRange> {
    let ranges = words.into_iter().flat_map(Word::keys).map(|key| match key {
        Key::Whole(text) => KeyRange::only(Value::Text(Term::string(text))),
        Key::Start(text) => KeyRange::starting_with(text),
    });
    ranges.take(MOST_KEYS).collect()
}
