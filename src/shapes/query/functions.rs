//! The functions that Oxigraph's evaluator gets wrong without a word, and what is run in their place.
//!
//! It reads a number or a date as its value, so `STR` and `DATATYPE` lose the spelling and the subtype. A pattern that
//! it cannot compile, such as `\w{1,20}`, matches nothing. And it takes `$1_` in a replacement for the name of a group.

use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{TriplePattern, Variable};

use super::tree::{each_operand, each_pattern, parts, single};
use crate::rdf::Term;
use crate::shapes::pattern::Pattern;
use crate::sparql::algebra::{call, filter, iri, select, text, var, variable};

/// Relates the text and the datatype of a literal, as subjects, to the literal.
pub(crate) const SPELLING_GRAPH: &str = "urn:shapegate:spelling";
const TEXT_OF: &str = "urn:shapegate:text-of";
const DATATYPE_OF: &str = "urn:shapegate:datatype-of";
/// Takes a text, a place among the query's patterns, and for `REPLACE` the replacement.
pub(crate) const WITH_PATTERN: &str = "urn:shapegate:with-pattern";

/// The pre-bound variables that are the same for every focus node.
type Constants<'a> = &'a [(Variable, Term)];

/// The statement of [`SPELLING_GRAPH`] that has this predicate and object.
pub(crate) fn spelling(predicate: &Term, literal: &Term) -> Option<[Term; 3]> {
    let datatype = literal.datatype()?;
    let subject = if predicate.is(TEXT_OF) { Term::string(literal.text()) } else { Term::iri(datatype) };
    Some([subject, predicate.clone(), literal.clone()])
}

/// What [`WITH_PATTERN`] gives: `Ok(None)` for an error of SPARQL, and `Err` with a pattern that backtracks too much.
pub(crate) fn with_pattern<'p>(patterns: &'p [Pattern], arguments: &[Term]) -> Result<Option<Term>, &'p Pattern> {
    let [input, place, replacement @ ..] = arguments else { return Ok(None) };
    let pattern = place.text().parse().ok().and_then(|place: usize| patterns.get(place));
    let Some(pattern) = pattern.filter(|_| is_text(input)) else { return Ok(None) };
    let Some(replacement) = replacement.first() else {
        return pattern.matches(input.text()).map(|found| Some(Term::boolean(found))).ok_or(pattern);
    };
    let replaced = pattern.replace(input.text(), replacement.text()).ok_or(pattern)?;
    Ok(Some(input.tag().map_or_else(|| Term::string(&replaced), |tag| Term::tagged(&replaced, &tag))))
}

fn is_text(term: &Term) -> bool {
    term.language().is_some() || *term == Term::string(term.text())
}

/// The fixed patterns that the evaluator cannot compile. An error names one that we cannot compile either.
pub(super) fn hard_patterns(pattern: &GraphPattern, constants: Constants<'_>) -> Vec<Result<Pattern, String>> {
    let mut found = Vec::new();
    each_call(&mut pattern.clone(), &mut |function, arguments| {
        if let Some((source, flags)) = fixed_pattern(function, arguments, constants)
            && !evaluator_compiles(&source, &flags)
        {
            let refusal = |reason| format!("its pattern {source:?} cannot be used: {reason}");
            found.push(Pattern::new(&source, &flags).map_err(refusal));
        }
    });
    found
}

/// Whether it has a replacement that the evaluator would misread, and so would an endpoint that is built on it.
pub(super) fn has_hard_replacement(pattern: &GraphPattern) -> bool {
    let mut found = false;
    each_call(&mut pattern.clone(), &mut |function, arguments| {
        found |= respelt_replacement(function, arguments, &[]).is_some();
    });
    found
}

/// The pattern as the gateway's evaluator is to run it. `patterns` are its [`hard_patterns`].
pub(super) fn mended(mut pattern: GraphPattern, constants: Constants<'_>, patterns: &[Pattern]) -> GraphPattern {
    each_call(&mut pattern, &mut |function, arguments| {
        if let Some(replacement) = respelt_replacement(function, arguments, constants) {
            arguments[2] = text(&replacement);
        }
        let place = fixed_pattern(function, arguments, constants)
            .and_then(|(source, flags)| patterns.iter().position(|it| it.source == source && it.flags == flags));
        if let Some(place) = place {
            arguments.truncate(flags_place(function));
            (*function, arguments[1]) = (Function::Custom(iri(WITH_PATTERN)), text(&place.to_string()));
        }
    });
    let mut count = 0;
    each_pattern(&mut pattern, &mut |part| {
        let (mut inner, expressions) = parts(part);
        let Some(inner) = inner.pop() else { return };
        for expression in expressions {
            each_operand(expression, &mut |operand| look_up_spelling(operand, inner, &mut count));
        }
    });
    pattern
}

/// Only a statement pattern sees a term as it is spelt, so `STR(?x)` and `DATATYPE(?x)` each get one after `inner`.
fn look_up_spelling(operand: &mut Expression, inner: &mut GraphPattern, count: &mut usize) {
    let Expression::FunctionCall(function @ (Function::Str | Function::Datatype), arguments) = &*operand else {
        return;
    };
    let [Expression::Variable(literal)] = &arguments[..] else { return };
    *count += 1;
    // No query can spell this name.
    let found = variable(&format!("spelling {count}"));
    let predicate = iri(if *function == Function::Str { TEXT_OF } else { DATATYPE_OF }).into();
    let statement = TriplePattern { subject: found.clone().into(), predicate, object: literal.clone().into() };
    let look_up = GraphPattern::Graph { name: iri(SPELLING_GRAPH).into(), inner: Box::new(single(statement)) };
    let look_up = GraphPattern::LeftJoin { left: Box::default(), right: Box::new(look_up), expression: None };
    *inner = GraphPattern::Lateral { left: Box::new(std::mem::take(inner)), right: Box::new(look_up) };
    // The inner `COALESCE` keeps this call from being rewritten in turn.
    let otherwise = call(function.clone(), [Expression::Coalesce(vec![var(literal)])]);
    *operand = Expression::Coalesce(vec![var(&found), otherwise]);
}

fn each_call(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut Function, &mut Vec<Expression>)) {
    each_pattern(pattern, &mut |part| {
        for expression in parts(part).1 {
            each_operand(expression, &mut |operand| {
                if let Expression::FunctionCall(function, arguments) = operand {
                    visit(function, arguments);
                }
            });
        }
    });
}

fn flags_place(function: &Function) -> usize {
    if *function == Function::Replace { 3 } else { 2 }
}

/// The pattern and the flags of a `REGEX` or a `REPLACE`, unless they depend on the data.
fn fixed_pattern(function: &Function, arguments: &[Expression], constants: Constants<'_>) -> Option<(String, String)> {
    let source = arguments.get(1).filter(|_| matches!(function, Function::Regex | Function::Replace))?;
    let flags = arguments.get(flags_place(function)).map_or(Some(""), |flags| fixed_text(flags, constants))?;
    Some((fixed_text(source, constants)?.to_owned(), flags.to_owned()))
}

fn fixed_text<'a>(expression: &'a Expression, constants: Constants<'a>) -> Option<&'a str> {
    match expression {
        Expression::Literal(literal) => Some(literal.value()),
        Expression::Variable(name) => constants.iter().find(|(own, _)| own == name).map(|(_, value)| value.text()),
        Expression::FunctionCall(Function::Str, arguments) => fixed_text(arguments.first()?, constants),
        _ => None,
    }
}

fn evaluator_compiles(source: &str, flags: &str) -> bool {
    let outcome = call(Function::Regex, [text(""), text(source), text(flags)]);
    let query = select(filter(GraphPattern::default(), call(Function::IsLiteral, [outcome])));
    let (evaluator, nothing) = (spareval::QueryEvaluator::new().without_optimizations(), oxrdf::Dataset::new());
    match evaluator.prepare(&query).execute(&nothing) {
        Ok(spareval::QueryResults::Solutions(mut solutions)) => solutions.next().is_some(),
        _ => false,
    }
}

/// The fixed replacement of a `REPLACE` in the syntax of the `regex` crate, where XPath's would mean something else.
fn respelt_replacement(function: &Function, arguments: &[Expression], constants: Constants<'_>) -> Option<String> {
    let written = fixed_text(arguments.get(2).filter(|_| *function == Function::Replace)?, constants)?;
    let is_plain = fixed_pattern(function, arguments, constants).is_some_and(|(_, flags)| flags.contains('q'));
    let (mut respelt, mut rest) = (String::new(), written.chars().peekable());
    while let Some(character) = rest.next() {
        match character {
            '$' if is_plain => respelt.push_str("$$"),
            '\\' if !is_plain && rest.next_if_eq(&'$').is_some() => respelt.push_str("$$"),
            '\\' if !is_plain => respelt.push(rest.next_if_eq(&'\\').unwrap_or(character)),
            '$' => {
                let group: String = std::iter::from_fn(|| rest.next_if(char::is_ascii_digit)).collect();
                let runs_on = !group.is_empty() && rest.peek().is_some_and(|&it| it.is_alphanumeric() || it == '_');
                respelt += &if runs_on { format!("${{{group}}}") } else { format!("${group}") };
            }
            _ => respelt.push(character),
        }
    }
    (respelt != written).then_some(respelt)
}
