//! The prefix that stands for a namespace in names.

use foldhash::HashMap;
use itertools::Itertools;

use crate::rdf::vocab::vann;
use crate::rdf::{Graph, Prefixes};

pub(super) struct PrefixTable {
    by_namespace: HashMap<String, String>,
    /// Namespaces that end inside a local name, as `…/obo/GO_` does. The longest come first.
    unusual: Vec<String>,
}

impl PrefixTable {
    pub(super) fn new(graph: &Graph, given: &Prefixes, of_schema: &Prefixes) -> Self {
        let owned = |(prefix, namespace): (&str, &str)| (prefix.to_owned(), namespace.to_owned());
        let shortest_first = |pairs: Vec<(String, String)>| {
            pairs.into_iter().sorted_by_key(|(prefix, _)| (prefix.chars().count(), prefix.clone()))
        };
        let well_known = Prefixes::well_known();
        let ranked = (given.iter().map(owned))
            .chain(shortest_first(of_schema.iter().map(owned).collect()))
            .chain(shortest_first(preferred(graph)))
            .chain(well_known.iter().map(owned));
        let mut by_namespace = HashMap::default();
        for (prefix, namespace) in ranked.filter(|(prefix, _)| !prefix.is_empty()) {
            by_namespace.entry(namespace).or_insert(prefix);
        }
        let mut unusual: Vec<String> =
            by_namespace.keys().filter(|key| key.ends_with(['_', '-', '.'])).cloned().collect();
        unusual.sort_unstable_by_key(|namespace| std::cmp::Reverse(namespace.len()));
        Self { by_namespace, unusual }
    }

    /// The prefix for an IRI, and the start of its local name that the prefix also stands for.
    pub(super) fn prefix<'a>(&'a self, iri: &'a str) -> (&'a str, &'a str) {
        let (namespace, local) = split(iri);
        let longer = self.unusual.iter().find_map(|longer| {
            let covered = longer.strip_prefix(namespace).filter(|covered| local.starts_with(covered))?;
            Some((self.by_namespace.get(longer)?.as_str(), covered))
        });
        longer.unwrap_or_else(|| {
            (self.by_namespace.get(namespace).map_or_else(|| last_segment(namespace), String::as_str), "")
        })
    }
}

/// What ontologies say that their prefixes are.
fn preferred(graph: &Graph) -> Vec<(String, String)> {
    let mut pairs = Vec::new();
    for (ontology, prefix) in
        graph.pairs(vann::PREFERRED_NAMESPACE_PREFIX).iter().filter(|(_, prefix)| prefix.is_literal())
    {
        let stated: Vec<_> = graph.objects(ontology, vann::PREFERRED_NAMESPACE_URI).collect();
        for namespace in if stated.is_empty() { vec![ontology] } else { stated } {
            pairs.extend(["", "#", "/"].map(|end| (prefix.text().to_owned(), format!("{}{end}", namespace.text()))));
        }
    }
    pairs
}

/// The namespace and the local name. Separators at the very end belong to neither.
pub(crate) fn split(iri: &str) -> (&str, &str) {
    let iri = iri.trim_end_matches(['#', '/']);
    iri.split_at(iri.rfind(['#', '/']).or_else(|| iri.rfind(':')).map_or(0, |separator| separator + 1))
}

fn last_segment(namespace: &str) -> &str {
    namespace.rsplit(['#', '/', ':']).find(|segment| segment.starts_with(char::is_alphabetic)).unwrap_or("ns")
}
