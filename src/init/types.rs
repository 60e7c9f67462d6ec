//! Which types there are: those with instances, and the ancestors that group them.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::census::{Census, Mark, says_nothing};
use super::kept::KeptShapes;
use crate::error::Error;
use crate::rdf::{Term, TermMap};
use crate::readers::Vocabulary;

/// What a type stands for, and is named after.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Concept {
    /// A class, or a value of `--type-property`, which may be a literal.
    Class(Term),
    /// The objects of a predicate, for which the vocabulary has no class.
    ObjectsOf(Term),
}

pub(super) struct Type {
    pub concept: Concept,
    /// The marks that make a resource one of its own instances.
    pub marks: BTreeSet<Mark>,
    /// Itself, its ancestors and its equivalents.
    pub lineage: BTreeSet<usize>,
    /// The types whose lineage it is in.
    pub family: BTreeSet<usize>,
    /// The census's groups that are its instances, those of subtypes included.
    pub extent: BTreeSet<usize>,
    /// The groups for which it is one of the most specific types.
    pub own_groups: BTreeSet<usize>,
}

pub(super) struct Types {
    /// Sorted by concept.
    pub all: Vec<Type>,
    /// For each of the census's groups, all the types that its resources have.
    pub of_group: Vec<BTreeSet<usize>>,
}

impl Concept {
    pub(super) fn term(&self) -> &Term {
        let (Self::Class(term) | Self::ObjectsOf(term)) = self;
        term
    }

    fn of(mark: &Mark, vocabulary: &Vocabulary<'_>) -> Self {
        match mark {
            Mark::Class(class) | Mark::Value(class) => Self::Class(class.clone()),
            Mark::ObjectOf(predicate) => match &vocabulary.ranges(predicate, &vocabulary.domains(predicate))[..] {
                [range] if vocabulary.is_data_class(range) => Self::Class(range.clone()),
                _ => Self::ObjectsOf(predicate.clone()),
            },
        }
    }
}

impl Type {
    pub(super) fn class(&self) -> Option<&Term> {
        if let Concept::Class(class) = &self.concept { class.is_iri().then_some(class) } else { None }
    }
}

impl Types {
    pub(super) fn choose(census: &Census, vocabulary: &Vocabulary<'_>, kept: &KeptShapes) -> Result<Self, Error> {
        let mut marks: BTreeMap<Concept, BTreeSet<Mark>> = BTreeMap::new();
        for mark in census.groups.iter().flat_map(|group| &group.marks) {
            marks.entry(Concept::of(mark, vocabulary)).or_default().insert(mark.clone());
        }
        let used = marks.keys().filter(|concept| matches!(concept, Concept::Class(_))).map(Concept::term);
        let others = match census.groups.is_empty() {
            true => vocabulary.classes().filter(|class| !says_nothing(class)).cloned().collect(),
            false => grouping_ancestors(&used.collect(), vocabulary)?,
        };
        for class in others.into_iter().chain(kept.classes().cloned()) {
            marks.entry(Concept::Class(class)).or_default();
        }
        marks.retain(|concept, _| !kept.hides(concept.term()));
        if marks.is_empty() {
            return Err(Error::new(
                "there is nothing to publish: no resource has an rdf:type, and no class is declared",
            )
            .hint("--type-property names another property that says what a resource is"));
        }

        let new = |(concept, marks)| {
            let [lineage, family, extent, own_groups] = Default::default();
            Type { concept, marks, lineage, family, extent, own_groups }
        };
        let mut types = Self { all: marks.into_iter().map(new).collect(), of_group: Vec::new() };
        for lower in 0..types.all.len() {
            let ancestors = types.all[lower].class().map(|class| vocabulary.ancestors(class)).transpose()?;
            let above = ancestors.iter().flat_map(|all| all.iter()).filter_map(|class| types.of_class(class));
            for upper in above.chain([lower]).collect_vec() {
                types.all[lower].lineage.insert(upper);
                types.all[upper].family.insert(lower);
            }
        }
        types.place_groups(census);
        Ok(types)
    }

    fn place_groups(&mut self, census: &Census) {
        let marked =
            self.all.iter().enumerate().flat_map(|(id, it)| it.marks.iter().map(move |mark| (mark.clone(), id)));
        let of_mark: BTreeMap<Mark, usize> = marked.collect();
        for (number, group) in census.groups.iter().enumerate() {
            let asserted = group.marks.iter().filter_map(|mark| of_mark.get(mark));
            let all: BTreeSet<usize> = asserted.flat_map(|&id| &self.all[id].lineage).copied().collect();
            // Where `--type-property` says what a resource is, its `rdf:type` only says how it is stored.
            let has_value = group.marks.iter().any(|mark| matches!(mark, Mark::Value(_)));
            let telling = group.marks.iter().filter(|mark| !has_value || matches!(mark, Mark::Value(_)));
            for id in self.lowest(&telling.filter_map(|mark| of_mark.get(mark)).copied().collect()) {
                self.all[id].own_groups.insert(number);
            }
            for &id in &all {
                self.all[id].extent.insert(number);
            }
            self.of_group.push(all);
        }
    }

    pub(super) fn of_class(&self, class: &Term) -> Option<usize> {
        let concept = Concept::Class(class.clone());
        self.all.binary_search_by(|other| other.concept.cmp(&concept)).ok()
    }

    /// The classes of a type and of its ancestors.
    pub(super) fn classes(&self, id: usize) -> Vec<&Term> {
        self.all[id].lineage.iter().filter_map(|&upper| self.all[upper].class()).collect()
    }

    /// Those of some types that lie under none of the others. Of equivalent types, the first stands for all.
    pub(super) fn topmost(&self, some: &BTreeSet<usize>) -> Vec<usize> {
        outermost(some, |id| &self.all[id].lineage)
    }

    /// Those of some types that lie above none of the others.
    pub(super) fn lowest(&self, some: &BTreeSet<usize>) -> Vec<usize> {
        outermost(some, |id| &self.all[id].family)
    }

    /// Its nearest ancestors, and its equivalents.
    pub(super) fn parents(&self, id: usize) -> Vec<usize> {
        let Type { lineage, family, .. } = &self.all[id];
        let equivalents = lineage.intersection(family).copied().filter(|&other| other != id);
        self.lowest(&(lineage - family)).into_iter().chain(equivalents).collect()
    }

    /// Whether a resource is one of its instances exactly if `sh:class` says so.
    pub(super) fn goes_by_class(&self, id: usize) -> bool {
        let mut marks = self.all[id].family.iter().flat_map(|&lower| &self.all[lower].marks);
        marks.all(|mark| matches!(mark, Mark::Class(_)))
    }
}

fn outermost<'t>(some: &BTreeSet<usize>, beyond: impl Fn(usize) -> &'t BTreeSet<usize>) -> Vec<usize> {
    let is_outermost =
        |&id: &usize| beyond(id).intersection(some).all(|&other| other >= id && beyond(other).contains(&id));
    some.iter().copied().filter(is_outermost).collect()
}

/// The ancestors that hold several of the classes, and more of them than any class below does.
fn grouping_ancestors(used: &BTreeSet<&Term>, vocabulary: &Vocabulary<'_>) -> Result<Vec<Term>, Error> {
    let mut held: TermMap<BTreeSet<&Term>> = TermMap::default();
    for &class in used {
        for upper in vocabulary.ancestors(class)?.iter().chain([class]) {
            held.entry(upper.clone()).or_default().insert(class);
        }
    }
    held.retain(|class, below| below.len() > 1 && vocabulary.is_data_class(class));
    let mut needless = BTreeSet::new();
    for (lower, below) in &held {
        for upper in vocabulary.ancestors(lower)?.iter().filter(|upper| held.get(*upper) == Some(below)) {
            let are_equivalent = vocabulary.ancestors(upper)?.contains(lower);
            if !are_equivalent || used.contains(lower) || lower < upper {
                needless.insert(upper.clone());
            }
        }
    }
    Ok(held.into_keys().filter(|class| !needless.contains(class)).collect())
}
