//! Copies what the shapes read from an endpoint into memory, for a validation of all its data.

use std::sync::Arc;
use std::time::Duration;

use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::triggers::Triggers;
use crate::endpoint::Endpoint;
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::vocab::{rdf, rdfs};
use crate::rdf::{Graphs, Quad, Term, TermSet, member_number};
use crate::shapes::Shapes;
use crate::sparql::algebra::{filter, iri, not, of, select_distinct, triple, variable};
use crate::store::{Index, MemoryBuilder};

/// A query for each predicate, and one for all that has a blank node, since their labels hold for one result only.
pub(super) fn statements_read(
    shapes: &Shapes,
    triggers: &Triggers,
    endpoint: &Endpoint,
    timeout: Duration,
) -> Result<Arc<dyn Index>, RequestError> {
    let (s, p, o) = (variable("s"), variable("p"), variable("o"));
    let select = |columns: &[_], pattern: GraphPattern| {
        let rows = endpoint.select_blocking(&select_distinct(columns, pattern), &Deadline::after(timeout))?;
        Ok::<_, RequestError>(rows.into_iter().map(|row| row.into_iter().flatten().collect::<Vec<Term>>()))
    };
    let statements = |predicate: NamedNodePattern| triple(&s, predicate, o.clone());
    let has_blank = Expression::Or(of(Function::IsBlank, &s).into(), of(Function::IsBlank, &o).into());
    let queries = shapes.all.iter().flat_map(|shape| shape.queries().chain(shape.target_queries()));
    let of_queries: Vec<Option<Term>> = queries.flat_map(|query| query.predicates()).collect();
    let mut read = predicates_read(triggers);
    read.extend(of_queries.iter().flatten().cloned());
    let reads_all =
        !triggers.closed.is_empty() || !triggers.targeting_any_node.is_empty() || of_queries.contains(&None);
    let is_member = |predicate: &Term| member_number(predicate).is_some() && read.contains(&Term::iri(rdf::NUMBERED));
    let is_read = |predicate: &Term| reads_all || read.contains(predicate) || is_member(predicate);
    let quad = |[subject, predicate, object]: [Term; 3]| Quad { subject, predicate, object, graph: None };

    let mut builder = MemoryBuilder::verbatim();
    for predicate in select(&[&p], statements(p.clone().into()))?.flatten().filter(is_read) {
        let rows = select(&[&s, &o], filter(statements(iri(predicate.text()).into()), not(has_blank.clone())))?;
        let pairs = rows.filter_map(|row| <[Term; 2]>::try_from(row).ok());
        builder.extend(pairs.map(|[subject, object]| quad([subject, predicate.clone(), object])));
    }
    let rows = select(&[&s, &p, &o], filter(statements(p.clone().into()), has_blank))?;
    builder.extend(rows.filter_map(|row| <[Term; 3]>::try_from(row).ok()).map(quad));
    Ok(builder.finish().view(&Graphs::All))
}

fn predicates_read(triggers: &Triggers) -> TermSet {
    let mut predicates: TermSet = [rdf::TYPE, rdfs::SUB_CLASS_OF].into_iter().map(Term::iri).collect();
    predicates.extend(triggers.readings.keys().chain(triggers.comparing.keys()).cloned());
    predicates.extend(triggers.targeting_step.keys().map(|step| step.predicate.clone()));
    predicates
}
