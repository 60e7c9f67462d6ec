//! RDF itself: terms, paths, small graphs, prefixes, and files as people save them.

mod container;
mod graph;
mod graphs;
mod path;
mod prefixes;
mod read;
mod term;
mod triples;
pub(crate) mod vocab;
pub(crate) mod write;

pub(crate) use container::{is_container_class, member_number};
pub(crate) use graph::Graph;
pub(crate) use graphs::Graphs;
pub(crate) use path::{Path, Step};
pub(crate) use prefixes::Prefixes;
pub(crate) use read::{
    Input, ReadOptions, Stamp, files_in, is_read_in_folder, read_graph, read_inputs, read_quads, read_text,
    show_progress,
};
pub(crate) use term::{Quad, Term, TermKind, TermMap, TermSet};
pub(crate) use triples::Triples;
