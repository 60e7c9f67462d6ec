//! A syntax error, shown with its line.

use super::text::line_ends;
use crate::error::Error;

/// How many characters of a long line are shown on each side of the place.
const SHOWN: usize = 100;

#[derive(Debug)]
pub(super) struct Mistake {
    /// Counted from 1.
    pub line: usize,
    before: String,
    after: String,
    message: String,
}

impl Mistake {
    /// `text` starts on `first_line`. A place past its last word means that word's end.
    pub(super) fn new(text: &str, first_line: usize, offset: usize, message: impl Into<String>) -> Self {
        let offset = (0..=offset.min(text.trim_end().len())).rfind(|&index| text.is_char_boundary(index));
        let (before, after) = text.split_at(offset.unwrap_or_default());
        let is_in_line = |character: &char| !matches!(character, '\n' | '\r');
        Self {
            line: first_line + line_ends(before.as_bytes()),
            before: clipped(before.chars().rev().take_while(is_in_line), SHOWN).chars().rev().collect(),
            after: clipped(after.chars().take_while(is_in_line), SHOWN),
            message: clipped(message.into().chars(), 4 * SHOWN),
        }
    }

    pub(super) fn in_file(&self, name: &str) -> Error {
        let Self { line, before, after, message } = self;
        let margin = " ".repeat(line.to_string().len());
        let caret = " ".repeat(before.chars().count());
        Error::new(format!("{name}:{line}: {message}\n  {line} | {before}{after}\n  {margin} | {caret}^"))
    }
}

/// Control characters become spaces: a file must not be able to steer the terminal.
fn clipped(mut characters: impl Iterator<Item = char>, most: usize) -> String {
    let mut text: String = characters.by_ref().take(most).map(|c| if c.is_control() { ' ' } else { c }).collect();
    text.extend(characters.next().map(|_| '…'));
    text
}
