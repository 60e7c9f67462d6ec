//! JSON-LD, with its documents, pieces and contexts.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| shapegate_fuzz::read_text("a.jsonld", text));
