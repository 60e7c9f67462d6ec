//! Sorts the data's resources into groups by what they are, and counts how each group uses each property.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use itertools::Itertools;

use super::data::Data;
use super::kept::KeptShapes;
use super::usage::{Holding, Property, Usage};
use crate::error::Error;
use crate::limits::Deadline;
use crate::rdf::vocab::{rdf, rdfs, wikibase};
use crate::rdf::{Path, Term, TermMap, TermSet, member_number};
use crate::readers::Vocabulary;
use crate::store::RDF_TYPE;
use crate::validate::DataGraph;

/// A way in which the data says what a resource is.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    /// It has this `rdf:type`.
    Class(Term),
    /// It has this value of `--type-property`.
    Value(Term),
    /// It has no class, but statements of its own, and is an object of this predicate.
    ObjectOf(Term),
}

/// The resources that have the same marks.
pub(super) struct Group {
    pub marks: BTreeSet<Mark>,
    pub size: usize,
    pub usage: BTreeMap<Property, Usage>,
}

pub(super) struct Census {
    pub groups: Vec<Group>,
    pub type_property: Option<Term>,
    group_of: TermMap<usize>,
}

type Marks = TermMap<BTreeSet<Mark>>;

impl Census {
    pub(super) fn take(
        data: &Data,
        vocabulary: &Vocabulary<'_>,
        kept: &KeptShapes,
        type_property: Option<&Term>,
    ) -> Result<Self, Error> {
        let mut marks = Marks::default();
        for [resource, _, class] in data.matching([None, Some(&RDF_TYPE), None])? {
            if vocabulary.is_data_class(&class) && !says_nothing(&class) {
                marks.entry(resource).or_default().insert(Mark::Class(class));
            }
        }
        if let Some(property) = type_property {
            let statements = data.matching([None, Some(property), None])?;
            if statements.is_empty() {
                return Err(Error::new(format!("no statement in the data has the --type-property {property}")));
            }
            for [resource, _, value] in statements.into_iter().filter(|[.., value]| !value.is_blank()) {
                marks.entry(resource).or_default().insert(Mark::Value(value));
            }
        }
        let needs_type = |predicate: &Term| Some(predicate) != type_property && !kept.has_path(predicate);
        mark_untyped_objects(data, vocabulary, &mut marks, needs_type)?;

        let mut members: BTreeMap<BTreeSet<Mark>, Vec<Term>> = BTreeMap::new();
        for (resource, marks) in marks {
            members.entry(marks).or_default().push(resource);
        }
        let numbered =
            members.values().enumerate().flat_map(|(group, all)| all.iter().map(move |it| (it.clone(), group)));
        let group_of: TermMap<usize> = numbered.collect();
        let groups = members.into_iter().map(|(marks, resources)| {
            let mut group = Group { marks, size: 0, usage: BTreeMap::new() };
            for resource in resources.iter().filter(|resource| !data.half_known.contains(resource)) {
                group.count(resource, data, &group_of)?;
            }
            Ok::<_, Error>(group)
        });
        let groups = groups.try_collect()?;
        Ok(Self { groups, type_property: type_property.cloned(), group_of })
    }

    /// How the resources of some groups, taken together, use a property.
    pub(super) fn usage(&self, groups: &BTreeSet<usize>, property: &Property) -> Usage {
        let each = groups.iter().filter_map(|&group| self.groups[group].usage.get(property));
        each.fold(Usage::default(), Usage::merged)
    }

    /// The same for a path of any kind, which is followed only now.
    pub(super) fn usage_along(&self, groups: &BTreeSet<usize>, path: &Path, data: &Data) -> Result<Usage, Error> {
        let deadline = Deadline::never();
        let (graph, mut usage) = (DataGraph::new(data.indexes.clone(), &deadline), Usage::default());
        for (resource, _) in
            self.group_of.iter().filter(|(it, group)| groups.contains(group) && !data.half_known.contains(it))
        {
            let values = graph.follow(slice::from_ref(resource), path)?;
            if !values.is_empty() {
                usage.add(&values, |value| self.group_of.get(value).copied());
            }
        }
        Ok(usage)
    }

    /// The same for values that are known, given for each resource.
    pub(super) fn usage_of<'v>(&self, each: impl Iterator<Item = &'v Vec<Term>>) -> Usage {
        let mut usage = Usage::default();
        for values in each.filter(|values| !values.is_empty()) {
            usage.add(values, |value| self.group_of.get(value).copied());
        }
        usage
    }

    pub(super) fn size(&self, groups: &BTreeSet<usize>) -> usize {
        groups.iter().map(|&group| self.groups[group].size).sum()
    }
}

/// Collections are read as the values of a field. Wikibase flags ranks and missing values with classes.
pub(super) fn says_nothing(class: &Term) -> bool {
    Holding::of_class(class).is_some() || class.is(wikibase::BEST_RANK) || class.text().contains("/prop/novalue/")
}

impl Group {
    fn count(&mut self, resource: &Term, data: &Data, group_of: &TermMap<usize>) -> Result<(), Error> {
        self.size += 1;
        let mut values: BTreeMap<Property, Vec<Term>> = BTreeMap::new();
        for [_, predicate, object] in data.about(resource)?.into_iter().filter(|[_, it, _]| *it != *RDF_TYPE) {
            let predicate = if member_number(&predicate).is_some() { Term::iri(rdfs::MEMBER) } else { predicate };
            let is_untyped = !object.is_literal() && !group_of.contains_key(&object);
            let collection = if is_untyped { collection(data, &object)? } else { None };
            let (holding, members) = collection.unwrap_or_else(|| (Holding::Objects, vec![object]));
            values.entry(Property { predicate, holding }).or_default().extend(members);
        }
        for (property, values) in values {
            self.usage.entry(property).or_default().add(&values, |value| group_of.get(value).copied());
        }
        Ok(())
    }
}

/// The members of a node, if it is an RDF list or a container.
fn collection(data: &Data, node: &Term) -> Result<Option<(Holding, Vec<Term>)>, Error> {
    let about = data.about(node)?;
    if node.is(rdf::NIL) || about.iter().any(|[_, predicate, _]| predicate.is(rdf::FIRST)) {
        let (mut members, mut seen, mut pending) = (Vec::new(), TermSet::default(), vec![node.clone()]);
        while let Some(cell) = pending.pop() {
            if !cell.is_literal() && seen.insert(cell.clone()) {
                members.extend(data.objects(&cell, rdf::FIRST)?);
                pending.extend(data.objects(&cell, rdf::REST)?);
            }
        }
        return Ok(Some((Holding::List, members)));
    }
    let is_typed_as_one = about.iter().any(|[.., class]| Holding::of_class(class).is_some());
    let numbered = about.into_iter().filter(|[_, predicate, _]| member_number(predicate).is_some());
    let members = numbered.map(|[.., member]| member).collect_vec();
    Ok((is_typed_as_one || !members.is_empty()).then_some((Holding::Container, members)))
}

/// Gives a type to what only a link says anything of, such as an address in a blank node. A predicate qualifies if
/// none of its objects has a class, the vocabulary names none that is in use, and most have statements of their own.
fn mark_untyped_objects(
    data: &Data,
    vocabulary: &Vocabulary<'_>,
    marks: &mut Marks,
    needs_type: impl Fn(&Term) -> bool,
) -> Result<(), Error> {
    let (mut predicates, mut refused) = (TermSet::default(), TermSet::default());
    for statement in data.indexes.iter().flat_map(|index| index.triples(None, None, None)) {
        let [_, predicate, object] = statement?;
        if object.is_literal() || marks.contains_key(&object) { &mut refused } else { &mut predicates }
            .insert(predicate);
    }
    let mut classes_in_use = TermSet::default();
    for mark in marks.values().flatten().collect::<BTreeSet<_>>() {
        if let Mark::Class(class) | Mark::Value(class) = mark {
            classes_in_use.extend(vocabulary.ancestors(class)?.iter().chain([class]).cloned());
        }
    }

    let mut waiting = Vec::new();
    for predicate in predicates.difference(&refused).filter(|predicate| needs_type(predicate)) {
        let holders = vocabulary.domains(predicate);
        let has_range = vocabulary.ranges(predicate, &holders).iter().any(|range| classes_in_use.contains(range));
        if has_range || predicate.text().starts_with(rdf::NS) {
            continue;
        }
        let statements = data.matching([None, Some(predicate), None])?;
        if are_untyped_records(data, statements.iter().map(|[.., object]| object).unique().collect())? {
            waiting.push((predicate, statements));
        }
    }
    // A record may hold records in turn.
    while let Some(ready) = waiting.iter().position(|(_, all)| all.iter().any(|[it, ..]| marks.contains_key(it))) {
        let (predicate, statements) = waiting.swap_remove(ready);
        for [.., object] in statements {
            marks.entry(object).or_default().insert(Mark::ObjectOf(predicate.clone()));
        }
    }
    Ok(())
}

fn are_untyped_records(data: &Data, nodes: Vec<&Term>) -> Result<bool, Error> {
    let mut described = 0;
    for node in &nodes {
        let about = data.about(node)?;
        if about.iter().any(|[_, predicate, _]| *predicate == *RDF_TYPE) || collection(data, node)?.is_some() {
            return Ok(false);
        }
        described += usize::from(!about.is_empty() && !data.half_known.contains(node));
    }
    Ok(2 * described > nodes.len())
}
