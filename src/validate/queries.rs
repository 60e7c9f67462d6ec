//! What a SPARQL constraint finds on a focus node.

use std::slice;

use spargebra::term::Variable;

use super::check::Checker;
use crate::error::RequestError;
use crate::rdf::{Term, TermSet};
use crate::shapes::{QueryRule, Shape};

/// One solution of a SELECT, or a value that an ASK refuses.
pub(super) struct Breach {
    pub value: Option<Term>,
    /// The predicate that the query gave as `?path`.
    pub path: Option<Term>,
    /// The query gave `?failure`, by which it says that it cannot tell.
    pub is_undecided: bool,
    /// By the query's columns.
    row: Vec<Option<Term>>,
}

impl Checker<'_> {
    pub(super) fn breaches(
        &self,
        shape: &Shape,
        rule: &QueryRule,
        focus: &Term,
        values: &[Term],
    ) -> Result<Vec<Breach>, RequestError> {
        let query = &rule.query;
        let asked = if query.is_ask { values } else { slice::from_ref(focus) };
        if asked.is_empty() {
            return Ok(Vec::new());
        }
        let given = asked.iter().map(|value| (focus.clone(), value.clone()));
        let mut rows = self.data.run(|runner| runner.solutions(query, given))?;
        if query.is_ask {
            let passed: TermSet = rows.iter().filter_map(|row| row[1].clone()).collect();
            let failed = values.iter().filter(|value| !passed.contains(value));
            rows = failed.map(|value| vec![Some(focus.clone()), Some(value.clone())]).collect();
        }
        let breach = |row: Vec<Option<Term>>| {
            let cell = |name| bound(rule, &row, name).cloned();
            Breach {
                value: cell("value").or_else(|| shape.path.is_none().then(|| focus.clone())),
                path: cell("path").filter(Term::is_iri),
                is_undecided: cell("failure").is_some_and(|failure| failure.text() == "true"),
                row,
            }
        };
        Ok(rows.into_iter().map(breach).collect())
    }
}

impl Breach {
    /// The query's `?message`, or else the rule's messages with each `{$name}` and `{?name}` filled in.
    pub(super) fn messages(&self, rule: &QueryRule) -> Vec<Term> {
        if let Some(message) = bound(rule, &self.row, "message") {
            return vec![if message.is_literal() { message.clone() } else { Term::string(message.id()) }];
        }
        let value_of = |name: &str| if name == "value" { self.value.as_ref() } else { bound(rule, &self.row, name) };
        rule.messages.iter().map(|template| filled(template, value_of)).collect()
    }
}

/// The rule's messages that name nothing but the focus node and what the shapes give, filled in.
pub(super) fn discreet_messages(rule: &QueryRule, focus: &Term) -> Vec<Term> {
    let row = [Some(focus.clone())];
    let value_of = |name: &str| bound(rule, &row, name);
    let is_found = |name: &str| {
        value_of(name).is_none() && (name == "value" || rule.query.columns.iter().any(|column| column.as_str() == name))
    };
    let names_a_find =
        |template: &Term| template.text().split('{').skip(1).filter_map(placeholder).any(|(name, _)| is_found(name));
    rule.messages.iter().filter(|template| !names_a_find(template)).map(|template| filled(template, value_of)).collect()
}

fn filled<'t>(template: &Term, value_of: impl Fn(&str) -> Option<&'t Term>) -> Term {
    let fill =
        |piece: &str| placeholder(piece).and_then(|(name, rest)| Some(format!("{}{rest}", value_of(name)?.id())));
    let mut pieces = template.text().split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    text.extend(pieces.map(|piece| fill(piece).unwrap_or_else(|| format!("{{{piece}"))));
    template.language().map_or_else(|| Term::string(&text), |tag| Term::tagged(&text, tag))
}

/// Of the text after a `{`, the variable that it starts with and what follows the `}`.
fn placeholder(piece: &str) -> Option<(&str, &str)> {
    piece.strip_prefix(['$', '?'])?.split_once('}')
}

fn bound<'r>(rule: &'r QueryRule, row: &'r [Option<Term>], name: &str) -> Option<&'r Term> {
    let is_it = |variable: &Variable| variable.as_str() == name;
    let constant = rule.query.constants.iter().find(|(variable, _)| is_it(variable)).map(|(_, value)| value);
    constant.or_else(|| row.get(rule.query.columns.iter().position(is_it)?)?.as_ref())
}
