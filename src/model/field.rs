//! A field: where its values come from, how many there are, and of what type.

use std::sync::Arc;

use super::{ChoiceId, Constraint, Description, Leaf, TypeId};
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};
use crate::shapes::ShapeQuery;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Field {
    pub name: String,
    /// Its `graphql:name`, if it had to give that up. Another server's responses still use it.
    pub given_name: Option<String>,
    pub description: Description,
    pub source: Source,
    /// The one predicate that stands for the field in `@href`, in writes and in RDF output; `None` for a
    /// complex path. `source` may read more: sub-properties, equivalents and inverses.
    pub step: Option<Step>,
    pub cardinality: Cardinality,
    pub range: Range,
    /// From `sh:qualifiedValueShape`: values that do not meet it are not the field's.
    pub qualifier: Option<Constraint>,
    /// The names of equivalent fields, sorted.
    pub same_as: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Source {
    Path(Path),
    /// The members of the RDF lists that the path leads to, in their own order and with their repeats.
    List(Path),
    /// The resource's own IRI, which the leaf's template takes apart.
    OwnIri,
    Computed(Arc<ComputedSource>),
}

/// The values of `sh:values`, together with the stored ones.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ComputedSource {
    pub stored: Option<Path>,
    pub queries: Vec<Arc<ShapeQuery>>,
}

impl ComputedSource {
    /// Leads to all that is read on the way to the values.
    pub(crate) fn footprint(&self) -> Path {
        Path::Alternative(self.queries.iter().map(|query| query.footprint()).chain(self.stored.clone()).collect())
    }
}

impl Source {
    /// A path that ends in `rdf:rest*` and `rdf:first` reads lists, in their own order.
    pub(crate) fn of_path(path: Path) -> Self {
        let Path::Sequence(parts) = &path else { return Self::Path(path.reading_containers()) };
        match parts.strip_suffix(&list_members()) {
            // The resource is its own list. This path stays on it, since `rdf:nil` is never a predicate.
            Some([]) => Self::List(Path::ZeroOrOne(Box::new(Path::predicate(Term::iri(rdf::NIL))))),
            Some([only]) => Self::List(only.clone()),
            Some(to_list) => Self::List(Path::Sequence(to_list.to_vec())),
            None => Self::Path(path.reading_containers()),
        }
    }

    /// The path all the way to the values that are read from statements.
    pub(crate) fn whole_path(&self) -> Option<Path> {
        match self {
            Self::Path(path) => Some(path.clone()),
            Self::List(Path::Sequence(to_list)) => Some(Path::Sequence([&to_list[..], &list_members()].concat())),
            Self::List(to_list) => Some(Path::Sequence([to_list.clone()].into_iter().chain(list_members()).collect())),
            Self::Computed(computed) => computed.stored.clone(),
            Self::OwnIri => None,
        }
    }
}

/// The path from a list to its members.
fn list_members() -> [Path; 2] {
    [Path::ZeroOrMore(Box::new(Path::predicate(Term::iri(rdf::REST)))), Path::predicate(Term::iri(rdf::FIRST))]
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cardinality {
    /// `X!`
    Required,
    /// `X`
    Optional,
    /// `[X!]!`
    List,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "most fields are leaves, and a box would slow every read of one")]
pub(crate) enum Range {
    Leaf(Leaf),
    Link(Link),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Link {
    /// `Out(T)`
    Type(TypeId),
    Choice(ChoiceId),
    /// `_Node`
    Node,
    /// `_Resource`
    Resource,
}

/// How a field that can be written keeps its values.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Storage<'f> {
    /// A statement along the step for each value.
    Statements(&'f Step),
    /// The RDF list that the step leads to.
    List(&'f Step),
    /// The `rdf:Seq` or other container that the step leads to.
    Container(&'f Step),
    /// In the resource's IRI, which cannot change. An input can name a new resource by it, or agree with it.
    OwnIri,
}

impl Field {
    /// `None` if the field cannot be written.
    pub(crate) fn storage(&self) -> Option<Storage<'_>> {
        match &self.source {
            Source::Path(path) if self.step.is_none() => path.step_to_container().map(Storage::Container),
            Source::Path(_) | Source::Computed(_) => self.step.as_ref().map(Storage::Statements),
            Source::List(path) => path.as_step().filter(|step| !step.inverse).map(Storage::List),
            Source::OwnIri => Some(Storage::OwnIri),
        }
    }

    /// The statements that it holds, as the ways to them. One that only looks through those of other fields holds none.
    pub(crate) fn own_steps(&self) -> Vec<&Step> {
        match &self.source {
            Source::Path(path) | Source::List(path) if path.is_one_hop() => path.steps(),
            Source::Path(path) if path.is_to_own_members() => path.steps(),
            Source::Path(path) => Vec::from_iter(path.step_to_container()),
            Source::Computed(computed) => {
                computed.stored.iter().filter(|path| path.is_one_hop()).flat_map(Path::steps).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn is_list(&self) -> bool {
        self.cardinality == Cardinality::List
    }

    pub(crate) fn leaf(&self) -> Option<&Leaf> {
        match &self.range {
            Range::Leaf(leaf) => Some(leaf),
            Range::Link(_) => None,
        }
    }

    pub(crate) fn link(&self) -> Option<Link> {
        match self.range {
            Range::Leaf(_) => None,
            Range::Link(link) => Some(link),
        }
    }

    /// The type that the sibling `<field>_aggregate` sums up, where there is one.
    pub(crate) fn aggregated(&self) -> Option<TypeId> {
        match self.range {
            Range::Link(Link::Type(target)) if self.is_list() => Some(target),
            _ => None,
        }
    }
}
