//! What a SPARQL engine can do. Queries are shaped by these abilities, and never by an engine's name.

use crate::literal::Scalar;
use crate::plan::{Listing, SortBy, SortKey};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ability {
    /// It orders and compares text and IRIs by code point, and not by a collation.
    CodePointOrder,
    /// It compares dates and times as instants, whatever their time zones.
    Instants,
    /// A result has all the digits of a number.
    DigitsInResults,
    /// `STR` gives all the digits of a number.
    DigitsInText,
    /// `sameTerm` works, and `"a"` is `"a"^^xsd:string`.
    SameTerm,
    /// A cast that fails costs its own value, and not the query.
    Casts,
    /// A property path can start from `VALUES`.
    Paths,
    /// Sub-selects and `EXISTS` work inside other patterns and under `||`.
    Nesting,
    /// Every text ends with the empty text.
    EmptyText,
    /// It prints a year before the common era with four digits.
    FourDigitYears,
    /// `REGEX` matches characters, and not the bytes that spell them.
    UnicodeRegex,
    NamedGraphs,

    // The standard promises all of those above, and none of those below.
    /// The rows of an ordered sub-select stay in order.
    InnerOrder,
    /// It has `LATERAL`, which runs a pattern once for each row before it.
    Lateral,
    /// A blank node has one label in all results, which a query can use as an IRI.
    BlankNodeNames,
    /// Its tab-separated results say what its JSON says, and show where they end.
    Tsv,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Dialect(u32);

impl Dialect {
    /// All that SPARQL 1.1 asks for, and nothing more.
    pub(crate) const STANDARD: Self = Self((1 << Ability::InnerOrder as u32) - 1);

    pub(crate) const fn with(self, ability: Ability) -> Self {
        Self(self.0 | 1 << ability as u32)
    }

    pub(crate) fn has(self, ability: Ability) -> bool {
        self.with(ability) == self
    }

    /// Whether queries and answers that count on `assumed` are right on this engine.
    pub(crate) fn can_stand_for(self, assumed: Self) -> bool {
        self.0 & assumed.0 == assumed.0 && self.has(Ability::BlankNodeNames) == assumed.has(Ability::BlankNodeNames)
    }

    /// Whether the engine orders the values of a scalar as the gateway does.
    pub(crate) fn orders(self, scalar: Scalar) -> bool {
        match scalar {
            _ if scalar.is_number() => true,
            _ if scalar.is_temporal() => self.has(Ability::Instants),
            _ => self.has(Ability::CodePointOrder),
        }
    }

    /// Whether the engine may order the list otherwise than the gateway would.
    pub(crate) fn has_own_order(self, listing: &Listing<'_>) -> bool {
        let differs = |key: &SortKey<'_>| matches!(&key.by, SortBy::Leaf(_, leaf) if !self.orders(leaf.scalar));
        !self.orders(Scalar::Id) || listing.keys.iter().any(differs)
    }

    /// For each shortcoming that a user can notice, what the engine does and what follows from it.
    pub(crate) fn shortcomings(self) -> impl Iterator<Item = &'static str> {
        CONSEQUENCES.into_iter().filter(move |(ability, _)| !self.has(*ability)).map(|(_, consequence)| consequence)
    }
}

const CONSEQUENCES: [(Ability, &str); 7] = [
    (
        Ability::CodePointOrder,
        "has its own order of text and IRIs: a type's instances come in that order, \
         and the gateway runs `lt`, `lte`, `gt` and `gte` on text",
    ),
    (
        Ability::Instants,
        "ignores time zones: a type's instances sort by local time, and the gateway compares dates and times",
    ),
    (Ability::DigitsInText, "rounds the numbers in its results: they show, sort and add up as rounded"),
    (Ability::SameTerm, "cannot test for an exact literal: the gateway runs `sh:in` and `sh:hasValue` on literals"),
    (Ability::Casts, "fails a query on one bad value: the gateway compares and adds up numbers and dates"),
    (Ability::Paths, "refuses property paths: the gateway follows them a step at a time"),
    (Ability::Nesting, "refuses nested queries: the gateway runs `orderBy`, `_count`, `_or` and the filters of links"),
];
