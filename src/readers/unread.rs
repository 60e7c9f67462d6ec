//! Notices for what will make answers empty, or other than expected.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::naming::split;
use super::shacl::has_node_shape;
use crate::model::{Model, TermsInUse};
use crate::notices::Notices;
use crate::rdf::vocab::{owl, rdf, rdfs, sh, xsd};
use crate::rdf::{Graph, Path, Term, TermSet};
use crate::shapes::ShapesGraph;

/// Names shorter than this often differ in one letter by design.
const SHORTEST_MISSPELT: usize = 5;
/// Each unpublished term is compared with all the published ones of its namespace.
const MOST_COMPARED: usize = 500;
const CLASSES_SHOWN: usize = 3;

/// The predicates that attach a rule, and how users write them.
const RULES: [(&str, &str); 6] = [
    ("http://www.w3.org/ns/shacl#rule", "sh:rule"),
    ("http://www.w3.org/ns/shacl#entailment", "sh:entailment"),
    ("http://spinrdf.org/spin#rule", "spin:rule"),
    ("http://spinrdf.org/spin#constructor", "spin:constructor"),
    ("http://spinrdf.org/spin#constraint", "spin:constraint"),
    ("http://www.w3.org/2003/11/swrl#head", "a SWRL rule"),
];

pub(crate) fn notice_rules(schema: &Graph, notices: &Notices) {
    for (predicate, name) in RULES {
        for (holder, _) in schema.pairs(predicate) {
            let instance = if holder.is_iri() { format!("{name} of {holder}") } else { name.to_owned() };
            notices.add("rules are not run, so answers hold only what the data states", instance);
        }
    }
}

pub(crate) fn notice_misspelt_standards_in(schema: &Graph, notices: &Notices) {
    notice_misspelt_standards(schema.triples().flat_map(|[_, predicate, object]| [predicate, object]), notices);
}

/// A term of RDF, RDFS, OWL, XSD or SHACL has no meaning under `https`, or with `/` for `#`.
fn notice_misspelt_standards<'t>(terms: impl Iterator<Item = &'t Term>, notices: &Notices) {
    const STANDARDS: [&str; 5] = [rdf::NS, rdfs::NS, owl::NS, xsd::NS, sh::NS];
    let iris = terms.filter(|term| term.is_iri()).map(Term::text);
    let others = iris.filter(|iri| !STANDARDS.iter().any(|own| iri.starts_with(own)) && iri.contains("w3.org/"));
    let namespaces: BTreeSet<&str> =
        others.map(split).filter(|(_, local)| !local.is_empty()).map(|(namespace, _)| namespace).collect();
    for namespace in namespaces {
        if let Some(meant) = STANDARDS.iter().find(|own| loosely(own) == loosely(namespace)) {
            let kind = "a standard's namespace is misspelt, so its terms have no effect";
            notices.add(kind, format!("<{namespace}> for <{meant}>"));
        }
    }
}

/// For a schema that was taken from the data, with no `--mode`: one shape there changes how every class is read.
pub(crate) fn notice_shapes_in_data(schema: &Graph, model: &Model, notices: &Notices) {
    if has_node_shape(schema) && model.types.iter().any(|published| published.shapes.is_empty()) {
        let shape = ShapesGraph(schema).node_shapes().min().filter(|shape| shape.is_iri());
        let example = shape.map(|shape| format!(", such as {shape}")).unwrap_or_default();
        notices.say(format!(
            "the data holds shapes{example}, so it is read as SHACL, which also names the classes with no shape \
             in another way; --mode rdfs ignores the shapes, and --mode shacl keeps this reading"
        ));
    }
}

/// Compares what embedded data uses with what is published. `is_all_data` says that there is no other service.
pub(crate) fn notice_unread_data(
    schema: &Graph,
    model: &Model,
    used: &TermsInUse,
    is_all_data: bool,
    notices: &Notices,
) {
    let classes: TermSet = model.types.iter().flat_map(|published| &published.extent).cloned().collect();
    let paths: Vec<Path> = model.fields.iter().filter_map(|field| field.source.whole_path()).collect();
    let predicates: TermSet = paths.iter().flat_map(Path::steps).map(|step| step.predicate.clone()).collect();
    for (published, used) in [(&classes, &used.classes), (&predicates, &used.predicates)] {
        // What the schema describes was left out on purpose.
        let unknown = used.iter().filter(|term| !published.contains(term) && schema.about(term).is_empty());
        notice_near_misses(published, unknown.sorted().collect(), notices);
    }
    notice_misspelt_standards(used.predicates.iter().chain(&used.classes), notices);

    let has_instances = used.classes.iter().any(|class| classes.contains(class))
        || model.types.iter().any(|published| !published.targets.is_empty());
    if is_all_data && !has_instances && !used.predicates.is_empty() {
        let own = used
            .classes
            .iter()
            .filter(|class| !class.text().starts_with(sh::NS))
            .sorted()
            .take(CLASSES_SHOWN)
            .join(", ");
        let found = match used.predicates.iter().any(|predicate| predicate.is(rdf::TYPE)) {
            true if !own.is_empty() => format!("its classes include {own}, which --infer publishes"),
            _ => "its resources need an rdf:type".to_owned(),
        };
        notices
            .say(format!("nothing in the data is an instance of a published class, so every list is empty: {found}"));
    }
}

fn notice_near_misses(published: &TermSet, unknown: Vec<&Term>, notices: &Notices) {
    // By the loose spelling of the namespace, and then the local name in lower case.
    let mut known: BTreeMap<String, BTreeMap<String, &Term>> = BTreeMap::new();
    for term in published.iter().sorted().filter(|_| !unknown.is_empty()) {
        let (namespace, local) = split(term.text());
        known.entry(loosely(namespace)).or_default().entry(local.to_lowercase()).or_insert(term);
    }
    for (place, term) in unknown.into_iter().enumerate() {
        let (namespace, local) = split(term.text());
        let (Some(neighbours), name) = (known.get(&loosely(namespace)), local.to_lowercase()) else { continue };
        let misspelt = || neighbours.iter().find(|(other, _)| is_misspelt(&name, other)).map(|(_, meant)| meant);
        let Some(meant) = neighbours.get(&name).or_else(|| (place < MOST_COMPARED).then(misspelt)?) else { continue };
        let (own_namespace, own_local) = split(meant.text());
        if own_local == local {
            let kind = "the data and the schema spell a namespace differently, so its terms do not match";
            notices.add(kind, format!("<{namespace}> in the data and <{own_namespace}> in the schema"));
        } else {
            notices.add(
                "the data uses terms that are not published, but are close to ones that are",
                format!("{term} for {meant}"),
            );
        }
    }
}

/// Without what people vary: the scheme, `www.`, the letter case and the final separator.
fn loosely(namespace: &str) -> String {
    let address = namespace.split_once("://").map_or(namespace, |(_, address)| address);
    address.trim_start_matches("www.").trim_end_matches(['#', '/']).to_lowercase()
}

/// Names that differ in a digit, as `P31` and `P32` do, are numbered and not misspelt.
fn is_misspelt(name: &str, other: &str) -> bool {
    let has_same_letters = || name.len() > 2 && name.bytes().sorted().eq(other.bytes().sorted());
    name.len().abs_diff(other.len()) <= 1
        && (name.len().max(other.len()) >= SHORTEST_MISSPELT || has_same_letters())
        && name.bytes().filter(u8::is_ascii_digit).eq(other.bytes().filter(u8::is_ascii_digit))
        && strsim::osa_distance(name, other) == 1
}
