//! RDF/XML, with its entities and the XML around it.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| shapegate_fuzz::read_text("a.rdf", text));
