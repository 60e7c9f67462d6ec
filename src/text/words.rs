//! Splits text into words, and folds away their case and accents.

use caseless::Caseless;
use unicode_normalization::char::{decompose_canonical, decompose_compatible, is_combining_mark};

/// Replaces the content of `folded` with the folded text, whose words [`words_of`] then gives.
///
/// A word also ends where a script with spaces meets one without, so that the name in `iPhone15を発売` is a word.
pub(super) fn fold(text: &str, folded: &mut String) {
    folded.clear();
    if text.is_ascii() {
        folded.push_str(text);
        return folded.make_ascii_lowercase();
    }
    let mut is_in_unspaced = false;
    for character in text.chars() {
        if !is_in_word(character) {
            folded.push(' ');
        } else if character.is_ascii() && !is_in_unspaced {
            folded.push(character.to_ascii_lowercase());
        } else {
            fold_character(character, &mut |letter| {
                if is_unspaced(letter) != is_in_unspaced && !is_combining_mark(letter) {
                    is_in_unspaced = !is_in_unspaced;
                    folded.push(' ');
                }
                folded.push(letter);
            });
        }
    }
}

pub(super) fn words_of(folded: &str) -> impl Iterator<Item = &str> {
    folded.split(|character| u8::try_from(character).is_ok_and(is_separator)).filter(|word| !word.is_empty())
}

/// Whether a byte of folded text stands between words.
pub(super) fn is_separator(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric()
}

pub(super) fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || (!character.is_ascii() && is_combining_mark(character))
}

/// Emits what a character of a word counts as: nothing for an accent, and several letters for `ß` or a ligature.
pub(super) fn fold_character(character: char, emit: &mut dyn FnMut(char)) {
    let mut emit_folded = |part: char| {
        for letter in std::iter::once(part).default_case_fold().filter(|&letter| !is_accent(letter)) {
            match plain_spelling(letter) {
                Some(spelling) => spelling.chars().for_each(&mut *emit),
                None => emit(letter),
            }
        }
    };
    // `½` stays whole, since its parts hold a slash and would make two words.
    let mut stays_one_word = true;
    decompose_compatible(character, |part| stays_one_word &= is_in_word(part));
    if stays_one_word {
        decompose_compatible(character, |part| {
            if !is_accent(part) {
                emit_folded(part);
            }
        });
    } else {
        decompose_canonical(character, emit_folded);
    }
}

/// For the letters that Unicode does not take apart.
fn plain_spelling(letter: char) -> Option<&'static str> {
    Some(match letter {
        'æ' => "ae",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ı' => "i",
        'ł' | 'ŀ' => "l",
        'ø' => "o",
        'œ' => "oe",
        'ŧ' => "t",
        'þ' => "th",
        _ => return None,
    })
}

/// The marks that writers may leave out. Others, such as the vowel signs of Devanagari and Thai, are letters in all but name.
fn is_accent(character: char) -> bool {
    let is_in_optional_block = matches!(character,
        '\u{300}'..='\u{36F}' | '\u{1AB0}'..='\u{1AFF}' | '\u{1DC0}'..='\u{1DFF}' | '\u{20D0}'..='\u{20FF}' // Diacritics
        | '\u{483}'..='\u{489}' // Cyrillic
        | '\u{591}'..='\u{5C7}' // Hebrew
        | '\u{610}'..='\u{6ED}' // Arabic
        | '\u{FE00}'..='\u{FE2F}' // Variation selectors and half marks
    );
    is_in_optional_block && is_combining_mark(character)
}

/// Whether it belongs to a script that is written without spaces between words.
pub(super) fn is_unspaced(character: char) -> bool {
    matches!(character,
        '\u{E00}'..='\u{EFF}' // Thai and Lao
        | '\u{1000}'..='\u{109F}' // Myanmar
        | '\u{1780}'..='\u{17FF}' // Khmer
        | '\u{1950}'..='\u{1AAF}' // The Tai scripts
        | '\u{3005}'..='\u{312F}' | '\u{31A0}'..='\u{31FF}' // Kana and Bopomofo
        | '\u{3400}'..='\u{A4CF}' | '\u{F900}'..='\u{FAFF}' | '\u{20000}'..='\u{3FFFF}' // Han and Yi
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> String {
        let mut folded = String::new();
        fold(text, &mut folded);
        words_of(&folded).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn case_and_accents_go_however_they_are_encoded() {
        assert_eq!(words("Köln, Ko\u{308}ln; STRAẞE Łódź"), "koln koln strasse lodz");
        assert_eq!(words("İstanbul ıspanak ΟΔΌΣ οδός Œuvre ﬁn Ｗｉｄｅ"), "istanbul ispanak οδοσ οδοσ oeuvre fin wide");
        assert_eq!(words("שָׁלוֹם كَتَبَ"), "שלום كتب");
    }

    #[test]
    fn a_vowel_sign_is_no_accent() {
        assert_eq!(words("किताब"), "किताब");
    }

    #[test]
    fn only_letters_marks_and_digits_make_words() {
        assert_eq!(words("l'été_2024 (C++) \"a\" OR b* Acme™ ½"), "l ete 2024 c a or b acme ½");
        assert_eq!(words(" \u{301} -- "), "");
    }

    #[test]
    fn a_word_ends_where_a_script_without_spaces_starts() {
        assert_eq!(words("iPhone15を発売x"), "iphone15 を発売 x");
    }
}
