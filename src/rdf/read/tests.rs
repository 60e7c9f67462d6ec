//! The readers against Oxigraph's own parsers and serialisers, and against damaged input.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdfio::{RdfFormat, RdfParser, RdfSerializer};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::write::{self, Layout};

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: oxrdfio::JsonLdProfileSet::empty() };

fn read(name: &str, text: &str, skip_bad_statements: bool) -> Result<(Vec<Quad>, Vec<String>), Error> {
    let input = Input::Text { name: name.to_owned(), text: text.into() };
    let options = ReadOptions { base: Some("http://b/".to_owned()), skip_bad_statements, ..ReadOptions::default() };
    let (mut all, notices) = (Vec::new(), Notices::default());
    read_inputs(&[input], &options, &notices, None, &mut |quads| {
        all.extend(quads);
        Ok(())
    })?;
    Ok((all, notices.take()))
}

/// The objects in the file's order, each after its graph.
fn objects(name: &str, text: &str, skip_bad_statements: bool) -> (String, Vec<String>) {
    let (quads, notices) = read(name, text, skip_bad_statements).unwrap_or_else(|error| panic!("{error}"));
    let shown = quads.iter().flat_map(|quad| quad.graph.iter().chain([&quad.object])).map(Term::to_string);
    (shown.collect::<Vec<_>>().join(" "), notices)
}

fn rdf_xml(doctype: &str, body: &str) -> String {
    format!("{doctype}<rdf:RDF xmlns:rdf='{}' xmlns='http://e/'>\n{body}\n</rdf:RDF>", rdf::NS)
}

fn to_oxrdf(quad: &Quad) -> oxrdf::Quad {
    RdfParser::from_format(RdfFormat::NQuads).for_slice(&write::line(quad)).next().unwrap().unwrap()
}

fn canonical(quads: &[Quad]) -> oxrdf::Dataset {
    let mut dataset: oxrdf::Dataset = quads.iter().map(to_oxrdf).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn serialised(quads: &[Quad], format: RdfFormat) -> String {
    let mut serializer =
        RdfSerializer::from_format(format).with_prefix("e", "http://e/").unwrap().for_writer(Vec::new());
    quads.iter().for_each(|quad| serializer.serialize_quad(&to_oxrdf(quad)).unwrap());
    String::from_utf8(serializer.finish().unwrap()).unwrap()
}

fn any_quads() -> impl Strategy<Value = Vec<Quad>> {
    let iri = || "[a-c]([.é'(-]b)?".prop_map(|local| Term::iri(format!("http://e/{local}")));
    let resource = move || prop_oneof![iri(), "[w-z]".prop_map(Term::blank), Just(Term::iri(rdf::NIL))];
    let text = || "[a \"'\\\\\n#.<>&{}\\[é😀]{0,6}a";
    let object = prop_oneof![
        3 => resource(),
        1 => text().prop_map(Term::string),
        1 => text().prop_map(|text| Term::tagged(text, "de-AT")),
        1 => "-?[0-9]{1,2}(\\.[0-9]?)?".prop_map(|digits| Term::typed(digits, Term::iri(xsd::DECIMAL))),
    ];
    let predicate = prop::sample::select(&["http://e/p", "http://e/q", rdf::FIRST, rdf::REST][..]).prop_map(Term::iri);
    let quad = (resource(), predicate, object, prop::option::weighted(0.3, iri()));
    prop::collection::vec(
        quad.prop_map(|(subject, predicate, object, graph)| Quad { subject, predicate, object, graph }),
        1..8,
    )
}

/// Pairs of a file name and the statements in that file's syntax.
fn spellings(quads: &[Quad]) -> Vec<(&'static str, String)> {
    let prefixes = Prefixes::from_iter([("e".to_owned(), "http://e/".to_owned())]);
    let mut spellings = vec![
        ("a.nq", serialised(quads, RdfFormat::NQuads)),
        ("a.trig", serialised(quads, RdfFormat::TriG)),
        ("a.jsonld", serialised(quads, JSON_LD)),
        ("a.trig", write::quads(quads.to_vec(), Layout::Pretty, &prefixes)),
    ];
    if quads.iter().all(|quad| quad.graph.is_none()) {
        spellings.extend([("a.rdf", serialised(quads, RdfFormat::RdfXml)), ("a.n3", serialised(quads, RdfFormat::N3))]);
    }
    spellings
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_syntax_gives_back_what_was_written_whatever_the_file_is_called(quads in any_quads()) {
        for (name, text) in spellings(&quads) {
            for name in [name, "a.owl"] {
                let read = read(name, &text, false).map(|(quads, _)| canonical(&quads)).map_err(|error| error.to_string());
                prop_assert_eq!(read, Ok(canonical(&quads)), "{}:\n{}", name, text);
            }
        }
    }

    #[test]
    fn damage_is_an_error_or_is_skipped_and_what_is_left_can_be_written(
        quads in any_quads(),
        damage in prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, "[\"'<>\\\\\n\r{}\\[().,:#&%@^_ éu0]{0,3}"), 1..4),
    ) {
        for (name, text) in spellings(&quads) {
            let mut characters: Vec<char> = text.chars().collect();
            for (place, removed, inserted) in &damage {
                let start = place.index(characters.len() + 1);
                characters.splice(start..characters.len().min(start + removed), inserted.chars());
            }
            let text: String = characters.into_iter().collect();
            match (read(name, &text, false), read(name, &text, true)) {
                (Ok(strict), skipping) => prop_assert_eq!(Some(strict), skipping.ok()),
                (Err(error), Ok((left, notices))) => {
                    prop_assert!(notices.iter().any(|notice| notice.starts_with("skipped")), "{error}");
                    let again = read("a.nq", &write::quads(left, Layout::Lines, &Prefixes::default()), false);
                    prop_assert!(again.is_ok(), "{again:?}");
                }
                (Err(error), Err(_)) => prop_assert!(error.to_string().starts_with(name) && !error.to_string().contains("parser failed"), "{error}"),
            }
        }
    }
}

#[test]
fn a_big_file_is_read_across_its_blocks_with_its_lines_counted() {
    let value = |number: usize| format!("{number}{}", "é😀".repeat(300));
    let count = 1_000;
    let each = |write: &dyn Fn(String) -> String| (0..count).map(|number| write(value(number))).collect::<String>();
    let lines = each(&|value| format!("<http://e/s> <http://e/p> \"{value}\" .\r\n"));
    let elements = each(&|value| format!("<T><p>{value}</p></T>\n"));
    let files = [
        ("a.nt", format!("\r\n{lines}<oops")),
        ("a.ttl", format!("\r\n{lines}<oops")),
        ("a.rdf", rdf_xml("", &format!("{elements}<T>oops</T>"))),
    ];
    for (name, text) in files {
        let (quads, notices) = read(name, &text, true).unwrap();
        let values = quads.iter().filter(|quad| quad.object.is_literal()).map(|quad| quad.object.text().to_owned());
        assert!(values.eq((0..count).map(value)), "{name}");
        assert_eq!(notices, [format!("skipped 1 bad statement, at {name}:{}", count + 2)]);
        assert!(read(name, &text, false).unwrap_err().to_string().contains("oops"));
    }
}

#[test]
fn a_bad_turtle_statement_is_dropped_whole_and_alone() {
    let bad_statements = [
        "e:s e:p 'lost' ; nope:p [ e:p 'lost' ] .",
        "e:s e:p 'no quote .",
        "e:s e:p <no-bracket .",
        "e:s e:p [ e:p 'lost' .",
        "e:s e:p 'no dot'",
        "<< e:s e:p >> e:p 'lost' .",
        "e:s e:p 'lost' {| e:p 'lost' .",
        "e:s e:p '''never closed .",
    ];
    for bad in bad_statements {
        let text = format!("PREFIX e: <http://e/>\ne:g {{ e:s e:p 'a' .\n{bad}\ne:s e:p 'b' }} e:s e:p 'c' .");
        let (kept, notices) = objects("a.trig", &text, true);
        assert_eq!(kept, r#"<http://e/g> "a" <http://e/g> "b" "c""#, "{bad}");
        assert!(notices[0].starts_with("skipped 1 bad statement, at a.trig:"), "{bad}: {notices:?}");
    }
}

#[test]
fn the_statements_of_a_graph_whose_name_is_bad_go_nowhere_else() {
    assert_eq!(objects("a.trig", "nope:g { <s> <p> 'a' . <s> <p> 'b' . } <s> <p> 'c' .", true).0, r#""c""#);
}

#[test]
fn relative_and_malformed_iris_read_alike_in_every_syntax() {
    let lines = "<s> <http://e/p> <../o#1> .\n<s> <http://e/p> <http://e/a b|c> .";
    let xml =
        rdf_xml("", "<rdf:Description><p rdf:resource='../o#1'/><p rdf:resource='http://e/a b|c'/></rdf:Description>");
    let json = r#"{"http://e/p": [{"@id": "../o#1"}, {"@id": "http://e/a b|c"}]}"#;
    for (name, text) in [("a.nt", lines), ("a.ttl", lines), ("a.n3", lines), ("a.rdf", &xml), ("a.jsonld", json)] {
        let notice = format!("malformed IRIs were kept as they are: <http://e/a b|c> in {name}");
        assert_eq!(objects(name, text, false), ("<http://b/o#1> <http://e/a b|c>".to_owned(), vec![notice]));
    }
}

#[test]
fn xml_is_read_as_xml_means_it() {
    let doctype = "<!DOCTYPE r [ <!-- <!ENTITY e 'no'> --> <!ENTITY e 'http://e/'> <!ENTITY f \"&e;f\"> ]>";
    let body = "<rdf:Description rdf:nodeID='1' xml:lang='en_GB' xml:base='sub/'>
        <p>a <!-- b -->&amp; <![CDATA[<c>]]> d</p> <p xml:lang=''>&f;</p> <p rdf:resource='o'/> <p rdf:parseType='Literal'/>
    </rdf:Description>";
    assert_eq!(
        objects("a.rdf", &rdf_xml(doctype, body), false).0,
        r#""a & <c> d"@en-gb "http://e/f" <http://b/sub/o>"#
    );
}

#[test]
fn attributes_with_no_prefix_are_rdfs_own_except_inside_a_literal() {
    let body = "<rdf:Description about='s'><p parseType='Literal'><a type='t'/></p><p resource='o'/></rdf:Description>";
    let (quads, _) = read("a.rdf", &rdf_xml("", body), false).unwrap();
    assert!(quads[0].object.text().starts_with(r#"<a type="t" "#), "{quads:?}");
    assert!(quads[1].subject.is("http://b/s") && quads[1].object.is("http://b/o"), "{quads:?}");
}

#[test]
fn a_json_ld_key_that_no_context_defines_is_left_out() {
    let (kept, notices) = objects("a.jsonld", r#"{"@context": {"a": "http://e/a"}, "a": "kept", "b": "lost"}"#, false);
    assert_eq!(kept, r#""kept""#);
    assert_eq!(notices, [r#"JSON-LD keys that no context defines were left out: "b""#]);
}

#[test]
fn n3_keeps_its_facts_and_leaves_its_rules() {
    let (kept, notices) =
        objects("a.n3", "<a> = <b> . { ?x <p> <c> . } <= { ?x <q> <d> } . <e> is <p> of <a> .", false);
    assert_eq!(kept, "<http://b/b> <http://b/e>");
    assert_eq!(notices, ["N3 formulas and variables are not RDF, and were left out: a.n3"]);
}

#[test]
fn nesting_is_read_up_to_its_limit_and_refused_past_it() {
    let turtle = |depth: usize| format!("<s> <p> {}1{} .", "[ <p> ".repeat(depth), "]".repeat(depth));
    let xml = |depth: usize| {
        let (open, close) = ("<p rdf:parseType='Resource'>".repeat(depth - 2), "</p>".repeat(depth - 2));
        rdf_xml("", &format!("<T>{open}{close}</T>"))
    };
    let json = |depth: usize| format!("{}1{}", r#"{"http://e/p":"#.repeat(depth), "}".repeat(depth));
    let syntaxes =
        [("a.ttl", &turtle as &dyn Fn(usize) -> String, 10_000), ("a.rdf", &xml, 10_000), ("a.jsonld", &json, 500)];
    for (name, nested, limit) in syntaxes {
        assert!(read(name, &nested(limit), false).unwrap().0.len() >= limit - 1, "{name}");
        let error = read(name, &nested(limit + 1), true).unwrap_err().to_string();
        assert!(error.contains(&format!("nested over {limit} deep")) && error.len() < 600, "{error}");
    }
}

#[test]
fn entities_that_multiply_are_refused() {
    let level = |level: usize| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(10));
    let doctype = format!("<!DOCTYPE r [<!ENTITY e0 'ha'>{}]>", (1..12).map(level).collect::<String>());
    let error = read("a.rdf", &rdf_xml(&doctype, "<T><p>&e11;</p></T>"), false).unwrap_err();
    assert!(error.to_string().starts_with("a.rdf:1: entities make the file over 50 times as long"), "{error}");
}

#[test]
fn blank_labels_follow_the_file_and_change_with_it() {
    let labels = |text: &str| objects("a.ttl", text, false).0;
    let text = "<s> <p> [], _:z, [], _:a .";
    assert_eq!(labels(text), labels(text));
    assert!(labels(text).split(' ').is_sorted_by(|a, b| a < b));
    assert!(labels(&format!("{text} <s> <p> 1 .")).split(' ').all(|label| !labels(text).contains(label)));
}

#[test]
fn a_malformed_iri_is_written_so_that_it_reads_back() {
    let odd = Term::iri("http://e/a> <b\n");
    let quads = vec![Quad { subject: odd.clone(), predicate: odd.clone(), object: Term::typed("1", odd), graph: None }];
    for layout in [Layout::Pretty, Layout::Lines] {
        assert_eq!(read("a.ttl", &write::quads(quads.clone(), layout, &Prefixes::default()), false).unwrap().0, quads);
    }
}

#[test]
fn triple_terms_are_read_up_to_their_limit_and_refused_past_it() {
    let lines =
        |depth: usize| format!("<a:s> <a:p> {}<a:o>{} .", "<<( <a:s> <a:p> ".repeat(depth), " )>>".repeat(depth));
    let xml = |depth: usize| {
        let open = "<p rdf:version='1.2' rdf:parseType='Triple'><rdf:Description rdf:about='s'>".repeat(depth);
        rdf_xml("", &format!("<T>{open}<p>o</p>{}</T>", "</rdf:Description></p>".repeat(depth)))
    };
    for (name, nested) in
        [("a.nt", &lines as &dyn Fn(usize) -> String), ("a.ttl", &lines), ("a.n3", &lines), ("a.rdf", &xml)]
    {
        let (quads, _) = read(name, &nested(32), false).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(quads.iter().map(|quad| quad.object.atoms().count()).max(), Some(2 * 32 + 1), "{name}");
        assert!(read(name, &nested(33), false).unwrap_err().to_string().contains("nested over 32 deep"), "{name}");
    }
}

#[test]
fn each_rdf_element_in_other_xml_is_read_with_what_it_inherits() {
    let record = |name: &str| format!("<record><rdf:RDF><T rdf:nodeID='n'><p>{name}</p></T></rdf:RDF></record>");
    let start = format!("<list xmlns:rdf='{}' xmlns='http://e/' xml:lang='de'><title>no RDF</title>", rdf::NS);
    let (quads, _) = read("a.xml", &format!("{start}{}{}</list>", record("a"), record("b")), false).unwrap();
    assert_eq!([&quads[1].object, &quads[3].object], [&Term::tagged("a", "de"), &Term::tagged("b", "de")]);
    assert!(quads.len() == 4 && quads[1].subject != quads[3].subject);
    assert!(read("a.xml", &format!("{start}{}", record("a")), false).unwrap_err().to_string().contains("ends before"));
    assert!(read("a.xml", "<?xml version='1.0'?><a><b/></a>", false).unwrap_err().to_string().contains("not RDF/XML"));
}

#[test]
fn json_ld_documents_on_lines_have_their_own_blank_nodes_and_are_skipped_alone() {
    let line = r#"{"@id": "_:a", "http://e/p": 1}"#;
    let text = format!("{line}\n{{\"@id\": \"cut\n{line}\n");
    assert!(read("a.jsonl", &text, false).unwrap_err().to_string().starts_with("a.jsonl:2: "));
    let (quads, notices) = read("a.jsonl", &text, true).unwrap();
    assert!(quads.len() == 2 && quads[0].subject != quads[1].subject);
    assert_eq!(notices, ["skipped 1 bad statement, at a.jsonl:2"]);
}

#[test]
fn a_big_json_ld_document_gives_in_pieces_what_it_gives_whole() {
    let node = |number: usize| {
        format!(r#"{{"id": "urn:n{number}", "p": "{}", "q": {{"id": "_:shared"}}}}"#, "x".repeat(50_000))
    };
    let nodes = format!("[{}]", (0..4).map(node).collect::<Vec<_>>().join(",\n"));
    let context = r#""@context": {"@vocab": "http://e/", "id": "@id", "list": {"@container": "@list"}, "json": {"@type": "@json"}}"#;
    for body in [
        format!(r#""@graph": {nodes}"#),
        format!(r#""@graph": {nodes}, "id": "urn:g", "p": {{"p": 1}}"#),
        format!(r#""@graph": {nodes}, "p": 1"#),
        format!(r#""@graph": [{{"@type": "T", "members": {nodes}, "p": {{"p": 1}}}}]"#),
        format!(r#""a": {nodes}, "b": {nodes}"#),
        format!(r#""id": "urn:s", "list": {nodes}"#),
        format!(r#""id": "urn:s", "json": {nodes}"#),
        format!(r#""id": "urn:s", "list": [1], "a": {nodes}"#),
    ] {
        let text = format!("{{{body}, {context}}}");
        let mut whole: oxrdf::Dataset = RdfParser::from_format(JSON_LD).for_slice(&text).map(Result::unwrap).collect();
        whole.canonicalize(CanonicalizationAlgorithm::Unstable);
        assert!(canonical(&read("a.jsonld", &text, false).unwrap().0) == whole, "{}", body.replace(&nodes, "NODES"));
    }
    let mistaken = format!("{{{context}, \"@graph\": {}}}", nodes.replace(r#""urn:n3""#, "3"));
    assert!(read("a.jsonld", &mistaken, false).unwrap_err().to_string().starts_with("a.jsonld:4: "));
}

#[test]
fn a_remote_context_keeps_the_terms_that_other_terms_and_contexts_need() {
    let folder = tempfile::tempdir().unwrap();
    let first = r#"{"@context": {"e": "http://e/", "base": "e:base", "unused": 7, "kind": "@type"}}"#;
    let second = r#"{"@context": ["first.json", {"name": "base", "T": {"@id": "e:T", "@context": "scoped.json"}}]}"#;
    let scoped = r#"{"@context": {"@import": "imported.json", "size": {"@id": "f:size", "@type": "e:unit"}}}"#;
    let document = r#"{"@context": "second.json", "@id": "urn:s", "kind": "T", "name": "a", "size": "3"}"#;
    let imported = r#"{"@context": {"f": "http://f/"}}"#;
    for (name, text) in
        [("first", first), ("second", second), ("scoped", scoped), ("imported", imported), ("a", document)]
    {
        fs::write(folder.path().join(name).with_extension("json"), text).unwrap();
    }
    let (graph, prefixes) =
        read_graph(&[folder.path().join("a.json")], &ReadOptions::default(), &Notices::default()).unwrap();
    let said: Vec<String> =
        graph.about(&Term::iri("urn:s")).iter().map(|(predicate, object)| format!("{predicate} {object}")).collect();
    let typed = format!("<{}> <http://e/T>", rdf::TYPE);
    assert_eq!(said, [r#"<http://e/base> "a""#, r#"<http://f/size> "3"^^<http://e/unit>"#, &typed]);
    assert_eq!(prefixes.expand("f:x").as_deref(), Some("http://f/x"));
}

#[test]
fn a_wrapper_needs_no_declaration_and_no_attribute() {
    let wrapped = rdf_xml("", "<rdf:Description rdf:about='a'><p>x</p></rdf:Description>");
    for text in [format!("<a>{wrapped}</a>"), format!("<a>\n<b><id>1</id><c/>{wrapped}</b></a>")] {
        assert_eq!(objects("w.xml", &text, false).0, "\"x\"");
    }
    let other = read("w.xml", "<a><b>1</b></a>", false).unwrap_err().to_string();
    assert!(other.contains("XML, but not RDF/XML"), "{other}");
    assert_eq!(objects("w.ttl", "<a> <b> </a> .", false).0, "<http://b/a>");
}

#[test]
fn a_statement_keeps_an_id_that_is_no_xml_name() {
    let body = "<T rdf:ID='1'><p rdf:ID='2_é-x'>v</p><q rdf:parseType='Resource'><p rdf:ID='3'>w</p></q>\
                <r rdf:parseType='Collection'><T rdf:ID='4'/></r><s><T rdf:ID='5'/></s></T><T rdf:ID='6'/>";
    let (quads, _) = read("w.rdf", &rdf_xml("", body), false).unwrap();
    let of_class = |class: &str| {
        let mut ids: Vec<_> = quads.iter().filter(|quad| quad.object.is(class)).map(|it| it.subject.text()).collect();
        ids.sort_unstable();
        ids.join(" ").replace("http://b/#", "")
    };
    assert_eq!(of_class("http://e/T"), "1 4 5 6");
    assert_eq!(of_class(&format!("{}Statement", rdf::NS)), "2_é-x 3");
}

#[test]
fn rdf_json_is_named_whatever_its_first_value() {
    let text = r#"{"http://e/a": {"http://e/p": [{"value": 1.5, "type": "literal"}]}}"#;
    let error = read("w.json", text, false).unwrap_err().to_string();
    assert!(error.contains("RDF/JSON"), "{error}");
}
