//! The ways in which a gateway can reach the same data.

use std::fmt::Write;

use serde_json::Value;
use shapegate::{Gateway, Request};

use super::data::{Quad, ROUTED, split, trig};
use super::naive::Naive;
use super::random::Random;
use super::schema::{EX, shapes};
use crate::support::endpoint::Endpoint;
use crate::support::{PREFIXES, Scratch, block_on};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Embedded,
    /// A new store on disk.
    Stored,
    Remote,
    /// A new graph in the server at `$VIRTUOSO`, which is `HOST:PORT`.
    Virtuoso,
    /// A new dataset in the server at `$JENA`, which is `HOST:PORT`: in TDB2 for half of the seeds.
    Jena,
}

#[derive(Debug, Clone)]
pub struct Setup {
    pub services: Vec<Place>,
    /// Lines for the configuration file.
    pub flags: Vec<&'static str>,
    /// `--lang`
    pub default_languages: Vec<&'static str>,
    /// `Accept-Language`
    pub accepted_languages: Vec<&'static str>,
    /// `--label`
    pub label_predicates: Vec<&'static str>,
    /// Decides which service holds which statement.
    pub seed: u64,
}

pub const NO_INDEX: &str = "no-index = true";
pub const PROVENANCE: &str = "provenance = true";
/// A role that reads all but [`UNREADABLE`]. As a table, it comes after the other flags.
pub const ROLE: &str = r#"[[role]]
id = "anonymous"
[role.allow._Node]
read = '{ _id: { notIn: ["ex:a", "ex:B"] } }'"#;
pub const UNREADABLE: [&str; 2] = ["a", "B"];
pub const MUTATIONS: &str = "mutations = true";

pub struct Running {
    pub gateway: Gateway,
    accepted_languages: Vec<&'static str>,
    _endpoints: Vec<Endpoint>,
    _folder: Scratch,
}

impl Setup {
    pub fn new(services: &[Place], flags: &[&'static str], seed: u64) -> Self {
        let random = Random::new(!seed);
        Self {
            services: services.to_vec(),
            flags: flags.to_vec(),
            default_languages: random.pick(&[vec![], vec![], vec!["fr"], vec!["fr-CA"], vec!["es", "de", "en"]]),
            accepted_languages: random.pick(&[vec![], vec![], vec!["de-AT"], vec!["en-GB", "fr"]]),
            label_predicates: random.pick(&[vec![], vec![], vec!["code", "name", "tags"]]),
            seed,
        }
    }

    /// The statements of each service, in TriG without prefixes.
    fn parts(&self, quads: &[Quad]) -> Vec<String> {
        split(quads, self.services.len(), self.seed).iter().map(|part| trig(part)).collect()
    }

    pub fn naive<'a>(&'a self, quads: &'a [Quad]) -> Naive<'a> {
        Naive {
            quads,
            default_languages: &self.default_languages,
            accepted_languages: &self.accepted_languages,
            label_predicates: &self.label_predicates,
        }
    }

    /// The start of a failure's report.
    pub fn describe(&self, quads: &[Quad]) -> String {
        let Self { services, flags, default_languages, accepted_languages, seed, .. } = self;
        let parts = services.iter().zip(self.parts(quads)).map(|(place, part)| format!("# {place:?}\n{part}"));
        let parts: String = parts.collect();
        format!("SEED={seed} {flags:?} --lang {default_languages:?} Accept-Language {accepted_languages:?}\n{parts}")
    }

    pub fn start(&self, quads: &[Quad]) -> Running {
        self.start_on(&self.parts(quads))
    }

    pub fn start_on(&self, parts: &[String]) -> Running {
        let folder = Scratch::new();
        folder.write("shapes.ttl", format!("{PREFIXES}{}", shapes()));
        let labels = Vec::from_iter(self.label_predicates.iter().map(|local| format!("{EX}{local}")));
        let (languages, flags) = (&self.default_languages, self.flags.join("\n"));
        let mut config = format!("schema = 'shapes.ttl'\nlang = {languages:?}\nlabel = {labels:?}\n{flags}\n");
        let mut endpoints = Vec::new();
        for (index, (place, part)) in self.services.iter().zip(parts).enumerate() {
            let text = format!("{PREFIXES}{part}");
            writeln!(config, "[[service]]\nid = 's{index}'").unwrap();
            if index == 0 && parts.len() > 1 && self.seed % 2 == 1 {
                writeln!(config, "fields = {:?}", ROUTED.map(|field| format!("Agent.{field}"))).unwrap();
            }
            if *place == Place::Remote {
                let endpoint = Endpoint::with_turtle(&text);
                writeln!(config, "endpoint = '{}'", endpoint.url()).unwrap();
                endpoints.push(endpoint);
            } else if *place == Place::Virtuoso {
                let (address, graph) = (std::env::var("VIRTUOSO").unwrap(), uuid::Uuid::new_v4().urn());
                upload(&address, &format!("/sparql-graph-crud?graph={graph}"), &text);
                writeln!(config, "endpoint = 'http://{address}/sparql'\ngraph = '{graph}'").unwrap();
            } else if *place == Place::Jena {
                let (address, store) = (std::env::var("JENA").unwrap(), if self.seed % 4 < 2 { "tdb" } else { "mem" });
                let dataset = format!("/{store}{}", uuid::Uuid::new_v4().simple());
                upload(&address, &format!("{dataset}/data"), &text);
                writeln!(config, "endpoint = 'http://{address}{dataset}/query'").unwrap();
            } else if *place == Place::Stored {
                folder.write("load.trig", text).run(&format!("load --store s{index} load.trig")).success();
                writeln!(config, "store = 's{index}'").unwrap();
            } else {
                folder.write(format!("s{index}.trig"), text);
                writeln!(config, "data = 's{index}.trig'").unwrap();
            }
        }
        folder.write("gateway.toml", config);
        let gateway = Gateway::builder().config(folder.path("gateway.toml")).build();
        Running {
            gateway: gateway.unwrap_or_else(|error| panic!("{error}")),
            accepted_languages: self.accepted_languages.clone(),
            _endpoints: endpoints,
            _folder: folder,
        }
    }
}

fn upload(address: &str, target: &str, turtle: &str) {
    let headers = [("Content-Type", "text/turtle")];
    let reply = crate::support::http::send(address, "POST", target, &headers, turtle.as_bytes());
    assert!(reply.status < 300, "{}", reply.text());
}

impl Running {
    pub fn request(&self, operation: &str) -> Request {
        Request::new(operation).languages(self.accepted_languages.iter().copied())
    }

    pub fn ask(&self, operation: &str) -> Value {
        serde_json::from_slice(block_on(self.gateway.execute(self.request(operation))).body()).unwrap()
    }
}
