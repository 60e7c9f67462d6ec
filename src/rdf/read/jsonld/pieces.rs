//! Cuts a big document into small ones that together have its statements.
//!
//! The members of a big array go into pieces, a few at a time. Each piece repeats what the objects around the array
//! say of their context and identity.

use std::borrow::Cow;
use std::ops::Range;

use super::json::punctuation;

const PIECE_LENGTH: usize = if cfg!(fuzzing) { 64 } else { 128 << 10 };
/// Each level is scanned anew, and big arrays lie near the top.
const DEEPEST_CUT: usize = 8;
/// A member that stands in for those of an array, to see what the parser makes of them.
const PROBE: &str = r#"[{"@id": "urn:probe", "urn:probe": 1}]"#;

/// The statements of a document; `None` if it has a mistake.
pub(super) type Parse<'p> = dyn FnMut(&str) -> Option<Vec<oxrdf::Quad>> + 'p;

#[derive(Clone)]
enum Part {
    /// Of the file's text.
    Original(Range<usize>),
    Added(Cow<'static, str>),
}

#[derive(Clone, Default)]
pub(super) struct Piece(Vec<Part>);

impl Piece {
    pub(super) fn text<'j>(&self, json: &'j str) -> Cow<'j, str> {
        if let [Part::Original(range)] = &self.0[..] {
            return json[range.clone()].into();
        }
        let texts = self.0.iter().map(|part| match part {
            Part::Original(range) => &json[range.clone()],
            Part::Added(text) => text,
        });
        texts.collect::<String>().into()
    }

    /// From an offset in its text to that in the file.
    pub(super) fn origin(&self, mut offset: usize) -> usize {
        let mut last = 0;
        for part in &self.0 {
            match part {
                Part::Original(range) if offset < range.len() => return range.start + offset,
                Part::Original(range) => (last, offset) = (range.end, offset - range.len()),
                Part::Added(text) => offset = offset.saturating_sub(text.len()),
            }
        }
        last
    }
}

fn added(text: &'static str) -> Part {
    Part::Added(text.into())
}

/// What stands before and after a value in each of its pieces.
#[derive(Default)]
struct Frame {
    before: Vec<Part>,
    after: Vec<Part>,
    depth: usize,
}

impl Frame {
    fn around(&self, inside: &[Part]) -> Piece {
        Piece([&self.before, inside, &self.after].concat())
    }

    fn inner(&self, before: &[Part], closer: &'static str) -> Self {
        let after = [&[added(closer)], &self.after[..]].concat();
        Self { before: [&self.before, before].concat(), after, depth: self.depth + 1 }
    }
}

/// `document` is the place of one well-formed value in `json`.
pub(super) fn cut(json: &str, document: Range<usize>, parse: &mut Parse<'_>) -> Vec<Piece> {
    let mut cutter = Cutter { json, parse, pieces: Vec::new() };
    cutter.value(document, &Frame::default());
    cutter.pieces
}

struct Cutter<'a, 'p> {
    json: &'a str,
    parse: &'a mut Parse<'p>,
    pieces: Vec<Piece>,
}

impl Cutter<'_, '_> {
    fn value(&mut self, value: Range<usize>, frame: &Frame) {
        let is_worth_cutting = value.len() > PIECE_LENGTH && frame.depth < DEEPEST_CUT;
        match self.json.as_bytes().get(value.start) {
            Some(b'[') if is_worth_cutting => self.array(value, frame),
            Some(b'{') if is_worth_cutting => self.object(value, frame),
            _ => self.pieces.push(frame.around(&[Part::Original(value)])),
        }
    }

    fn array(&mut self, array: Range<usize>, frame: &Frame) {
        let frame = frame.inner(&[added("[")], "]");
        // A big context is repeated less often.
        let length = PIECE_LENGTH.max(4 * frame.around(&[]).text(self.json).len());
        let mut run: Option<Range<usize>> = None;
        for member in members(self.json, array) {
            if let Some(full) = run.take_if(|run| member.end - run.start > length) {
                self.pieces.push(frame.around(&[Part::Original(full)]));
            }
            if member.len() > length {
                self.value(member, &frame);
            } else {
                run.get_or_insert(member.clone()).end = member.end;
            }
        }
        self.pieces.extend(run.map(|run| frame.around(&[Part::Original(run)])));
    }

    fn object(&mut self, object: Range<usize>, frame: &Frame) {
        let (mut repeated, mut others, mut big) = (Vec::new(), Vec::new(), Vec::new());
        for member in members(self.json, object.clone()) {
            let text = &self.json[member.clone()];
            let key_length = super::json::first_document(text).unwrap_or_default();
            let value = text[key_length..].trim_start().trim_start_matches(':').trim_start();
            let is_context = text.starts_with("\"@context\"");
            let start = member.end - value.len();
            match value.len() > PIECE_LENGTH {
                true if value.starts_with('[') && !is_context => big.push((member.start..start, start..member.end)),
                // Any plain value may be the object's ID or type under an alias.
                false if !value.contains('{') => repeated.extend([Part::Original(member), added(",")]),
                _ if is_context => repeated.extend([Part::Original(member), added(",")]),
                _ => others.extend([Part::Original(member), added(",")]),
            }
        }
        // An object with no ID needs a label to be one node in all its pieces. But one that holds nothing but
        // `@graph` is no node, and so is tried without a label first.
        let label = Part::Added(format!(r#""@id": "_:object-at-{}","#, object.start).into());
        let mut openings = [vec![added("{"), label], vec![added("{")]].map(|start| [start, repeated.clone()].concat());
        if others.is_empty() && big.len() == 1 {
            openings.reverse();
        }
        let inside = |opening: &[Part], key: &Range<usize>| {
            frame.inner(&[opening, &[Part::Original(key.clone())]].concat(), "}")
        };
        let usable =
            openings.into_iter().find(|opening| big.iter().all(|(key, _)| self.is_repeatable(&inside(opening, key))));
        let Some(opening) = usable.filter(|_| !big.is_empty()) else {
            return self.pieces.push(frame.around(&[Part::Original(object)]));
        };
        if let Some((_comma, others)) = others.split_last() {
            self.pieces.push(frame.around(&[&opening, others, &[added("}")]].concat()));
        }
        for (key, array) in big {
            self.array(array, &inside(&opening, &key));
        }
    }

    /// Whether an array in this frame is a set of nodes, and the frame says the same each time. The parser gives a new
    /// label to each node that has none, so two readings differ if the frame makes one, or makes the array a list.
    fn is_repeatable(&mut self, frame: &Frame) -> bool {
        let probe = frame.around(&[added(PROBE)]).text(self.json);
        let [first, second] = [(); 2].map(|()| (self.parse)(&probe).map(foldhash::HashSet::from_iter));
        first == second && first.is_some_and(|quads| quads.iter().any(|quad| quad.predicate.as_str() == "urn:probe"))
    }
}

/// The places of an array's values, or of an object's keys with their values.
fn members(json: &str, whole: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let (mut depth, mut start) = (0_usize, whole.start + 1);
    punctuation(&json[whole.clone()]).filter_map(move |(offset, mark)| {
        let ends_member = depth == 1 && b",]}".contains(&mark);
        depth = (depth + usize::from(b"[{".contains(&mark))).saturating_sub(usize::from(b"]}".contains(&mark)));
        let end = ends_member.then_some(whole.start + offset)?;
        let text = json[std::mem::replace(&mut start, end + 1)..end].trim_start();
        (!text.is_empty()).then(|| end - text.len()..end - text.len() + text.trim_end().len())
    })
}
