//! Paging through a connection gives each record once: either way, by any key, and while the data changes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::data::{MOST_BLANK_NODES, Quad, Term, random_graph};
use super::generate::Generator;
use super::operation::{Selection, print};
use super::random::{Random, seeds};
use super::schema::{EX, Range};
use super::setup::Place::{self, Embedded, Remote};
use super::setup::{MUTATIONS, NO_INDEX, Running, Setup};
use super::writes::Write;
use crate::support::check_all;

const WALKS_A_GRAPH: usize = 4;
const MOST_PAGES: usize = 40;

#[test]
fn through_the_index() {
    walk_all(24, &[Embedded], &[]);
}

#[test]
fn through_sparql() {
    walk_all(6, &[Embedded], &[NO_INDEX]);
    walk_all(6, &[Remote], &[]);
}

#[test]
fn through_several_services() {
    walk_all(4, &[Embedded, Remote], &[]);
}

#[test]
fn while_the_data_changes() {
    walk_all(16, &[Embedded], &[MUTATIONS]);
    walk_all(6, &[Embedded], &[MUTATIONS, NO_INDEX]);
}

/// A graph whose blank nodes can be told apart by their `home`, since their `_id`s are free.
fn graph(random: &Random) -> Vec<Quad> {
    let mut quads = random_graph(random);
    quads.retain(|quad| !(quad.subject.is_blank() && quad.predicate == "home"));
    let home = |number| Quad {
        subject: Term::Blank(number),
        predicate: "home",
        object: Term::iri(&format!("blank{number}")),
        graph: 0,
    };
    quads.extend((0..MOST_BLANK_NODES).map(home));
    quads
}

fn node(object: &Value) -> Term {
    match object["_id"].as_str().unwrap().strip_prefix(EX) {
        Some(local) => Term::iri(local),
        None => Term::Blank(object["home"].as_str().unwrap().rsplit("blank").next().unwrap().parse().unwrap()),
    }
}

fn walk_all(usual_seeds: u64, services: &[Place], flags: &[&'static str]) {
    check_all(&seeds(usual_seeds), |&seed| {
        let (random, setup) = (Random::new(seed), Setup::new(services, flags, seed));
        let mut quads = graph(&random);
        let running = setup.start(&quads);
        let generator = Generator::new(&random, true);
        for _ in 0..WALKS_A_GRAPH {
            let owner = random.pick(&["Agent", "Agent", "Person"]);
            let edges = vec![
                Selection::leaf("cursor"),
                Selection::field("node", ["_id", "home"].map(Selection::leaf).to_vec()),
            ];
            let info = ["startCursor", "endCursor", "hasNextPage", "hasPreviousPage"].map(Selection::leaf).to_vec();
            let parts = vec![Selection::field("edges", edges), Selection::field("pageInfo", info)];
            let connection =
                Selection { key: "page".to_owned(), ..Selection::field(format!("{owner}_connection"), parts) }
                    .with("orderBy", (!random.one_in(6)).then(|| generator.order_by(owner)))
                    .with("where", random.one_in(4).then(|| generator.filter(Range::Link(owner), 1)));
            let before = setup.describe(&quads);
            let mut walk = Walk { running: &running, setup: &setup, owner, connection, log: String::new() };
            let walked = if flags.contains(&MUTATIONS) {
                walk.changing(&random, &mut quads)
            } else {
                walk.still(&random, &quads)
            };
            walked.map_err(|fault| format!("{before}{}{fault}", walk.log))?;
        }
        Ok(())
    });
}

struct Walk<'a> {
    running: &'a Running,
    setup: &'a Setup,
    owner: &'static str,
    connection: Selection,
    log: String,
}

impl Walk<'_> {
    fn right_orders(&self, quads: &[Quad]) -> BTreeSet<Vec<Term>> {
        let naive = self.setup.naive(quads);
        naive.orders(naive.instances(self.owner), Range::Link(self.owner), &self.connection)
    }

    /// All records, in the connection's order. `between` runs after each page.
    fn pages(
        &mut self,
        random: &Random,
        forwards: bool,
        mut between: impl FnMut(&mut Self),
    ) -> Result<Vec<Term>, String> {
        let [size, bound, cursor_key, has_more] = match forwards {
            true => ["first", "after", "endCursor", "hasNextPage"],
            false => ["last", "before", "startCursor", "hasPreviousPage"],
        };
        let (mut records, mut cursor) = (Vec::new(), None::<Value>);
        for _ in 0..MOST_PAGES {
            let count = 1 + random.below(3);
            let operation = print(&[self.connection.clone().with(size, Some(count)).with(bound, cursor.clone())]);
            let response = self.running.ask(&operation);
            let page = &response["data"]["page"];
            let edges = page["edges"].as_array().ok_or_else(|| format!("{operation}\n{response}"))?;
            let nodes: Vec<Term> = edges.iter().map(|edge| node(&edge["node"])).collect();
            self.log += &format!("{operation}\n  gave {nodes:?}\n");
            let at = if forwards { records.len() } else { 0 };
            records.splice(at..at, nodes);

            let outermost = if forwards { edges.last() } else { edges.first() };
            if page["pageInfo"][cursor_key] != outermost.map_or(Value::Null, |edge| edge["cursor"].clone()) {
                return Err(format!("{cursor_key} is not that of the outermost edge"));
            } else if page["pageInfo"][has_more] == json!(false) {
                return Ok(records);
            } else if edges.len() != count {
                return Err("a page that is not the last is not full".to_owned());
            }
            cursor = Some(page["pageInfo"][cursor_key].clone());
            between(self);
        }
        Err("the pages never end".to_owned())
    }

    fn still(&mut self, random: &Random, quads: &[Quad]) -> Result<(), String> {
        let orders = self.right_orders(quads);
        for forwards in [true, false] {
            if !orders.contains(&self.pages(random, forwards, |_| {})?) {
                return Err(format!("the records should be {:?}", orders.first()));
            }
            self.log.clear();
        }
        Ok(())
    }

    /// A record that is there throughout, and whose place no write changes, comes once.
    fn changing(&mut self, random: &Random, quads: &mut Vec<Quad>) -> Result<(), String> {
        let places = |walk: &Self, quads: &[Quad]| -> BTreeSet<(Term, String)> {
            let place = |node: Term| {
                (node.clone(), walk.setup.naive(quads).describe_place(&node, Range::Link(walk.owner), &walk.connection))
            };
            walk.right_orders(quads).pop_first().unwrap().into_iter().map(place).collect()
        };
        let mut steady = places(self, quads);
        let records = self.pages(random, random.one_in(2), |walk| {
            let write = Write::random(random, &["name", "age", "scores", "friend", "knows"]);
            walk.running.ask(&write.mutation());
            if write.apply(quads).is_ok() {
                walk.log += &(write.mutation() + "\n");
            }
            steady = &steady & &places(walk, quads);
        })?;
        match steady.iter().find(|(node, _)| records.iter().filter(|record| *record == node).count() != 1) {
            Some((node, _)) => Err(format!("{node} did not come exactly once")),
            None => Ok(()),
        }
    }
}
