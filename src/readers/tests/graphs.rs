//! Random vocabularies and shapes graphs, over a few names that were picked to clash.

use proptest::prelude::*;

use crate::rdf::vocab::{graphql, owl, rdf, rdfs, sh, xsd};
use crate::rdf::{Term, Triples};

const NAMESPACES: [&str; 3] = ["http://example.org/", "http://example.org/other#", "urn:example:"];
const CLASSES: [&str; 24] = [
    "A",
    "a",
    "B",
    "C",
    "D",
    "A_where",
    "AWhere",
    "A_Interface",
    "A_by_id",
    "A_p",
    "AP",
    "p_OutputType",
    "A_p_Output",
    "p_Output",
    "A_filter",
    "Query",
    "Date",
    "_Node",
    "_Value",
    "3D",
    "Café",
    "Cafe",
    "東",
    "東京",
];
const PROPERTIES: [&str; 14] =
    ["p", "q", "r", "P", "p_aggregate", "pAggregate", "p_inverse", "p-q", "p_q", "_id", "_and", "__p", "label", "名"];
const DATATYPES: [&str; 5] = [xsd::STRING, xsd::INT, xsd::DECIMAL, xsd::DATE, rdfs::LITERAL];

/// Numbers that pick what a statement says, and of which terms. Small numbers shrink to plain ones.
pub(super) type Picks = [usize; 6];

pub(super) fn picks() -> impl Strategy<Value = Vec<Picks>> {
    // Half of all picks fall on the first few terms, so that statements meet.
    prop::collection::vec(prop::array::uniform6(prop_oneof![0..5_usize, 0..2_000_usize]), 1..30)
}

fn term(locals: &[&str], pick: usize) -> Term {
    Term::iri(format!("{}{}", NAMESPACES[pick / locals.len() % NAMESPACES.len()], locals[pick % locals.len()]))
}

fn class(pick: usize) -> Term {
    term(&CLASSES, pick)
}

fn property(pick: usize) -> Term {
    term(&PROPERTIES, pick)
}

fn datatype(pick: usize) -> Term {
    Term::iri(DATATYPES[pick % DATATYPES.len()])
}

pub(super) fn vocabulary(picks: &[Picks]) -> Vec<[Term; 3]> {
    let mut out = Triples::default();
    out.add(&class(0), rdf::TYPE, Term::iri(rdfs::CLASS));
    for &[kind, shift, a, b, c, d] in picks {
        match (kind * 5 + shift) % 17 {
            0..=2 => out.add(&class(a), rdfs::SUB_CLASS_OF, class(b)),
            3 => out.add(&class(a), owl::EQUIVALENT_CLASS, class(b)),
            4..=6 => {
                out.add(&property(a), rdfs::DOMAIN, class(b));
                out.add(&property(a), rdfs::RANGE, class(c));
            }
            7 => out.add(&property(a), rdfs::RANGE, datatype(b)),
            8 => out.add(&property(a), rdfs::SUB_PROPERTY_OF, property(b)),
            9 => out.add(&property(a), [owl::EQUIVALENT_PROPERTY, owl::SAME_AS][c % 2], property(b)),
            10 => out.add(&property(a), owl::INVERSE_OF, property(b)),
            11 => out.add(&property(a), rdf::TYPE, Term::iri([owl::FUNCTIONAL_PROPERTY, owl::OBJECT_PROPERTY][b % 2])),
            12 => out.add(&property(a), [rdfs::DOMAIN, rdfs::RANGE][b % 2], Term::iri(owl::THING)),
            13 | 14 => {
                let expression = out.blank();
                out.add_list(&expression, [owl::UNION_OF, owl::INTERSECTION_OF][d % 2], vec![class(b), class(c)]);
                match d / 2 % 3 {
                    0 => out.add(&class(a), owl::EQUIVALENT_CLASS, expression),
                    side => out.add(&property(a), [rdfs::DOMAIN, rdfs::RANGE][side - 1], expression),
                }
            }
            15 => {
                let restriction = out.blank_with(owl::ON_PROPERTY, property(b));
                out.add(&class(a), rdfs::SUB_CLASS_OF, restriction);
            }
            _ => out.add(&class(a), rdfs::LABEL, Term::tagged(format!("label {b}"), ["en", "de"][c % 2])),
        }
    }
    out.statements
}

pub(super) fn shapes(picks: &[Picks]) -> Vec<[Term; 3]> {
    let mut out = Triples::default();
    out.add(&class(0), rdf::TYPE, Term::iri(sh::NODE_SHAPE));
    for &[kind, shift, a, b, c, d] in picks {
        match (kind * 5 + shift) % 20 {
            0..=2 => out.add(&class(a), rdfs::SUB_CLASS_OF, class(b)),
            3 => out.add(&class(a), sh::TARGET_CLASS, class(b)),
            4 => out.add(&class(a), sh::NODE, class(b)),
            5 => out.add(
                &class(a),
                [graphql::NAME, sh::CODE_IDENTIFIER][c % 2],
                Term::string(CLASSES[b % CLASSES.len()]),
            ),
            6 if d % 2 == 0 => out.add(&class(a), sh::IN, Term::string(CLASSES[b % CLASSES.len()])),
            6 => {
                out.add(&class(a + 5), rdf::TYPE, Term::iri(graphql::SCALAR_TYPE));
                out.add(&class(a + 5), sh::DATATYPE, datatype(b));
            }
            7 if d % 3 == 0 => {
                let schema = out.blank_with(graphql::PUBLIC_NAMESPACE, Term::string(NAMESPACES[0]));
                out.add(&schema, [graphql::PRIVATE_SHAPE, graphql::PROTECTED_CLASS][b % 2], class(a + 1));
            }
            7 => {
                let typing = out.blank_with(sh::PATH, Term::iri(rdf::TYPE));
                out.add(&typing, sh::HAS_VALUE, class(b));
                out.add(&class(a), sh::PROPERTY, typing);
            }
            variant => {
                let shape = property_shape(&mut out, [variant + kind, b, c, d]);
                let holder = if variant == 8 { out.blank_with(sh::TARGET_CLASS, class(a)) } else { class(a) };
                if variant == 9 {
                    out.add_list(&holder, sh::OR, vec![shape]);
                } else {
                    out.add(&holder, sh::PROPERTY, shape);
                }
            }
        }
    }
    out.statements
}

fn property_shape(out: &mut Triples, [range, name, target, extras]: [usize; 4]) -> Term {
    let path = match extras % 9 {
        7 => out.blank_with(sh::INVERSE_PATH, property(name)),
        8 => out.list(vec![property(name), property(1)]),
        _ => property(name),
    };
    let shape = out.blank_with(sh::PATH, path);
    for (is_on, predicate, value) in [
        (extras % 2 == 1, sh::MAX_COUNT, Term::integer(1)),
        (extras % 3 == 1, sh::MIN_COUNT, Term::integer(1)),
        (extras % 5 == 4, sh::ORDER, Term::integer(target % 3)),
        (extras % 7 == 3, sh::DESCRIPTION, Term::string(format!("text {target}"))),
        (extras % 11 == 10, graphql::NAME, Term::string(PROPERTIES[target % PROPERTIES.len()])),
        (extras % 13 == 12, graphql::IS_ID_FIELD, Term::boolean(true)),
    ] {
        if is_on {
            out.add(&shape, predicate, value);
        }
    }
    match range % 9 {
        0 => out.add(&shape, sh::DATATYPE, datatype(target)),
        1 | 2 => out.add(&shape, sh::CLASS, class(target)),
        3 => out.add(&shape, sh::NODE, class(target)),
        4 => out.add_list(&shape, sh::IN, vec![class(target), class(extras)]),
        5 => {
            let last = if extras % 2 == 0 { (sh::CLASS, class(extras)) } else { (sh::DATATYPE, datatype(extras)) };
            let members = vec![out.blank_with(sh::CLASS, class(target)), out.blank_with(last.0, last.1)];
            out.add_list(&shape, sh::OR, members);
        }
        6 => {
            let qualified = out.blank_with([sh::CLASS, sh::NODE][extras % 2], class(target));
            out.add(&shape, sh::QUALIFIED_VALUE_SHAPE, qualified);
        }
        7 => {
            let inner = property_shape(out, [target % 7, target, extras, name]);
            let nested = out.blank_with(sh::PROPERTY, inner);
            out.add(&shape, sh::NODE, nested);
        }
        _ => {}
    }
    shape
}
