//! Finds the classes, properties and subclasses that the data uses.

use foldhash::HashSet;
use indexmap::IndexSet;
use spargebra::algebra::{Expression, Function};

use super::View;
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::model::{PropertyUsage, Survey};
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Term, TermMap};
use crate::sparql::algebra::{
    all, bind, choose, equal, filter, iri, join, named, not, of, optional, select_distinct, text, triple, variable,
};
use crate::store::{Index, RDF_TYPE, Rows};

const TRIPLES_BETWEEN_CLOCK_READS: usize = 4096;

/// Virtuoso's default graph includes its own configuration, which is none of the user's data.
const VIRTUOSO_NAMESPACES: [&str; 4] = [
    "http://www.openlinksw.com/schemas/",
    "http://www.openlinksw.com/virtrdf",
    "http://www.openlinksw.com/ontology/acl#",
    // Misspelt so in every installation.
    "http://www.w2.org/ns/ldp#",
];

/// It also describes itself as an instance of this class.
const SPARQL_SERVICE: &str = "http://www.w3.org/ns/sparql-service-description#Service";

pub(crate) fn is_virtuosos(term: &Term) -> bool {
    term.is_iri() && VIRTUOSO_NAMESPACES.iter().any(|namespace| term.text().starts_with(namespace))
}

pub(super) fn pairs(view: &View, predicate: &Term, deadline: &Deadline) -> Result<Vec<(Term, Term)>, RequestError> {
    let mut pairs: Vec<(Term, Term)> = match view {
        View::Index(index) => {
            let triples = index.triples(None, Some(predicate), None);
            triples.map(|triple| triple.map(|[lower, _, upper]| (lower, upper))).collect::<Result<_, _>>()?
        }
        View::Endpoint(_) if oxiri::Iri::parse(predicate.text()).is_err() => Vec::new(),
        View::Endpoint(endpoint) => {
            let (lower, upper) = (variable("lower"), variable("upper"));
            let are_iris = all(vec![of(Function::IsIri, &lower), of(Function::IsIri, &upper)]);
            let pattern = filter(triple(&lower, named(predicate), upper.clone()), are_iris);
            let rows = endpoint.select_blocking(&select_distinct(&[&lower, &upper], pattern), deadline)?;
            iri_rows(rows).map(|[lower, upper]| (lower, upper)).collect()
        }
    };
    pairs.retain(|(lower, upper)| lower.is_iri() && upper.is_iri());
    pairs.sort_unstable();
    Ok(pairs)
}

pub(super) fn survey(view: &View, deadline: &Deadline) -> Result<Survey, RequestError> {
    match view {
        View::Index(index) => survey_index(&**index, deadline),
        View::Endpoint(endpoint) => survey_by_sparql(&|query| endpoint.select_blocking(query, deadline)),
    }
}

/// What a statement's object is. Resources with the same classes share one number.
#[derive(PartialEq, Eq, Hash)]
enum ObjectKind {
    Literal { datatype: usize },
    Resource { classes: Option<usize> },
}

/// Reads each statement once, and notes it only by the kinds of its subject and object.
fn survey_index(index: &dyn Index, deadline: &Deadline) -> Result<Survey, RequestError> {
    let (class_sets, set_of) = class_sets(index, deadline)?;
    let mut datatypes: IndexSet<String, foldhash::fast::RandomState> = IndexSet::default();
    let mut kinds: HashSet<(Option<usize>, Term, ObjectKind)> = HashSet::default();
    each_triple(index, None, deadline, |[subject, predicate, object]| {
        let object = match object.datatype() {
            Some(datatype) => ObjectKind::Literal {
                datatype: datatypes
                    .get_index_of(datatype)
                    .unwrap_or_else(|| datatypes.insert_full(datatype.to_owned()).0),
            },
            None => ObjectKind::Resource { classes: set_of.get(&object).copied() },
        };
        kinds.insert((set_of.get(&subject).copied(), predicate, object));
    })?;

    let classes_in = |set: Option<usize>| set.into_iter().flat_map(|set| &class_sets[set]);
    let mut survey: Survey = class_sets.iter().flatten().map(|class| (class.clone(), Default::default())).collect();
    for (subject, predicate, object) in kinds.into_iter().filter(|(_, predicate, _)| *predicate != *RDF_TYPE) {
        for class in classes_in(subject) {
            let usage = usage(&mut survey, class, &predicate);
            match object {
                ObjectKind::Literal { datatype } => {
                    usage.datatypes.insert(Term::iri(datatypes[datatype].as_str()));
                }
                ObjectKind::Resource { classes: None } => usage.has_untyped_resources = true,
                ObjectKind::Resource { classes } => usage.classes.extend(classes_in(classes).cloned()),
            }
        }
        if let ObjectKind::Resource { classes } = object {
            for class in classes_in(classes) {
                survey.entry(class.clone()).or_default().incoming.insert(predicate.clone());
            }
        }
    }
    Ok(survey)
}

/// The distinct sets of classes, and which of them each typed resource has.
fn class_sets(index: &dyn Index, deadline: &Deadline) -> Result<(IndexSet<Vec<Term>>, TermMap<usize>), RequestError> {
    let mut sets: IndexSet<Vec<Term>> = IndexSet::new();
    let mut set_of = TermMap::default();
    each_triple(index, Some(&RDF_TYPE), deadline, |[subject, _, class]| {
        if class.is_iri() {
            let mut classes = set_of.get(&subject).map_or_else(Vec::new, |&set| Vec::clone(&sets[set]));
            classes.insert(classes.partition_point(|other| *other < class), class);
            set_of.insert(subject, sets.insert_full(classes).0);
        }
    })?;
    Ok((sets, set_of))
}

pub(super) fn each_triple(
    index: &dyn Index,
    predicate: Option<&Term>,
    deadline: &Deadline,
    mut visit: impl FnMut([Term; 3]),
) -> Result<(), RequestError> {
    for (count, triple) in index.triples(None, predicate, None).enumerate() {
        if count.is_multiple_of(TRIPLES_BETWEEN_CLOCK_READS) {
            deadline.check()?;
        }
        visit(triple?);
    }
    Ok(())
}

fn usage<'a>(survey: &'a mut Survey, class: &Term, predicate: &Term) -> &'a mut PropertyUsage {
    survey.entry(class.clone()).or_default().outgoing.entry(predicate.clone()).or_default()
}

pub(super) type Select<'a> = &'a dyn Fn(&spargebra::Query) -> Result<Rows, RequestError>;

/// Several plain queries, each with few rows, since engines plan those better than one with every case in it.
pub(super) fn survey_by_sparql(select: Select<'_>) -> Result<Survey, RequestError> {
    let [subject, predicate, object, class, kind] = ["s", "p", "o", "class", "kind"].map(variable);
    let subject_class = triple(&subject, iri(rdf::TYPE), class.clone());
    let object_class = triple(&object, iri(rdf::TYPE), kind.clone());
    let statement = triple(&subject, predicate.clone(), object.clone());
    let of_instances = || join(subject_class.clone(), statement.clone());
    let is_literal = || of(Function::IsLiteral, &object);

    let classes = select(&select_distinct(&[&class], subject_class.clone()))?;
    let is_virtuoso = classes.iter().flatten().flatten().any(is_virtuosos);
    let mut survey: Survey = iri_rows(classes).map(|[class]| (class, Default::default())).collect();

    // `DATATYPE` of a tagged literal is an error in SPARQL 1.0 and unbound in Virtuoso, so the tag is asked first.
    let datatype = choose(
        equal(of(Function::Lang, &object), text("")),
        Expression::Coalesce(vec![of(Function::Datatype, &object), iri(xsd::STRING).into()]),
        iri(rdf::LANG_STRING).into(),
    );
    let literals = bind(filter(of_instances(), is_literal()), datatype, &kind);
    for [class, predicate, datatype] in iri_rows(select(&select_distinct(&[&class, &predicate, &kind], literals))?) {
        usage(&mut survey, &class, &predicate).datatypes.insert(datatype);
    }

    let object_classes = filter(object_class.clone(), of(Function::IsIri, &kind));
    let links = optional(filter(of_instances(), not(is_literal())), object_classes);
    for row in select(&select_distinct(&[&class, &predicate, &kind], links))? {
        if let [Some(class), Some(predicate), kind] = row.as_slice()
            && survey.contains_key(class)
            && !is_virtuosos(predicate)
        {
            let usage = usage(&mut survey, class, predicate);
            usage.has_untyped_resources |= kind.is_none();
            usage.classes.extend(kind.iter().filter(|kind| !is_virtuosos(kind)).cloned());
        }
    }

    for [class, predicate] in iri_rows(select(&select_distinct(&[&kind, &predicate], join(object_class, statement)))?) {
        survey.entry(class).or_default().incoming.insert(predicate);
    }

    if is_virtuoso {
        survey.remove(&Term::iri(SPARQL_SERVICE));
    }
    for usage in survey.values_mut() {
        usage.outgoing.remove(&*RDF_TYPE);
        usage.incoming.remove(&*RDF_TYPE);
    }
    Ok(survey)
}

/// The rows that have an IRI of the user's in every cell.
fn iri_rows<const N: usize>(rows: Rows) -> impl Iterator<Item = [Term; N]> {
    bound_rows(rows).filter(|row| row.iter().all(|term| term.is_iri() && !is_virtuosos(term)))
}

/// The rows that have a term in every cell.
pub(super) fn bound_rows<const N: usize>(rows: Rows) -> impl Iterator<Item = [Term; N]> {
    rows.into_iter().filter_map(|row| row.into_iter().flatten().collect::<Vec<_>>().try_into().ok())
}
