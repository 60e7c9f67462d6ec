//! What a shapes graph means, as plain data. The schema readers and the validator both start from here.

mod compile;
mod computed;
mod expressions;
mod graph;
mod paths;
mod pattern;
mod query;
mod reach;
mod rules;
mod selectors;
mod shape;
mod sparql_rules;
mod template;
mod term_test;
mod unchecked;
mod verdict;

pub(crate) use compile::{compile, compile_selecting};
pub(crate) use computed::Computations;
pub(crate) use graph::ShapesGraph;
pub(crate) use paths::{ValueSource, WrittenPath, path_text, turtle_iri};
pub(crate) use query::{GIVEN_GRAPH, Lookup, Need, SHAPES_GRAPH, ShapeQuery, functions, this, totals, tree};
pub(crate) use reach::reachable;
pub(crate) use shape::{Guard, Qualified, QueryRule, Rule, Shape, ShapeId, Shapes, Target};
pub(crate) use sparql_rules::QueryReader;
pub(crate) use template::Template;
pub(crate) use term_test::{Kinds, ShortForm, TermTest, Tester};
pub(crate) use unchecked::{Cause, Unchecked, notice_unknown_terms};
pub(crate) use verdict::Verdict;
