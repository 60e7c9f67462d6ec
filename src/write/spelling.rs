//! Which term a leaf's input becomes. GraphQL's `String` says too little, so text takes the datatype or the node kind
//! that the constraints ask for. A spelling that none of them asks for is never tried, or `"5"` could slip past
//! `sh:not [ sh:hasValue "5" ]` as a number.

use super::demands::ValueDemands;
use crate::literal::{Matching, Scalar, direction_of, in_standard_spelling, is_valid_lexical_form};
use crate::model::{Constraint, Leaf, TermCheck};
use crate::plan::LeafInput;
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, xsd};
use crate::shapes::{TermTest, Verdict};

impl ValueDemands {
    /// The first of the spellings that break the fewest constraints. The error says why there is none.
    pub(super) fn spell(&self, leaf: &Leaf, input: &LeafInput, language: Option<&str>) -> Result<Term, String> {
        let plain = leaf.term(&input.value, &input.as_iri, language)?;
        if !plain.is_literal() || leaf.enumeration.is_some() || leaf.allowed.contains(&plain) {
            return Ok(plain);
        }
        let mut asked =
            Asked { values: self.required.iter().collect(), datatypes: leaf.mixed_datatypes.clone(), resources: false };
        self.binding.iter().chain(&self.advised).for_each(|constraint| asked.add(constraint));
        let (text, iri) = (plain.text(), input.as_iri.as_ref().ok());
        let is_untagged = plain.language().is_none();
        let is_meant =
            |value: &&Term| Some(*value) == iri || (value.is_literal() && value.text() == text && is_untagged);
        let is_asked = !is_untagged
            || asked.values.contains(&&plain)
            || asked.datatypes.iter().any(|datatype| plain.datatype() == Some(datatype.text()));
        // `5` is an integer as it stands, and a year only once it is respelt.
        asked.datatypes.sort_by_key(|datatype| !is_valid_lexical_form(text, datatype.text()));
        let typed = asked.datatypes.iter().filter(|_| is_untagged).filter_map(|datatype| {
            let typed = in_standard_spelling(Term::typed(text, datatype.clone()));
            Matching::ByTerm.has_datatype(&typed, datatype).then_some(typed)
        });
        let directed = plain.language().map(|tag| Term::tagged(text, &format!("{tag}--{}", direction_of(text))));
        let standard = in_standard_spelling(plain.clone());
        let spellings = (asked.values.contains(&&plain).then(|| plain.clone()).into_iter())
            .chain(asked.values.iter().copied().filter(is_meant).cloned())
            .chain(is_asked.then(|| standard.clone()))
            .chain(typed)
            .chain([standard.clone(), plain.clone()])
            .chain(directed.filter(|_| asked.datatypes.iter().any(|datatype| datatype.is(rdf::DIR_LANG_STRING))))
            .chain(iri.filter(|_| asked.resources && is_untagged).cloned());
        Ok(spellings.min_by_key(|term| self.broken_by(term)).unwrap_or_else(|| plain.clone()))
    }

    /// How many of the binding constraints the term breaks, and how many of the advised ones.
    pub(super) fn broken_by(&self, term: &Term) -> [usize; 2] {
        let is_broken =
            |constraint: &&Constraint| verdict(constraint, term, &|check| check.holds(term).into()) == Verdict::No;
        [&self.binding, &self.advised].map(|constraints| constraints.iter().filter(is_broken).count())
    }

    /// Whether they leave room for text with a language tag.
    pub(super) fn admit_tags(&self) -> bool {
        let by_kind = |check: &TermCheck| match &check.test {
            TermTest::Datatype(datatype) => (datatype.is(rdf::LANG_STRING) || datatype.is(rdf::DIR_LANG_STRING)).into(),
            TermTest::Bound(..) => Verdict::No,
            TermTest::Kind(kinds) => kinds.literal.into(),
            _ => Verdict::Unknown,
        };
        self.binding.iter().all(|constraint| verdict(constraint, &Term::tagged("", "en"), &by_kind) != Verdict::No)
    }
}

/// What can be told without the data.
fn verdict(constraint: &Constraint, term: &Term, of_check: &dyn Fn(&TermCheck) -> Verdict) -> Verdict {
    let of_part = |part| verdict(part, term, of_check);
    match constraint {
        Constraint::All(parts) => parts.iter().map(of_part).fold(Verdict::Yes, Verdict::and),
        Constraint::Any(parts) => parts.iter().map(of_part).fold(Verdict::No, Verdict::or),
        Constraint::Not(inner) => !of_part(inner),
        Constraint::Term(check) => of_check(check),
        Constraint::Class(_) | Constraint::Count { min: 1.., .. } if term.is_literal() => Verdict::No,
        Constraint::Class(_) | Constraint::Count { .. } => Verdict::Unknown,
    }
}

/// What constraints name outside a negation.
struct Asked<'c> {
    values: Vec<&'c Term>,
    datatypes: Vec<Term>,
    resources: bool,
}

impl<'c> Asked<'c> {
    fn add(&mut self, constraint: &'c Constraint) {
        match constraint {
            Constraint::All(parts) | Constraint::Any(parts) => parts.iter().for_each(|part| self.add(part)),
            Constraint::Class(_) | Constraint::Count { .. } => self.resources = true,
            Constraint::Not(_) => {}
            Constraint::Term(check) => match &check.test {
                TermTest::Datatype(datatype) => self.datatypes.push(datatype.clone()),
                TermTest::Kind(kinds) => self.resources |= kinds.iri,
                TermTest::In { members, .. } => self.values.extend(members),
                TermTest::Bound(_, limit) => match limit.datatype() {
                    Some(datatype) if Scalar::of_datatype(datatype).is_number() => {
                        self.datatypes.extend([xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].map(Term::iri));
                    }
                    datatype => self.datatypes.extend(datatype.map(Term::iri)),
                },
                TermTest::MinLength(_) | TermTest::MaxLength(_) | TermTest::Pattern(_) | TermTest::LanguageIn(_) => {}
            },
        }
    }
}
