//! What the values of a field may be, from the values that it has and from the vocabulary.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::types::Types;
use super::usage::Usage;
use crate::literal::{Scalar, Scale};
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, sh, xsd};
use crate::readers::Vocabulary;

/// Links to more unrelated types than this give `_Node`, as a union of them would tell a reader nothing.
const MOST_UNION_MEMBERS: usize = 8;
/// Where no more than one value in this many is of another sort, those are taken for slips.
const VALUES_PER_SLIP: usize = 10;

/// One of the things that a value may be. A range with none allows anything, which shows as text.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alternative {
    /// An instance of a type.
    Type(usize),
    /// A resource that is read as one of a type, though it may lack the class.
    LikeType(usize),
    Datatype(Term),
    /// The IRI of an `sh:nodeKind`.
    Kind(&'static str),
}

pub(super) struct RangeFinder<'a> {
    pub vocabulary: &'a Vocabulary<'a>,
    pub types: &'a Types,
}

fn are_slips(count: usize, total: usize) -> bool {
    count * VALUES_PER_SLIP <= total
}

impl RangeFinder<'_> {
    /// `declared` are the classes and datatypes that the vocabulary gives the values.
    pub(super) fn of_values(&self, usage: &Usage, declared: &[Term]) -> Vec<Alternative> {
        let (literals, resources) = (usage.literals(), usage.resources());
        let total = literals + resources;
        let are_addresses = self.are_addresses(usage, declared);
        match (literals, resources) {
            (0, 0) => Vec::new(),
            // Only text can show a triple term.
            _ if usage.has_triple_terms => Vec::new(),
            (_, 0) => self.datatypes(usage, declared),
            (0, _) if are_addresses => vec![Alternative::Kind(sh::IRI)],
            // Text can show an IRI too, so nothing is lost.
            _ if are_addresses => {
                usage.datatypes.keys().cloned().map(Alternative::Datatype).chain([Alternative::Kind(sh::IRI)]).collect()
            }
            _ if are_slips(literals, total) => self.links(usage, declared),
            _ if are_slips(resources, total) => self.datatypes(usage, declared),
            _ => [self.links(usage, declared), self.datatypes(usage, declared)].concat(),
        }
    }

    /// Whether the resources among the values are mere IRIs, such as those of web pages, with nothing to read of them.
    fn are_addresses(&self, usage: &Usage, declared: &[Term]) -> bool {
        let allows_text = declared.iter().any(|range| self.vocabulary.is_datatype(range));
        let has_class = !self.declared_types(declared).is_empty();
        let are_untyped = are_slips(usage.resources() - usage.untyped, usage.resources());
        !usage.has_blank_nodes && if has_class { allows_text && are_untyped } else { allows_text || are_untyped }
    }

    /// The range that the vocabulary alone gives.
    pub(super) fn declared(&self, predicate: &Term, classes: &[&Term]) -> Vec<Alternative> {
        let declared = self.vocabulary.ranges(predicate, classes);
        let datatypes = declared.iter().filter(|range| self.vocabulary.is_datatype(range));
        let leaves = datatypes.map(|datatype| self.standard(datatype)).sorted().dedup();
        let range = self.declared_types(&declared).into_iter().map(Alternative::Type).chain(leaves).collect_vec();
        if range.is_empty() && self.vocabulary.is_link(predicate) {
            vec![Alternative::Kind(sh::BLANK_NODE_OR_IRI)]
        } else {
            range
        }
    }

    fn declared_types(&self, declared: &[Term]) -> Vec<usize> {
        let types = declared.iter().filter_map(|class| self.types.of_class(class)).collect();
        self.types.topmost(&types)
    }

    /// What literals have as their datatype, where a vocabulary says `schema:Number` or `rdfs:Literal`.
    fn standard(&self, datatype: &Term) -> Alternative {
        match self.vocabulary.scalar(datatype) {
            _ if datatype.text().starts_with(xsd::NS) || datatype.is(rdf::LANG_STRING) => {
                Alternative::Datatype(datatype.clone())
            }
            Scalar::String => Alternative::Kind(sh::LITERAL),
            scalar => Alternative::Datatype(Term::iri(scalar.datatype())),
        }
    }

    fn datatypes(&self, usage: &Usage, declared: &[Term]) -> Vec<Alternative> {
        let scalar = |datatype: &Term| self.vocabulary.scalar(datatype);
        let listed = |keeps: &dyn Fn(&Term) -> bool| {
            usage.datatypes.keys().filter(|datatype| keeps(datatype)).cloned().map(Alternative::Datatype).collect_vec()
        };
        let fits = |meant: Scalar| are_slips(usage.unreadable_as(meant), usage.literals());
        let stated = Scalar::widest(usage.datatypes.keys().map(scalar));
        if stated != Scalar::String && fits(stated) {
            return listed(&|_| true);
        }
        // Numbers and dates that are written as text would sort as text.
        let declared = declared.iter().filter(|range| self.vocabulary.is_datatype(range)).collect_vec();
        let allows_text = declared.iter().any(|datatype| scalar(datatype) == Scalar::String);
        if let Some(meant) = declared.iter().find(|it| !allows_text && usage.unreadable_as(scalar(it)) == 0) {
            return vec![self.standard(meant)];
        }
        let are_alike = |one: Scalar, other: Scalar| one == other || one.is_number() && other.is_number();
        let alike = |meant| usage.datatypes.keys().map(scalar).filter(move |&other| are_alike(other, meant));
        let mut typed = usage.datatypes.keys().map(scalar).filter(|&meant| meant != Scalar::String);
        if let Some(meant) = typed.find(|&meant| fits(Scalar::widest(alike(meant)))) {
            // A year among dates is no slip: with it the field is text that is still compared by value.
            let is_time = matches!(meant, Scalar::Date | Scalar::DateTime);
            let is_period = |datatype: &Term| Scale::of_datatype(datatype.text()) == Some(Scale::Time);
            return listed(&|datatype| are_alike(scalar(datatype), meant) || is_time && is_period(datatype));
        }
        if stated == Scalar::String {
            return listed(&|_| true);
        }
        // The literals are not what their datatype says, as where days are given as `xsd:dateTime`.
        let akin = [Scalar::Decimal, Scalar::Date, Scalar::DateTime].into_iter();
        let meant =
            akin.filter(|meant| meant.is_number() == stated.is_number()).find(|&it| usage.unreadable_as(it) == 0);
        vec![meant.map_or(Alternative::Kind(sh::LITERAL), |meant| Alternative::Datatype(Term::iri(meant.datatype())))]
    }

    fn links(&self, usage: &Usage, declared: &[Term]) -> Vec<Alternative> {
        let types = self.types;
        let typed = usage.groups.keys().copied().filter(|&group| !types.of_group[group].is_empty()).collect_vec();
        let link = if usage.untyped == 0 { Alternative::Type } else { Alternative::LikeType };
        let any_resource = vec![Alternative::Kind(sh::BLANK_NODE_OR_IRI)];
        if typed.is_empty() {
            let declared = self.declared_types(declared);
            return if declared.is_empty() { any_resource } else { declared.into_iter().map(link).collect() };
        }
        // Each round takes the nearest type of those that hold the most values, so a type that all share comes alone.
        let (mut left, mut chosen) = (typed, BTreeSet::new());
        while !left.is_empty() && chosen.len() <= MOST_UNION_MEMBERS {
            let held = left.iter().flat_map(|group| &types.of_group[*group]).copied().counts();
            let widest = held.iter().max_set_by_key(|(_, count)| **count).into_iter().map(|(&id, _)| id).collect();
            let is_undeclared = |id: usize| types.all[id].class().is_none_or(|class| !declared.contains(class));
            let nearest =
                types.lowest(&widest).into_iter().min_by_key(|&id| (is_undeclared(id), types.all[id].extent.len()));
            left.retain(|&group| nearest.is_some_and(|id| !types.of_group[group].contains(&id)));
            chosen.extend(nearest);
        }
        if chosen.len() > MOST_UNION_MEMBERS { any_resource } else { chosen.into_iter().map(link).collect() }
    }
}
