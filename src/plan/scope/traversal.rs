//! What to read and where: a field's values, or a type's instances.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::LazyLock;

use crate::model::{Source, Target};
use crate::plan::Condition;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};

static TYPES: LazyLock<Source> = LazyLock::new(|| Source::Path(Path::predicate(Term::iri(rdf::TYPE))));

/// The way from a resource to some of its values.
#[derive(Debug, Clone)]
pub(crate) struct Traversal<'a> {
    pub source: Cow<'a, Source>,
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
}

impl Traversal<'_> {
    pub(super) fn along(path: Path, services: &Rc<[usize]>) -> Self {
        Self { source: Cow::Owned(Source::Path(path)), qualifier: None, services: services.clone() }
    }

    pub(super) fn types(services: &Rc<[usize]>) -> Self {
        Self { source: Cow::Borrowed(&TYPES), qualifier: None, services: services.clone() }
    }

    /// A part of the work of following this traversal: another path in the same services, with every value kept.
    /// What it finds is never shown as it stands.
    pub(crate) fn detour(&self, path: Path) -> Traversal<'static> {
        Traversal::along(path, &self.services)
    }

    pub(crate) fn reads_types(&self) -> bool {
        *self.source == *TYPES
    }

    pub(crate) fn is_ordered(&self) -> bool {
        matches!(*self.source, Source::List(_))
    }

    /// The same values, sorted and distinct even if they are an RDF list's.
    pub(crate) fn unordered(self) -> Self {
        match self.reach() {
            Reach::Along(Cow::Owned(path)) => Self { source: Cow::Owned(Source::Path(path)), ..self },
            Reach::Along(Cow::Borrowed(_)) | Reach::OwnIri => self,
        }
    }

    /// The subject of a statement is never a literal.
    pub(crate) fn may_give_literals(&self) -> bool {
        !matches!(&*self.source, Source::Path(Path::Step(Step { inverse: true, .. })))
    }

    /// The values as a set, which is all that a condition or a sort key needs.
    pub(crate) fn reach(&self) -> Reach<'_> {
        match &*self.source {
            Source::Path(path) => Reach::Along(Cow::Borrowed(path)),
            Source::List(head) => {
                let [rest, first] = [rdf::REST, rdf::FIRST].map(|iri| Path::predicate(Term::iri(iri)));
                Reach::Along(Cow::Owned(Path::Sequence(vec![head.clone(), Path::ZeroOrMore(Box::new(rest)), first])))
            }
            Source::OwnIri => Reach::OwnIri,
        }
    }
}

/// The resources that a root field ranges over.
#[derive(Debug, Clone)]
pub(crate) struct Instances<'a> {
    /// Sorted.
    pub classes: Cow<'a, [Term]>,
    pub targets: Cow<'a, [Target]>,
    pub services: Rc<[usize]>,
}

impl<'a> Instances<'a> {
    /// What a resource must meet to be one of them.
    pub(crate) fn membership(&self) -> Condition<'a> {
        let by_class = Condition::has(Traversal::types(&self.services), Condition::OneOf(self.classes.clone()));
        let by_targets = self.targets.iter().map(|target| meets_target(target, &self.services));
        Condition::any(std::iter::once(by_class).chain(by_targets).collect())
    }
}

pub(super) fn meets_target<'a>(target: &Target, services: &Rc<[usize]>) -> Condition<'a> {
    let step = match target {
        Target::Node(node) => return Condition::one_of(vec![node.clone()]),
        Target::SubjectsOf(predicate) => Step::forward(predicate.clone()),
        Target::ObjectsOf(predicate) => Step::backward(predicate.clone()),
    };
    Condition::has(Traversal::along(Path::Step(step), services), Condition::ALWAYS)
}
