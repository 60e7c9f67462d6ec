//! The JSON-LD, the Turtle and the N-Triples of one response parse to the same triples.

use oxrdfio::RdfFormat;
use shapegate::Format;

use super::data::random_graph;
use super::generate::Generator;
use super::operation::{Selection, print, smaller};
use super::random::{Random, seeds};
use super::setup::{Place, Running, Setup};
use crate::convert::{json_ld, statements};
use crate::support::{block_on, check_all};

#[test]
fn every_syntax_holds_the_same_triples() {
    check_all(&seeds(16), |&seed| {
        let (random, setup) = (Random::new(seed), Setup::new(&[Place::Embedded], &["nullable = true"], seed));
        let quads = random_graph(&random);
        let (running, generator) = (setup.start(&quads), Generator::new(&random, true));
        let mut triples = 0;
        for _ in 0..12 {
            let mut operation = generator.operation();
            let Err(mut fault) = compare(&running, &operation).map(|count| triples += count) else { continue };
            let still_wrong =
                |operation: Vec<Selection>| compare(&running, &operation).err().map(|fault| (operation, fault));
            while let Some(found) = smaller(&operation).into_iter().find_map(still_wrong) {
                (operation, fault) = found;
            }
            return Err(format!("SEED={seed}\n{}\n{fault}", print(&operation)));
        }
        if triples == 0 { Err(format!("SEED={seed}: no response held a triple")) } else { Ok(()) }
    });
}

/// The number of triples.
fn compare(running: &Running, operation: &[Selection]) -> Result<usize, String> {
    if running.ask(&print(operation)).get("errors").is_some() {
        return Ok(0);
    }
    let body = |format| {
        let response = block_on(running.gateway.execute(running.request(&print(operation)).format(format)));
        String::from_utf8(response.body().to_vec()).unwrap()
    };
    let lines = statements(RdfFormat::NTriples, &body(Format::NTriples));
    for (syntax, text) in [(RdfFormat::Turtle, body(Format::Turtle)), (json_ld(), body(Format::JsonLd))] {
        let triples = statements(syntax, &text);
        if triples != lines {
            let (extra, lacking) = (&triples - &lines, &lines - &triples);
            return Err(format!("{text}\nbeside the N-Triples, this has {extra:#?} and lacks {lacking:#?}"));
        }
    }
    Ok(lines.len())
}
