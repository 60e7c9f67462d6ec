//! What start-up asks of the data is the same by look-ups and by SPARQL.

use super::*;
use crate::rdf::Quad;
use crate::rdf::vocab::{rdf, rdfs, xsd};
use crate::store::MemoryBuilder;

fn ex(name: &str) -> Term {
    Term::iri(format!("http://example.org/{name}"))
}

fn sorted(triples: impl Iterator<Item = [Term; 3]>) -> Vec<[Term; 3]> {
    let mut triples = Vec::from_iter(triples);
    triples.sort();
    triples
}

fn turtle(text: &str) -> Arc<dyn Index> {
    let prefixes = [
        ("ex", "http://example.org/"),
        ("rdfs", rdfs::NS),
        ("owl", crate::rdf::vocab::owl::NS),
        ("sh", crate::rdf::vocab::sh::NS),
    ];
    let parser = prefixes
        .into_iter()
        .fold(oxttl::TurtleParser::new(), |parser, (prefix, iri)| parser.with_prefix(prefix, iri).unwrap());
    let quads = parser.for_slice(text).map(Result::unwrap).map(|triple| Quad {
        subject: oxrdf::TermRef::from(&triple.subject).into(),
        predicate: Term::iri(triple.predicate.as_str()),
        object: triple.object.as_ref().into(),
        graph: None,
    });
    let mut builder = MemoryBuilder::new();
    builder.extend(quads);
    builder.finish().view(&Graphs::All)
}

#[test]
fn a_survey_is_the_same_by_look_ups_and_by_sparql() {
    let index = turtle(
        "ex:r a ex:Recipe, ex:Page ; ex:minutes 25, 'long' ; ex:needs ex:egg, ex:love ; ex:name 'Ei'@de .
         ex:egg a ex:Food, [] . ex:shop ex:sells ex:egg . ex:x a ex:Bare .",
    );
    let survey = survey::survey(&View::Index(Arc::clone(&index)), &Deadline::never()).unwrap();
    assert_eq!(Vec::from_iter(survey.keys().cloned()), ["Bare", "Food", "Page", "Recipe"].map(ex));
    assert_eq!(survey[&ex("Food")].incoming, [ex("needs"), ex("sells")].into());
    let recipe = &survey[&ex("Recipe")].outgoing;
    assert_eq!(Vec::from_iter(recipe.keys().cloned()), ["minutes", "name", "needs"].map(ex));
    assert_eq!(recipe[&ex("minutes")].datatypes, [xsd::INTEGER, xsd::STRING].map(Term::iri).into());
    assert_eq!(recipe[&ex("name")].datatypes, [Term::iri(rdf::LANG_STRING)].into());
    assert_eq!(recipe[&ex("needs")].classes, [ex("Food")].into());
    assert!(recipe[&ex("needs")].has_untyped_resources);
    assert_eq!(survey::survey_by_sparql(&|query| index.select(query, &Deadline::never())).unwrap(), survey);
}

#[test]
fn schema_statements_hold_the_schema_and_no_instances() {
    let schema = "ex:Cake rdfs:subClassOf ex:Sweet . ex:Sweet rdfs:label 'Sweet' .
        ex:Recipe rdfs:comment 'Used, never declared' . ex:Dish owl:sameAs ex:Recipe ; rdfs:label 'Dish' .
        ex:needs rdfs:range [ owl:unionOf (ex:Food ex:Tool) ] . ex:Tool rdfs:label 'Tool' .
        ex:Own ex:isKindOf ex:Cake .
        ex:S sh:targetNode ex:r ; sh:property [ sh:path (ex:a [ sh:alternativePath ((ex:b ex:c) ex:d) ]) ; sh:in (1 2) ] .";
    let data = "ex:r a ex:Recipe ; rdfs:label 'Pancake' ; ex:steps (3 4) ; ex:needs [ ex:grams 5 ] ; owl:sameAs ex:s .
        [] sh:focusNode ex:r .";
    let index = turtle(&format!("{schema} {data}"));
    let unlabelled =
        |triple: [&Term; 3]| triple.map(|term| if term.is_blank() { Term::blank("") } else { term.clone() });
    let expected =
        sorted(turtle(schema).triples(None, None, None).map(|triple| unlabelled(triple.unwrap().each_ref())));
    let mapped = [ex("isKindOf")];

    let by_look_ups = schema_statements::of_index(&*index, &mapped, &Deadline::never()).unwrap();
    assert_eq!(sorted(by_look_ups.triples().map(unlabelled)), expected);

    // As an endpoint does, it labels blank nodes afresh in each result.
    let select = |query: &spargebra::Query| {
        let result = uuid::Uuid::new_v4().simple();
        let mut rows = index.select(query, &Deadline::never())?;
        let blanks = rows.iter_mut().flatten().flatten().filter(|term| term.is_blank());
        blanks.for_each(|term| *term = Term::blank(format!("{result}{}", term.text())));
        Ok(rows)
    };
    assert_eq!(sorted(schema_statements::by_sparql(&select, &mapped).unwrap().triples().map(unlabelled)), expected);
}

#[test]
fn a_view_of_no_graphs_reads_nothing_and_asks_no_endpoint() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/sparql", listener.local_addr().unwrap());
    let endpoint = Endpoint::new(crate::endpoint::EndpointOptions { url, ..Default::default() }).unwrap();
    let only = |name: &str| Graphs::Only([ex(name)].into());
    let service =
        Service { id: "data".into(), backend: Backend::Endpoint(endpoint), graphs: only("g"), write_graph: None };
    let View::Endpoint(view) = service.view(&only("h")) else { panic!("it is an endpoint") };

    let count = "SELECT (COUNT(*) AS ?count) { ?s ?p ?o }".parse().unwrap();
    let rows = view.select_blocking(&count, &Deadline::after(std::time::Duration::from_secs(5))).unwrap();
    assert_eq!(rows, [[Some(Term::typed("0", Term::iri(xsd::INTEGER)))]]);
}
