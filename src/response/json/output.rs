//! Writes JSON's own syntax, and counts each value against the limits.

use std::io::Write;

use super::{Halt, Writer, Written};
use crate::literal::{Number, Scalar, Value};
use crate::response::report::Segment;
use crate::response::{Shaping, spare};

const VALUES_A_CHECK: usize = 1_024;
const BYTES_A_CHECK: usize = 64 << 10;
/// Aliases can repeat one long text, so `--max-values` also bounds the bytes: this many for each value, or the floor.
const BYTES_A_VALUE: usize = 256;
const MIN_BYTES: usize = 64 << 20;

impl<'w> Writer<'w> {
    /// Writes null in place of a value that a field error spoils, and then gives false.
    pub(super) fn nullable(&mut self, write: impl FnOnce(&mut Self) -> Written) -> Result<bool, Halt> {
        let (length, depth) = (self.out.len(), self.report.path.len());
        match write(self) {
            Err(Halt::Null) => {
                self.out.truncate(length);
                if !self.written.is_empty() {
                    self.written = foldhash::HashMap::default();
                }
                self.report.path.truncate(depth);
                self.raw("null").map(|()| false)
            }
            written => written.map(|()| true),
        }
    }

    /// Keys are GraphQL names or `@id`, so they need no escapes.
    pub(super) fn fields<T>(
        &mut self,
        fields: impl Iterator<Item = (&'w str, T)>,
        mut write: impl FnMut(&mut Self, T) -> Written,
    ) -> Written {
        self.raw("{")?;
        for (index, (key, field)) in fields.enumerate() {
            self.out.extend_from_slice(if index == 0 { b"\"" } else { b",\"" });
            self.out.extend_from_slice(key.as_bytes());
            self.out.extend_from_slice(b"\":");
            self.report.path.push(Segment::Key(key));
            write(self, field)?;
            self.report.path.pop();
        }
        self.out.push(b'}');
        Ok(())
    }

    pub(super) fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Written,
    ) -> Written {
        self.raw("[")?;
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.out.push(b',');
            }
            self.report.path.push(Segment::Index(index));
            write(self, item)?;
            self.report.path.pop();
        }
        self.out.push(b']');
        Ok(())
    }

    pub(super) fn value(&mut self, value: &Value, scalar: Scalar) -> Written {
        let is_quoted = self.shaping.big_numbers_as_strings && matches!(scalar, Scalar::Integer | Scalar::Decimal);
        match value {
            Value::Number(Number::Small(number)) if !is_quoted => {
                let _ = serde_json::to_writer(&mut self.out, number);
                self.count()
            }
            Value::Number(number) if !is_quoted => {
                let _ = write!(self.out, "{number}");
                self.count()
            }
            Value::Boolean(_) => self.raw(&value.text()),
            _ => self.text(&value.text()),
        }
    }

    pub(super) fn optional_text(&mut self, text: Option<&str>) -> Written {
        match text {
            Some(text) => self.text(text),
            None => self.raw("null"),
        }
    }

    pub(super) fn text(&mut self, text: &str) -> Written {
        // Without an early exit this test is vectorised, and few texts need an escape.
        let needs_escapes =
            text.bytes().fold(false, |found, byte| found | (byte < 0x20) | (byte == b'"') | (byte == b'\\'));
        if needs_escapes {
            let _ = serde_json::to_writer(&mut self.out, text);
        } else {
            self.out.push(b'"');
            self.out.extend_from_slice(text.as_bytes());
            self.out.push(b'"');
        }
        self.count()
    }

    /// Writes a value, or the start of one, that is JSON already.
    pub(super) fn raw(&mut self, json: &str) -> Written {
        self.out.extend_from_slice(json.as_bytes());
        self.count()
    }

    #[inline]
    pub(super) fn count(&mut self) -> Written {
        self.values += 1;
        let (values, bytes) = self.next_check;
        if self.values < values && self.out.len() < bytes { Ok(()) } else { self.check_limits() }
    }

    #[cold]
    fn check_limits(&mut self) -> Written {
        let Shaping { limits, deadline, .. } = self.shaping;
        let bytes = self.out.len().saturating_sub(self.introspected_bytes);
        if self.values > limits.max_values || (bytes > MIN_BYTES && bytes / BYTES_A_VALUE > limits.max_values) {
            return Err(Halt::Fatal(limits.too_many_values().into()));
        }
        spare::move_into(&mut self.out);
        let values = (self.values + VALUES_A_CHECK).min(limits.max_values.saturating_add(1));
        self.next_check = (values, self.out.len() + BYTES_A_CHECK);
        deadline.check_writing(self.values, self.out.len()).map_err(|error| Halt::Fatal(error.into()))
    }
}
