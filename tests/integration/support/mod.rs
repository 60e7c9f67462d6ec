//! What the tests share: a gateway from Turtle, the binary in a scratch folder, its server, and a SPARQL endpoint.

pub mod command;
pub mod endpoint;
pub mod http;
pub mod served;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;
use shapegate::{Gateway, GatewayBuilder, Request};

pub use command::Scratch;

/// On one line, so that the lines of what follows keep their numbers.
pub const PREFIXES: &str = "@prefix ex: <http://example.org/> . \
    @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . \
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . \
    @prefix owl: <http://www.w3.org/2002/07/owl#> . \
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . \
    @prefix sh: <http://www.w3.org/ns/shacl#> . \
    @prefix graphql: <http://datashapes.org/graphql#> . ";

/// A builder over two Turtle texts, each with [`PREFIXES`] in front. An empty text is left out.
pub fn builder(schema: &str, data: &str) -> GatewayBuilder {
    let mut builder = Gateway::builder();
    if !schema.is_empty() {
        builder = builder.schema_text(format!("{PREFIXES}{schema}"));
    }
    if !data.is_empty() {
        builder = builder.data_text(format!("{PREFIXES}{data}"));
    }
    builder
}

pub fn gateway(schema: &str, data: &str) -> Gateway {
    builder(schema, data).build().unwrap_or_else(|error| panic!("{error}"))
}

/// For tests that are not async themselves.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
    RUNTIME.block_on(future)
}

/// The whole JSON response to an operation.
pub fn ask(gateway: &Gateway, query: &str) -> Value {
    serde_json::from_slice(block_on(gateway.execute(Request::new(query))).body()).unwrap()
}

/// Runs `check` on all items, on every core, and fails with all the problems that it found.
pub fn check_all<T: Sync>(items: &[T], check: impl Fn(&T) -> Result<(), String> + Sync) {
    let next = AtomicUsize::new(0);
    let work = || {
        let taken = std::iter::from_fn(|| items.get(next.fetch_add(1, Ordering::Relaxed)));
        taken.filter_map(|item| check(item).err()).collect::<Vec<_>>()
    };
    let mut problems: Vec<String> = std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    problems.sort();
    assert!(problems.is_empty(), "{} of {} failed\n\n{}\n", problems.len(), items.len(), problems.join("\n\n"));
}

/// Equal JSON, with keys in the same order, and numbers equal by value to the last digit.
pub fn same_json(a: &Value, b: &Value) -> bool {
    let decimal = |number: &serde_json::Number| number.to_string().parse::<bigdecimal::BigDecimal>().unwrap();
    match (a, b) {
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| same_json(a, b))
        }
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_json(a, b)),
        (Value::Number(a), Value::Number(b)) => decimal(a) == decimal(b),
        _ => a == b,
    }
}

/// Text in the bytes of an encoding, which goes by its name in Python as in the cases.
pub fn encode(text: &str, encoding: &str) -> Vec<u8> {
    match encoding {
        "utf-8" => text.into(),
        "utf-8-sig" => format!("\u{FEFF}{text}").into(),
        "utf-16" => encode(&format!("\u{FEFF}{text}"), "utf-16-le"),
        "utf-16-le" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "utf-16-be" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        "latin-1" => text.chars().map(|character| u8::try_from(character).unwrap()).collect(),
        _ => encoding_rs::Encoding::for_label(encoding.as_bytes()).expect(encoding).encode(text).0.into(),
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
