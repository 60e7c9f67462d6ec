//! How some resources use one property: how often, and with what values.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::literal::Scalar;
use crate::rdf::vocab::rdf;
use crate::rdf::{Term, is_container_class};

/// The scalars that cannot show every literal.
const TYPED_SCALARS: [Scalar; 9] = [
    Scalar::Int,
    Scalar::Integer,
    Scalar::Decimal,
    Scalar::Float,
    Scalar::Boolean,
    Scalar::Date,
    Scalar::DateTime,
    Scalar::Time,
    Scalar::Duration,
];

/// A property, and how its values are reached.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Property {
    pub predicate: Term,
    pub holding: Holding,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Holding {
    /// The values are the objects of the predicate.
    Objects,
    /// They are the members of RDF lists.
    List,
    /// They are the members of an `rdf:Seq` or another container.
    Container,
}

impl Holding {
    /// How the instances of a class hold values, if they are collections.
    pub(super) fn of_class(class: &Term) -> Option<Self> {
        if class.is(rdf::LIST) { Some(Self::List) } else { is_container_class(class).then_some(Self::Container) }
    }
}

impl Property {
    pub(super) fn plain(predicate: &Term) -> Self {
        Self { predicate: predicate.clone(), holding: Holding::Objects }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Usage {
    /// The number of resources that have the property.
    pub holders: usize,
    /// The most values that one of them has.
    pub most: usize,
    /// The same, counting each language by itself.
    pub most_per_language: usize,
    /// The number of literals, by datatype.
    pub datatypes: BTreeMap<Term, usize>,
    /// For each of [`TYPED_SCALARS`], the number of literals that it can read.
    readable: [usize; TYPED_SCALARS.len()],
    /// The number of values in each of the census's groups.
    pub groups: BTreeMap<usize, usize>,
    /// The number of resources that are in no group.
    pub untyped: usize,
    pub has_blank_nodes: bool,
    pub has_triple_terms: bool,
}

impl Usage {
    /// Counts one resource's values.
    pub(super) fn add(&mut self, values: &[Term], group_of: impl Fn(&Term) -> Option<usize>) {
        self.holders += 1;
        self.most = self.most.max(values.len());
        let per_language = values.iter().map(Term::language).sorted_unstable().dedup_with_count();
        self.most_per_language = per_language.map(|(count, _)| count).fold(self.most_per_language, usize::max);
        self.has_blank_nodes |= values.iter().any(Term::is_blank);
        self.has_triple_terms |= values.iter().any(|value| value.as_triple().is_some());
        for value in values {
            match (value.datatype(), group_of(value)) {
                (Some(datatype), _) => self.add_literal(value, datatype),
                (None, Some(group)) => *self.groups.entry(group).or_default() += 1,
                (None, None) => self.untyped += 1,
            }
        }
    }

    fn add_literal(&mut self, literal: &Term, datatype: &str) {
        match self.datatypes.iter_mut().find(|(known, _)| known.is(datatype)) {
            Some((_, count)) => *count += 1,
            None => self.datatypes.extend([(Term::iri(datatype), 1)]),
        }
        for (count, scalar) in self.readable.iter_mut().zip(TYPED_SCALARS) {
            *count += usize::from(scalar.read(literal).is_some());
        }
    }

    /// Takes in the usage of other resources.
    pub(super) fn merged(mut self, other: &Self) -> Self {
        self.holders += other.holders;
        self.most = self.most.max(other.most);
        self.most_per_language = self.most_per_language.max(other.most_per_language);
        for (datatype, count) in &other.datatypes {
            *self.datatypes.entry(datatype.clone()).or_default() += count;
        }
        self.readable.iter_mut().zip(other.readable).for_each(|(count, more)| *count += more);
        for (&group, count) in &other.groups {
            *self.groups.entry(group).or_default() += count;
        }
        self.untyped += other.untyped;
        self.has_blank_nodes |= other.has_blank_nodes;
        self.has_triple_terms |= other.has_triple_terms;
        self
    }

    pub(super) fn literals(&self) -> usize {
        self.datatypes.values().sum()
    }

    pub(super) fn resources(&self) -> usize {
        self.groups.values().sum::<usize>() + self.untyped
    }

    /// The number of literals that a field of this scalar could not show.
    pub(super) fn unreadable_as(&self, scalar: Scalar) -> usize {
        TYPED_SCALARS
            .iter()
            .position(|&typed| typed == scalar)
            .map_or(0, |place| self.literals() - self.readable[place])
    }
}
