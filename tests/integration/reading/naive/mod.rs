//! The naive evaluator: the reading language as plain loops over a list of statements. It shares no code with the
//! gateway, and was written from the language's description alone.

mod aggregates;
mod annotations;
mod browsing;
mod conformance;
mod facets;
mod filters;
mod lists;
mod objects;
mod search;
mod statements;

use serde_json::Value;

use super::data::{Quad, Term};
use super::expected::Expected;
use super::operation::Selection;
use super::schema::{Range, type_named};
use super::values::{Scalar, expand};

pub struct Naive<'a> {
    pub quads: &'a [Quad],
    /// `--lang`
    pub default_languages: &'a [&'static str],
    /// `Accept-Language`
    pub accepted_languages: &'a [&'static str],
    /// `--label`
    pub label_predicates: &'a [&'static str],
}

fn exactly(value: impl Into<Value>) -> Expected {
    Expected::Exactly(value.into())
}

fn is_resource(term: &Term) -> bool {
    !matches!(term, Term::Literal { .. })
}

/// In list order, each value once.
fn distinct(mut values: Vec<Scalar>) -> Vec<Scalar> {
    values.sort_by(|a, b| a.key.cmp(&b.key));
    values.dedup_by(|a, b| a.key == b.key);
    values
}

impl Naive<'_> {
    pub fn answer(&self, operation: &[Selection]) -> Expected {
        Expected::object(operation, |root| {
            let by_id = |range: Range| {
                let id = expand(root.arguments["_id"].as_str().unwrap());
                let mut instances = range.possible().into_iter().flat_map(|owner| self.instances(owner));
                let found = instances.find(|node| node.text().as_ref() == Some(&id));
                found.map_or(exactly(()), |node| self.object(&node, range, &root.children).nullable())
            };
            if root.name == "_node" {
                return by_id(Range::Node);
            }
            if root.name == "_search" {
                return self.search(None, root);
            }
            let (owner, suffix) = root.name.split_once('_').unwrap_or((&root.name, ""));
            let owner = type_named(owner);
            match suffix {
                "by_id" => by_id(Range::Link(owner)),
                "aggregate" => {
                    self.aggregate(&self.filtered(self.instances(owner), Range::Link(owner), root), &root.children)
                }
                "search" => self.search(Some(owner), root),
                "connection" => self.connection(owner, root),
                _ => self.list(self.instances(owner), Range::Link(owner), root, Expected::nullable),
            }
        })
    }
}
