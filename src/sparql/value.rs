//! Leaf values in SPARQL, read by value as `Leaf::read` reads them.
//!
//! A term's *key* is a term that the engine compares as we compare its value: a number, an `xsd:dateTime` in UTC,
//! or a plain string. Engines that follow the standard then give the answers that the index gives.

use spargebra::algebra::{Expression, Function};
use spargebra::term::Variable;

use super::algebra::{all, bound, call, cast, choose, compare, equal, not, of, one_of, text, truth, typed, var};
use super::respelling::{folded, respelt, trimmed};
use super::template::templated_test;
use super::{Ability, QueryBuilder};
use crate::literal::{Comparison, DAY_OF_TIMES, Scalar, Value};
use crate::model::Leaf;
use crate::plan::{Operator, ValueTest};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;

/// Each binding nests the algebra a level deeper, and engines recurse through it.
const MAX_BINDINGS: usize = 64;
const LONGEST_IN: usize = 8;

/// Variables to bind, straight after the pattern that binds the terms they are computed from.
pub(super) type Bindings = Vec<(Variable, Expression)>;

pub(super) struct Key {
    pub expression: Expression,
    /// Whether the term fits the leaf. It is never an error, and guards every use of `expression`.
    pub fits: Expression,
}

impl QueryBuilder<'_> {
    pub(super) fn key(&mut self, leaf: &Leaf, term: &Variable, bindings: &mut Bindings) -> Option<Key> {
        // Without its zone, a time sorts where such an engine puts it, and a cursor can find that place again.
        let ignores_zone = leaf.scalar.is_temporal() && self.lacks(Ability::Instants);
        let spelling = || match ignores_zone {
            true => {
                call(Function::Replace, [of(Function::Str, term), text("(Z|[+-][0-9][0-9]:[0-9][0-9])$"), text("")])
            }
            false => of(Function::Str, term),
        };
        if let Some(enumeration) = &leaf.enumeration {
            let members = enumeration.members.iter().map(|(name, member)| (member.text(), name.as_str()));
            return Some(by_spelling(term, members.collect()));
        }
        let computed = match leaf.scalar {
            _ if leaf.template.is_some() => return None,
            Scalar::Duration => return None,
            Scalar::String | Scalar::Id => {
                let expression = if leaf.scale.is_some() { respelt(spelling()) } else { spelling() };
                return Some(Key { expression, fits: not(of(Function::IsBlank, term)) });
            }
            Scalar::Boolean => return Some(boolean(term)),
            // All that remain need a cast.
            _ if self.lacks(Ability::Casts) => return None,
            // A value in its standard spelling is spared the replacing, which is slow.
            scalar => {
                let mended = if scalar.is_number() { trimmed(spelling()) } else { respelt(spelling()) };
                let value = Expression::Coalesce(
                    [spelling(), mended].into_iter().flat_map(|text| casts(scalar, text)).collect(),
                );
                // Adding zero turns -0 into 0, which is the same value.
                if scalar == Scalar::Float {
                    Expression::Add(value.into(), typed("0", xsd::DOUBLE).into())
                } else {
                    value
                }
            }
        };
        if bindings.len() >= MAX_BINDINGS {
            return None;
        }
        let key = self.fresh("k");
        bindings.push((key.clone(), computed));
        let mut fits = vec![bound(&key)];
        if leaf.scalar <= Scalar::Integer {
            fits.push(equal(var(&key), of(Function::Floor, &key)));
        }
        if leaf.scalar.is_number() {
            let (least, greatest) = match leaf.scalar {
                Scalar::Int => (typed(i32::MIN.to_string(), xsd::INTEGER), typed(i32::MAX.to_string(), xsd::INTEGER)),
                _ => (typed(format!("{:E}", f64::MIN), xsd::DOUBLE), typed(format!("{:E}", f64::MAX), xsd::DOUBLE)),
            };
            let is_in_range = all(vec![
                compare(var(&key), Comparison::GreaterOrEqual, least),
                compare(var(&key), Comparison::LessOrEqual, greatest),
            ]);
            // Comparing NaN is an error in Oxigraph.
            fits.push(Expression::Coalesce(vec![is_in_range, truth(false)]));
        }
        Some(Key { expression: var(&key), fits: all(fits) })
    }

    pub(super) fn value_test(
        &mut self,
        test: &ValueTest<'_>,
        term: &Variable,
        bindings: &mut Bindings,
    ) -> Option<Expression> {
        if let (Some((_, template)), None) = (&test.leaf.template, &test.leaf.enumeration) {
            return templated_test(test, template, term).filter(|_| self.dialect.has(Ability::Nesting));
        }
        if !test.operators.iter().all(|operator| self.is_exact(operator, test)) {
            return None;
        }
        let mut key = self.key(&test.leaf, term, bindings)?;
        if test.leaf.scalar.is_number() && self.lacks(Ability::DigitsInText) {
            // The key is made from rounded text, whereas a stored number has all its digits.
            key.expression = choose(of(Function::IsNumeric, term), var(term), key.expression);
        }
        let folded =
            if test.ignore_case { folded(key.expression.clone(), &test.operators)? } else { key.expression.clone() };
        let mut parts = vec![key.fits];
        parts.extend(test.language.as_ref().map(|range| in_language(term, range)));
        for each in &test.operators {
            if let Operator::In(values) | Operator::NotIn(values) = each
                && self.can_halve(values, test.leaf.scalar)
            {
                let is_listed = by_halves(&folded, values)?;
                parts.push(if matches!(each, Operator::In(_)) { is_listed } else { not(is_listed) });
                continue;
            }
            parts.push(operator(each, if matches!(each, Operator::Regex { .. }) { &key.expression } else { &folded })?);
        }
        Some(all(parts))
    }

    fn can_halve(&self, values: &[Value], scalar: Scalar) -> bool {
        let is_able = self.dialect.orders(scalar) && self.dialect.has(Ability::Nesting);
        is_able && values.len() > LONGEST_IN && !values.iter().any(has_disputed_order)
    }

    /// Whether the engine gives the gateway's answer.
    fn is_exact(&self, operator: &Operator, test: &ValueTest<'_>) -> bool {
        let scalar = test.leaf.scalar;
        match operator {
            _ if test.leaf.scale.is_some() && self.lacks(Ability::FourDigitYears) => false,
            _ if scalar.is_temporal() => self.dialect.orders(scalar),
            Operator::EndsWith(part) if part.is_empty() => self.dialect.has(Ability::EmptyText),
            Operator::Compare(..) => self.dialect.orders(scalar),
            _ => true,
        }
    }

    /// A string that sorts as `Languages::rank` does.
    pub(super) fn language_rank(&self, term: &Variable) -> Expression {
        let place = |index: usize| text(&format!("{index:03}"));
        let ranges = &self.languages.single;
        let by_tag = call(Function::Concat, [place(ranges.len()), call(Function::LCase, [tag(term)])]);
        let ranked = ranges.iter().enumerate().rev();
        ranked.fold(by_tag, |otherwise, (index, range)| choose(in_language(term, range), place(index), otherwise))
    }

    /// Whether no value can rank better than this one, which spares a look at the others.
    pub(super) fn in_best_language(&self, term: &Variable) -> Expression {
        self.languages.single.first().map_or(truth(false), |range| in_language(term, range))
    }
}

/// `DISTINCT`, `GROUP BY` and the ties of `ORDER BY` go by spelling, and in Jena a cast keeps that of `07` or `7.0`.
/// Arithmetic does not.
pub(super) fn canonical(leaf: &Leaf, key: Expression) -> Expression {
    let is_cast = matches!(leaf.scalar, Scalar::Int | Scalar::Integer | Scalar::Decimal) && leaf.enumeration.is_none();
    if is_cast { Expression::Add(key.into(), typed("0.0", xsd::DECIMAL).into()) } else { key }
}

/// Engines in Java order text by UTF-16, which departs from code points only between two characters from here on.
fn has_disputed_order(value: &Value) -> bool {
    matches!(value, Value::Text(text) if text.text().chars().any(|character| character >= '\u{E000}'))
}

/// The key of a term that is one of a few spellings, given with their keys.
fn by_spelling(term: &Variable, keys: Vec<(&str, &str)>) -> Key {
    let spelling = || of(Function::Str, term);
    let known = one_of(spelling(), keys.iter().map(|(known, _)| text(known)).collect());
    let renamed = keys.iter().filter(|(known, key)| known != key);
    let pieces: Vec<Expression> =
        keys.iter().map(|(known, key)| choose(equal(spelling(), text(known)), text(key), text(""))).collect();
    // A flat concatenation, as nested `IF`s would overflow a parser's stack for a large enum.
    let expression = if renamed.count() == 0 { spelling() } else { call(Function::Concat, pieces) };
    Key { expression, fits: all(vec![not(of(Function::IsBlank, term)), known]) }
}

fn boolean(term: &Variable) -> Key {
    let matches = |pattern: &str| call(Function::Regex, [of(Function::Str, term), text(pattern)]);
    let fits = all(vec![not(of(Function::IsBlank, term)), matches(r"^[ \t\n\r]*(true|false|1|0)[ \t\n\r]*$")]);
    Key { expression: choose(matches("[t1]"), text("true"), text("false")), fits }
}

/// The ways to read a number, a date or a time from its text, of which the first that succeeds counts.
fn casts(scalar: Scalar, spelling: Expression) -> Vec<Expression> {
    let moment = match scalar {
        Scalar::Float => return vec![cast(xsd::DOUBLE, spelling)],
        _ if scalar.is_number() => return vec![cast(xsd::DECIMAL, spelling.clone()), cast(xsd::DOUBLE, spelling)],
        Scalar::Time => {
            // As a time this is the start of the day, but after a date it would be the end.
            let early = call(Function::Replace, [spelling, text("^24:00:00($|[Z+-])"), text("00:00:00$1")]);
            call(Function::Concat, [text(DAY_OF_TIMES), early])
        }
        Scalar::Date => {
            // In two steps, since Oxigraph reads `$1T00` as the name of a group.
            let marked = call(Function::Replace, [spelling, text("^(-?[0-9]+-[0-9]+-[0-9]+)"), text("$1#")]);
            call(Function::Replace, [marked, text("#"), text("T00:00:00")])
        }
        _ => spelling,
    };
    // Adding `Z` succeeds only where there is no zone.
    let in_utc = call(Function::Concat, [moment.clone(), text("Z")]);
    vec![cast(xsd::DATE_TIME, in_utc), cast(xsd::DATE_TIME, moment)]
}

fn tag(term: &Variable) -> Expression {
    choose(of(Function::IsLiteral, term), of(Function::Lang, term), text(""))
}

pub(super) fn in_language(term: &Variable, range: &str) -> Expression {
    match range {
        "*" => truth(true),
        "" => equal(tag(term), text("")),
        _ => call(Function::LangMatches, [tag(term), text(range)]),
    }
}

pub(super) fn operator(operator: &Operator, key: &Expression) -> Option<Expression> {
    let key = key.clone();
    let operands = |values: &[Value]| values.iter().map(operand).collect::<Option<Vec<_>>>();
    Some(match operator {
        Operator::In(values) => one_of(key, operands(values)?),
        Operator::NotIn(values) => not(one_of(key, operands(values)?)),
        Operator::Compare(_, value) if has_disputed_order(value) => return None,
        Operator::Compare(comparison, value) => compare(key, *comparison, operand(value)?),
        Operator::OnScale(..) => return None,
        Operator::Contains(part) => call(Function::Contains, [key, text(part)]),
        Operator::StartsWith(part) => call(Function::StrStarts, [key, text(part)]),
        Operator::EndsWith(part) => call(Function::StrEnds, [key, text(part)]),
        Operator::Regex { is_large: true, .. } => return None,
        Operator::Regex { compiled, ignores_case, .. } => {
            call(Function::Regex, [key, text(compiled.as_str()), text(if *ignores_case { "i" } else { "" })])
        }
    })
}

/// A binary search among sorted values, since engines try the members of an `IN` one by one.
fn by_halves(key: &Expression, values: &[Value]) -> Option<Expression> {
    if values.len() <= LONGEST_IN {
        return Some(one_of(key.clone(), values.iter().map(operand).collect::<Option<_>>()?));
    }
    let (lower, upper) = values.split_at(values.len() / 2);
    let is_lower = compare(key.clone(), Comparison::Less, operand(&upper[0])?);
    Some(choose(is_lower, by_halves(key, lower)?, by_halves(key, upper)?))
}

/// A value as a key; `None` for a number with more digits than engines keep.
pub(super) fn operand(value: &Value) -> Option<Expression> {
    use crate::literal::Number::{Exact, Float, Small};
    Some(match value {
        Value::Collated(..) => return None,
        Value::Boolean(_) | Value::Text(_) => text(&value.text()),
        Value::Number(Small(small)) => typed(small.to_string(), xsd::INTEGER),
        Value::Number(Float(float)) => typed(format!("{float:E}"), xsd::DOUBLE),
        Value::Number(Exact(_)) => {
            let spelling = value.text();
            spelling.parse::<oxsdatatypes::Decimal>().ok()?;
            typed(spelling, xsd::DECIMAL)
        }
        Value::Seconds(seconds, _) => typed(Value::instant(*seconds)?.to_string(), xsd::DATE_TIME),
    })
}

/// The value of a key in a result; `None` if the engine may have rounded it, or it is not what was asked for.
pub(crate) fn read_key(leaf: &Leaf, key: &Term) -> Option<Value> {
    match leaf.scalar {
        Scalar::Int | Scalar::Integer | Scalar::Decimal if key.datatype() == Some(xsd::DOUBLE) => None,
        // A sum of `Int`s may outgrow them.
        Scalar::Int => Scalar::Integer.read(key),
        Scalar::Date | Scalar::Time => Scalar::DateTime.read(key),
        scalar => scalar.read(key),
    }
}
