//! The statement splitter and the line reader, through Turtle, TriG, N3 and N-Quads.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for name in ["a.trig", "a.n3", "a.nq"] {
        shapegate_fuzz::read_text(name, text);
    }
});
