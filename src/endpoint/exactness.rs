//! Gets back the literals that an engine rounds or respells in a result, mostly by asking again for their text.

use spargebra::algebra::{Function, GraphPattern};

use super::paging::Select;
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::sparql::algebra::{choose, of, text, variable};
use crate::sparql::{Ability, Dialect};
use crate::store::Rows;

/// Which literals are asked for again as text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exactness {
    /// A `float` or a `double`, where only `STR` has all the digits.
    Values,
    /// Any but a string, since a write finds the literal to delete by its text.
    Spellings,
}

impl Exactness {
    fn covers(self, term: &Term) -> bool {
        match term.datatype() {
            Some(xsd::DOUBLE | xsd::FLOAT) => true,
            None | Some(xsd::STRING) => false,
            Some(_) => self == Self::Spellings && term.language().is_none(),
        }
    }

    pub(super) fn columns(self, rows: &Rows, dialect: Dialect) -> Vec<usize> {
        if dialect.has(Ability::DigitsInResults) || !dialect.has(Ability::DigitsInText) {
            return Vec::new();
        }
        let is_covered = |&column: &usize| rows.iter().flat_map(|row| &row[column]).any(|term| self.covers(term));
        (0..rows.first().map_or(0, Vec::len)).filter(is_covered).collect()
    }

    /// The same query with a further column for the text of each of `columns`.
    pub(super) fn with_texts(self, select: &Select<'_>, columns: &[usize]) -> GraphPattern {
        let test = if self == Self::Values { Function::IsNumeric } else { Function::IsLiteral };
        let texts = columns.iter().map(|&column| {
            let value = &select.variables[column];
            (
                variable(&format!("digits_of_{column}")),
                choose(of(test.clone(), value), of(Function::Str, value), text("")),
            )
        });
        select.extended(texts.collect())
    }

    /// Makes the rows of [`Self::with_texts`] those of the query itself.
    pub(super) fn restore(self, rows: &mut Rows, columns: &[usize]) {
        for row in rows {
            let texts = row.split_off(row.len().saturating_sub(columns.len()));
            for (&column, text) in columns.iter().zip(texts) {
                if let (Some(term), Some(text)) = (&mut row[column], text)
                    && let Some(datatype) = term.datatype().filter(|_| self.covers(term))
                    && (self == Self::Spellings || text.text().parse().is_ok_and(f64::is_finite))
                {
                    *term = Term::typed(text.text(), Term::iri(datatype));
                }
            }
        }
    }
}

/// Gives `-480` its missing zero.
pub(super) fn pad_years(rows: &mut Rows) {
    for term in rows.iter_mut().flatten().flatten() {
        let has_year = |datatype: &&str| {
            matches!(datatype.strip_prefix(xsd::NS), Some("gYear" | "gYearMonth" | "date" | "dateTime"))
        };
        if let (Some(datatype), Some(rest)) = (term.datatype().filter(has_year), term.text().strip_prefix('-'))
            && rest.bytes().take_while(u8::is_ascii_digit).count() == 3
        {
            *term = Term::typed(format!("-0{rest}"), Term::iri(datatype));
        }
    }
}
