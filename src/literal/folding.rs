//! Text without its case, for `ignoreCase`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::compose;

/// Unicode's full case folding, on composed text. `İ` gives a plain `i`.
pub(crate) fn fold_case(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.nfd().default_case_fold().collect::<String>().replace("i\u{307}", "i").nfc().collect()
}

/// Pairs of a character's lower case and its folding, where those differ.
static IRREGULAR: LazyLock<BTreeSet<(String, String)>> = LazyLock::new(|| {
    let may_differ = |c: &char| c.is_lowercase() || c.is_uppercase() || !std::iter::once(*c).nfc().eq([*c]);
    let characters = ('\u{80}'..'\u{30000}').filter(may_differ);
    let pairs = characters.map(|c| (c.to_lowercase().to_string(), fold_case(&c.to_string())));
    pairs.filter(|(lower, folded)| lower != folded).collect()
});

/// How to get from lower case to [`fold_case`] where there is only replacing, as in SPARQL: in this order, each of some
/// texts is replaced by another. The result is right as far as equalling or containing the folded `operands` can tell.
pub(crate) fn folding_steps(operands: &[&str]) -> Vec<(Vec<String>, String)> {
    let wanted: BTreeSet<char> = operands.iter().flat_map(|operand| operand.chars()).collect();
    let parts: BTreeSet<char> = wanted.iter().copied().nfd().chain(wanted.iter().copied()).collect();
    let irregular = IRREGULAR.iter().filter(|(_, folded)| folded.chars().any(|c| parts.contains(&c)));
    let mut steps: Vec<_> = irregular.map(|(lower, folded)| (vec![lower.clone()], folded.clone())).collect();

    let mut composed: Vec<_> = wanted.iter().map(|&c| (decomposed_spellings(c), c.to_string())).collect();
    composed.retain(|(spellings, _)| !spellings.is_empty());
    // A letter with two accents starts as one with a single accent does.
    composed.sort_by_key(|(_, letter)| std::cmp::Reverse(letter.nfd().count()));
    steps.extend(composed);

    // An operand that ends in `e` must not find an `é` that is stored as two characters.
    let marks = || ('\u{300}'..='\u{36F}').chain('\u{11A8}'..='\u{11C2}').chain(['\u{3099}', '\u{309A}']);
    let ends: BTreeSet<char> = operands.iter().filter_map(|operand| operand.chars().next_back()).collect();
    let accented = ends.into_iter().flat_map(|end| {
        marks().map(move |mark| format!("{end}{mark}")).filter(move |pair| !fold_case(pair).starts_with(end))
    });
    steps.push((accented.collect(), "\u{FFFD}".to_owned()));
    steps.retain(|(spellings, _)| !spellings.is_empty());
    steps
}

/// The spellings of a letter in which some of its accents are characters of their own.
fn decomposed_spellings(letter: char) -> Vec<String> {
    let parts: Vec<char> = std::iter::once(letter).nfd().collect();
    let mut spellings = vec![String::from_iter(&parts)];
    if let [base, first, second] = parts[..] {
        spellings.push(String::from_iter([base, second, first]));
        for (inner, outer) in [(first, second), (second, first)] {
            spellings.extend(compose(base, inner).map(|accented| String::from_iter([accented, outer])));
        }
    }
    spellings.retain(|spelling| parts.len() > 1 && spelling.nfc().eq([letter]));
    spellings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_goes_and_accents_stay() {
        assert_eq!(fold_case("Straße İskele ΟΔΌΣ Mu\u{308}hle ﬁn"), "strasse iskele οδόσ mühle fin");
    }

    #[test]
    fn replacing_finds_what_folding_finds() {
        let texts = [
            "Straße",
            "STRASSE",
            "ẞ",
            "ſ",
            "İskele",
            "isk",
            "ı",
            "ΟΔΟΣ",
            "οδοσ",
            "ς",
            "ᾳ",
            "Ι",
            "Mu\u{308}hle",
            "mü",
            "mu",
            "e",
            "É",
            "E\u{301}",
            "ệ",
            "ê",
            "ẹ",
            "ê\u{323}",
            "e\u{302}\u{323}",
            "ẹ\u{302}",
            "ﬃ",
            "fi",
            "µ",
            "Μ",
            "한",
            "\u{1112}\u{1161}\u{11AB}",
            "하",
            "か",
            "か\u{3099}",
            "が",
            "\u{212B}",
            "å",
            "a",
            "",
        ];
        for operand in texts.map(fold_case) {
            let steps = folding_steps(&[&operand]);
            for text in texts {
                let replacements =
                    steps.iter().flat_map(|(spellings, to)| spellings.iter().map(move |from| (from, to)));
                let replaced = replacements.fold(text.to_lowercase(), |text, (from, to)| text.replace(from, to));
                let outcomes = |text: &str| {
                    [text == operand, text.contains(&operand), text.starts_with(&operand), text.ends_with(&operand)]
                };
                assert_eq!(outcomes(&replaced), outcomes(&fold_case(text)), "{operand:?} in {text:?}");
            }
        }
    }
}
