//! Runs a shape's query in the gateway, on data that may lie behind endpoints.
//!
//! The query runs on the statements fetched so far, and each look-up that those cannot answer is noted. Then these
//! are fetched in batches, and the query runs again, until it asks for nothing new. So the number of requests goes by
//! how far the query reaches, and not by how many nodes it is asked about.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use futures_util::future::try_join_all;
use itertools::Itertools;
use spargebra::term::{NamedNodePattern, Variable};

use super::{Executor, Outcome};
use crate::literal::as_stored;
use crate::plan::{Reads, Then, Traversal};
use crate::rdf::{Path, Step, Term};
use crate::shapes::ShapeQuery;
use crate::sparql::algebra::{among, join, named, select_distinct, triple, variable};
use crate::sparql::{BATCH, can_name};
use crate::store::{Pattern, QueryRunner, TripleSource, Triples};

/// A pattern with at most one of its subject and object.
type Lookup = [Option<Term>; 3];

#[derive(Default)]
struct Fetched {
    known: foldhash::HashMap<Lookup, Vec<[Term; 3]>>,
    missing: RefCell<BTreeSet<Lookup>>,
}

impl TripleSource for Fetched {
    fn matching(&self, [subject, predicate, object]: Pattern<'_>) -> Triples<'_> {
        let lookup = [subject, predicate, object.filter(|_| subject.is_none())].map(|term| term.cloned());
        let known = self.known.get(&lookup);
        if known.is_none() {
            self.missing.borrow_mut().insert(lookup);
        }
        let object = object.filter(|_| subject.is_some()).cloned();
        let fits = move |[.., own]: &&[Term; 3]| object.as_ref().is_none_or(|object| object == own);
        Box::new(known.into_iter().flatten().filter(fits).cloned().map(Ok))
    }

    fn spelling(&self, term: Term) -> Term {
        as_stored(term)
    }
}

impl Executor<'_> {
    /// `below` is what will be read of the terms that the query gives.
    pub(super) async fn run_in_gateway<T>(
        &self,
        query: &ShapeQuery,
        services: &Rc<[usize]>,
        below: &dyn Reads,
        run: &dyn Fn(QueryRunner<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let deadline = self.context.deadline;
        if let Some(indexes) = services.iter().map(|&service| self.views[service].index()).collect::<Option<Vec<_>>>() {
            return run(QueryRunner { data: &indexes, deadline });
        }
        let onward = Traversal::along(query.footprint(), services);
        let below = &Then(&onward, below);
        let mut fetched = Fetched::default();
        loop {
            let outcome = run(QueryRunner { data: &fetched, deadline })?;
            // By predicate and direction, the nodes to start from.
            let mut groups: BTreeMap<(Option<Term>, Option<bool>), Vec<Term>> = BTreeMap::new();
            for lookup in fetched.missing.take() {
                let [subject, predicate, object] = lookup.clone();
                let inverse = (subject.is_some() || object.is_some()).then_some(subject.is_none());
                groups.entry((predicate, inverse)).or_default().extend(subject.or(object));
                fetched.known.insert(lookup, Vec::new());
            }
            if groups.is_empty() {
                return Ok(outcome);
            }
            let each = groups.iter().map(async |((predicate, inverse), nodes)| match predicate.clone().zip(*inverse) {
                Some((predicate, inverse)) => {
                    self.statements_along(nodes, Step { predicate, inverse }, &onward, below).await
                }
                None => self.statements_around(services, nodes, predicate.as_ref(), *inverse).await,
            });
            for ((predicate, inverse), statements) in groups.keys().zip(try_join_all(each).await?) {
                for [subject, own, object] in statements {
                    let start = |term: &Term, is_inverse| (*inverse == Some(is_inverse)).then(|| term.clone());
                    let lookup = [start(&subject, false), predicate.clone(), start(&object, true)];
                    fetched.known.entry(lookup).or_default().push([subject, own, as_stored(object)]);
                }
            }
        }
    }

    async fn statements_along(
        &self,
        nodes: &[Term],
        step: Step,
        anywhere: &Traversal<'_>,
        below: &dyn Reads,
    ) -> Outcome<Vec<[Term; 3]>> {
        let lists = self.values(nodes, &anywhere.detour(Path::Step(step.clone())), below).await?;
        let pairs =
            nodes.iter().zip(lists.iter()).flat_map(|(node, values)| values.iter().map(move |value| (node, value)));
        let ends = pairs.map(|(node, value)| if step.inverse { (value, node) } else { (node, value) });
        Ok(ends.map(|(subject, object)| [subject, &step.predicate, object].map(Term::clone)).collect())
    }

    /// For look-ups that leave the predicate open, or both ends. `inverse` says which end the nodes are, if either.
    async fn statements_around(
        &self,
        services: &[usize],
        nodes: &[Term],
        predicate: Option<&Term>,
        inverse: Option<bool>,
    ) -> Outcome<Vec<[Term; 3]>> {
        let [s, p, o]: [Variable; 3] = ["s", "p", "o"].map(variable);
        let verb: NamedNodePattern = match predicate {
            Some(predicate) if !predicate.is_iri() || !can_name(predicate) => return Ok(Vec::new()),
            Some(predicate) => named(predicate).into(),
            None => p.clone().into(),
        };
        let statement = triple(&s, verb, o.clone());
        let patterns = match inverse {
            Some(inverse) => nodes
                .chunks(BATCH)
                .map(|some| join(among(if inverse { &o } else { &s }, some), statement.clone()))
                .collect(),
            None => vec![statement],
        };
        let queries = patterns.into_iter().map(|pattern| select_distinct(&[&s, &p, &o], pattern)).collect_vec();
        let asked =
            services.iter().copied().cartesian_product(&queries).map(|(service, query)| self.select(service, query));
        let rows = try_join_all(asked).await?.into_iter().flatten();
        let statement = |row: Vec<Option<Term>>| {
            let [subject, own, object] = row.try_into().ok()?;
            Some([subject?, own.or(predicate.cloned())?, object?])
        };
        Ok(rows.filter_map(statement).unique().collect())
    }
}
