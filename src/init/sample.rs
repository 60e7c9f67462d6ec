//! Copies a part of an endpoint's data into memory: some instances of each class, and the labels of what they use.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;
use spargebra::algebra::{Function, GraphPattern};
use spargebra::term::Variable;

use super::labels::{COMMENTS, LABELS, WIKIBASE_ROLES};
use crate::endpoint::Endpoint;
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::vocab::rdfs;
use crate::rdf::{Graphs, Quad, Term, TermSet};
use crate::service::is_virtuosos;
use crate::sparql::algebra::{
    among, any, bind, distinct, filter, ground, iri, join, named, of, one_of, optional, project, select, slice, triple,
    union, var, variable,
};
use crate::sparql::can_name;
use crate::store::{Index, MemoryBuilder, RDF_TYPE, Rows};

/// An endpoint with fewer statements is read whole. It is below the number of rows at which engines cut a result.
const FEW_STATEMENTS: usize = 5_000;
const MOST_CLASSES: usize = 500;
const INSTANCES_PER_CLASS: usize = 100;
const TERMS_PER_QUERY: usize = 50;

pub(super) struct Sample {
    pub index: Arc<dyn Index>,
    pub is_whole: bool,
    pub half_known: TermSet,
    /// How much was read, in words.
    pub extent: String,
}

struct Sampler<'a> {
    endpoint: &'a Endpoint,
    timeout: Duration,
    statements: Vec<[Term; 3]>,
    /// The resources of which all statements were fetched.
    described: TermSet,
}

pub(super) fn take(
    endpoint: &Endpoint,
    type_property: Option<&Term>,
    timeout: Duration,
) -> Result<Sample, RequestError> {
    let mut sampler = Sampler { endpoint, timeout, statements: Vec::new(), described: TermSet::default() };
    let [s, p, o] = variables();
    let first =
        sampler.rows(slice(project(triple(&s, p.clone(), o.clone()), vec![s, p, o]), 0, Some(FEW_STATEMENTS)))?;
    let is_whole = first.len() < FEW_STATEMENTS.min(endpoint.row_cap().unwrap_or(usize::MAX));
    let extent = if is_whole {
        sampler.add_described(first);
        "it is small, so the sample is all of it".to_owned()
    } else {
        let typing = [&*RDF_TYPE].into_iter().chain(type_property.filter(|property| can_name(property))).collect_vec();
        let classes = sampler.add_instances(&typing)?;
        sampler.add_vocabulary(&typing)?;
        let which = if classes < MOST_CLASSES { "each of its" } else { "only the first" };
        format!(
            "up to {INSTANCES_PER_CLASS} instances of {which} {classes} classes. \
             Others may differ, so the new constraints have the severity Warning"
        )
    };
    let Sampler { statements, described, .. } = sampler;
    let subjects = statements.iter().map(|[subject, ..]| subject);
    let half_known = subjects.filter(|subject| !described.contains(subject)).cloned().collect();
    let mut builder = MemoryBuilder::verbatim();
    let own = statements.into_iter().filter(|statement| !statement.iter().any(is_virtuosos));
    builder.extend(own.map(|[subject, predicate, object]| Quad { subject, predicate, object, graph: None }));
    Ok(Sample { index: builder.finish().view(&Graphs::All), is_whole, half_known, extent })
}

fn variables() -> [Variable; 3] {
    ["s", "p", "o"].map(variable)
}

impl Sampler<'_> {
    fn rows(&self, pattern: GraphPattern) -> Result<Rows, RequestError> {
        self.endpoint.select_blocking(&select(pattern), &Deadline::after(self.timeout))
    }

    /// A row is a statement, and may go on with a predicate and an object of that statement's object.
    fn add_described(&mut self, rows: Rows) {
        for row in rows {
            let cells = row.into_iter().flatten().collect_vec();
            self.described.extend(cells.first().cloned());
            self.described.extend(cells.get(2).filter(|object| object.is_blank()).cloned());
            self.statements.extend(cells.windows(3).step_by(2).map(|it| [&it[0], &it[1], &it[2]].map(Term::clone)));
        }
    }

    /// Returns the number of classes.
    fn add_instances(&mut self, typing: &[&Term]) -> Result<usize, RequestError> {
        let ([s, p, o], [next, value]) = (variables(), ["next", "value"].map(variable));
        // Blank nodes cannot be named in a later query, so their statements come in the same result.
        let is_typing = one_of(var(&next), typing.iter().map(|predicate| named(predicate).into()).collect());
        let beyond = filter(triple(&o, next.clone(), value.clone()), any(vec![of(Function::IsBlank, &o), is_typing]));
        let mut count = 0;
        for predicate in typing {
            let classes = distinct(triple(&s, named(predicate), o.clone()), vec![o.clone()]);
            let classes = self.rows(slice(classes, 0, Some(MOST_CLASSES)))?.into_iter().flatten().flatten();
            for class in classes.filter(|class| !is_virtuosos(class)).filter_map(|class| ground(&class)) {
                let instances = project(triple(&s, named(predicate), oxrdf::Term::from(class)), vec![s.clone()]);
                let statements = join(slice(instances, 0, Some(INSTANCES_PER_CLASS)), triple(&s, p.clone(), o.clone()));
                let columns = [&s, &p, &o, &next, &value].map(Variable::clone).into();
                self.add_described(self.rows(project(optional(statements, beyond.clone()), columns))?);
                count += 1;
            }
        }
        Ok(count)
    }

    /// Adds the labels, comments and superclasses of the classes and predicates in use, and of those superclasses.
    fn add_vocabulary(&mut self, typing: &[&Term]) -> Result<(), RequestError> {
        let [s, p, o] = variables();
        let used = self.statements.iter().flat_map(|[_, predicate, object]| {
            [predicate].into_iter().chain(typing.contains(&predicate).then_some(object))
        });
        let (mut pending, mut seen) = (used.unique().cloned().collect_vec(), TermSet::default());
        loop {
            pending.retain(|term| term.is_iri() && can_name(term) && seen.insert(term.clone()));
            if pending.is_empty() {
                return Ok(());
            }
            for terms in std::mem::take(&mut pending).chunks(TERMS_PER_QUERY) {
                let branch = |listed: &Variable, predicate: &str| {
                    bind(join(among(listed, terms), triple(&s, iri(predicate), o.clone())), iri(predicate).into(), &p)
                };
                let own = LABELS.iter().chain(&COMMENTS).chain([&rdfs::SUB_CLASS_OF]);
                let roles = WIKIBASE_ROLES.iter().map(|(role, _)| branch(&o, role));
                let pattern = union(own.map(|predicate| branch(&s, predicate)).chain(roles).collect());
                for row in self.rows(project(pattern, vec![s.clone(), p.clone(), o.clone()]))? {
                    let Some(statement) = row.into_iter().flatten().collect_array::<3>() else { continue };
                    pending.push(statement[if statement[1].is(rdfs::SUB_CLASS_OF) { 2 } else { 0 }].clone());
                    self.statements.push(statement);
                }
            }
        }
    }
}
