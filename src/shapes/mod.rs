//! What a shapes graph means, as plain data. The schema readers and the validator both start from here.

mod compile;
mod graph;
mod paths;
mod pattern;
mod reach;
mod rules;
mod shape;
mod template;
mod term_test;
mod unchecked;
mod verdict;

pub(crate) use compile::{compile, compile_selecting};
pub(crate) use graph::ShapesGraph;
pub(crate) use paths::{ValueSource, WrittenPath, path_text, turtle_iri};
pub(crate) use reach::reachable;
pub(crate) use shape::{Guard, Qualified, Rule, Shape, ShapeId, Shapes, Target};
pub(crate) use template::Template;
pub(crate) use term_test::{Kinds, ShortForm, TermTest, Tester};
pub(crate) use unchecked::{Cause, Unchecked, notice_unknown_terms};
pub(crate) use verdict::Verdict;
