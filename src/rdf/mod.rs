//! RDF itself: terms, paths, small graphs, prefixes, and files as people save them.

mod graph;
mod path;
mod prefixes;
mod read;
mod term;
pub(crate) mod vocab;

pub(crate) use graph::Graph;
pub(crate) use path::{Path, Step};
pub(crate) use prefixes::Prefixes;
pub(crate) use read::{ReadOptions, read_graph, read_quads, read_text};
pub(crate) use term::{Quad, Term, TermMap, TermSet};
