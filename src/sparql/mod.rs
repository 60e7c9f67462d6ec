//! A step of a plan and its parents as `spargebra` algebra. No I/O, and no query built from strings.
//!
//! The shapes are chosen for planners that have no statistics: a query starts from `VALUES`, from one class or from
//! one property, and every other test is a `FILTER EXISTS`. The [`Dialect`] says what an engine can be asked.

pub(crate) mod algebra;
mod blank_nodes;
mod condition;
mod containers;
mod dialect;
mod explanation;
mod insertion;
mod leaf_page;
mod members;
mod page;
mod respelling;
mod shape_queries;
mod start;
mod summary;
mod template;
mod tree;
mod value;
mod values;

use spargebra::term::Variable;

pub(crate) use blank_nodes::{Anchor, with_blank_nodes};
pub(crate) use dialect::{Ability, Dialect};
pub(crate) use explanation::Explanation;
pub(crate) use insertion::insertion;
pub(crate) use members::{Members, statements_with};
pub(crate) use page::Page;
pub(crate) use shape_queries::computed_values;
pub(crate) use summary::{BLANK_GROUP, Grouped};
pub(crate) use tree::{Branch, Relation, Tree};
pub(crate) use value::read_key;
pub(crate) use values::{graphs_of, mentioned, values};

use self::algebra::variable;
use crate::literal::Languages;
use crate::rdf::Term;

/// The most parents in one query. Oxigraph's planner stops starting from `VALUES` at 1,000 rows.
pub(crate) const BATCH: usize = 500;

/// Builds the queries of one step for one service.
///
/// A method gives `None` for what that service cannot be asked: a condition on another service's data, a value
/// behind a URI template, a duration, or a number too long for engines. The gateway then works it out itself.
pub(crate) struct QueryBuilder<'b> {
    service: usize,
    languages: &'b Languages,
    dialect: Dialect,
    /// Whether the caller asks again for any page that holds a blank node.
    redoes_blank_nodes: bool,
    variables: usize,
}

impl<'b> QueryBuilder<'b> {
    pub(crate) fn new(service: usize, languages: &'b Languages, dialect: Dialect) -> Self {
        Self { service, languages, dialect, redoes_blank_nodes: false, variables: 0 }
    }

    /// A first page may then leave blank nodes where SPARQL puts them, before the IRIs, which engines sort faster.
    /// If it still holds none, it is the right page.
    pub(crate) fn redoing_blank_nodes(self, redoes_blank_nodes: bool) -> Self {
        Self { redoes_blank_nodes, ..self }
    }

    fn lacks(&self, ability: Ability) -> bool {
        !self.dialect.has(ability)
    }

    fn fresh(&mut self, stem: &str) -> Variable {
        self.variables += 1;
        variable(&format!("{stem}{}", self.variables))
    }
}

/// Whether a query can name the term. It cannot name a blank node, and a malformed IRI would change its shape.
pub(crate) fn can_name(term: &Term) -> bool {
    let is_valid = |iri: &str| oxiri::Iri::parse(iri).is_ok();
    term.atoms().all(|atom| match atom.language() {
        Some(tag) => tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-'),
        None => !atom.is_blank() && is_valid(atom.datatype().unwrap_or(atom.text())),
    })
}

/// Whether the byte would end an IRI that is written between `<` and `>`.
pub(crate) fn ends_iri(byte: u8) -> bool {
    byte <= b' ' || b"<>\"{}|^`\\".contains(&byte)
}

/// The resource whose field is read.
fn parent() -> Variable {
    variable("s")
}

/// A member of a list.
fn item() -> Variable {
    variable("o")
}
