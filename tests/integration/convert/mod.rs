//! The converters, through the library. `tests/cases/convert` has their commands and their errors.

mod neowiki;
mod result;
mod smithy;

use std::collections::BTreeSet;

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdfio::{RdfFormat, RdfParser};

/// The statements of a document as lines of N-Quads, with blank nodes labelled by their place in the graph.
pub fn statements(format: RdfFormat, text: &str) -> BTreeSet<String> {
    let parsed = RdfParser::from_format(format).for_slice(text).collect::<Result<oxrdf::Dataset, _>>();
    let mut dataset = parsed.unwrap_or_else(|error| panic!("{error}\n{text}"));
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset.iter().map(|quad| quad.to_string()).collect()
}

pub fn json_ld() -> RdfFormat {
    RdfFormat::from_extension("jsonld").unwrap()
}
