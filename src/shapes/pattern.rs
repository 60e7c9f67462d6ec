//! XPath regular expressions, as `sh:pattern` has them.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use fancy_regex::{Regex, RegexBuilder};

use super::verdict::Verdict;

/// Counted repeats of a Unicode class, such as `\w{1,255}`, outgrow the default.
const SIZE_LIMIT: usize = 64 << 20;
/// Only back-references, look-around and very long repeats backtrack. Past this many steps, a match has no outcome.
const BACKTRACK_LIMIT: usize = 1_000_000;

/// XPath's escapes for classes of characters. The same letter in capitals stands for all other characters.
const CLASS_ESCAPES: [(char, &[&str]); 4] = [
    ('s', &[r"\x20\t\n\r"]),
    ('w', &[r"\p{L}\p{M}\p{N}\p{S}"]),
    ('i', &[NAME_START]),
    ('c', &[NAME_START, r"0-9.\-\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}"]),
];
/// The characters that can start a name in XML.
const NAME_START: &str = concat!(
    r":A-Z_a-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}",
    r"\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}"
);
/// An automaton holds a copy of a class for each repeat. These are the most copies of a Unicode category, and of any
/// other class.
const MOST_CATEGORY_COPIES: usize = 300;
const MOST_COPIES: usize = 5_000;

/// The patterns in use, by source and flags, so that the schema and the validator compile each one once between them.
static COMPILED: Mutex<BTreeMap<(String, String), Weak<Regex>>> = Mutex::new(BTreeMap::new());

#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    pub source: String,
    pub flags: String,
    regex: Arc<Regex>,
}

impl Pattern {
    /// The error says why the pattern cannot be used.
    pub(super) fn new(source: &str, flags: &str) -> Result<Self, String> {
        let key = (source.to_owned(), flags.to_owned());
        let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
        let known = compiled.get(&key).and_then(Weak::upgrade);
        let regex = known.map_or_else(|| compile(source, flags).map(Arc::new), Ok)?;
        compiled.insert(key.clone(), Arc::downgrade(&regex));
        Ok(Self { source: key.0, flags: key.1, regex })
    }

    pub(super) fn verdict(&self, text: &str) -> Verdict {
        self.matches(text).map_or(Verdict::Unknown, Verdict::from)
    }

    /// `None` if it backtracks too much.
    pub(super) fn matches(&self, text: &str) -> Option<bool> {
        self.regex.is_match(text).ok()
    }

    /// Replaces every match. `None` if it backtracks too much.
    pub(super) fn replace(&self, text: &str, replacement: &str) -> Option<String> {
        self.regex.try_replacen(text, 0, replacement).ok().map(String::from)
    }
}

impl Ord for Pattern {
    fn cmp(&self, other: &Self) -> Ordering {
        (&self.source, &self.flags).cmp(&(&other.source, &other.flags))
    }
}

impl PartialOrd for Pattern {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pattern {}

fn compile(source: &str, flags: &str) -> Result<Regex, String> {
    if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
        return Err(format!("`{flag}` is not a flag"));
    }
    let translated = if flags.contains('q') { fancy_regex::escape(source).into() } else { translate(source, flags) };
    RegexBuilder::new(&translated)
        .case_insensitive(flags.contains('i'))
        .multi_line(flags.contains('m'))
        .dot_matches_new_line(flags.contains('s'))
        .delegate_size_limit(SIZE_LIMIT)
        .backtrack_limit(BACKTRACK_LIMIT)
        .build()
        // A position would be one in the translation, which the user has not seen.
        .map_err(|error| match error {
            fancy_regex::Error::ParseError(_, cause) => cause.to_string(),
            other => other.to_string(),
        })
}

/// Respells what `fancy-regex` lacks or reads otherwise.
fn translate(source: &str, flags: &str) -> String {
    let mut translated = String::with_capacity(source.len());
    // Where each character class that is still open starts in the translation.
    let mut open_classes: Vec<usize> = Vec::new();
    let (mut rest, mut groups, mut atom_start) = (source.chars(), 0, 0);
    while let Some(character) = rest.next() {
        if open_classes.is_empty() {
            atom_start = translated.len();
        }
        match (character, open_classes.last()) {
            ('\\', None) if rest.as_str().starts_with(|next| matches!(next, '1'..='9')) => {
                translated.push_str(&back_reference(&mut rest, groups));
            }
            ('\\', _) => translated.push_str(&escape(&mut rest)),
            // What comes before a subtraction gets brackets of its own, so that a `^` negates that part alone.
            ('-', Some(&start)) if rest.as_str().starts_with('[') => {
                rest.next();
                translated.insert(start, '[');
                translated.push_str("]--[");
                open_classes.push(translated.len() - 1);
            }
            // At either end of a class it stands for itself, and must not pair up with another to make a subtraction.
            ('-', Some(&start)) if matches!(&translated[start..], "[" | "[^") || rest.as_str().starts_with(']') => {
                translated.push_str(r"\-");
            }
            ('(', None) => {
                groups += usize::from(!rest.as_str().starts_with('?'));
                translated.push('(');
            }
            ('[' | '&' | '~', Some(_)) => translated.extend(['\\', character]),
            ('[', None) => {
                open_classes.push(translated.len());
                translated.push('[');
            }
            (']', Some(_)) => {
                open_classes.pop();
                translated.push(']');
            }
            ('.', None) if !flags.contains('s') => translated.push_str(r"[^\n\r]"),
            (' ' | '\t' | '\n' | '\r', None) if flags.contains('x') => {}
            _ => translated.push(character),
        }
        if open_classes.is_empty() && is_repeated_too_often(&translated[atom_start..], rest.as_str()) {
            // With a look-ahead in it, the repeat is counted while matching, and not copied.
            translated.insert_str(atom_start, "(?:(?=");
            translated.push_str(")(?s:.))");
        }
    }
    translated
}

/// Whether `atom` is a class, and `rest` starts with a count too high for an automaton.
fn is_repeated_too_often(atom: &str, rest: &str) -> bool {
    let is_category = [r"\p", r"\P", r"\d", r"\D"].iter().any(|escape| atom.contains(escape));
    let Some((counts, _)) = rest.strip_prefix('{').and_then(|rest| rest.split_once('}')) else { return false };
    let count = counts.split(',').filter_map(|count| count.trim().parse::<usize>().ok()).max();
    (is_category || atom.starts_with('[')) && count > Some(if is_category { MOST_CATEGORY_COPIES } else { MOST_COPIES })
}

/// Takes the first digit, and further ones as long as they still name one of the `groups` that come before.
/// A group that took no part in the match counts as empty.
fn back_reference(rest: &mut std::str::Chars<'_>, groups: usize) -> String {
    let mut group = 0;
    while let Some(digit) = rest.clone().next().and_then(|next| next.to_digit(10))
        && (group == 0 || group * 10 + digit as usize <= groups)
    {
        group = group * 10 + digit as usize;
        rest.next();
    }
    format!(r"(?:(?({group})\{group}|))")
}

/// Takes what follows a backslash, and translates the two together.
fn escape(rest: &mut std::str::Chars<'_>) -> String {
    let Some(letter) = rest.next() else { return "\\".to_owned() };
    let mut members =
        CLASS_ESCAPES.iter().find(|(own, _)| letter.eq_ignore_ascii_case(own)).map(|(_, members)| members.concat());
    if let ('p' | 'P', Some(block)) = (letter, rest.as_str().strip_prefix("{Is"))
        && let Some((name, after)) = block.split_once('}')
        && let Some(range) = block_range(name)
    {
        (members, *rest) = (Some(range), after.chars());
    }
    if members.is_none()
        && matches!(letter, 'p' | 'P')
        && let Some((name, after)) = rest.as_str().strip_prefix('{').and_then(|rest| rest.split_once('}'))
    {
        *rest = after.chars();
        return format!("\\{letter}{{{}}}", name.trim());
    }
    match members {
        Some(members) => format!("[{}{members}]", if letter.is_ascii_uppercase() { "^" } else { "" }),
        None if matches!(letter, '<' | '>') => letter.to_string(),
        None => format!("\\{letter}"),
    }
}

/// The characters of a Unicode block, which XPath names without spaces.
fn block_range(name: &str) -> Option<String> {
    let letters = |name: &str| name.replace([' ', '-', '_'], "").to_ascii_lowercase();
    // XML Schema 1.0 uses names that Unicode has since changed.
    let wanted = letters(match name {
        "Greek" => "GreekAndCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksForSymbols",
        "PrivateUse" => "PrivateUseArea",
        _ => name,
    });
    // Every block starts at a multiple of 16.
    let starts = (0..=u32::from(char::MAX)).step_by(16).filter_map(char::from_u32);
    let block = starts.filter_map(unicode_blocks::find_unicode_block).find(|block| letters(block.name()) == wanted)?;
    Some(format!(r"\x{{{:X}}}-\x{{{:X}}}", block.start(), block.end()))
}
