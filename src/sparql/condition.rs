//! A condition as an expression that is true or false, and never an error, so that it can be negated.

use std::borrow::Cow;

use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::Variable;

use super::algebra::{
    all, along, any, bind, call, compare, constant, count_distinct, equal, exists, filter, ground, group, named, not,
    of, one_of, text, typed, var,
};
use super::value::{Bindings, operator};
use super::{Ability, QueryBuilder, can_name};
use crate::literal::Comparison;
use crate::model::TermCheck;
use crate::plan::{Condition, Operator, Reach, Traversal};
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Path, Term};
use crate::shapes::{Kinds, TermTest};

impl QueryBuilder<'_> {
    /// Keeps the solutions of `pattern` in which `term` meets the condition.
    pub(super) fn meeting(
        &mut self,
        pattern: GraphPattern,
        term: &Variable,
        condition: &Condition<'_>,
    ) -> Option<GraphPattern> {
        let mut bindings = Bindings::new();
        let expression = self.condition(condition, term, &mut bindings)?;
        Some(guarded(pattern, bindings, expression))
    }

    pub(crate) fn can_test(&mut self, condition: &Condition<'_>) -> bool {
        self.condition(condition, &super::item(), &mut Bindings::new()).is_some()
    }

    /// The traversal's path, if this service alone holds it.
    pub(super) fn path<'p>(&self, traversal: &'p Traversal<'_>) -> Option<Cow<'p, Path>> {
        let Reach::Along(path) = traversal.reach() else { return None };
        Some(path).filter(|path| {
            *traversal.services == [self.service]
                && (self.dialect.has(Ability::Paths) || path.as_step().is_some())
                && path.steps().iter().all(|step| can_name(&step.predicate))
        })
    }

    /// Binds `to` to the values of `from`.
    pub(super) fn follow(&mut self, from: &Variable, traversal: &Traversal<'_>, to: &Variable) -> Option<GraphPattern> {
        if let Some((subjects, open)) = traversal.restriction() {
            let values = self.follow(from, &open, to)?;
            return self.meeting(values, from, subjects).filter(|_| self.dialect.has(Ability::Nesting));
        }
        let pattern = along(from.clone(), &*self.path(traversal)?, to.clone());
        match &traversal.qualifier {
            Some(qualifier) => self.meeting(pattern, to, qualifier),
            None => Some(pattern),
        }
    }

    pub(super) fn condition(
        &mut self,
        condition: &Condition<'_>,
        term: &Variable,
        bindings: &mut Bindings,
    ) -> Option<Expression> {
        if self.lacks(Ability::Nesting) && !is_flat(condition) {
            return None;
        }
        let mut each = |parts: &[Condition<'_>]| -> Option<Vec<Expression>> {
            parts.iter().map(|part| self.condition(part, term, bindings)).collect()
        };
        Some(match condition {
            Condition::All(parts) => all(each(parts)?),
            Condition::Any(parts) => any(each(parts)?),
            Condition::Not(inner) => not(self.condition(inner, term, bindings)?),
            Condition::Has(traversal, matching)
                if matches!(traversal.reach(), Reach::OwnIri) && traversal.qualifier.is_none() =>
            {
                all(vec![of(Function::IsIri, term), self.condition(matching, term, bindings)?])
            }
            Condition::Has(traversal, matching) => self.has(term, traversal, matching)?,
            Condition::Count(traversal, matching, operators) => self.count(term, traversal, matching, operators)?,
            Condition::OneOf(terms) if self.lacks(Ability::SameTerm) && !terms.iter().all(Term::is_iri) => return None,
            Condition::Term(TermCheck { test: TermTest::In { .. }, .. }) if self.lacks(Ability::SameTerm) => {
                return None;
            }
            Condition::OneOf(terms) => same_as_one_of(term, terms)?,
            Condition::Kind(kinds) => of_kinds(*kinds, term),
            Condition::Term(TermCheck { test, short_form: None, .. }) => term_test(test, term)?,
            Condition::Term(_) | Condition::Search(_) => return None,
            Condition::Value(test) => self.value_test(test, term, bindings)?,
        })
    }

    fn has(&mut self, term: &Variable, traversal: &Traversal<'_>, matching: &Condition<'_>) -> Option<Expression> {
        if let (Condition::OneOf(terms), None) = (matching, &traversal.qualifier)
            && let [only] = &terms[..]
            && let Some(path) = self.path(traversal)
        {
            return Some(exists(along(term.clone(), &path, oxrdf::Term::from(ground(only)?))));
        }
        let value = self.fresh("v");
        let values = self.follow(term, traversal, &value)?;
        Some(exists(self.meeting(values, &value, matching)?))
    }

    /// A resource with no values makes no group, so a test that zero meets is asked the other way round.
    fn count(
        &mut self,
        term: &Variable,
        traversal: &Traversal<'_>,
        matching: &Condition<'_>,
        operators: &[Operator],
    ) -> Option<Expression> {
        if traversal.is_ordered() {
            return None;
        }
        let (value, count) = (self.fresh("v"), self.fresh("n"));
        let values = self.follow(term, traversal, &value)?;
        let values = self.meeting(values, &value, matching)?;
        let counted = group(values, std::slice::from_ref(term), vec![(count.clone(), count_distinct(&value))]);
        let test = all(operators.iter().map(|each| operator(each, &var(&count))).collect::<Option<_>>()?);
        Some(match Operator::all_hold_for_count(operators, 0) {
            true => not(exists(filter(counted, not(test)))),
            false => exists(filter(counted, test)),
        })
    }
}

/// Whether this level of a condition suits an engine that cannot nest. A negated list of IRIs overflows Virtuoso's stack.
fn is_flat(condition: &Condition<'_>) -> bool {
    match condition {
        Condition::Count(..) | Condition::Term(_) => false,
        Condition::Any(_) => condition.needs_no_data(),
        Condition::Not(inner) => matches!(**inner, Condition::Has(..) | Condition::Value(_) | Condition::Kind(_)),
        Condition::OneOf(terms) => terms.iter().all(Term::is_iri),
        _ => true,
    }
}

/// `None` where SPARQL would not give exactly the validator's answer. Engines have dialects of their own for patterns,
/// and differ on ill-formed literals and on how they order and respell numbers and dates.
fn term_test(test: &TermTest, term: &Variable) -> Option<Expression> {
    let of_literal = |test| all(vec![of(Function::IsLiteral, term), test]);
    let length = |comparison, bound: &usize| {
        let length = call(Function::StrLen, [of(Function::Str, term)]);
        all(vec![not(of(Function::IsBlank, term)), compare(length, comparison, typed(bound.to_string(), xsd::INTEGER))])
    };
    let is_stored_as_written = |datatype: &str| datatype == xsd::STRING || !datatype.starts_with(xsd::NS);
    Some(match test {
        TermTest::Datatype(datatype) if datatype.is(rdf::LANG_STRING) => {
            of_literal(not(equal(of(Function::Lang, term), text(""))))
        }
        TermTest::Datatype(datatype) if is_stored_as_written(datatype.text()) && can_name(datatype) => {
            let is_untagged = equal(of(Function::Lang, term), text(""));
            of_literal(all(vec![is_untagged, equal(of(Function::Datatype, term), named(datatype).into())]))
        }
        TermTest::In { members, .. } if members.iter().filter_map(Term::datatype).all(is_stored_as_written) => {
            same_as_one_of(term, members)?
        }
        TermTest::Kind(kinds) => of_kinds(*kinds, term),
        TermTest::MinLength(least) => length(Comparison::GreaterOrEqual, least),
        TermTest::MaxLength(most) => length(Comparison::LessOrEqual, most),
        TermTest::LanguageIn(ranges) if !ranges.iter().any(String::is_empty) => {
            let matches = |range: &String| call(Function::LangMatches, [of(Function::Lang, term), text(range)]);
            of_literal(any(ranges.iter().map(matches).collect()))
        }
        _ => return None,
    })
}

fn of_kinds(Kinds { iri, blank, literal }: Kinds, term: &Variable) -> Expression {
    if iri && blank && !literal {
        return not(of(Function::IsLiteral, term));
    }
    let tests = [(iri, Function::IsIri), (blank, Function::IsBlank), (literal, Function::IsLiteral)];
    any(tests.into_iter().filter(|(is_allowed, _)| *is_allowed).map(|(_, test)| of(test, term)).collect())
}

pub(super) fn guarded(pattern: GraphPattern, bindings: Bindings, expression: Expression) -> GraphPattern {
    filter(bindings.into_iter().fold(pattern, |pattern, (variable, value)| bind(pattern, value, &variable)), expression)
}

fn same_as_one_of(term: &Variable, members: &[Term]) -> Option<Expression> {
    let (iris, literals): (Vec<_>, Vec<_>) = members.iter().partition(|member| member.is_iri());
    // `=` is an error between literals of unlike types.
    let same = |literal| Some(Expression::SameTerm(var(term).into(), constant(literal)?.into()));
    let is_listed = one_of(var(term), iris.into_iter().map(constant).collect::<Option<_>>()?);
    Some(any(literals.into_iter().map(same).chain([Some(is_listed)]).collect::<Option<_>>()?))
}
