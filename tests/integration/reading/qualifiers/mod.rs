//! A qualified shape means one thing to the naive evaluator, to `validate`, to reads and to writes.
//!
//! Each value has a holder of its own, so that a verdict names its value whatever type the field has.

mod generate;
mod trial;

use std::collections::BTreeSet;

use super::data::{Quad, TYPE, Term, trig};
use super::naive::Naive;
use super::random::{Random, seeds};
use super::schema::classes;
use super::shape::Shape;
use crate::support::check_all;

/// Of the values that qualify, and of those that do not.
const VALUES_OF_EACH_SORT: usize = 4;

#[test]
fn embedded() {
    agree(0, 4, false);
}

#[test]
fn through_an_endpoint() {
    agree(1 << 32, 2, true);
}

/// The seeds go through the kinds of rule in turn. `stream` gives each test shapes of its own.
fn agree(stream: u64, seeds_a_kind: u64, is_remote: bool) {
    check_all(&seeds(seeds_a_kind * generate::KINDS as u64), |&seed| {
        let case = Case::random(&Random::new(stream + seed), seed as usize % generate::KINDS);
        let Err(fault) = trial::check(&case, is_remote) else { return Ok(()) };
        let (mut case, mut fault) = (case, fault);
        let still_wrong = |case: Case| trial::check(&case, is_remote).err().map(|fault| (case, fault));
        while let Some(found) = case.smaller().into_iter().find_map(still_wrong) {
            (case, fault) = found;
        }
        Err(format!("SEED={seed}\n{}{}{fault}", case.field(), trig(&case.data())))
    });
}

#[derive(Clone)]
struct Case {
    shape: Shape,
    /// Qualified shapes on the same path, from which the field is disjoint.
    siblings: Vec<Shape>,
    /// The value at index N is the one `ex:value` of `ex:hN`.
    values: Vec<Term>,
    /// Statements about the values.
    graph: Vec<Quad>,
}

impl Case {
    fn random(random: &Random, kind: usize) -> Self {
        let shape = generate::shape(random, kind, 2);
        let siblings = random.several(0..=usize::from(random.one_in(2)), || generate::any_shape(random, 1));
        let mut case = Self { shape, siblings, values: Vec::new(), graph: generate::graph(random) };
        let (yes, no): (Vec<_>, Vec<_>) = generate::all_values().into_iter().partition(|value| case.qualifies(value));
        let count = VALUES_OF_EACH_SORT..=VALUES_OF_EACH_SORT;
        let sorts = [yes, no].into_iter().filter(|sort| !sort.is_empty());
        let values: BTreeSet<Term> =
            sorts.flat_map(|sort| random.several(count.clone(), || random.pick(&sort))).collect();
        case.values = values.into_iter().collect();
        case
    }

    fn qualifies(&self, value: &Term) -> bool {
        let naive =
            Naive { quads: &self.graph, default_languages: &[], accepted_languages: &[], label_predicates: &[] };
        naive.qualifies(value, &self.shape, &self.siblings)
    }

    /// The field `q`. It warns of each holder that has no value that qualifies.
    fn field(&self) -> String {
        let property = |name: &str, shape: &Shape, rest: &str| {
            let start = format!("graphql:name '{name}' ; sh:path ex:value ; sh:severity sh:Warning");
            format!("ex:Holder sh:property [ {start} ; {rest} ;\n  sh:qualifiedValueShape {shape} ] .\n")
        };
        let disjoint = if self.siblings.is_empty() { "" } else { " ; sh:qualifiedValueShapesDisjoint true" };
        let siblings = self.siblings.iter().enumerate();
        let siblings = siblings.map(|(index, shape)| property(&format!("s{index}"), shape, "sh:qualifiedMinCount 0"));
        property("q", &self.shape, &format!("sh:qualifiedMinCount 1{disjoint}")) + &siblings.collect::<String>()
    }

    fn shapes(&self) -> String {
        format!("{}ex:Holder a sh:NodeShape, rdfs:Class .\n{}", classes(), self.field())
    }

    /// Each holder's name and values. `many` shares the values that one mutation can write together: a mutation has
    /// one language, and cannot name an endpoint's blank nodes.
    fn holders(&self) -> Vec<(String, Vec<Term>)> {
        let own = self.values.iter().enumerate().map(|(index, value)| (format!("h{index}"), vec![value.clone()]));
        let shared =
            Vec::from_iter(self.values.iter().filter(|it| !it.is_blank() && it.language().is_empty()).cloned());
        own.chain((shared.len() > 1).then(|| ("many".to_owned(), shared))).collect()
    }

    fn data(&self) -> Vec<Quad> {
        let mut quads = self.graph.clone();
        for (holder, values) in self.holders() {
            let quad = |predicate, object| Quad { subject: Term::iri(&holder), predicate, object, graph: 0 };
            quads.push(quad(TYPE, Term::iri("Holder")));
            quads.extend(values.into_iter().map(|value| quad("value", value)));
        }
        quads
    }

    /// The biggest cuts come first.
    fn smaller(&self) -> Vec<Self> {
        let mut cases = Vec::new();
        if self.values.len() > 1 {
            let (first, second) = self.values.split_at(self.values.len() / 2);
            cases.extend([first, second].map(|values| Self { values: values.to_vec(), ..self.clone() }));
        }
        cases.extend((!self.graph.is_empty()).then(|| Self { graph: Vec::new(), ..self.clone() }));
        cases.extend((!self.siblings.is_empty()).then(|| Self { siblings: Vec::new(), ..self.clone() }));
        cases.extend(self.shape.smaller().into_iter().map(|shape| Self { shape, ..self.clone() }));
        cases
    }
}
