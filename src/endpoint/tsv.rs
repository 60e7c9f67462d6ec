//! SPARQL results as tab-separated values, which engines write much faster than JSON. Many bend that syntax, so
//! only those that pass a probe are asked for it.

use std::borrow::Cow;

use super::failure::Failure;
use super::results::Decoder;
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::store::Rows;

/// An engine that fails half-way appends its complaint, which is no row, or just stops.
pub(super) fn rows(text: &str, decoder: &mut Decoder) -> Result<Rows, Failure> {
    let Some(whole) = text.strip_suffix('\n') else {
        let last = text.rsplit('\n').next().unwrap_or_default();
        return Err(Failure::Broken(format!("its results stop half-way, at: {last}")));
    };
    let mut lines = whole.split('\n');
    let names = lines.next().unwrap_or_default().split('\t');
    let columns: Vec<Option<usize>> = names.map(|name| decoder.column(name.trim_start_matches('?'))).collect();
    let read = |line: &str| {
        row(line, &columns, decoder).ok_or_else(|| Failure::lasting(format!("it sent no row, but: {line}")))
    };
    lines.map(read).collect()
}

fn row(line: &str, columns: &[Option<usize>], decoder: &mut Decoder) -> Option<Vec<Option<Term>>> {
    let mut row = decoder.empty_row();
    let mut cells = line.split('\t');
    for column in columns {
        if let (&Some(column), cell) = (column, cells.next()?)
            && !cell.is_empty()
        {
            row[column] = Some(term(cell, column, decoder)?);
        }
    }
    cells.next().is_none().then_some(row)
}

fn term(cell: &str, column: usize, decoder: &mut Decoder) -> Option<Term> {
    if cell.starts_with("<<(") {
        return triple(cell, column, decoder);
    }
    if let Some(iri) = cell.strip_prefix('<') {
        return Some(decoder.iri(column, iri.strip_suffix('>')?));
    }
    if let Some(label) = cell.strip_prefix("_:") {
        return Some(decoder.blank(label));
    }
    if let Some(quoted) = cell.strip_prefix('"') {
        let (text, suffix) = quoted.rsplit_once('"')?;
        let (language, datatype) = match suffix.strip_prefix("^^<") {
            Some(datatype) => (None, Some(datatype.strip_suffix('>')?)),
            None if suffix.is_empty() => (None, None),
            None => (Some(suffix.strip_prefix('@')?), None),
        };
        return Some(decoder.literal(&unescaped(text)?, language, datatype));
    }
    let datatype = match cell {
        "true" | "false" => xsd::BOOLEAN,
        _ if !cell.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) => return None,
        _ if cell.contains(['e', 'E']) => xsd::DOUBLE,
        _ if cell.contains('.') => xsd::DECIMAL,
        _ => xsd::INTEGER,
    };
    Some(decoder.literal(cell, None, Some(datatype)))
}

/// Only the object of a triple term can be another, or hold a space.
fn triple(mut cell: &str, column: usize, decoder: &mut Decoder) -> Option<Term> {
    let mut outer = Vec::new();
    while let Some(inside) = cell.strip_prefix("<<(") {
        let (subject, rest) = inside.strip_suffix(")>>")?.trim().split_once(' ')?;
        let (predicate, object) = rest.split_once(' ').filter(|_| outer.len() < Term::DEEPEST_TRIPLE)?;
        outer.push([term(subject, column, decoder)?, term(predicate, column, decoder)?]);
        cell = object;
    }
    let innermost = term(cell, column, decoder)?;
    outer.into_iter().try_rfold(innermost, |object, [subject, predicate]| Term::triple([subject, predicate, object]))
}

fn unescaped(text: &str) -> Option<Cow<'_, str>> {
    if !text.contains('\\') {
        return Some(text.into());
    }
    Some(format!("\"{text}\"").parse::<oxrdf::Literal>().ok()?.destruct().0.into())
}

#[cfg(test)]
mod tests {
    use spargebra::term::Variable;

    use super::*;

    fn read(text: &str) -> Option<Rows> {
        Decoder::new(&["a", "b"].map(Variable::new_unchecked), "r1".into()).rows(text.as_bytes()).ok()
    }

    #[test]
    fn every_kind_of_term_is_read_into_its_column() {
        let typed = |text: &str, datatype: &str| Some(Term::typed(text, Term::iri(datatype)));
        let text = "?b\t?a\n<a:b>\t\"x\\t\\\"\\\\\"@en\n\t-1.5\n7\t\"1\"^^<a:t>\n_:n\t1E3\ntrue\t\"\"\n";
        let expected = vec![
            vec![Some(Term::tagged("x\t\"\\", "en")), Some(Term::iri("a:b"))],
            vec![typed("-1.5", xsd::DECIMAL), None],
            vec![typed("1", "a:t"), typed("7", xsd::INTEGER)],
            vec![typed("1E3", xsd::DOUBLE), Some(Term::blank("r1n"))],
            vec![Some(Term::string("")), typed("true", xsd::BOOLEAN)],
        ];
        assert_eq!(read(text), Some(expected));
        assert_eq!(read("?a\t?b\n"), Some(Vec::new()));
    }

    #[test]
    fn a_result_that_breaks_off_is_no_short_list() {
        for text in ["?a\t?b\n1\t2", "?a\t?b\n1\n", "?a\nout of memory\n", "?a\n1\t2\n", "?a\n\"open\n"] {
            assert_eq!(read(text), None, "{text:?}");
        }
    }
}
