//! The gateway gives the naive evaluator's answer, however it reaches the data.

use super::data::{Quad, TYPE, Term, annotations, random_graph};
use super::generate::Generator;
use super::operation::{Selection, print, smaller};
use super::random::{Random, seeds};
use super::setup::Place::{self, Embedded, Jena, Remote, Stored, Virtuoso};
use super::setup::{MUTATIONS, NO_INDEX, PROVENANCE, ROLE, Running, Setup, UNREADABLE};
use super::writes::Write;
use crate::support::check_all;

const OPERATIONS_A_GRAPH: usize = 12;
/// These could see past a rule, so a role's schema lacks them.
const HIDDEN_FROM_ROLES: [&str; 8] =
    ["circle", "friendScores", "people", "sociable", "knownAges", "borrows", "knownTotal", "toolCount"];
const WRITES_A_GRAPH: usize = 10;

#[test]
fn through_the_index() {
    agree(24, &[Embedded], &[]);
}

#[test]
fn through_a_store() {
    agree(4, &[Stored], &[]);
    agree(4, &[Stored], &[MUTATIONS]);
}

#[test]
fn through_embedded_sparql() {
    agree(10, &[Embedded], &[NO_INDEX]);
}

#[test]
fn through_an_endpoint() {
    agree(10, &[Remote], &[]);
}

#[test]
#[ignore = "needs a server: tests/external/run reading-virtuoso"]
fn through_virtuoso() {
    agree(60, &[Virtuoso], &[]);
    agree(4, &[Virtuoso, Embedded, Virtuoso], &[]);
}

#[test]
#[ignore = "needs a server: tests/external/run reading-jena"]
fn through_jena() {
    agree(100, &[Jena], &[]);
    agree(4, &[Jena, Embedded, Jena], &[]);
}

#[test]
fn through_embedded_services() {
    agree(4, &[Embedded, Embedded], &[]);
    agree(4, &[Embedded, Embedded, Embedded], &[NO_INDEX]);
}

#[test]
fn through_remote_services() {
    agree(4, &[Remote, Remote], &[]);
    agree(4, &[Remote, Embedded, Remote], &[]);
}

#[test]
fn with_named_graphs() {
    agree(4, &[Embedded], &[PROVENANCE]);
    agree(2, &[Remote, Embedded], &[PROVENANCE]);
}

#[test]
fn under_a_role() {
    agree(8, &[Embedded], &[ROLE]);
    agree(2, &[Remote], &[ROLE]);
}

#[test]
fn after_writes() {
    agree(8, &[Embedded], &[MUTATIONS]);
    agree(6, &[Embedded], &[MUTATIONS, NO_INDEX]);
}

#[derive(Clone)]
struct Case {
    setup: Setup,
    quads: Vec<Quad>,
    writes: Vec<Write>,
    operation: Vec<Selection>,
}

fn agree(usual_seeds: u64, services: &[Place], flags: &[&'static str]) {
    check_all(&seeds(usual_seeds), |&seed| {
        let random = Random::new(seed);
        let mut quads = random_graph(&random);
        if services.contains(&Virtuoso) || services.contains(&Jena) {
            // Each service is one graph there.
            quads.iter_mut().for_each(|quad| quad.graph = 0);
        } else {
            // An endpoint cannot be asked about a blank node, and the naive writes do not remove blank reifiers.
            let with_blank_nodes = matches!(services, [Embedded | Stored]) && !flags.contains(&MUTATIONS);
            quads.extend(annotations(&random, &quads, with_blank_nodes));
        }
        if services.contains(&Jena) {
            // It sorts these characters after those beyond U+FFFF, as the manual warns. Filters still hold them.
            let is_misplaced = |character| ('\u{E000}'..='\u{FFFF}').contains(&character);
            quads.retain(|quad| !matches!(&quad.object, Term::Literal { text, .. } if text.contains(is_misplaced)));
        }
        let mut setup = Setup::new(services, flags, seed);
        if flags.contains(&ROLE) {
            // A role sees less of a resource without a published type than its statements say, so none has any to see.
            quads.retain(|quad| quad.object != Term::iri("Unpublished"));
            quads.extend(UNREADABLE.map(|local| Quad {
                subject: Term::iri(local),
                predicate: TYPE,
                object: Term::iri("Person"),
                graph: 0,
            }));
            setup.label_predicates.clear();
        }
        let generator =
            Generator::new(&random, quads.iter().any(|quad| quad.subject.is_blank() || quad.object.is_blank()));
        let generator = generator.for_setup(&setup);
        let count = if flags.contains(&MUTATIONS) { WRITES_A_GRAPH } else { 0 };
        let writes = random
            .several(count..=count, || Write::random(&random, &["name", "tags", "age", "scores", "friend", "knows"]));
        let mut case = Case { setup, quads, writes, operation: Vec::new() };
        let (running, quads) = case.start().map_err(|fault| case.report(&fault))?;
        for _ in 0..OPERATIONS_A_GRAPH {
            case.operation = generator.operation();
            match case.check(&running, &quads) {
                Verdict::Right => {}
                Verdict::Invalid(fault) => return Err(case.report(&fault)),
                Verdict::Wrong(fault) => return Err(case.reduced(fault)),
            }
        }
        Ok(())
    });
}

enum Verdict {
    Right,
    /// The operation was refused. That is a fault in a generated one, but reducing one may make it invalid.
    Invalid(String),
    Wrong(String),
}

impl Case {
    /// The gateway after the writes, and the statements that it should then hold.
    fn start(&self) -> Result<(Running, Vec<Quad>), String> {
        let (running, mut quads) = (self.setup.start(&self.quads), self.quads.clone());
        for write in &self.writes {
            let (response, refusal) = (running.ask(&write.mutation()), write.apply(&mut quads).err());
            if response["errors"][0]["extensions"]["code"].as_str() != refusal {
                return Err(format!("{} should end in {refusal:?}, but gave\n{response}", write.mutation()));
            }
        }
        Ok((running, quads))
    }

    fn check(&self, running: &Running, quads: &[Quad]) -> Verdict {
        let (mut text, mut quads) = (print(&self.operation), quads.to_vec());
        if self.setup.flags.contains(&PROVENANCE) && self.setup.seed % 2 == 1 {
            let head = if text.starts_with('{') { "query" } else { "" };
            text =
                head.to_owned() + &text.replacen('{', r#" @graph(iri: ["ex:graph1", "ex:graph2", "ex:absent"]) {"#, 1);
            quads.retain(|quad| quad.graph != 0);
        }
        if self.setup.flags.contains(&ROLE) {
            if HIDDEN_FROM_ROLES.iter().any(|field| text.contains(field)) {
                return Verdict::Right;
            }
            let unreadable = UNREADABLE.map(Term::iri);
            quads.retain(|quad| !unreadable.contains(&quad.subject) && !unreadable.contains(&quad.object));
        }
        let (response, quads) = (running.ask(&text), &quads);
        if response.get("data").is_none() {
            return Verdict::Invalid(response.to_string());
        }
        match self.setup.naive(quads).answer(&self.operation).check(&response) {
            Ok(()) => Verdict::Right,
            Err(fault) => Verdict::Wrong(format!("{fault}\nbut the response is\n{response}")),
        }
    }

    fn fault(&self) -> Option<String> {
        let (running, quads) = self.start().ok()?;
        if let Verdict::Wrong(fault) = self.check(&running, &quads) { Some(fault) } else { None }
    }

    /// Takes away what it can of the operation, the writes and the data while the answer stays wrong, and reports that.
    fn reduced(mut self, mut fault: String) -> String {
        self.reduce_operation(&mut fault);
        self.reduce_list(|case| &mut case.writes, &mut fault);
        self.reduce_list(|case| &mut case.quads, &mut fault);
        self.reduce_operation(&mut fault);
        self.report(&fault)
    }

    fn reduce_operation(&mut self, fault: &mut String) {
        let Ok((running, quads)) = self.start() else { return };
        let still_wrong = |case: Self| match case.check(&running, &quads) {
            Verdict::Wrong(fault) => Some((case, fault)),
            _ => None,
        };
        while let Some(found) =
            smaller(&self.operation).into_iter().find_map(|operation| still_wrong(Self { operation, ..self.clone() }))
        {
            (*self, *fault) = found;
        }
    }

    fn reduce_list<T>(&mut self, list: fn(&mut Self) -> &mut Vec<T>, fault: &mut String) {
        let mut size = list(self).len();
        while size > 0 {
            let mut start = 0;
            while start < list(self).len() {
                let mut trial = self.clone();
                let end = list(self).len().min(start + size);
                list(&mut trial).drain(start..end);
                match trial.fault() {
                    Some(found) => (*self, *fault) = (trial, found),
                    None => start = end,
                }
            }
            size = size.min(list(self).len()) / 2;
        }
    }

    fn report(&self, fault: &str) -> String {
        let writes: String = self.writes.iter().map(|write| write.mutation() + "\n").collect();
        format!("{}{writes}{}\n{fault}", self.setup.describe(&self.quads), print(&self.operation))
    }
}
