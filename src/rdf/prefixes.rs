//! Prefixes, as files and flags declare them.

/// Prefix declarations, the most authoritative first.
#[derive(Debug, Default, Clone)]
pub(crate) struct Prefixes(Vec<(String, String)>);

impl Prefixes {
    pub(crate) fn well_known() -> Self {
        Self(WELL_KNOWN.iter().map(|&(prefix, namespace)| (prefix.to_owned(), namespace.to_owned())).collect())
    }

    pub(crate) fn push(&mut self, prefix: impl Into<String>, namespace: impl Into<String>) {
        let declaration = (prefix.into(), namespace.into());
        if !self.0.contains(&declaration) {
            self.0.push(declaration);
        }
    }

    /// Adds declarations that count for less than those already here.
    pub(crate) fn extend(&mut self, other: &Self) {
        for (prefix, namespace) in other.iter() {
            self.push(prefix, namespace);
        }
    }

    /// Pairs of prefix and namespace.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    /// The IRI that `prefix:local` stands for, if the prefix is known.
    pub(crate) fn expand(&self, name: &str) -> Option<String> {
        let (wanted, local) = name.split_once(':').filter(|(_, local)| !local.starts_with("//"))?;
        self.iter().find(|(prefix, _)| *prefix == wanted).map(|(_, namespace)| format!("{namespace}{local}"))
    }
}

impl<T: Into<String>> FromIterator<(T, T)> for Prefixes {
    fn from_iter<I: IntoIterator<Item = (T, T)>>(declarations: I) -> Self {
        let mut prefixes = Self::default();
        for (prefix, namespace) in declarations {
            prefixes.push(prefix, namespace);
        }
        prefixes
    }
}

/// Generated names depend on this table, so no entry may ever change. Where a namespace or a prefix
/// stands twice, the first entry is the preferred one.
const WELL_KNOWN: &[(&str, &str)] = &[
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("sh", "http://www.w3.org/ns/shacl#"),
    ("adms", "http://www.w3.org/ns/adms#"),
    ("as", "https://www.w3.org/ns/activitystreams#"),
    ("bf", "http://id.loc.gov/ontologies/bibframe/"),
    ("bibo", "http://purl.org/ontology/bibo/"),
    ("brick", "https://brickschema.org/schema/Brick#"),
    ("cc", "http://creativecommons.org/ns#"),
    ("crm", "http://www.cidoc-crm.org/cidoc-crm/"),
    ("csvw", "http://www.w3.org/ns/csvw#"),
    ("dash", "http://datashapes.org/dash#"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dbp", "http://dbpedia.org/property/"),
    ("dbr", "http://dbpedia.org/resource/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcam", "http://purl.org/dc/dcam/"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("dcmitype", "http://purl.org/dc/dcmitype/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("dct", "http://purl.org/dc/terms/"),
    ("doap", "http://usefulinc.com/ns/doap#"),
    ("dqv", "http://www.w3.org/ns/dqv#"),
    ("edm", "http://www.europeana.eu/schemas/edm/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("gn", "http://www.geonames.org/ontology#"),
    ("gr", "http://purl.org/goodrelations/v1#"),
    ("graphql", "http://datashapes.org/graphql#"),
    ("hgqls", "http://hypergraphql.org/schema-mapping/"),
    ("hydra", "http://www.w3.org/ns/hydra/core#"),
    ("ldp", "http://www.w3.org/ns/ldp#"),
    ("locn", "http://www.w3.org/ns/locn#"),
    ("oa", "http://www.w3.org/ns/oa#"),
    ("obo", "http://purl.obolibrary.org/obo/"),
    ("odrl", "http://www.w3.org/ns/odrl/2/"),
    ("ore", "http://www.openarchives.org/ore/terms/"),
    ("org", "http://www.w3.org/ns/org#"),
    ("prof", "http://www.w3.org/ns/dx/prof/"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("qb", "http://purl.org/linked-data/cube#"),
    ("qudt", "http://qudt.org/schema/qudt/"),
    ("schema", "http://schema.org/"),
    ("schema", "https://schema.org/"),
    ("sd", "http://www.w3.org/ns/sparql-service-description#"),
    ("sioc", "http://rdfs.org/sioc/ns#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("skosxl", "http://www.w3.org/2008/05/skos-xl#"),
    ("sosa", "http://www.w3.org/ns/sosa/"),
    ("spdx", "http://spdx.org/rdf/terms#"),
    ("ssn", "http://www.w3.org/ns/ssn/"),
    ("time", "http://www.w3.org/2006/time#"),
    ("vann", "http://purl.org/vocab/vann/"),
    ("vcard", "http://www.w3.org/2006/vcard/ns#"),
    ("void", "http://rdfs.org/ns/void#"),
    ("vs", "http://www.w3.org/2003/06/sw-vocab-status/ns#"),
    ("wd", "http://www.wikidata.org/entity/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("wgs84", "http://www.w3.org/2003/01/geo/wgs84_pos#"),
];
