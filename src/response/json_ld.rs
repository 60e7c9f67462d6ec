//! An answer's statements as JSON-LD that keeps its keys and nesting.

use indexmap::IndexMap;
use serde_json::{Map, Value as Json, json};

use super::statements::{Property, Resource};
use crate::rdf::vocab::xsd;
use crate::rdf::{Step, Term};

/// What each key stands for. One key of the operation may mean several predicates, and then takes a number.
#[derive(Default)]
struct Context<'c> {
    terms: IndexMap<String, (&'c Step, bool)>,
}

pub(crate) fn json_ld(resources: &[Resource<'_>]) -> Vec<u8> {
    let mut context = Context::default();
    let graph: Vec<Json> = resources.iter().map(|resource| context.node(resource)).collect();
    let definitions = context.terms.into_iter().map(|(key, (step, is_list))| {
        // An expanded definition never acts as a prefix, so a key like `urn` leaves IRIs alone.
        let definition = match (step.inverse, is_list) {
            (true, _) => json!({ "@reverse": step.predicate.text() }),
            (false, true) => json!({ "@id": step.predicate.text(), "@container": "@list" }),
            (false, false) => json!({ "@id": step.predicate.text() }),
        };
        (key, definition)
    });
    json!({ "@context": definitions.collect::<Json>(), "@graph": graph }).to_string().into_bytes()
}

impl<'c> Context<'c> {
    fn node(&mut self, resource: &Resource<'c>) -> Json {
        if !resource.term.is_resource() {
            return literal(&resource.term);
        }
        let mut node = Map::new();
        node.insert("@id".to_owned(), resource.term.id().into());
        if !resource.types.is_empty() {
            node.insert("@type".to_owned(), resource.types.iter().map(|class| class.id()).collect());
        }
        for property in &resource.properties {
            let key = self.key(property, &node);
            node.insert(key, property.values.iter().map(|value| self.node(value)).collect());
        }
        node.into()
    }

    fn key(&mut self, property: &Property<'c>, taken: &Map<String, Json>) -> String {
        let meaning = (property.step, property.is_list);
        let mut key = property.key.to_owned();
        for number in 2_usize.. {
            if !taken.contains_key(&key) && *self.terms.entry(key.clone()).or_insert(meaning) == meaning {
                break;
            }
            key = format!("{}_{number}", property.key);
        }
        key
    }
}

fn literal(term: &Term) -> Json {
    match (term.language(), term.datatype()) {
        (Some(language), _) => match term.tag().as_deref().and_then(|tag| tag.split_once("--")) {
            Some((_, direction)) => json!({ "@value": term.text(), "@language": language, "@direction": direction }),
            None => json!({ "@value": term.text(), "@language": language }),
        },
        (None, Some(datatype)) if datatype != xsd::STRING => json!({ "@value": term.text(), "@type": datatype }),
        _ => term.text().into(),
    }
}
