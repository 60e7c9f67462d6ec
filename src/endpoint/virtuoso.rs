//! What Virtuoso does in its own way: how it is recognised, how its blank nodes are named, and how its
//! floating-point numbers are had in full.

use sha2::{Digest, Sha256};
use spargebra::algebra::{Function, GraphPattern};

use super::paging::Select;
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::sparql::algebra::{choose, of, text, variable};
use crate::store::Rows;

/// What its labels start with. A query can use such a label as an IRI.
pub(super) const NODE_ID: &str = "nodeID://";

/// Tells it by the way it starts a result, for when a proxy has replaced its `Server` header.
pub(super) fn wrote(body: &[u8]) -> bool {
    body.starts_with(b"\n{ \"head\": { \"link\": [], \"vars\": [")
}

/// What our labels for a service's blank nodes start with. It is the same in every gateway, as cursors need.
pub(super) fn lasting_scope(service_id: &str) -> String {
    format!("v{:.12x}", Sha256::digest(service_id))
}

/// The columns that hold a `float` or a `double`, which Virtuoso rounds to six digits.
pub(super) fn rounded_columns(rows: &Rows) -> Vec<usize> {
    let width = rows.first().map_or(0, Vec::len);
    (0..width).filter(|&column| rows.iter().any(|row| row[column].as_ref().is_some_and(is_rounded))).collect()
}

fn is_rounded(term: &Term) -> bool {
    matches!(term.datatype(), Some(xsd::DOUBLE | xsd::FLOAT))
}

/// The same query with a further column for each of `columns`: its number's text, which has all the digits.
pub(super) fn with_digits(select: &Select<'_>, columns: &[usize]) -> GraphPattern {
    let digits = columns.iter().map(|&column| {
        let value = &select.variables[column];
        let digits = choose(of(Function::IsNumeric, value), of(Function::Str, value), text(""));
        (variable(&format!("digits_of_{column}")), digits)
    });
    select.extended(digits.collect())
}

/// Makes the rows of [`with_digits`] those of the query itself.
pub(super) fn restore_digits(rows: &mut Rows, columns: &[usize]) {
    for row in rows {
        let digits = row.split_off(row.len().saturating_sub(columns.len()));
        for (&column, digits) in columns.iter().zip(digits) {
            let digits = digits.filter(|digits| digits.text().parse().is_ok_and(f64::is_finite));
            if let (Some(Some(term)), Some(digits)) = (row.get_mut(column), digits)
                && let Some(datatype) = term.datatype().filter(|_| is_rounded(term))
            {
                *term = Term::typed(digits.text(), Term::iri(datatype));
            }
        }
    }
}
