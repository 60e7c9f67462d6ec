//! Terms as numbers.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use hashbrown::HashTable;

use crate::rdf::Term;

pub(super) type Id = u32;

/// How many look-ups go through each stage together: enough for their cache misses to overlap.
pub(super) const BLOCK: usize = 64;

/// Each term once. After [`Dictionary::sort`], resources come first, in the order of terms.
#[derive(Default)]
pub(super) struct Dictionary {
    terms: Vec<Term>,
    slots: HashTable<Slot>,
    resources: Id,
}

/// Holding a part of the hash saves reading each term when the table grows.
struct Slot {
    digest: u32,
    id: Id,
}

fn digest(term: &Term) -> u32 {
    (foldhash::fast::FixedState::default().hash_one(term) >> 32) as u32
}

/// The table takes its position from the low bits and its tag from the high ones.
fn spread(digest: u32) -> u64 {
    u64::from(digest).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Any count of terms or statements. Memory runs out long before numbers do.
pub(super) fn id_of(count: usize) -> Id {
    Id::try_from(count).expect("fewer than 2^32 terms and statements in memory")
}

/// Reads values only to bring them into the cache. Reads that do not depend on each other overlap, whereas a search
/// or the clone of a term waits for each miss in turn, and misses are most of what a look-up costs.
pub(super) fn warm<T: Into<u64>>(reads: impl Iterator<Item = T>) {
    std::hint::black_box(reads.fold(0, |all, read| all ^ read.into()));
}

/// Reads a term's header and its last byte, which may lie in two cache lines.
pub(super) fn header_and_last_byte(term: &Term) -> u8 {
    term.text().bytes().last().unwrap_or(0) ^ u8::from(term.is_iri())
}

impl Dictionary {
    pub(super) fn id(&self, term: &Term) -> Option<Id> {
        let hint = term.number_hint();
        if self.terms.get(hint as usize) == Some(term) {
            return Some(hint);
        }
        let digest = digest(term);
        self.slots.find(spread(digest), |slot| slot.digest == digest && self.term(slot.id) == term).map(|slot| slot.id)
    }

    /// Replaces `ids` with those of some terms.
    pub(super) fn ids(&self, terms: &[Term], ids: &mut Vec<Option<Id>>) {
        warm(terms.iter().map(Term::number_hint));
        ids.clear();
        ids.extend(terms.iter().map(|term| self.id(term)));
    }

    pub(super) fn append_terms(&self, ids: &[Id], terms: &mut Vec<Term>) {
        terms.reserve(ids.len());
        for block in ids.chunks(BLOCK) {
            warm(block.iter().map(|&id| header_and_last_byte(self.term(id))));
            terms.extend(block.iter().map(|&id| self.term(id).clone()));
        }
    }

    pub(super) fn term(&self, id: Id) -> &Term {
        &self.terms[id as usize]
    }

    pub(super) fn intern(&mut self, term: Term) -> Id {
        self.id(&term).unwrap_or_else(|| {
            let slot = Slot { digest: digest(&term), id: id_of(self.terms.len()) };
            term.set_number_hint(slot.id);
            self.terms.push(term);
            self.slots.insert_unique(spread(slot.digest), slot, |slot| spread(slot.digest)).into_mut().id
        })
    }

    /// Renumbers the terms, and gives the new number of each old one. Literals keep their order, since
    /// only the few that share a subject and a predicate are ever listed together.
    pub(super) fn sort(&mut self) -> Vec<Id> {
        let numbered = || self.terms.iter().zip(0..);
        let mut order: Vec<Id> = Vec::with_capacity(self.terms.len());
        for is_of_kind in [Term::is_iri, Term::is_blank] {
            let of_kind = numbered().filter(|(term, _)| is_of_kind(term));
            let mut texts: Vec<(&str, Id)> = of_kind.map(|(term, id)| (term.text(), id)).collect();
            // The stable sort profits from the runs that files, and an earlier dictionary, have.
            texts.sort_by_key(|&(text, _)| text);
            order.extend(texts.iter().map(|&(_, id)| id));
        }
        self.resources = id_of(order.len());
        order.extend(numbered().filter(|(term, _)| !term.is_resource()).map(|(_, id)| id));

        let mut new_ids = vec![0; order.len()];
        for (&old, new) in order.iter().zip(0..) {
            new_ids[old as usize] = new;
        }
        let mut unsorted: Vec<Option<Term>> = std::mem::take(&mut self.terms).into_iter().map(Some).collect();
        self.terms.reserve_exact(order.len());
        self.terms.extend(order.iter().filter_map(|&old| unsorted[old as usize].take()));
        self.terms.iter().zip(0..).for_each(|(term, id)| term.set_number_hint(id));
        for slot in &mut self.slots {
            slot.id = new_ids[slot.id as usize];
        }
        new_ids
    }

    /// The order of terms.
    pub(super) fn compare(&self, left: Id, right: Id) -> Ordering {
        if left.min(right) < self.resources { left.cmp(&right) } else { self.term(left).cmp(self.term(right)) }
    }

    pub(super) fn resources(&self) -> &[Term] {
        &self.terms[..self.resources as usize]
    }
}
