//! XPath regular expressions, as `sh:pattern` has them.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use fancy_regex::{Regex, RegexBuilder};

use super::verdict::Verdict;

/// Counted repeats of a Unicode class, such as `\w{1,255}`, outgrow the default.
const SIZE_LIMIT: usize = 64 << 20;
/// Only back-references and look-around backtrack. Past this many steps, a match has no outcome.
const BACKTRACK_LIMIT: usize = 1_000_000;

/// XPath's escapes for classes of characters. The same letter in capitals stands for all other characters.
const CLASS_ESCAPES: [(char, &str); 4] =
    [('s', r"\x20\t\n\r"), ('w', r"\p{L}\p{M}\p{N}\p{S}"), ('i', r"\p{L}_:"), ('c', r"\p{L}\p{M}\p{Nd}_:.\-\x{B7}")];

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
        self.regex.is_match(text).map_or(Verdict::Unknown, Verdict::from)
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
    let mut rest = source.chars();
    while let Some(character) = rest.next() {
        match (character, open_classes.last()) {
            ('\\', _) => translated.push_str(&escape(&mut rest)),
            // What comes before a subtraction gets brackets of its own, so that a `^` negates that part alone.
            ('-', Some(&start)) if rest.as_str().starts_with('[') => {
                rest.next();
                translated.insert(start, '[');
                translated.push_str("]--[");
                open_classes.push(translated.len() - 1);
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
    }
    translated
}

/// Takes what follows a backslash, and translates the two together.
fn escape(rest: &mut std::str::Chars<'_>) -> String {
    let Some(letter) = rest.next() else { return "\\".to_owned() };
    let mut members =
        CLASS_ESCAPES.iter().find(|(own, _)| letter.eq_ignore_ascii_case(own)).map(|(_, members)| members.to_string());
    if let ('p' | 'P', Some(block)) = (letter, rest.as_str().strip_prefix("{Is"))
        && let Some((name, after)) = block.split_once('}')
        && let Some(range) = block_range(name)
    {
        (members, *rest) = (Some(range), after.chars());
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
