//! An endpoint's results in JSON, XML and TSV.

#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| shapegate_fuzz::read_results(body));
