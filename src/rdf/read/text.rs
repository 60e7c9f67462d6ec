//! Bytes as people save them to UTF-8 with `\n` line ends, a block at a time.

use std::io::{self, BufRead, Read};
use std::sync::LazyLock;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use regex::bytes::Regex;

use super::mistake::Mistake;
use crate::notices::Notices;

const BLOCK: usize = 1 << 19;
/// How much of a line is kept from before the place of interest, to be shown with a mistake.
const LINE_KEPT: usize = 1_000;

/// A window on a text. Offsets count bytes of the decoded text from its very start.
pub(super) struct Text<'a> {
    bytes: Box<dyn Read + 'a>,
    /// `None` for UTF-8.
    decoder: Option<Decoder>,
    /// Bytes that are read but not decoded: the start of a character that a block cut in two.
    undecoded: Vec<u8>,
    /// Only a file whose first line ends in `\r` has its line ends rewritten; in any other, `\r` is content.
    rewrites_line_ends: bool,
    after_return: bool,
    window: String,
    window_offset: usize,
    /// The line at the window's start, counted from 1.
    window_line: usize,
    /// The first offset that was not consumed.
    position: usize,
    /// What lies before this offset may leave the window.
    released: usize,
    is_complete: bool,
    /// The line of the first byte that the encoding does not allow.
    first_misfit: Option<usize>,
}

impl<'a> Text<'a> {
    pub(super) fn open(bytes: impl Read + 'a) -> io::Result<Self> {
        let mut bytes: Box<dyn Read + 'a> = Box::new(bytes);
        let mut head = Vec::new();
        read_block(&mut bytes, &mut head)?;
        // A `.gz` that a web server compressed once more is common enough.
        for _ in 0..2 {
            if head.starts_with(&[0x1F, 0x8B]) {
                bytes = Box::new(Gzip(MultiGzDecoder::new(io::Cursor::new(std::mem::take(&mut head)).chain(bytes))));
                read_block(&mut bytes, &mut head)?;
            }
        }
        let encoding = encoding_of(&head)?;
        let first_line_end = memchr::memchr2(b'\r', b'\n', &head).map(|end| head[end]);
        let mut text = Self {
            bytes,
            decoder: (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling()),
            is_complete: head.len() < BLOCK,
            undecoded: head,
            rewrites_line_ends: first_line_end == Some(b'\r'),
            after_return: false,
            window: String::new(),
            window_offset: 0,
            window_line: 1,
            position: 0,
            released: 0,
            first_misfit: None,
        };
        text.decode();
        let marks = text.window.len() - text.window.trim_start_matches('\u{FEFF}').len();
        text.window.drain(..marks);
        Ok(text)
    }

    /// What is decoded and not yet consumed.
    pub(super) fn rest(&self) -> &str {
        self.window.get(self.position - self.window_offset..).unwrap_or_default()
    }

    /// Whether [`Self::rest`] reaches the end of the file.
    pub(super) fn is_complete(&self) -> bool {
        self.is_complete
    }

    pub(super) fn position(&self) -> usize {
        self.position
    }

    /// Consumes some of [`Self::rest`], and promises that no mistake will be located before it.
    pub(super) fn advance(&mut self, length: usize) {
        self.position += length;
        self.released = self.position;
    }

    /// Makes [`Self::rest`] about twice as long at least, so that scanning it anew each time stays linear.
    pub(super) fn extend(&mut self) -> io::Result<()> {
        let released = self.released - self.window_offset;
        let line_start = memchr::memrchr(b'\n', &self.window.as_bytes()[..released]).map_or(0, |end| end + 1);
        let forgotten = (line_start.max(released.saturating_sub(LINE_KEPT))..released)
            .find(|&index| self.window.is_char_boundary(index))
            .unwrap_or(line_start);
        self.window_line += line_ends(&self.window.as_bytes()[..forgotten]);
        self.window_offset += forgotten;
        self.window.drain(..forgotten);

        for _ in 0..=self.rest().len() / BLOCK {
            if !self.is_complete {
                self.is_complete = read_block(&mut self.bytes, &mut self.undecoded)? < BLOCK;
                self.decode();
            }
        }
        Ok(())
    }

    pub(super) fn read_to_end(&mut self) -> io::Result<&str> {
        while !self.is_complete {
            self.extend()?;
        }
        Ok(self.rest())
    }

    pub(super) fn mistake(&self, offset: usize, message: impl Into<String>) -> Mistake {
        Mistake::new(&self.window, self.window_line, offset.saturating_sub(self.window_offset), message)
    }

    /// Says what was not in the file's encoding, if anything.
    pub(super) fn notify(&self, name: &str, notices: &Notices) {
        let kind = match &self.decoder {
            None => "bytes that are not UTF-8 were read as Windows-1252".to_owned(),
            Some(decoder) => format!("bytes that are not {} were read as U+FFFD", decoder.encoding().name()),
        };
        if let Some(line) = self.first_misfit {
            notices.add(kind, format!("{name}:{line}"));
        }
    }

    fn decode(&mut self) {
        let start = self.window.len();
        let misfit = match &mut self.decoder {
            None => decode_utf8(&mut self.undecoded, self.is_complete, &mut self.window),
            Some(decoder) => {
                self.window.reserve(decoder.max_utf8_buffer_length(self.undecoded.len()).unwrap_or_default());
                let (_, _, has_misfits) = decoder.decode_to_string(&self.undecoded, &mut self.window, self.is_complete);
                self.undecoded.clear();
                has_misfits.then(|| self.window.find('\u{FFFD}')).flatten()
            }
        };
        if let (None, Some(index)) = (self.first_misfit, misfit) {
            self.first_misfit = Some(self.window_line + line_ends(&self.window.as_bytes()[..index]));
        }
        if self.rewrites_line_ends {
            let block = self.window.split_off(start);
            let block = if self.after_return { block.strip_prefix('\n').unwrap_or(&block) } else { &block };
            self.after_return = block.ends_with('\r');
            self.window.push_str(&unix_line_ends(block));
        }
    }
}

/// For a parser that pulls. Consuming in this way releases nothing: see [`Text::advance`].
impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.position == self.window_offset + self.window.len() && !self.is_complete {
            self.extend()?;
        }
        Ok(&self.window.as_bytes()[self.position - self.window_offset..])
    }

    fn consume(&mut self, length: usize) {
        self.position += length;
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

pub(super) fn line_ends(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}

pub(super) fn unix_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn read_block(bytes: &mut dyn Read, block: &mut Vec<u8>) -> io::Result<usize> {
    block.reserve(BLOCK);
    bytes.take(BLOCK as u64).read_to_end(block)
}

/// Reads each byte that is not UTF-8 as Windows-1252, so that a file pasted together from both keeps all its letters.
/// Returns where the first of them went.
fn decode_utf8(bytes: &mut Vec<u8>, is_last: bool, text: &mut String) -> Option<usize> {
    let mut first_misfit = None;
    let mut rest = bytes.as_slice();
    loop {
        let error = match str::from_utf8(rest) {
            Ok(valid) => {
                text.push_str(valid);
                rest = &[];
                break;
            }
            Err(error) => error,
        };
        let (valid, after) = rest.split_at(error.valid_up_to());
        text.push_str(&String::from_utf8_lossy(valid));
        rest = after;
        if error.error_len().is_none() && !is_last {
            break;
        }
        first_misfit.get_or_insert(text.len());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(&rest[..1]).0);
        rest = &rest[1..];
    }
    bytes.drain(..bytes.len() - rest.len());
    first_misfit
}

fn encoding_of(head: &[u8]) -> io::Result<&'static Encoding> {
    static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?-u)^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)"#).expect("a constant pattern")
    });
    let unsupported =
        |name: &str| Err(io::Error::other(format!("its encoding, {name}, is not supported; save it as UTF-8")));
    if matches!(head, [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..]) {
        return unsupported("UTF-32");
    }
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return Ok(encoding);
    }
    // Every syntax that we read starts with an ASCII character, of which UTF-16 makes a zero byte.
    match head {
        [1..=255, 0, ..] => return Ok(UTF_16LE),
        [0, 1..=255, ..] => return Ok(UTF_16BE),
        _ if !head.trim_ascii_start().starts_with(b"<?xml") => return Ok(UTF_8),
        _ => {}
    }
    let Some(declared) = DECLARATION.captures(head) else { return Ok(UTF_8) };
    let label = String::from_utf8_lossy(&declared[1]);
    match Encoding::for_label_no_replacement(label.replace("atin-", "atin").as_bytes()) {
        // The declaration could be read as ASCII, so the file was saved anew since it said UTF-16.
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => Ok(UTF_8),
        Some(_) if label.to_lowercase().ends_with("ascii") => Ok(UTF_8),
        Some(encoding) => Ok(encoding),
        None => unsupported(&label),
    }
}

/// Says that an error is gzip's, since its own words do not.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error: io::Error| io::Error::new(error.kind(), format!("the gzip data is damaged or cut short ({error})"));
        self.0.read(buffer).map_err(damaged)
    }
}
