//! The tests that a term decides by itself. Validation and qualified fields both run them here.

use super::pattern::Pattern;
use super::template::Template;
use super::verdict::Verdict;
use crate::literal::{Comparison, Matching, as_stored, compare, language_matches};
use crate::rdf::Term;
use crate::rdf::vocab::sh;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TermTest {
    Datatype(Term),
    Kind(Kinds),
    Bound(Comparison, Term),
    MinLength(usize),
    MaxLength(usize),
    Pattern(Pattern),
    LanguageIn(Vec<String>),
    /// `keys` are the members as [`Matching::key`] gives them, sorted.
    In {
        members: Vec<Term>,
        keys: Vec<Term>,
    },
}

impl TermTest {
    pub(crate) fn one_of(members: Vec<Term>, matching: Matching) -> Self {
        let mut keys: Vec<Term> = members.iter().map(|member| matching.key(member)).collect();
        keys.sort_unstable();
        Self::In { members, keys }
    }

    /// The local name of the SHACL parameter that asks for it.
    pub(crate) fn parameter(&self) -> &'static str {
        match self {
            Self::Datatype(_) => "datatype",
            Self::Kind(_) => "nodeKind",
            Self::Bound(Comparison::Less, _) => "maxExclusive",
            Self::Bound(Comparison::LessOrEqual, _) => "maxInclusive",
            Self::Bound(Comparison::Greater, _) => "minExclusive",
            Self::Bound(Comparison::GreaterOrEqual, _) => "minInclusive",
            Self::MinLength(_) => "minLength",
            Self::MaxLength(_) => "maxLength",
            Self::Pattern(_) => "pattern",
            Self::LanguageIn(_) => "languageIn",
            Self::In { .. } => "in",
        }
    }
}

/// The kinds of term that an `sh:nodeKind` allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Kinds {
    pub iri: bool,
    pub blank: bool,
    pub literal: bool,
}

const NODE_KINDS: [(&str, Kinds); 6] = [
    (sh::IRI, Kinds { iri: true, blank: false, literal: false }),
    (sh::BLANK_NODE, Kinds { iri: false, blank: true, literal: false }),
    (sh::LITERAL, Kinds { iri: false, blank: false, literal: true }),
    (sh::BLANK_NODE_OR_IRI, Kinds { iri: true, blank: true, literal: false }),
    (sh::BLANK_NODE_OR_LITERAL, Kinds { iri: false, blank: true, literal: true }),
    (sh::IRI_OR_LITERAL, Kinds { iri: true, blank: false, literal: true }),
];

impl Kinds {
    /// `None` unless the term is one of SHACL's six node kinds.
    pub(crate) fn named(node_kind: &Term) -> Option<Self> {
        NODE_KINDS.into_iter().find(|(name, _)| node_kind.is(name)).map(|(_, kinds)| kinds)
    }

    /// The inverse of [`Self::named`].
    pub(crate) fn name(self) -> Term {
        Term::iri(NODE_KINDS.into_iter().find(|(_, kinds)| *kinds == self).map_or("", |(name, _)| name))
    }

    pub(crate) fn allow(self, term: &Term) -> bool {
        (self.iri && term.is_iri()) || (self.blank && term.is_blank()) || (self.literal && term.is_literal())
    }
}

/// Under a `graphql:uriTemplate` the data holds IRIs, while the shape may speak of the short values inside them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ShortForm {
    pub template: Template,
    /// The template's variable that holds the short value.
    pub variable: String,
    pub datatype: Term,
}

impl ShortForm {
    /// The literal that a stored IRI stands for.
    pub(crate) fn of(&self, value: &Term) -> Option<Term> {
        let text = value.is_iri().then(|| self.template.extract(value.text(), &self.variable))??;
        Some(Term::typed(text, self.datatype.clone()))
    }
}

/// Runs the tests of one shape.
#[derive(Clone, Copy)]
pub(crate) struct Tester<'a> {
    pub matching: Matching,
    /// See [`Shape::tells_values_apart`](super::Shape::tells_values_apart).
    pub tells_values_apart: bool,
    pub short_form: Option<&'a ShortForm>,
}

impl Tester<'_> {
    pub(crate) fn verdict(self, test: &TermTest, term: &Term) -> Verdict {
        let Some(short) = self.short_form.and_then(|form| form.of(term)) else { return self.as_it_is(test, term) };
        let of_short = match test {
            TermTest::MinLength(_) | TermTest::MaxLength(_) => return self.as_it_is(test, &short),
            TermTest::Datatype(_) | TermTest::Pattern(_) | TermTest::Bound(..) => self.as_it_is(test, &short),
            TermTest::In { members, .. } => {
                members.iter().any(|member| member.is_literal() && member.text() == short.text()).into()
            }
            TermTest::Kind(_) | TermTest::LanguageIn(_) => Verdict::No,
        };
        of_short.or(self.as_it_is(test, term))
    }

    fn as_it_is(self, test: &TermTest, term: &Term) -> Verdict {
        let length = || (term.is_iri() || term.is_literal()).then(|| term.text().chars().count());
        Verdict::from(match test {
            TermTest::Datatype(datatype) => self.has_datatype(term, datatype),
            TermTest::Kind(kinds) => kinds.allow(term),
            TermTest::Bound(comparison, limit) => compare(term, limit).is_some_and(|order| comparison.holds(order)),
            TermTest::MinLength(least) => length().is_some_and(|length| length >= *least),
            TermTest::MaxLength(most) => length().is_some_and(|length| length <= *most),
            TermTest::Pattern(_) if !term.is_iri() && !term.is_literal() => false,
            TermTest::Pattern(pattern) => return pattern.verdict(term.text()),
            TermTest::LanguageIn(ranges) => {
                term.language().is_some() && ranges.iter().any(|range| language_matches(range, term))
            }
            TermTest::In { keys, .. } => keys.binary_search(&self.matching.key(term)).is_ok(),
        })
    }

    fn has_datatype(self, term: &Term, datatype: &Term) -> bool {
        let is_stored_alike = || {
            term.datatype() == Some(datatype.text())
                || term.language().is_some()
                || as_stored(Term::typed(term.text(), datatype.clone())) == as_stored(term.clone())
        };
        self.matching.has_datatype(term, datatype) && (!self.tells_values_apart || is_stored_alike())
    }
}
