//! What to read and where: a field's values, or a type's instances.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

use super::Derived;
use crate::model::{ComputedSource, Source};
use crate::plan::Condition;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};
use crate::shapes::ShapeQuery;

static TYPES: LazyLock<Source> = LazyLock::new(|| Source::Path(Path::predicate(Term::iri(rdf::TYPE))));

/// The way from a resource to some of its values.
#[derive(Debug, Clone)]
pub(crate) struct Traversal<'a> {
    pub(super) source: Cow<'a, Source>,
    /// Where the values derive from those of other traversals, it stands in place of the source.
    pub(super) derived: Option<Rc<Derived<'a>>>,
    /// A resource that does not meet it has no values. The source is private so that nothing reads it and forgets this.
    pub(super) subjects: Option<Box<Condition<'a>>>,
    /// Values that do not meet it are not the field's.
    pub qualifier: Option<Box<Condition<'a>>>,
    /// The services to ask, by their place in the gateway's list.
    pub services: Rc<[usize]>,
}

/// Where the values of a traversal lie.
pub(crate) enum Reach<'p> {
    /// The one value is the resource itself, unless that is a blank node.
    OwnIri,
    Along(Cow<'p, Path>),
    /// It depends on the resource: see [`Traversal::restriction`].
    Restricted,
    /// Queries compute some of them.
    Computed(&'p ComputedSource),
    /// See [`Traversal::derived`].
    Derived,
}

impl<'a> Traversal<'a> {
    pub(crate) fn along(path: Path, services: &Rc<[usize]>) -> Self {
        Self {
            source: Cow::Owned(Source::Path(path)),
            derived: None,
            subjects: None,
            qualifier: None,
            services: services.clone(),
        }
    }

    pub(super) fn types(services: &Rc<[usize]>) -> Self {
        Self {
            source: Cow::Borrowed(&TYPES),
            derived: None,
            subjects: None,
            qualifier: None,
            services: services.clone(),
        }
    }

    /// A part of the work of following this traversal: another path in the same services, with every value kept.
    /// What it finds is never shown as it stands.
    pub(crate) fn detour(&self, path: Path) -> Traversal<'static> {
        Traversal::along(path, &self.services)
    }

    /// Keeps only the values that meet the condition.
    pub(super) fn qualify(&mut self, condition: Condition<'a>) {
        narrow(&mut self.qualifier, condition);
    }

    /// Leaves values only to the resources that meet the condition.
    pub(super) fn restrict(&mut self, condition: Condition<'a>) {
        narrow(&mut self.subjects, condition);
    }

    /// `None` if it is restricted to some resources, or derived.
    pub(crate) fn source(&self) -> Option<&Source> {
        (self.subjects.is_none() && self.derived.is_none()).then_some(&*self.source)
    }

    /// What a resource must meet to have any values, and the way to them from one that does.
    pub(crate) fn restriction(&self) -> Option<(&Condition<'a>, Self)> {
        let (source, qualifier, services) = (&self.source, &self.qualifier, &self.services);
        let open = || Self {
            source: source.clone(),
            derived: self.derived.clone(),
            subjects: None,
            qualifier: qualifier.clone(),
            services: services.clone(),
        };
        self.subjects.as_deref().map(|subjects| (subjects, open()))
    }

    pub(crate) fn reads_types(&self) -> bool {
        *self.source == *TYPES
    }

    pub(crate) fn is_ordered(&self) -> bool {
        matches!(*self.source, Source::List(_))
            || matches!(self.derived(), Some(Derived::Repeated(_)))
            || matches!(&*self.source, Source::Path(path) if path.to_container().is_some())
    }

    /// The same values, sorted and distinct even if they are an RDF list's.
    pub(crate) fn unordered(mut self) -> Self {
        let subjects = self.subjects.take();
        match self.reach() {
            Reach::Along(Cow::Owned(path)) => Self { source: Cow::Owned(Source::Path(path)), subjects, ..self },
            // As an alternative, the path no longer ends in a container's members.
            Reach::Along(path) if path.to_container().is_some() => {
                let path = Path::Alternative(vec![path.into_owned()]);
                Self { source: Cow::Owned(Source::Path(path)), subjects, ..self }
            }
            _ => Self { subjects, ..self },
        }
    }

    /// The subject of a statement is never a literal.
    pub(crate) fn may_give_literals(&self) -> bool {
        !matches!(&*self.source, Source::Path(Path::Step(Step { inverse: true, .. })))
    }

    /// The values as a set, which is all that a condition or a sort key needs.
    pub(crate) fn reach(&self) -> Reach<'_> {
        match &*self.source {
            _ if self.subjects.is_some() => Reach::Restricted,
            _ if self.derived.is_some() => Reach::Derived,
            Source::Path(path) => Reach::Along(Cow::Borrowed(path)),
            Source::List(head) => {
                let [rest, first] = [rdf::REST, rdf::FIRST].map(|iri| Path::predicate(Term::iri(iri)));
                Reach::Along(Cow::Owned(Path::Sequence(vec![head.clone(), Path::ZeroOrMore(Box::new(rest)), first])))
            }
            Source::OwnIri => Reach::OwnIri,
            Source::Computed(computed) => Reach::Computed(computed),
        }
    }
}

fn narrow<'a>(slot: &mut Option<Box<Condition<'a>>>, condition: Condition<'a>) {
    if !condition.is_always() {
        *slot =
            Some(Box::new(Condition::all(slot.take().map(|known| *known).into_iter().chain([condition]).collect())));
    }
}

/// The resources that a root field ranges over.
#[derive(Debug, Clone)]
pub(crate) struct Instances<'a> {
    /// Sorted.
    pub classes: Cow<'a, [Term]>,
    pub targets: Cow<'a, [Selector]>,
    pub services: Rc<[usize]>,
    /// What one of those must also meet: to be of the type, if a selector finds too many, and for the caller to see it.
    pub guard: Condition<'a>,
}

impl<'a> Instances<'a> {
    /// What a resource must meet to be one of them.
    pub(crate) fn membership(&self) -> Condition<'a> {
        let by_class = Condition::has(Traversal::types(&self.services), Condition::OneOf(self.classes.clone()));
        let by_targets = self.targets.iter().map(|selector| selector.test(&self.services));
        Condition::all(vec![Condition::any(std::iter::once(by_class).chain(by_targets).collect()), self.guard.clone()])
    }

    /// The same instances with no guard, and a filter that does its work. `None` if there is no guard.
    pub(crate) fn guard_as_filter(&self, filter: &Condition<'a>) -> Option<(Self, Condition<'a>)> {
        let Self { classes, targets, services, guard } = Some(self).filter(|_| !self.guard.is_always())?.clone();
        Some((
            Self { classes, targets, services, guard: Condition::ALWAYS },
            Condition::all(vec![filter.clone(), guard]),
        ))
    }
}

/// A way to find resources other than by their classes.
#[derive(Debug, Clone)]
pub(crate) enum Selector {
    Node(Term),
    /// Those that have a value along the step.
    Having(Step),
    /// Those from which the path leads to one of the IRIs.
    Reaching(Path, Vec<Term>),
    /// Every subject, and every object that is no literal.
    AnyResource,
    /// A SPARQL target, and the services that it reads.
    Query(Arc<ShapeQuery>, Rc<[usize]>),
}

impl Selector {
    /// What the resources meet that it finds.
    pub(super) fn test<'a>(&self, services: &Rc<[usize]>) -> Condition<'a> {
        let has = |path, matching| Condition::has(Traversal::along(path, services), matching);
        match self {
            Self::Node(node) => Condition::one_of(vec![node.clone()]),
            Self::Having(step) => has(Path::Step(step.clone()), Condition::ALWAYS),
            Self::Reaching(path, ends) => has(path.clone(), Condition::one_of(ends.clone())),
            Self::AnyResource => Condition::ALWAYS,
            Self::Query(query, _) => {
                let source = Source::Computed(Arc::new(ComputedSource { stored: None, queries: vec![query.clone()] }));
                Condition::has(
                    Traversal { source: Cow::Owned(source), ..Traversal::types(services) },
                    Condition::ALWAYS,
                )
            }
        }
    }
}
