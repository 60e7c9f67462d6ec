//! Picks the schema out of the data, for a gateway that is given no `--schema`.
//!
//! It is all that is said of the classes and properties in use, of whatever has a schema's type or predicate,
//! and of what those lead to through blank nodes, lists, schema predicates and `owl:sameAs`.

use spargebra::algebra::GraphPattern;

use super::survey::{Select, bound_rows, each_triple, is_virtuosos};
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::vocab::{graphql, owl, rdf, rdfs, sh};
use crate::rdf::{Graph, Path, Term, TermSet};
use crate::sparql::algebra::{
    along, among, bind, distinct, iri, join, named, select_distinct, triple, union, variable,
};
use crate::sparql::can_name;
use crate::store::{Index, RDF_TYPE, Rows};

const SAME_AS: &str = "http://www.w3.org/2002/07/owl#sameAs";
const IRIS_PER_QUERY: usize = 200;

/// A namespace, and local names with spaces between them.
type Names = (&'static str, &'static str);

const SCHEMA_TYPES: &[Names] = &[
    (rdf::NS, "Property"),
    (rdfs::NS, "Class Datatype"),
    (
        owl::NS,
        "Ontology Class DeprecatedClass Restriction ObjectProperty DatatypeProperty AnnotationProperty \
         DeprecatedProperty FunctionalProperty InverseFunctionalProperty SymmetricProperty AsymmetricProperty \
         TransitiveProperty ReflexiveProperty IrreflexiveProperty",
    ),
    (sh::NS, "Shape NodeShape PropertyShape ShapeClass"),
    (graphql::NS, "Schema ScalarType"),
    ("http://datashapes.org/dash#", "ShapeClass"),
    ("http://schema.org/", "Class DataType Property"),
    ("https://schema.org/", "Class DataType Property"),
];

/// Besides those of SHACL and of its GraphQL vocabulary.
const SCHEMA_PREDICATES: &[Names] = &[
    (rdfs::NS, "subClassOf subPropertyOf domain range"),
    (
        owl::NS,
        "equivalentClass equivalentProperty inverseOf unionOf disjointUnionOf intersectionOf complementOf oneOf \
         onProperty onDatatype domainIncludes rangeIncludes",
    ),
    ("http://schema.org/", "domainIncludes rangeIncludes inverseOf"),
    ("https://schema.org/", "domainIncludes rangeIncludes inverseOf"),
    ("http://purl.org/dc/dcam/", "domainIncludes rangeIncludes"),
    ("http://purl.org/vocab/vann/", "preferredNamespacePrefix preferredNamespaceUri"),
];

const REPORT_PREDICATES: &[Names] = &[(
    sh::NS,
    "conforms result detail focusNode value resultPath resultMessage resultSeverity sourceShape sourceConstraint \
     sourceConstraintComponent",
)];

const LEADING_TO_INSTANCES: &[Names] = &[(sh::NS, "targetNode hasValue defaultValue")];

const LEADING_ON: &[Names] =
    &[(rdf::NS, "first rest"), (owl::NS, "sameAs allValuesFrom someValuesFrom onClass onDataRange")];

const LEADING_TO_LISTS: &[Names] = &[
    (rdf::NS, "first"),
    (owl::NS, "unionOf disjointUnionOf intersectionOf oneOf withRestrictions"),
    (
        sh::NS,
        "in or and xone languageIn ignoredProperties class datatype path alternativePath inversePath zeroOrMorePath \
         oneOrMorePath zeroOrOnePath",
    ),
];

fn is_among(term: &Term, names: &[Names]) -> bool {
    names.iter().any(|(namespace, locals)| {
        term.text().strip_prefix(namespace).is_some_and(|name| locals.split_whitespace().any(|local| local == name))
    })
}

/// The classes and predicates that the data uses.
struct UsedVocabulary {
    classes: TermSet,
    predicates: TermSet,
    /// Those among them that mark their subject as a part of the schema.
    schema_types: Vec<Term>,
    schema_predicates: Vec<Term>,
}

impl UsedVocabulary {
    /// `mapped` are the terms to which a `--mapping` gives a role.
    fn new(classes: TermSet, predicates: TermSet, mapped: &[Term]) -> Self {
        let sorted = |terms: &TermSet, is_schema: &dyn Fn(&Term) -> bool| {
            let mut terms: Vec<_> =
                terms.iter().filter(|term| is_schema(term) || mapped.contains(term)).cloned().collect();
            terms.sort_unstable();
            terms
        };
        let schema_types = sorted(&classes, &|class| is_among(class, SCHEMA_TYPES));
        let mut schema_predicates = sorted(&predicates, &|predicate| {
            let is_shacl = [sh::NS, graphql::NS].iter().any(|namespace| predicate.text().starts_with(namespace));
            (is_shacl && !is_among(predicate, REPORT_PREDICATES)) || is_among(predicate, SCHEMA_PREDICATES)
        });
        schema_predicates.retain(|predicate| !predicate.is(SAME_AS));
        Self { classes, predicates, schema_types, schema_predicates }
    }

    /// Walks out from the marked resources. `about` gives the statements of some resources,
    /// and those that call another resource the same as one of them.
    fn walk(
        &self,
        marked: Vec<Term>,
        mut about: impl FnMut(&[Term]) -> Result<Vec<[Term; 3]>, RequestError>,
    ) -> Result<Vec<[Term; 3]>, RequestError> {
        let leads_on = |predicate: &&Term| {
            is_among(predicate, LEADING_ON)
                || (self.schema_predicates.contains(predicate) && !is_among(predicate, LEADING_TO_INSTANCES))
        };
        let followed: TermSet = self.predicates.iter().filter(leads_on).cloned().collect();
        let mut next: Vec<Term> = self.classes.iter().chain(&self.predicates).cloned().chain(marked).collect();
        let (mut seen, mut statements) = (TermSet::default(), Vec::new());
        loop {
            next.retain(|term| !term.is_literal() && seen.insert(term.clone()));
            if next.is_empty() {
                return Ok(statements);
            }
            let found = about(&std::mem::take(&mut next))?;
            for [subject, predicate, object] in &found {
                if object.is_blank() || followed.contains(predicate) {
                    next.extend([subject.clone(), object.clone()]);
                }
            }
            statements.extend(found);
        }
    }
}

pub(super) fn of_index(index: &dyn Index, mapped: &[Term], deadline: &Deadline) -> Result<Graph, RequestError> {
    let (mut classes, mut predicates) = (TermSet::default(), TermSet::default());
    each_triple(index, None, deadline, |[_, predicate, object]| {
        if predicate == *RDF_TYPE && object.is_iri() {
            classes.insert(object);
        }
        predicates.insert(predicate);
    })?;
    let used = UsedVocabulary::new(classes, predicates, mapped);

    let typed = used.schema_types.iter().flat_map(|class| index.triples(None, Some(&RDF_TYPE), Some(class)));
    let described = used.schema_predicates.iter().flat_map(|predicate| index.triples(None, Some(predicate), None));
    let marked = typed.chain(described).map(|triple| triple.map(|[subject, _, _]| subject));
    let same_as = Term::iri(SAME_AS);
    let statements = used.walk(marked.collect::<Result<_, _>>()?, |resources| {
        deadline.check()?;
        let about = |resource| {
            index.triples(Some(resource), None, None).chain(index.triples(None, Some(&same_as), Some(resource)))
        };
        resources.iter().flat_map(about).collect()
    })?;
    Ok(statements.into_iter().collect())
}

pub(super) fn by_sparql(select: Select<'_>, mapped: &[Term]) -> Result<Graph, RequestError> {
    let [s, p, o] = ["s", "p", "o"].map(variable);
    let iris = |rows: Rows| rows.into_iter().flatten().flatten().filter(Term::is_iri).collect::<TermSet>();
    let mut classes = iris(select(&select_distinct(&[&o], triple(&s, iri(rdf::TYPE), o.clone())))?);
    let mut predicates = iris(select(&select_distinct(&[&p], triple(&s, p.clone(), o.clone())))?);
    // Virtuoso comes with a copy of OWL's own vocabulary.
    let is_virtuoso = classes.iter().any(is_virtuosos);
    let is_users = |term: &Term| !(is_virtuosos(term) || (is_virtuoso && term.text().starts_with(owl::NS)));
    classes.retain(|class| !is_virtuosos(class));
    predicates.retain(|predicate| !is_virtuosos(predicate));
    let used = UsedVocabulary::new(classes, predicates, mapped);

    let core = core_statements(select, &used)?;
    let is_marked = |[_, predicate, object]: &[&Term; 3]| {
        used.schema_predicates.contains(predicate) || (**predicate == *RDF_TYPE && used.schema_types.contains(object))
    };
    let marked = core.triples().filter(is_marked).map(|[subject, _, _]| subject.clone()).filter(is_users).collect();
    let statements = used.walk(marked, |resources| {
        let fetched = resources.iter().filter(|resource| is_users(resource)).flat_map(|subject| {
            core.about(subject).iter().map(move |(predicate, object)| [subject, predicate, object].map(Term::clone))
        });
        let mut found: Vec<[Term; 3]> = fetched.collect();
        let can_be_asked = |term: &&Term| term.is_iri() && is_users(term) && can_name(term);
        let iris: Vec<Term> = resources.iter().filter(can_be_asked).cloned().collect();
        let missing: Vec<Term> = iris.iter().filter(|iri| core.about(iri).is_empty()).cloned().collect();
        let own = missing.chunks(IRIS_PER_QUERY).map(|batch| among(&s, batch));
        let aliased = iris.chunks(IRIS_PER_QUERY).filter(|_| used.predicates.contains(&Term::iri(SAME_AS)));
        let aliases = aliased.map(|batch| join(among(&o, batch), triple(&s, iri(SAME_AS), o.clone())));
        let aliases = aliases.map(|pattern| bind(pattern, iri(SAME_AS).into(), &p));
        for pattern in own.map(|listed| join(listed, triple(&s, p.clone(), o.clone()))).chain(aliases) {
            let statements = bound_rows(select(&select_distinct(&[&s, &p, &o], pattern))?);
            found.extend(statements.filter(|statement| !statement.iter().any(Term::is_blank)));
        }
        Ok(found)
    })?;
    Ok(statements.into_iter().collect())
}

/// The statements of the marked resources and of their lists. They come in one result,
/// since a blank node cannot be recognised in another.
fn core_statements(select: Select<'_>, used: &UsedVocabulary) -> Result<Graph, RequestError> {
    let [s, p, o, x, head] = ["s", "p", "o", "x", "head"].map(variable);
    let typed = used.schema_types.iter().map(|class| triple(&s, iri(rdf::TYPE), named(class)));
    let described = used.schema_predicates.iter().map(|predicate| triple(&s, named(predicate), x.clone()));
    let marked: Vec<GraphPattern> = typed.chain(described).collect();
    let fetch = |cells: Vec<GraphPattern>| -> Result<Graph, RequestError> {
        if marked.is_empty() {
            return Ok(Graph::default());
        }
        let subjects = distinct(union([marked.clone(), cells].concat()), vec![s.clone()]);
        let pattern = join(subjects, triple(&s, p.clone(), o.clone()));
        Ok(bound_rows(select(&select_distinct(&[&s, &p, &o], pattern))?).collect())
    };

    let holders = || used.schema_predicates.iter().filter(|predicate| is_among(predicate, LEADING_TO_LISTS));
    if !used.predicates.contains(&Term::iri(rdf::REST)) || holders().next().is_none() {
        return fetch(Vec::new());
    }
    let to_cells = along(head.clone(), &Path::ZeroOrMore(Path::predicate(Term::iri(rdf::REST)).into()), s.clone());
    let cells = holders().map(|predicate| join(triple(&x, named(predicate), head.clone()), to_cells.clone()));
    let has_gaps = |graph: &Graph| {
        graph.triples().any(|[_, predicate, object]| {
            let is_cell = predicate.is(rdf::REST) || is_among(predicate, LEADING_TO_LISTS);
            object.is_blank() && is_cell && graph.about(object).is_empty()
        })
    };
    match fetch(cells.collect()) {
        Ok(graph) if !has_gaps(&graph) => Ok(graph),
        // Lists in lists, or an engine that gives up on long paths: fetch the data's lists too, for the walk to leave out.
        _ => fetch(vec![triple(&s, iri(rdf::REST), x.clone())]),
    }
}
