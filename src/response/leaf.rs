//! Which of a leaf field's stored terms a response shows.

use crate::literal::{Languages, Value, language_matches};
use crate::model::Cardinality;
use crate::plan::LeafEntry;
use crate::rdf::Term;

pub(super) type Shown<'t> = Vec<(Value, &'t Term)>;

/// What was wrong with one resource's values.
#[derive(Default)]
pub(super) struct Misfits<'t> {
    /// The terms that the field's type cannot hold.
    pub unfit: Vec<&'t Term>,
    /// Whether a single-valued field has several values that are not just translations.
    pub has_too_many: bool,
}

pub(super) fn shown<'t>(terms: &'t [Term], entry: &LeafEntry<'_>, languages: &Languages) -> Shown<'t> {
    let mut shown = Vec::new();
    choose(terms, entry, languages, &mut shown);
    shown
}

/// The terms that are in the languages which the field shows, also those that only repeat a value.
pub(super) fn in_shown_languages<'t>(terms: &'t [Term], entry: &LeafEntry<'_>, languages: &Languages) -> Vec<&'t Term> {
    let mut kept: Shown<'t> = terms.iter().filter_map(|term| Some((entry.leaf.read(term)?, term))).collect();
    if entry.leaf.is_text() {
        keep_language(&mut kept, entry, languages);
    }
    kept.into_iter().map(|(_, term)| term).collect()
}

/// Replaces the content of `shown`, which the caller keeps so that most fields allocate nothing.
pub(super) fn choose<'t>(
    terms: &'t [Term],
    entry: &LeafEntry<'_>,
    languages: &Languages,
    shown: &mut Shown<'t>,
) -> Misfits<'t> {
    let mut misfits = Misfits::default();
    shown.clear();
    for term in terms {
        match entry.leaf.read(term) {
            Some(value) => shown.push((value, term)),
            None => misfits.unfit.push(term),
        }
    }
    let (is_list, is_text, is_set) = (entry.field.is_list(), entry.leaf.is_text(), !entry.traversal.is_ordered());
    if shown.len() > 1 && !is_list {
        let tag = |term: &'t Term| term.language().filter(|_| is_text);
        let mut by_tag: Vec<_> = shown.iter().map(|(value, term)| (tag(term), value)).collect();
        by_tag.sort_unstable();
        misfits.has_too_many = by_tag.windows(2).any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1);
    }
    if is_text {
        keep_language(shown, entry, languages);
    }
    if shown.len() > 1 {
        if is_set {
            shown.sort_by(|(a, _), (b, _)| a.cmp(b));
            shown.dedup_by(|(a, _), (b, _)| a == b);
            if let Some(scale) = entry.leaf.scale {
                shown.sort_by_cached_key(|(value, _)| scale.sort_key(value));
            }
        }
        if entry.descending {
            shown.reverse();
        }
    }
    let kept = if is_list { entry.window.range(shown.len()) } else { 0..1 };
    shown.truncate(kept.end);
    shown.drain(..kept.start);
    if entry.field.is_built_in() { Misfits::default() } else { misfits }
}

fn keep_language(shown: &mut Shown<'_>, entry: &LeafEntry<'_>, languages: &Languages) {
    let is_asked = !entry.languages.is_empty();
    if !is_asked && shown.len() <= 1 {
        return;
    }
    let cardinality = entry.field.cardinality;
    let ranges = match cardinality {
        _ if is_asked => &entry.languages[..],
        Cardinality::List => &languages.lists[..],
        _ => &[],
    };
    match ranges.iter().find(|range| shown.iter().any(|(_, term)| language_matches(range, term))) {
        Some(range) => shown.retain(|(_, term)| language_matches(range, term)),
        None if is_asked && cardinality != Cardinality::Required => shown.clear(),
        None if cardinality == Cardinality::List => {}
        None => {
            let best = shown.iter().map(|&(_, term)| languages.rank(term)).min();
            shown.retain(|(_, term)| Some(languages.rank(term)) == best);
        }
    }
}
