//! What to read and where: a field's values, or a type's instances.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::LazyLock;

use super::{Condition, Planner};
use crate::model::{FieldId, Source, Target, TypeId};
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

impl Traversal<'_> {
    pub(crate) fn along(path: Path, services: &Rc<[usize]>) -> Self {
        Self { source: Cow::Owned(Source::Path(path)), qualifier: None, services: services.clone() }
    }

    pub(crate) fn types(services: &Rc<[usize]>) -> Self {
        Self { source: Cow::Borrowed(&TYPES), qualifier: None, services: services.clone() }
    }

    pub(crate) fn reads_types(&self) -> bool {
        *self.source == *TYPES
    }

    pub(crate) fn is_ordered(&self) -> bool {
        matches!(*self.source, Source::List(_))
    }

    /// The same values, sorted and distinct even if they are an RDF list's.
    pub(super) fn unordered(self) -> Self {
        match self.path().filter(|_| self.is_ordered()).map(Cow::into_owned) {
            Some(path) => Self { source: Cow::Owned(Source::Path(path)), ..self },
            None => self,
        }
    }

    /// The subject of a statement is never a literal.
    pub(crate) fn may_give_literals(&self) -> bool {
        !matches!(&*self.source, Source::Path(Path::Step(Step { inverse: true, .. })))
    }

    /// The values as a set, which is all that a condition or a sort key needs. `None`: the resource itself.
    pub(crate) fn path(&self) -> Option<Cow<'_, Path>> {
        match &*self.source {
            Source::Path(path) => Some(Cow::Borrowed(path)),
            Source::List(head) => Some(Cow::Owned(Path::Sequence(vec![
                head.clone(),
                Path::ZeroOrMore(Box::new(Path::predicate(Term::iri(rdf::REST)))),
                Path::predicate(Term::iri(rdf::FIRST)),
            ]))),
            Source::OwnIri => None,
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

impl<'a> Planner<'a> {
    /// `owners` are the types that the resources may have.
    pub(super) fn traversal(&self, owners: &[TypeId], id: FieldId) -> Traversal<'a> {
        let (model, field) = (self.model, &self.model[id]);
        let having = owners.iter().filter(|&&owner| model[owner].fields.contains(&id));
        let services = self.services(having.map(|&owner| self.inputs.routes.of_field(model, owner, id)));
        let qualifier = field.qualifier.as_ref().map(|constraint| Box::new(self.qualifier(constraint)));
        Traversal { source: Cow::Borrowed(&field.source), qualifier, services }
    }

    pub(super) fn instances(&self, target: TypeId) -> Instances<'a> {
        let definition = &self.model[target];
        Instances {
            classes: Cow::Borrowed(&definition.extent),
            targets: Cow::Borrowed(&definition.targets),
            services: self.services_of(&definition.possible),
        }
    }

    /// Where the classes of resources of these types are stated. With no type, that is everywhere.
    pub(super) fn services_of(&self, owners: &[TypeId]) -> Rc<[usize]> {
        self.services(owners.iter().map(|&owner| self.inputs.routes.of_type(self.model, owner)))
    }

    fn services(&self, routes: impl Iterator<Item = Vec<usize>>) -> Rc<[usize]> {
        let count = self.inputs.routes.service_count;
        let mut services: Vec<usize> = if count > 1 { routes.flatten().collect() } else { Vec::new() };
        services.sort_unstable();
        services.dedup();
        if services.is_empty() { (0..count).collect() } else { services.into() }
    }
}
