//! Encodings, compressions and archives.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| shapegate_fuzz::read_file(bytes));
