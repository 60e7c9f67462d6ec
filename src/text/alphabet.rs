//! The alphabetical order of a language.

use icu_collator::{Collator, CollatorBorrowed};
use icu_locale::{LanguageIdentifier, Locale, LocaleExpander};
use itertools::iproduct;

use crate::spelling::near_miss;

#[derive(Debug)]
pub(crate) struct Alphabet {
    /// The language tag without its extensions, such as the `-u-co-phonebk` that picks an order.
    pub language: String,
    collator: CollatorBorrowed<'static>,
}

impl Alphabet {
    /// The error names the nearest locale, if one is near.
    pub(crate) fn of(locale: &str) -> Result<Self, String> {
        Self::known(locale).ok_or_else(|| {
            let hyphenated = locale.split('.').next().unwrap_or_default().replace('_', "-");
            let codes: Vec<String> = iproduct!('a'..='z', 'a'..='z')
                .map(|(first, second)| format!("{first}{second}"))
                .filter(|code| code.parse().is_ok_and(|code| is_language(&code)))
                .collect();
            let codes = || codes.iter().map(String::as_str);
            let nearest = (Self::known(&hyphenated).map(|_| hyphenated.as_str()))
                .or_else(|| codes().find(|code| locale.to_lowercase().starts_with(code)))
                .or_else(|| near_miss(locale, codes()));
            match nearest {
                Some(nearest) => format!("{locale:?} is not a known locale; did you mean {nearest:?}?"),
                None => format!("{locale:?} is not a known locale, such as \"fr\" or \"de-AT\""),
            }
        })
    }

    fn known(locale: &str) -> Option<Self> {
        let locale: Locale = locale.parse().ok().filter(|locale: &Locale| is_language(&locale.id))?;
        let collator = Collator::try_new((&locale).into(), Default::default()).ok()?;
        Some(Self { language: locale.id.to_string(), collator })
    }

    /// Bytes that sort as the text does. They change between releases of ICU, so no cursor or store may hold them.
    pub(crate) fn sort_key(&self, text: &str) -> Box<[u8]> {
        let mut key = Vec::new();
        let Ok(()) = self.collator.write_sort_key_to(text, &mut key);
        key.into()
    }
}

/// Unicode's locale data gives a script for every language that it knows.
fn is_language(id: &LanguageIdentifier) -> bool {
    LocaleExpander::new_extended().get_likely_script(&id.language.into()).is_some() || id.language.is_unknown()
}
