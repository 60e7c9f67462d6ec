//! The three syntaxes of a page hold the same statements, whatever its names and text.

use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;
use oxrdfio::RdfFormat;
use serde_json::json;
use shapegate::convert::{Input, NeoWikiOptions, Syntax, neowiki};

use super::statements;

const AWKWARD: &str = "a> } } ; DROP ALL # \"é\\u0022\" 100%?\n";

fn page(text: &str) -> Input {
    let page = json!({"page": {"id": AWKWARD, "name": text}, "subjects": {AWKWARD: {"label": text, "schema": AWKWARD,
        "statements": {
            AWKWARD: {"propertyType": "url", "value": [text]},
            "To": {"propertyType": "relation", "value": [{"id": text, "target": text, "properties": {text: {"k": text}}}]}}}}});
    Input::text("page.json", page.to_string())
}

fn convert(pages: &[Input], delete: &[&str], syntax: Syntax) -> String {
    let mut options = NeoWikiOptions::new("https://w.example/");
    options.syntax = Some(syntax);
    options.delete = delete.iter().map(|id| (*id).to_owned()).collect();
    neowiki(pages, &options).unwrap().text
}

#[test]
fn names_and_text_stay_data_in_every_syntax() {
    let quads = statements(RdfFormat::NQuads, &convert(&[page(AWKWARD)], &[], Syntax::NQuads));
    assert_eq!(quads.len(), 12);
    assert_eq!(statements(RdfFormat::TriG, &convert(&[page(AWKWARD)], &[], Syntax::TriG)), quads);

    let store = Store::new().unwrap();
    let held = || store.iter().map(|quad| quad.unwrap().to_string()).collect::<std::collections::BTreeSet<_>>();
    let update = |pages: &[Input], delete: &[&str]| {
        let text = convert(pages, delete, Syntax::SparqlUpdate);
        SparqlEvaluator::new().parse_update(&text).unwrap().on_store(&store).execute().unwrap();
    };
    update(&[page("an earlier revision"), Input::text("Other.json", "{}")], &[]);
    update(&[page(AWKWARD)], &[]);
    assert_eq!(held().len(), quads.len() + 2, "the other page stays");
    update(&[], &["Other"]);
    assert_eq!(held(), quads);
}
