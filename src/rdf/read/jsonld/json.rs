//! Looks at JSON as text, without building its values.

use json_event_parser::{JsonEvent, SliceJsonParser};
use serde::de::IgnoredAny;

/// Lower than for other syntaxes, because the parser recurses, and goes over a value once for each object around it.
const DEEPEST_JSON: usize = 500;

/// An offset and a message.
type Flaw = (usize, String);

/// The length of the value at the start.
pub(super) fn first_document(json: &str) -> Result<usize, Flaw> {
    let mut values = serde_json::Deserializer::from_str(json).into_iter::<IgnoredAny>();
    let Some(Err(error)) = values.next() else { return Ok(values.byte_offset()) };
    // This parser is slower, but says better what is wrong.
    let mut parser = SliceJsonParser::new(json.as_bytes());
    loop {
        match parser.parse_next() {
            Ok(JsonEvent::Eof) => return Err((0, error.to_string())),
            Ok(_) => {}
            Err(error) => {
                return Err((error.location().start.offset.try_into().unwrap_or_default(), error.message().to_owned()));
            }
        }
    }
}

/// The brackets and commas outside strings, with their offsets.
pub(super) fn punctuation(json: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut is_escaped) = (false, false);
    json.bytes().enumerate().filter(move |&(_, byte)| {
        in_string ^= byte == b'"' && !is_escaped;
        is_escaped = in_string && byte == b'\\' && !is_escaped;
        !in_string && b"{}[],".contains(&byte)
    })
}

pub(super) fn check_depth(json: &str) -> Result<(), Flaw> {
    let mut depth = 0_usize;
    for (offset, mark) in punctuation(json) {
        match mark {
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > DEEPEST_JSON {
            let message = format!("objects and arrays are nested over {DEEPEST_JSON} deep, which is the limit");
            return Err((offset, message));
        }
    }
    Ok(())
}
