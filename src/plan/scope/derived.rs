//! Values that derive from those of other fields: a label, all that a link leads to at any depth, and graphs.

use std::borrow::Cow;
use std::rc::Rc;

use itertools::Itertools;

use super::{Reach, Scope, Traversal};
use crate::model::{Field, FieldId, Source, TypeId};
use crate::plan::Condition;
use crate::rdf::{Path, Step, Term};

#[derive(Debug)]
pub(crate) enum Derived<'a> {
    /// The values of the first of these groups that has any.
    FirstOf(Vec<Vec<Traversal<'a>>>),
    /// The resources one or more steps away: the nearest first, then in the order of terms.
    Repeated(Repetition<'a>),
    /// The named graphs with statements about the resource. For a role, only the statements that it sees count.
    Graphs(Option<Seen<'a>>),
}

/// Which statements about a readable resource a role sees.
#[derive(Debug)]
pub(crate) struct Seen<'a> {
    /// What their object must meet.
    pub object: Condition<'a>,
    /// For each step that some table hides, what the resource that it starts from must meet.
    pub hidden: Vec<(Step, Condition<'a>)>,
}

#[derive(Debug, Clone)]
pub(crate) struct Repetition<'a> {
    pub first: Traversal<'a>,
    /// Each step after the first.
    pub onward: Traversal<'a>,
    pub max_depth: Option<usize>,
}

impl<'a> Scope<'a> {
    /// `_label`, for resources that have one of the types `owners`, or perhaps none of them if `is_open`.
    pub(crate) fn label(&self, owners: &[TypeId], is_open: bool) -> Traversal<'a> {
        let everywhere = self.services_of(&[]);
        let groups: Vec<Vec<Traversal<'a>>> = if self.model.label_predicates.is_empty() {
            self.label_fields(owners, is_open)
        } else {
            let of_predicate = |predicate: &Term| {
                let step = Step::forward(predicate.clone());
                let all = Traversal::along(Path::Step(step.clone()), &everywhere);
                let Some(guard) = self.reading_guard() else { return vec![all] };
                vec![guard.on_step(all, &step, owners, is_open)]
            };
            self.model.label_predicates.iter().map(of_predicate).collect()
        };
        // A single field can be handed to an endpoint or an index like any other.
        match groups.iter().flatten().exactly_one() {
            Ok(only) => only.clone().unordered(),
            Err(_) => Traversal::derived_by(Derived::FirstOf(groups.clone()), &everywhere),
        }
    }

    /// For each property of labels that the types publish, its fields. Each reads only the resources that have it.
    fn label_fields(&self, owners: &[TypeId], is_open: bool) -> Vec<Vec<Traversal<'a>>> {
        let model = self.model;
        let placed = owners.iter().flat_map(|&owner| model[owner].fields.iter().map(move |&id| (id, owner)));
        let ranked = placed.filter_map(|(id, owner)| Some((model.label_rank(&model[id])?, id, owner))).sorted();
        let of_property = |placed: Vec<(FieldId, TypeId)>| {
            // Unrelated types often have fields of their own that read the same, and those are read once.
            let mut readings: Vec<(Traversal<'a>, Vec<TypeId>)> = Vec::new();
            for (id, having) in &placed.into_iter().chunk_by(|&(id, _)| id) {
                let (traversal, having) = (self.values(owners, id), having.map(|(_, owner)| owner));
                match readings.iter_mut().find(|(known, _)| known.is_plainly(&traversal)) {
                    Some((_, known_having)) => known_having.extend(having),
                    None => readings.push((traversal, having.collect())),
                }
            }
            let restricted = readings.into_iter().map(|(mut traversal, having)| {
                let is_on_all = !is_open && having.iter().unique().count() == owners.len();
                if !is_on_all {
                    traversal.restrict(self.instances_of(&having).membership());
                }
                traversal
            });
            restricted.collect()
        };
        let by_rank = ranked.chunk_by(|&(rank, ..)| rank);
        by_rank.into_iter().map(|(_, same)| of_property(same.map(|(_, id, owner)| (id, owner)).collect())).collect()
    }

    /// `_graphs`.
    pub(crate) fn graphs_of_resources(&self, owners: &[TypeId], is_open: bool) -> Traversal<'a> {
        let guard = self.reading_guard();
        let mut graphs =
            Traversal::derived_by(Derived::Graphs(guard.map(|guard| guard.seen(owners))), &self.services_of(&[]));
        if let Some(guard) = guard.filter(|_| is_open) {
            graphs.restrict(guard.is_published());
        }
        graphs
    }

    /// The steps of `<field>_transitive`, given the way to the field's own values and the types of its range.
    pub(crate) fn repetition(&self, field: &Field, first: Traversal<'a>, range: &[TypeId]) -> Option<Repetition<'a>> {
        let onward = self.values(range, self.model.onward_field(field)?);
        Some(Repetition { first: first.unordered(), onward: onward.unordered(), max_depth: None })
    }
}

impl<'a> Repetition<'a> {
    /// The resources that it reaches, the nearest first.
    pub(crate) fn in_order(self) -> Traversal<'a> {
        let services = self.first.services.iter().chain(&*self.onward.services).copied().sorted().dedup().collect();
        Traversal::derived_by(Derived::Repeated(self), &services)
    }

    /// The same in any order, which is a path if each step is.
    pub(crate) fn as_set(&self) -> Traversal<'a> {
        // SPARQL cannot repeat the step to a container's members.
        let can_repeat = |path: &Path| !path.steps().iter().any(|step| step.is_any_number());
        match self.onward.reach() {
            Reach::Along(step)
                if self.max_depth.is_none() && can_repeat(&step) && self.first.is_plainly(&self.onward) =>
            {
                self.onward.detour(Path::OneOrMore(Box::new(step.into_owned())))
            }
            _ => self.clone().in_order(),
        }
    }
}

impl<'a> Traversal<'a> {
    fn derived_by(derived: Derived<'a>, services: &Rc<[usize]>) -> Self {
        // The derivation starts from the resource itself.
        let plain = Self { source: Cow::Owned(Source::OwnIri), ..Self::types(services) };
        Self { derived: Some(Rc::new(derived)), ..plain }
    }

    pub(crate) fn derived(&self) -> Option<&Derived<'a>> {
        self.derived.as_deref()
    }

    /// Whether both keep every value along one path, in the same services.
    fn is_plainly(&self, other: &Self) -> bool {
        let keeps_all = |each: &Self| each.qualifier.is_none() && each.source().is_some();
        keeps_all(self) && keeps_all(other) && self.source == other.source && self.services == other.services
    }

    /// A path that leads to all its values, and perhaps to others. It may only propose candidates.
    pub(crate) fn outline(&self) -> Option<Path> {
        match (self.restriction(), self.derived()) {
            (Some((_, open)), _) => open.outline(),
            (_, Some(Derived::Repeated(repetition))) => Some(Path::OneOrMore(Box::new(repetition.onward.outline()?))),
            (_, Some(Derived::FirstOf(groups))) => {
                let paths = groups.iter().flatten().map(Self::outline).collect::<Option<Vec<_>>>()?;
                (!paths.is_empty()).then_some(Path::Alternative(paths))
            }
            _ => match self.reach() {
                Reach::Along(path) => Some(path.into_owned()),
                _ => None,
            },
        }
    }
}
