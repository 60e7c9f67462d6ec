//! Lists, counts and switches as a shapes graph writes them.

use crate::rdf::vocab::{rdf, sh};
use crate::rdf::{Graph, Term, TermSet};

pub(crate) fn is_list(graph: &Graph, node: &Term) -> bool {
    node.is(rdf::NIL) || graph.object(node, rdf::FIRST).is_some()
}

/// The members of an RDF list. The error says what is wrong with it.
pub(crate) fn list<'a>(graph: &'a Graph, head: &Term) -> Result<Vec<&'a Term>, String> {
    let only = |cell: &Term, link| {
        let mut values = graph.objects(cell, link);
        values.next().filter(|_| values.next().is_none()).ok_or("it is not a well-formed list")
    };
    let (mut members, mut seen, mut cell) = (Vec::new(), TermSet::default(), head);
    while !cell.is(rdf::NIL) {
        if !seen.insert(cell.clone()) {
            return Err("its list runs in a cycle".to_owned());
        }
        members.push(only(cell, rdf::FIRST)?);
        cell = only(cell, rdf::REST)?;
    }
    Ok(members)
}

/// A count or a length. One that is too big for any data is as good as the biggest.
pub(crate) fn count(object: &Term) -> Result<usize, String> {
    let number = object.text().trim().parse::<f64>().ok().filter(|_| object.is_literal());
    let whole = number.filter(|number| *number >= 0.0 && number.fract() == 0.0);
    whole.map(|number| number as usize).ok_or_else(|| format!("{object} is not a count"))
}

/// SHACL gives meaning to `true` alone, and none to `"1"^^xsd:boolean`.
pub(super) fn is_true(graph: &Graph, node: &Term, predicate: &str) -> bool {
    graph.objects(node, predicate).any(|value| value.is_literal() && value.text() == "true")
}

/// The shapes to which a value of this qualified property shape must not conform.
pub(crate) fn sibling_shapes<'a>(graph: &'a Graph, property: &Term) -> Vec<&'a Term> {
    if !is_true(graph, property, sh::QUALIFIED_VALUE_SHAPES_DISJOINT) {
        return Vec::new();
    }
    let own: Vec<&Term> = graph.objects(property, sh::QUALIFIED_VALUE_SHAPE).collect();
    let properties = graph.subjects(sh::PROPERTY, property).flat_map(|parent| graph.objects(parent, sh::PROPERTY));
    let shapes = properties.flat_map(|property| graph.objects(property, sh::QUALIFIED_VALUE_SHAPE));
    shapes.filter(|shape| !own.contains(shape)).collect()
}

/// A term as its users write it: with the prefix `sh:` if it is SHACL's.
pub(crate) fn prefixed(iri: &str) -> String {
    iri.strip_prefix(sh::NS).map_or_else(|| format!("<{iri}>"), |local| format!("sh:{local}"))
}
