//! What a reader hands on: every type that could be published, and every declaration of a field.
//!
//! Invariant: the order of the vectors depends on IRIs and names alone, never on statement order or blank labels.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::naming::Name;
use super::ontology::Hierarchy;
use crate::error::Error;
use crate::model::{Cardinality, ComputedSource, Constraint, Description, Leaf, Source, Target, Template};
use crate::rdf::vocab::rdf;
use crate::rdf::{Step, Term, TermMap};
use crate::shapes::ShapeQuery;

#[derive(Default)]
pub(super) struct Draft {
    pub candidates: Vec<Candidate>,
    pub declarations: Vec<Declaration>,
    /// The enums and custom scalars that shapes name.
    pub leaf_types: Vec<LeafType>,
    by_class: TermMap<Vec<usize>>,
}

impl Draft {
    pub(super) fn add_candidate(&mut self, candidate: Candidate) -> usize {
        let index = self.candidates.len();
        self.by_class.entry(candidate.class.clone()).or_default().push(index);
        self.candidates.push(candidate);
        index
    }

    /// Several shapes may each give a type for one class.
    pub(super) fn candidates_of(&self, class: &Term) -> &[usize] {
        self.by_class.get(class).map_or(&[], Vec::as_slice)
    }

    /// The candidate, its ancestors and its equivalents, sorted.
    pub(super) fn lineage(&self, candidate: usize, hierarchy: &Hierarchy) -> Result<Vec<usize>, Error> {
        let ancestors = hierarchy.ancestors(&self.candidates[candidate].class)?;
        let above = ancestors.iter().flat_map(|class| self.candidates_of(class)).copied();
        Ok(above.chain([candidate]).sorted().dedup().collect())
    }

    /// For each candidate, the declarations that it owns.
    pub(super) fn owned_declarations(&self) -> Vec<Vec<usize>> {
        let mut owned = vec![Vec::new(); self.candidates.len()];
        for (index, declaration) in self.declarations.iter().enumerate() {
            for &owner in &declaration.owners {
                owned[owner].push(index);
            }
        }
        owned
    }
}

/// What becomes a type if it is published.
pub(super) struct Candidate {
    pub name: Name,
    pub class: Term,
    pub description: Description,
    pub visibility: Visibility,
    /// Made from a shape that is written inside a property shape, so that only links reach its objects.
    pub is_nested: bool,
    pub targets: Vec<Target>,
    /// See [`Type::marks`](crate::model::Type::marks).
    pub marks: Vec<(Step, Term)>,
    /// Its variables are still the names that the shapes use.
    pub template: Option<Template>,
    pub shows_id: bool,
    pub shapes: Vec<Term>,
}

impl Candidate {
    pub(super) fn new(name: Name, class: &Term, description: Description) -> Self {
        Self {
            name,
            class: class.clone(),
            description,
            visibility: Visibility::Public,
            is_nested: false,
            targets: Vec::new(),
            marks: vec![(Step::forward(Term::iri(rdf::TYPE)), class.clone())],
            template: None,
            shows_id: false,
            shapes: Vec::new(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Visibility {
    Hidden,
    /// Published, but without root fields.
    Protected,
    Public,
}

/// A field as one property, or the property shapes of one type, declare it.
#[derive(Clone)]
pub(super) struct Declaration {
    pub name: Name,
    pub description: Description,
    /// The candidates that declare it; their subtypes inherit it.
    pub owners: BTreeSet<usize>,
    pub placement: Placement,
    /// Where its stored values are. Declarations are one field whether or not they also compute some.
    pub source: Source,
    /// The queries of its `sh:values`, each for any resource and for its owners' instances only.
    pub computed: Vec<[Arc<ShapeQuery>; 2]>,
    pub step: Option<Step>,
    /// From `sh:reifierShape`: the candidates that the annotations of its statements are, if any is known.
    pub reifiers: Option<BTreeSet<usize>>,
    pub cardinality: Cardinality,
    pub ranges: Ranges,
    pub qualifier: Option<Constraint>,
    /// Whether its shape has a template. The model lacks a link's template, so converters look it up by the field.
    pub has_template: bool,
    pub order: Option<f64>,
    /// The declarations of equivalent properties.
    pub equivalents: Vec<usize>,
    /// The declarations of sub-properties.
    pub implied_by: Vec<usize>,
}

impl Declaration {
    pub(super) fn whole_source(&self) -> Source {
        if self.computed.is_empty() {
            return self.source.clone();
        }
        let queries = self.computed.iter().map(|[query, _]| query.clone()).collect();
        Source::Computed(Arc::new(ComputedSource { stored: self.source.whole_path(), queries }))
    }

    /// A list of strings, on no type yet.
    pub(super) fn new(name: Name, source: Source, step: Option<Step>) -> Self {
        Self {
            name,
            description: Description::default(),
            owners: BTreeSet::new(),
            placement: Placement::Owners,
            source,
            computed: Vec::new(),
            reifiers: None,
            step,
            cardinality: Cardinality::List,
            ranges: Ranges::default(),
            qualifier: None,
            has_template: false,
            order: None,
            equivalents: Vec::new(),
            implied_by: Vec::new(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    Owners,
    /// On every type, unless there are too many such fields; then only on its owners.
    Everywhere,
    /// On every type, whatever is published.
    Always,
}

/// All that a field's values may be. With nothing in it, they are strings.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Ranges {
    pub candidates: BTreeSet<usize>,
    /// No leaf is in it twice.
    pub leaves: Vec<LeafRange>,
    /// Any resource at all.
    pub any_node: bool,
    /// Resources of a class that has no shape.
    pub unshaped: bool,
    /// Why several ranges are a union, even if all are classes.
    pub union: Option<Union>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Union {
    /// The union is named `<field>_Output`.
    OfEquivalents,
    /// The union is named `<Type>_<field>_Output`.
    OfShapes,
}

impl Ranges {
    pub(super) fn of_leaf(leaf: Leaf) -> Self {
        Self { leaves: vec![LeafRange { leaf, members: Vec::new(), leaf_type: None }], ..Self::default() }
    }

    pub(super) fn any_node() -> Self {
        Self { any_node: true, ..Self::default() }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.candidates.extend(other.candidates);
        for leaf in other.leaves {
            if !self.leaves.contains(&leaf) {
                self.leaves.push(leaf);
            }
        }
        self.any_node |= other.any_node;
        self.unshaped |= other.unshaped;
        self.union = self.union.max(other.union);
    }

    pub(super) fn has_links(&self) -> bool {
        self.any_node || self.unshaped || !self.candidates.is_empty()
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.has_links() && self.leaves.is_empty()
    }
}

impl FromIterator<Self> for Ranges {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.add(part);
        }
        all
    }
}

/// A leaf whose enum or custom scalar has no name yet.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct LeafRange {
    pub leaf: Leaf,
    /// Empty unless it is an enum.
    pub members: Vec<(String, Term)>,
    /// Its place in `Draft::leaf_types`. An enum with none is named after its field.
    pub leaf_type: Option<usize>,
}

pub(super) struct LeafType {
    pub name: Name,
    pub description: Description,
}
