//! What a shapes graph means, as plain data. The schema readers and the validator both start from here.

mod compile;
mod paths;
pub(crate) mod pattern;
mod rules;
mod shape;
mod strata;
mod template;

pub(crate) use compile::compile;
pub(crate) use paths::{path_text, turtle_iri};
pub(crate) use shape::{Guard, Qualified, Rule, Shape, ShapeId, Shapes, Target};
pub(crate) use template::Template;
