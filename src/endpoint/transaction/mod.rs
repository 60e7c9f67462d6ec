//! An endpoint as an index, for the length of one transaction: it fetches what is asked for, in batches, and keeps it.

mod clusters;
mod destination;
mod graphs;
mod literals;
mod named;
mod routes;
mod update;

use std::collections::BTreeSet;
use std::slice;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use spargebra::algebra::GraphPattern;
use spargebra::term::Variable;

use self::clusters::Clusters;
use self::named::NamedStatements;
use super::Endpoint;
use super::exactness::Exactness;
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::rdf::vocab::rdf;
use crate::rdf::{Quad, Step, Term};
use crate::sparql::algebra::{self, iri, join, project, select, table, triple, variable};
use crate::sparql::{Dialect, Explanation};
use crate::store::{Changes, ClassScan, Index, Rows};

/// The most rows of one `VALUES`. Oxigraph turns to a much worse plan at a thousand.
const BATCH: usize = 200;

type Statement = [Term; 3];

/// All statements appear to be in the default graph, until [`Index::with_graphs`] is asked.
pub(crate) struct TransactionView {
    connection: Connection,
    fetched: Mutex<Fetched>,
}

struct Connection {
    endpoint: Endpoint,
    write_graph: Option<Term>,
    deadline: Deadline,
    explanation: Option<Explanation>,
}

#[derive(Default)]
struct Fetched {
    named: NamedStatements,
    clusters: Clusters,
}

impl TransactionView {
    pub(crate) fn new(
        endpoint: Endpoint,
        write_graph: Option<Term>,
        deadline: &Deadline,
        explanation: Option<Explanation>,
    ) -> Self {
        let endpoint = Endpoint { exactness: Exactness::Spellings, ..endpoint };
        Self {
            connection: Connection { endpoint, write_graph, deadline: deadline.clone(), explanation },
            fetched: Mutex::default(),
        }
    }

    pub(crate) fn has_instance(&self, classes: &[Term]) -> Result<bool, RequestError> {
        let (node, class) = (variable("node"), variable("class"));
        let typed = join(values(&class, classes), triple(&node, iri(rdf::TYPE), class.clone()));
        Ok(!self.connection.select(&[&node], typed, Some(1))?.is_empty())
    }

    /// Does all that [`Self::send`] does but write.
    pub(crate) fn rehearse(&self, changes: &Changes) -> Result<(), RequestError> {
        let update = update::update(&self.connection, &self.fetched().clusters, changes)?;
        self.connection.explain(&update, changes.removed.len() + changes.added.len(), Instant::now());
        Ok(())
    }

    /// The next writer waits for the endpoint's answer even if this request does not, or it would check stale data.
    pub(crate) fn send(&self, changes: &Changes, turn: impl Clone + Send + 'static) -> Result<(), RequestError> {
        let connection = &self.connection;
        connection.check_destination(!changes.added.is_empty())?;
        let (update, start) = (update::update(connection, &self.fetched().clusters, changes)?, Instant::now());
        let outcome = connection.endpoint.update_blocking(&update, &connection.deadline, turn);
        connection.explain(&update, changes.removed.len() + changes.added.len(), start);
        outcome
    }

    /// Every statement of a predicate, for a shape's query that names neither end. One between two blank nodes has no
    /// end by which to ask for it, and is left out.
    fn all_with(&self, predicate: Option<&Term>) -> Result<Vec<Quad>, RequestError> {
        let Some(predicate) = predicate else {
            let message =
                "a query of the shapes would read every statement of the endpoint, so the write cannot be checked";
            return Err(RequestError::new(Code::LimitExceeded, message));
        };
        let (subject, object) = (variable("subject"), variable("object"));
        let mut quads = Vec::new();
        let (mut subjects, mut objects) = (Vec::new(), Vec::new());
        let pattern = triple(&subject, iri(predicate.text()), object.clone());
        for row in self.connection.select(&[&subject, &object], pattern, None)? {
            match &row[..] {
                [Some(subject), _] if !subject.is_blank() => subjects.push(subject.clone()),
                [_, Some(object)] if !object.is_blank() => objects.push(object.clone()),
                _ => {}
            }
        }
        for (mut nodes, inverse) in [(subjects, false), (objects, true)] {
            nodes.sort_unstable();
            nodes.dedup();
            let (step, mut values, mut ends) = (Step { predicate: predicate.clone(), inverse }, Vec::new(), vec![0]);
            self.neighbours(&nodes, &step, &mut values, &mut ends)?;
            for (node, range) in nodes.iter().zip(ends.windows(2)) {
                let statements = values[range[0]..range[1]].iter().map(|value| statement(node, &step, value));
                let own = statements.filter(|[subject, ..]| subject.is_blank() == inverse);
                quads.extend(own.map(|[subject, predicate, object]| Quad { subject, predicate, object, graph: None }));
            }
        }
        Ok(quads)
    }

    fn fetched(&self) -> MutexGuard<'_, Fetched> {
        self.fetched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The steps along which a node has values, in one direction.
    fn steps(&self, node: &Term, inverse: bool) -> Result<Vec<Step>, RequestError> {
        let mut fetched = self.fetched();
        if node.is_blank() {
            let steps = fetched.clusters.known.links(node).map(|(step, _)| step).filter(|step| step.inverse == inverse);
            return Ok(steps.collect::<BTreeSet<_>>().into_iter().collect());
        }
        fetched.named.steps(&self.connection, node, inverse)
    }

    fn holds(&self, subject: &Term, step: &Step, object: &Term) -> Result<bool, RequestError> {
        let Fetched { named, clusters } = &mut *self.fetched();
        // A blank node is known only together with all of its statements.
        if subject.is_blank() || object.is_blank() {
            return Ok(clusters.known.about(subject).binary_search(&(step.predicate.clone(), object.clone())).is_ok());
        }
        named.holds(&self.connection, subject, step, object)
    }
}

impl Index for TransactionView {
    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError> {
        let Fetched { named, clusters } = &mut *self.fetched();
        named.fetch(&self.connection, nodes, step)?;
        let anchors = nodes.iter().filter(|node| named.has_blanks(node, step));
        clusters.fetch(&self.connection, anchors, step)?;
        for node in nodes {
            let start = values.len();
            values.extend_from_slice(named.along(node, step));
            values.extend(clusters.known.along(node, step).cloned());
            values[start..].sort();
            ends.push(values.len());
        }
        Ok(())
    }

    fn instances(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError> {
        let ClassScan { classes, after, descending, limit, .. } = *scan;
        let mut nodes = Vec::new();
        self.neighbours(classes, &Step::backward(Term::iri(rdf::TYPE)), &mut nodes, &mut Vec::new())?;
        nodes.retain(|node| after.is_none_or(|after| if descending { node < after } else { node > after }));
        nodes.sort_by(|left, right| if descending { right.cmp(left) } else { left.cmp(right) });
        nodes.dedup();
        nodes.truncate(limit);
        Ok(nodes)
    }

    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError> {
        let Some((node, inverse)) = subject.map(|node| (node, false)).or(object.map(|node| (node, true))) else {
            return self.all_with(predicate);
        };
        let steps = match predicate {
            Some(predicate) => vec![Step { predicate: predicate.clone(), inverse }],
            None => self.steps(node, inverse)?,
        };
        let mut quads = Vec::new();
        for step in steps {
            let mut values = Vec::new();
            match object.filter(|_| !inverse) {
                Some(object) => values.extend(self.holds(node, &step, object)?.then(|| object.clone())),
                None => self.neighbours(slice::from_ref(node), &step, &mut values, &mut Vec::new())?,
            }
            quads.extend(values.iter().map(|value| {
                let [subject, predicate, object] = statement(node, &step, value);
                Quad { subject, predicate, object, graph: None }
            }));
        }
        Ok(quads)
    }

    fn with_graphs(&self, quads: Vec<Quad>) -> Result<Vec<Quad>, RequestError> {
        self.place(quads)
    }
}

impl Connection {
    fn select(&self, columns: &[&Variable], inner: GraphPattern, limit: Option<usize>) -> Result<Rows, RequestError> {
        let pattern = algebra::slice(project(inner, columns.iter().copied().cloned().collect()), 0, limit);
        let (query, start) = (select(pattern), Instant::now());
        let rows = self.endpoint.select_blocking(&query, &self.deadline);
        self.explain(&query, rows.as_ref().map_or(0, Vec::len), start);
        rows
    }

    fn dialect(&self) -> Result<Dialect, RequestError> {
        self.endpoint.learn_dialect(&self.deadline)
    }

    fn explain(&self, request: &impl ToString, rows: usize, start: Instant) {
        if let Some(explanation) = &self.explanation {
            explanation.add(&self.endpoint.shared.service_id, "sparql", request.to_string(), rows, start);
        }
    }
}

fn any_statement() -> GraphPattern {
    triple(&variable("s"), variable("p"), variable("o"))
}

fn statement(node: &Term, step: &Step, value: &Term) -> [Term; 3] {
    let (subject, object) = if step.inverse { (value, node) } else { (node, value) };
    [subject, &step.predicate, object].map(Term::clone)
}

/// Unlike `among`, it keeps a malformed IRI: a write must fail rather than overlook a statement.
fn values(variable: &Variable, terms: &[Term]) -> GraphPattern {
    table(&[variable], terms.iter().map(slice::from_ref))
}
