//! XPath regular expressions, as `sh:pattern` has them.

use regex::{Regex, RegexBuilder};

const NAME_START: &str = r"\p{L}_:";
const NAME_REST: &str = r"\p{L}\p{M}\p{Nd}_:.\-\u{B7}";
/// Counted repeats of a Unicode class, such as `\w{1,255}`, outgrow the default.
const SIZE_LIMIT: usize = 64 << 20;

/// The error says why the pattern cannot be used.
pub(crate) fn compile(pattern: &str, flags: &str) -> Result<Regex, String> {
    if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
        return Err(format!("`{flag}` is not a flag"));
    }
    let source = if flags.contains('q') { regex::escape(pattern) } else { translate(pattern, flags.contains('x')) };
    RegexBuilder::new(&source)
        .case_insensitive(flags.contains('i'))
        .multi_line(flags.contains('m'))
        .dot_matches_new_line(flags.contains('s'))
        .size_limit(SIZE_LIMIT)
        .build()
        .map_err(|error| error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned())
}

/// Respells what the `regex` crate lacks or reads otherwise.
fn translate(pattern: &str, drops_spaces: bool) -> String {
    let mut translated = String::with_capacity(pattern.len());
    let mut open_classes = 0_usize;
    let mut characters = pattern.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next() {
                Some('i') => translated.extend(["[", NAME_START, "]"]),
                Some('I') => translated.extend(["[^", NAME_START, "]"]),
                Some('c') => translated.extend(["[", NAME_REST, "]"]),
                Some('C') => translated.extend(["[^", NAME_REST, "]"]),
                Some(bracket @ ('<' | '>')) => translated.push(bracket),
                escaped => translated.extend(['\\'].into_iter().chain(escaped)),
            },
            '-' if open_classes > 0 && characters.next_if_eq(&'[').is_some() => {
                open_classes += 1;
                translated.push_str("--[");
            }
            '[' | '&' | '~' if open_classes > 0 => translated.extend(['\\', character]),
            ' ' | '\t' | '\n' | '\r' if drops_spaces && open_classes == 0 => {}
            _ => {
                match character {
                    '[' => open_classes += 1,
                    ']' => open_classes = open_classes.saturating_sub(1),
                    _ => {}
                }
                translated.push(character);
            }
        }
    }
    translated
}

#[cfg(test)]
mod tests {
    use super::compile;

    #[test]
    fn patterns_are_read_as_xpath_reads_them() {
        for (pattern, flags, matching, other) in [
            ("^[a-z-[aeiou]]+$", "", "xyz", "abc"),
            (r"^\i\c*$", "", "a-1", "1a"),
            ("^a b[ ]c$", "x", "ab c", "a b c"),
            ("a.c", "qi", "A.C", "abc"),
            ("^[a&&b[]$", "", "&", "c"),
            ("^b$", "m", "a\nb", "ab"),
        ] {
            let regex = compile(pattern, flags).unwrap();
            assert!(regex.is_match(matching) && !regex.is_match(other), "{pattern}");
        }
    }

    #[test]
    fn what_cannot_be_run_says_why() {
        assert!(compile("(?=a)", "").unwrap_err().contains("look-ahead"));
        assert_eq!(compile("a", "z").unwrap_err(), "`z` is not a flag");
    }
}
