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
use crate::rdf::vocab::{owl, rdfs};
use crate::rdf::{Graphs, Quad, Term, TermSet};
use crate::service::is_virtuosos;
use crate::sparql::algebra::{
    among, any, bind, distinct, filter, ground, iri, join, named, of, one_of, project, select, slice, triple, union,
    var, variable,
};
use crate::sparql::can_name;
use crate::store::{Index, MemoryBuilder, RDF_TYPE, Rows};

/// An endpoint with fewer statements is read whole. It is below the number of rows at which engines cut a result.
const FEW_STATEMENTS: usize = 5_000;
const MOST_CLASSES: usize = 500;
const INSTANCES_PER_CLASS: usize = 100;
const MOST_UNTYPED: usize = 2_000;
/// How many blank nodes in a row are followed, which is also how many members of an RDF list are seen.
const BLANK_NODE_DEPTH: usize = 4;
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
        sampler.add_untyped(&typing)?;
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

    /// A row is a chain of statements, each about the object of the one before.
    fn add_described(&mut self, rows: Rows) {
        for row in rows {
            let cells = row.into_iter().flatten().collect_vec();
            self.described.extend(cells.first().filter(|_| cells.len() == 3).cloned());
            self.described.extend(cells.iter().filter(|cell| cell.is_blank()).cloned());
            self.statements.extend(cells.windows(3).step_by(2).map(|it| [&it[0], &it[1], &it[2]].map(Term::clone)));
        }
    }

    /// Fetches the statements of each `?s` of the pattern, and the classes of what they link to.
    /// Blank nodes cannot be named in a later query, so their statements come in the same result.
    fn describe(&mut self, resources: GraphPattern, typing: &[&Term]) -> Result<(), RequestError> {
        let [s, p, o] = variables();
        let statements = join(resources, triple(&s, p.clone(), o.clone()));
        let (mut columns, mut subject) = (vec![s, p, o.clone()], o);
        // Each branch starts from the resources, or an engine may match it against all its data.
        let (mut branches, mut chain) = (vec![statements.clone()], statements);
        for depth in 0..BLANK_NODE_DEPTH {
            let [next, value] = ["next", "value"].map(|name| variable(&format!("{name}{depth}")));
            let onward = join(chain, triple(&subject, next.clone(), value.clone()));
            let is_typing = one_of(var(&next), typing.iter().map(|predicate| named(predicate).into()).collect());
            branches.push(filter(onward.clone(), any(vec![of(Function::IsBlank, &subject), is_typing])));
            chain = filter(onward, of(Function::IsBlank, &subject));
            columns.extend([next, value.clone()]);
            subject = value;
        }
        let mut rows = self.rows(project(union(branches), columns))?;
        // A resource of two classes comes twice, and its blank nodes have other labels the second time.
        rows.retain(|row| !row.iter().flatten().take(1).any(|resource| self.described.contains(resource)));
        self.add_described(rows);
        Ok(())
    }

    /// Returns the number of classes.
    fn add_instances(&mut self, typing: &[&Term]) -> Result<usize, RequestError> {
        let ([s, _, o], mut count) = (variables(), 0);
        for predicate in typing {
            let classes = distinct(triple(&s, named(predicate), o.clone()), vec![o.clone()]);
            let classes = self.rows(slice(classes, 0, Some(MOST_CLASSES)))?.into_iter().flatten().flatten();
            for class in classes.filter(|class| !is_virtuosos(class)).filter_map(|class| ground(&class)) {
                let instances = project(triple(&s, named(predicate), oxrdf::Term::from(class)), vec![s.clone()]);
                self.describe(slice(instances, 0, Some(INSTANCES_PER_CLASS)), typing)?;
                count += 1;
            }
        }
        Ok(count)
    }

    /// Adds what the instances link to that has no class, since it may be a record all the same.
    fn add_untyped(&mut self, typing: &[&Term]) -> Result<(), RequestError> {
        let known: TermSet = self.statements.iter().map(|[subject, ..]| subject.clone()).collect();
        let links = self.statements.iter().filter(|[_, predicate, object]| {
            !typing.contains(&predicate) && object.is_iri() && can_name(object) && !known.contains(object)
        });
        let by_predicate = links.map(|[_, predicate, object]| (predicate, object)).unique().into_group_map();
        // Only a property whose objects were all fetched can get a type, so those with the fewest come first.
        let objects = by_predicate.into_iter().sorted_by_key(|(predicate, objects)| (objects.len(), *predicate));
        let objects = objects.flat_map(|(_, objects)| objects).unique().take(MOST_UNTYPED).cloned().collect_vec();
        let [s, ..] = variables();
        objects.chunks(TERMS_PER_QUERY).try_for_each(|terms| self.describe(among(&s, terms), typing))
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
                let own = LABELS.iter().chain(&COMMENTS).chain([&rdfs::SUB_CLASS_OF, &owl::DEPRECATED]);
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
