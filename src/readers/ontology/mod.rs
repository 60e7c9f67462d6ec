//! What the RDFS and OWL statements of a schema say about its classes and properties.

mod datatypes;
mod expressions;
mod properties;
mod relation;
mod roles;
mod statements;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use self::datatypes::Datatypes;
pub(super) use self::expressions::{Restriction, restrictions};
use self::properties::Properties;
pub(super) use self::relation::{Relation, TermSets, insert};
use self::roles::{Role, Roles};
use self::statements::Statements;
use super::ReaderOptions;
use crate::error::Error;
use crate::rdf::vocab::{owl, rdfs};
use crate::rdf::{Graph, Term, TermMap, TermSet};

pub(super) struct Ontology {
    /// Every class that is mentioned, other than datatypes and those that hold everything.
    pub classes: BTreeSet<Term>,
    pub hierarchy: Hierarchy,
    pub datatypes: Datatypes,
    pub properties: Properties,
}

impl Ontology {
    pub(super) fn read(graph: &Graph, in_data: &[(Term, Term)], options: &ReaderOptions) -> Result<Self, Error> {
        let mut statements = Statements::read(graph, &Roles::new(options.mapping.as_ref())?);
        let datatypes = Datatypes::read(graph, &statements);
        statements.classes.retain(|class| !datatypes.contains(class) && !holds_everything(class));
        let in_data = || in_data.iter().map(|(lower, upper)| (lower, upper));
        // The data's own subclass statements add instances; they shape the schema only where the data is asked to.
        let inferred = in_data().filter(|_| options.infer);
        let stated = || statements.superclasses.pairs();
        let hierarchy = Hierarchy {
            parents: stated().chain(statements.mutual_classes.pairs()).chain(inferred).collect(),
            narrower: stated().chain(in_data()).map(|(lower, upper)| (upper, lower)).collect(),
            ancestors: RefCell::default(),
        };
        let mut properties = statements.properties;
        properties.below = properties.above.reversed();
        Ok(Self { classes: statements.classes, hierarchy, datatypes, properties })
    }
}

/// The predicates that put one class under another.
pub(crate) fn subclass_predicates(options: &ReaderOptions) -> Result<Vec<Term>, Error> {
    Ok(Roles::new(options.mapping.as_ref())?.terms(Role::SubClass).map(Term::iri).collect())
}

pub(super) fn holds_everything(class: &Term) -> bool {
    class.is(rdfs::RESOURCE) || class.is(owl::THING)
}

pub(super) struct Hierarchy {
    /// From a class to those whose fields and interfaces it inherits.
    pub parents: Relation,
    /// From a class to those whose instances it includes.
    pub narrower: Relation,
    ancestors: RefCell<TermMap<Rc<TermSet>>>,
}

impl Hierarchy {
    /// Puts a class under one that only a shape defines.
    pub(super) fn add_subclass(&mut self, lower: &Term, upper: &Term) {
        self.parents.add(lower, upper);
        self.narrower.add(upper, lower);
        self.ancestors.get_mut().clear();
    }

    /// The class itself is among them only if it has equivalents.
    pub(super) fn ancestors(&self, class: &Term) -> Result<Rc<TermSet>, Error> {
        if let Some(known) = self.ancestors.borrow().get(class) {
            return Ok(Rc::clone(known));
        }
        let found = Rc::new(self.parents.beyond(class)?);
        self.ancestors.borrow_mut().insert(class.clone(), Rc::clone(&found));
        Ok(found)
    }

    /// Whether `class` lies below one of the `others` without being its equivalent.
    pub(super) fn is_below_any(&self, class: &Term, others: &TermSet) -> Result<bool, Error> {
        for ancestor in self.ancestors(class)?.intersection(others) {
            if !self.ancestors(ancestor)?.contains(class) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
