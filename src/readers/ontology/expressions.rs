//! OWL class expressions, reduced to the named classes in them.

use crate::rdf::vocab::{owl, rdfs};
use crate::rdf::{Graph, Term, TermSet};

pub(super) const UNIONS: [&str; 2] = [owl::UNION_OF, owl::DISJOINT_UNION_OF];
pub(super) const INTERSECTIONS: [&str; 1] = [owl::INTERSECTION_OF];
pub(super) const OPERATORS: [&str; 3] = [owl::UNION_OF, owl::DISJOINT_UNION_OF, owl::INTERSECTION_OF];

/// The members of the lists that a node has under these operators. A broken list has none.
pub(super) fn operands<'a>(graph: &'a Graph, node: &Term, operators: &[&str]) -> Vec<&'a Term> {
    let heads = operators.iter().flat_map(|operator| graph.objects(node, operator));
    heads.flat_map(|head| graph.list(head).unwrap_or_default()).collect()
}

/// What is left of an expression once its blank nodes are opened wherever `open` finds parts.
fn leaves<'a>(start: &'a Term, open: impl Fn(&Term) -> Vec<&'a Term>) -> Vec<&'a Term> {
    let (mut pending, mut found, mut seen) = (vec![start], Vec::new(), TermSet::default());
    while let Some(node) = pending.pop() {
        if seen.insert(node.clone()) {
            match if node.is_blank() { open(node) } else { Vec::new() } {
                parts if parts.is_empty() => found.push(node),
                parts => pending.extend(parts),
            }
        }
    }
    found
}

/// The expression if it is a named class, else the named classes that the operators combine in it.
pub(super) fn named<'a>(graph: &'a Graph, expression: &'a Term, operators: &[&str]) -> Vec<&'a Term> {
    let mut found = leaves(expression, |node| operands(graph, node, operators));
    found.retain(|leaf| leaf.is_iri());
    found
}

/// The classes and datatypes that a domain or range stands for; `owl:Thing` for a class that names none.
pub(super) fn members(graph: &Graph, expression: &Term) -> Vec<Term> {
    let open = |node: &Term| {
        let mut parts = operands(graph, node, &OPERATORS);
        parts.extend(graph.objects(node, owl::ON_DATATYPE));
        parts
    };
    let mut found = Vec::new();
    for leaf in leaves(expression, open) {
        if leaf.is_iri() {
            found.push(leaf.clone());
        } else {
            found.extend(operands(graph, leaf, &[owl::ONE_OF]).into_iter().filter_map(Term::datatype).map(Term::iri));
        }
    }
    if found.is_empty() && expression.is_blank() {
        found.push(Term::iri(if graph.has_type(expression, rdfs::DATATYPE) { rdfs::LITERAL } else { owl::THING }));
    }
    found
}

/// The same for what defines a class or a datatype, which its name may carry itself.
pub(super) fn parts(graph: &Graph, definition: &Term) -> Vec<Term> {
    if definition.is_blank() {
        return members(graph, definition);
    }
    let united = operands(graph, definition, &[owl::UNION_OF]).into_iter().flat_map(|operand| members(graph, operand));
    let listed = operands(graph, definition, &[owl::ONE_OF]).into_iter().filter_map(Term::datatype).map(Term::iri);
    united.chain(listed).collect()
}

/// The properties that restrictions in the expression are about.
pub(super) fn restricted<'a>(graph: &'a Graph, expression: &'a Term) -> impl Iterator<Item = &'a Term> {
    let open = |node: &Term| {
        let mut parts = operands(graph, node, &OPERATORS);
        parts.extend(graph.objects(node, owl::COMPLEMENT_OF));
        parts
    };
    let properties = leaves(expression, open).into_iter().flat_map(|leaf| graph.objects(leaf, owl::ON_PROPERTY));
    properties.filter(|property| property.is_iri())
}

/// What a restriction says of the values of its property. The terms are classes and datatypes.
pub(crate) struct Restriction {
    pub of_all_values: Vec<Term>,
    pub of_some_values: Vec<Term>,
    pub is_single: bool,
}

/// The restrictions on a property that the class itself puts on all its instances.
pub(crate) fn restrictions(graph: &Graph, class: &Term, property: &Term) -> Vec<Restriction> {
    let stated = [rdfs::SUB_CLASS_OF, owl::EQUIVALENT_CLASS].into_iter().flat_map(|link| graph.objects(class, link));
    let expressions = stated.chain(operands(graph, class, &INTERSECTIONS));
    let parts = expressions.flat_map(|expression| leaves(expression, |node| operands(graph, node, &INTERSECTIONS)));
    let read = |node: &Term| {
        let objects = |links: &'static [&str]| links.iter().flat_map(|link| graph.objects(node, link));
        let ranges = |links| objects(links).flat_map(|range| members(graph, range)).collect();
        Restriction {
            of_all_values: ranges(&[owl::ALL_VALUES_FROM]),
            of_some_values: ranges(&[owl::SOME_VALUES_FROM, owl::ON_CLASS, owl::ON_DATA_RANGE]),
            is_single: objects(&[owl::CARDINALITY, owl::MAX_CARDINALITY]).any(|count| count.text() == "1"),
        }
    };
    parts.filter(|part| graph.object(part, owl::ON_PROPERTY) == Some(property)).map(read).collect()
}
