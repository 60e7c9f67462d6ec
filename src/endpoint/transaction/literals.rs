//! Patterns that find the statements to delete which have no blank node.
//!
//! A literal may not be stored as a result shows it: engines round numbers, respell booleans, and keep the case of
//! language tags. A deletion that matches nothing still succeeds, so each pattern is tried as a query first.

use foldhash::HashSet;
use spargebra::algebra::{Function, GraphPattern};

use super::{BATCH, Connection, Statement, any_statement};
use crate::error::{Code, RequestError};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::sparql::algebra::{all, call, equal, filter, join, of, table, var, variable};
use crate::sparql::{Ability, Dialect};

/// A way to say which object is meant.
#[derive(Clone, Copy, PartialEq)]
enum Naming {
    Term,
    TextAndTag,
    TextAndDatatype,
    ValueAndDatatype,
}

/// Whether a result may have shown fewer digits than the literal has.
pub(super) fn may_be_rounded(term: &Term, dialect: Dialect) -> bool {
    !dialect.has(Ability::DigitsInText) && matches!(term.datatype(), Some(xsd::DOUBLE | xsd::FLOAT | xsd::DECIMAL))
}

impl Naming {
    fn suits(self, object: &Term, dialect: Dialect) -> bool {
        match self {
            Self::Term => dialect.has(Ability::SameTerm) && !may_be_rounded(object, dialect),
            Self::TextAndTag => object.language().is_some(),
            Self::TextAndDatatype | Self::ValueAndDatatype => object.language().is_none(),
        }
    }

    /// Binds `?s ?p ?o` to the statements.
    fn pattern(self, statements: &[Statement]) -> GraphPattern {
        let [s, p, o, given, kind] = ["s", "p", "o", "given", "kind"].map(variable);
        let datatype = || call(Function::Str, [of(Function::Datatype, &o)]);
        let (own, own_kind) = match self {
            Self::Term => return join(table(&[&s, &p, &o], statements.iter().map(|row| &row[..])), any_statement()),
            Self::TextAndTag => (of(Function::Str, &o), call(Function::LCase, [of(Function::Lang, &o)])),
            Self::TextAndDatatype => (of(Function::Str, &o), datatype()),
            Self::ValueAndDatatype => (var(&o), datatype()),
        };
        let parts = |[subject, predicate, object]: &Statement| {
            let given = if self == Self::ValueAndDatatype { object.clone() } else { Term::string(object.text()) };
            let kind = Term::string(object.language().or(object.datatype()).unwrap_or_default());
            [subject.clone(), predicate.clone(), given, kind]
        };
        let rows: Vec<[Term; 4]> = statements.iter().map(parts).collect();
        let listed = table(&[&s, &p, &given, &kind], rows.iter().map(|row| &row[..]));
        filter(join(listed, any_statement()), all(vec![equal(own, var(&given)), equal(own_kind, var(&kind))]))
    }
}

/// Patterns that match all of the statements and no other, or an error.
pub(super) fn ground_patterns(
    connection: &Connection,
    statements: Vec<Statement>,
) -> Result<Vec<GraphPattern>, RequestError> {
    let dialect = connection.dialect()?;
    let (mut unfound, links): (Vec<_>, Vec<_>) = statements.into_iter().partition(|[.., object]| object.is_literal());
    let mut patterns: Vec<GraphPattern> = links.chunks(BATCH).map(|links| Naming::Term.pattern(links)).collect();
    let wanted: HashSet<Statement> = unfound.iter().cloned().collect();
    for naming in [Naming::Term, Naming::TextAndTag, Naming::TextAndDatatype, Naming::ValueAndDatatype] {
        let suited: Vec<Statement> =
            unfound.iter().filter(|[.., object]| naming.suits(object, dialect)).cloned().collect();
        let mut matched = HashSet::default();
        for batch in suited.chunks(BATCH) {
            let pattern = naming.pattern(batch);
            let rows = connection.select(&["s", "p", "o"].map(variable).each_ref(), pattern.clone(), None)?;
            let found =
                rows.into_iter().filter_map(|row| row.into_iter().flatten().collect::<Vec<_>>().try_into().ok());
            let found: Vec<Statement> = found.collect();
            if !found.is_empty() && found.iter().all(|statement| wanted.contains(statement)) {
                patterns.push(pattern);
                matched.extend(found);
            }
        }
        unfound.retain(|statement| !matched.contains(statement));
    }
    match unfound.first() {
        None => Ok(patterns),
        Some([subject, predicate, object]) => Err(RequestError::new(
            Code::ServiceFailed,
            format!(
                "the endpoint showed {subject} {predicate} {object}, but does not find it again, so it could not be \
                 deleted and nothing was written; has another writer changed it?"
            ),
        )),
    }
}
