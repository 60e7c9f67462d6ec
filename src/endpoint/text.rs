//! Turns algebra into the form that is posted.
//!
//! `spargebra` escapes literals but prints IRIs as they are. Data may hold an IRI with `>` or a space in it,
//! which would end the IRI and go on as SPARQL, so no text with such an IRI is ever sent.

use std::fmt::{self, Display, Write};

use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::{GraphUpdateOperation, Query, Update};

use super::failure::Failure;
use crate::sparql::ends_iri;

pub(super) fn query_form(pattern: GraphPattern, dataset: Option<QueryDataset>) -> Result<String, Failure> {
    let query = Query::Select { dataset, pattern, base_iri: None };
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.append_pair("query", &checked_text(&query)?);
    // Some engines heed only `FROM`, and others, like Oxigraph with a union default graph, only the protocol.
    if let Some(dataset) = query.dataset() {
        form.extend_pairs(dataset.default.iter().map(|graph| ("default-graph-uri", graph.as_str())));
        form.extend_pairs(dataset.named.iter().flatten().map(|graph| ("named-graph-uri", graph.as_str())));
    }
    Ok(form.finish())
}

pub(super) fn update_form(update: &Update) -> Result<String, Failure> {
    // Virtuoso takes no dot after a template's `GRAPH` block. A literal's line breaks are escaped, so none is touched.
    let text = checked_text(update)?.replace(" } .\n", " }\n");
    Ok(form_urlencoded::Serializer::new(String::new()).append_pair("update", &text).finish())
}

/// The graphs that the update's patterns read, if it names any. They are the same in all its operations.
pub(super) fn using(update: &Update) -> Option<&QueryDataset> {
    update.operations.iter().find_map(|operation| match operation {
        GraphUpdateOperation::DeleteInsert { using, .. } => using.as_ref(),
        _ => None,
    })
}

/// The same request, with those graphs as parameters of the protocol.
pub(super) fn update_form_without_using(update: &Update) -> Result<String, Failure> {
    let mut bare = update.clone();
    for operation in &mut bare.operations {
        if let GraphUpdateOperation::DeleteInsert { using, .. } = operation {
            *using = None;
        }
    }
    let graphs = using(update).into_iter().flat_map(|dataset| &dataset.default);
    let mut form = form_urlencoded::Serializer::for_suffix(update_form(&bare)?, 0);
    Ok(form.extend_pairs(graphs.map(|graph| ("using-graph-uri", graph.as_str()))).finish())
}

fn checked_text(algebra: &impl Display) -> Result<String, Failure> {
    let mut printer = Printer::default();
    match (write!(printer, "{algebra}"), printer.unwritable) {
        (Ok(()), None) => Ok(printer.text),
        (_, iri) => Err(Failure::Lasting(format!("SPARQL has no way to write the IRI {:?}", iri.unwrap_or_default()))),
    }
}

/// Collects the text, and looks at each IRI on its way.
///
/// An IRI arrives whole, as the piece that follows one that ends in `<`. The characters of a literal arrive
/// through `write_char`, and the operators `<` and `<=` come with a space after them.
#[derive(Default)]
struct Printer {
    text: String,
    iri_is_next: bool,
    unwritable: Option<String>,
}

impl Write for Printer {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        if self.iri_is_next && piece.bytes().any(ends_iri) {
            self.unwritable = Some(piece.to_owned());
            return Err(fmt::Error);
        }
        self.iri_is_next = piece.ends_with('<');
        self.text.push_str(piece);
        Ok(())
    }

    fn write_char(&mut self, character: char) -> fmt::Result {
        self.text.push(character);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use spargebra::algebra::Expression;
    use spargebra::term::{Literal, NamedNode};

    use super::*;

    #[test]
    fn an_iri_cannot_break_out_of_its_brackets() {
        let iri = NamedNode::new_unchecked("http://example.org/a> <http://example.org/b");
        assert!(checked_text(&iri).is_err());
        assert!(checked_text(&Literal::new_typed_literal("1", iri.clone())).is_err());
        assert!(checked_text(&QueryDataset { default: vec![iri], named: None }).is_err());
    }

    #[test]
    fn brackets_in_literals_and_operators_are_no_iris() {
        let [left, right] = ["<", "a <\"b> <"].map(|text| Box::new(Expression::from(Literal::from(text))));
        let comparison = Expression::Less(left, right);
        assert_eq!(checked_text(&comparison).unwrap(), comparison.to_string());
    }
}
