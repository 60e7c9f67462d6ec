//! Findings to results that say, in words, what is wrong.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::check::{Checker, Finding};
use super::queries::{Breach, discreet_messages};
use crate::error::RequestError;
use crate::literal::Comparison;
use crate::rdf::vocab::{sh, xsd};
use crate::rdf::{Path, Term};
use crate::shapes::{QueryRule, Rule, ShapeId, Shapes, TermTest, path_text, turtle_iri};

const CAUSES_FOLLOWED: usize = 16;
const CAUSES_KEPT: usize = 4;
const MEMBERS_SHOWN: usize = 8;
const CHARACTERS_SHOWN: usize = 120;

/// An `sh:ValidationResult`. The fields come in the order by which results are sorted.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ValidationResult {
    pub focus: Term,
    pub path: Option<Path>,
    pub component: Term,
    pub value: Option<Term>,
    /// What the constraint asks for, and what was found.
    pub reason: String,
    /// The path in Turtle.
    pub spelt_path: Option<String>,
    pub shape: Term,
    pub severity: Term,
    /// The value of the `sh:sparql` that it comes from.
    pub constraint: Option<Term>,
    /// The `sh:message`s of the shape or its query.
    pub messages: Vec<Term>,
    /// The messages that quote no data but the focus node.
    pub discreet_messages: Vec<Term>,
}

impl ValidationResult {
    /// The IRI of a plain predicate, or else the path in the syntax of SPARQL.
    pub(crate) fn path_text(&self) -> Option<String> {
        self.path.as_ref().map(|path| match path.as_step() {
            Some(step) if !step.inverse => step.predicate.text().to_owned(),
            _ => path_text(path),
        })
    }

    pub(crate) fn component_iri(&self) -> String {
        self.component.text().to_owned()
    }

    /// One line with all but the focus node and the severity.
    pub(crate) fn summary(&self) -> String {
        let place = self.path.as_ref().map(|path| format!("{}: ", path_text(path))).unwrap_or_default();
        let component = self.component.text().trim_start_matches(sh::NS);
        let is_preferred = |message: &&Term| message.language().is_none_or(|tag| tag.starts_with("en"));
        match self.messages.iter().find(is_preferred).or(self.messages.first()) {
            Some(message) => format!("{place}{} ({}) [{component}]", message.text(), self.reason),
            None => format!("{place}{} [{component}]", self.reason),
        }
    }
}

/// The results come sorted.
pub(super) fn explain(checker: &mut Checker<'_>, findings: &[Finding]) -> Result<Vec<ValidationResult>, RequestError> {
    let mut explainer =
        Explainer { shapes: checker.shapes, checker, causes: HashMap::default(), breaches: HashMap::default() };
    let decided = findings.iter().filter(|finding| !finding.is_undecided);
    let mut results: Vec<_> = decided.map(|finding| explainer.result(finding)).collect::<Result<_, _>>()?;
    results.sort_unstable();
    Ok(results)
}

struct Explainer<'c, 'a> {
    shapes: &'a Shapes,
    checker: &'c mut Checker<'a>,
    causes: HashMap<(ShapeId, Term), Vec<Finding>>,
    /// By shape, rule and focus node: those that no result stands for yet.
    breaches: HashMap<(ShapeId, usize, Term), Vec<Breach>>,
}

impl Explainer<'_, '_> {
    fn result(&mut self, finding: &Finding) -> Result<ValidationResult, RequestError> {
        let shapes = self.shapes;
        let shape = &shapes[finding.shape];
        let mut reason = reason(shapes, finding);
        if let Some(cause) = self.root_cause(finding)? {
            let place = path(shapes, &cause).map(|path| format!(" {}", path_text(&path))).unwrap_or_default();
            reason = format!("{reason}, since at {}{place} {}", shown(&cause.focus), self::reason(shapes, &cause));
        }
        let (component, constraint, messages) = match finding.rule(shapes) {
            Rule::Query(rule) => (rule.component.clone(), rule.constraint.clone(), self.query_messages(finding, rule)?),
            rule => {
                let (initial, rest) = rule.parameter().split_at(1);
                let name = format!("{}{}{rest}ConstraintComponent", sh::NS, initial.to_ascii_uppercase());
                (Term::iri(name), None, shape.messages.clone())
            }
        };
        let discreet_messages = match finding.rule(shapes) {
            Rule::Query(rule) => discreet_messages(rule, &finding.focus),
            _ => messages.clone(),
        };
        Ok(ValidationResult {
            focus: finding.focus.clone(),
            path: path(shapes, finding),
            spelt_path: own_predicate(shapes, finding)
                .map(|predicate| turtle_iri(predicate.text()))
                .or_else(|| shape.spelt_path.clone()),
            value: finding.value.clone(),
            shape: shape.node.clone(),
            component,
            constraint,
            severity: finding.severity(shapes).clone(),
            messages,
            discreet_messages,
            reason,
        })
    }

    /// A finding leaves out the rest of its solution, so that a violation stays the same one when only its message changes.
    fn query_messages(&mut self, finding: &Finding, rule: &QueryRule) -> Result<Vec<Term>, RequestError> {
        let Finding { shape, focus, .. } = finding;
        let breaches = match self.breaches.entry((*shape, finding.rule, focus.clone())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.checker.breaches(
                &self.shapes[*shape],
                rule,
                focus,
                &self.checker.values(*shape, focus)?,
            )?),
        };
        let place = breaches.iter().rposition(|breach| breach.value == finding.value && breach.path == finding.detail);
        Ok(place.map_or_else(|| rule.messages.clone(), |place| breaches.swap_remove(place).messages(rule)))
    }

    /// "Does not conform" helps nobody, so this looks inside `sh:node` and `sh:and` for the nearest plain fault.
    /// If that is too far, it gives the farthest finding that it met.
    fn root_cause(&mut self, finding: &Finding) -> Result<Option<Finding>, RequestError> {
        let mut met = vec![finding.clone()];
        for next in 0..CAUSES_FOLLOWED {
            let Some(outer) = met.get(next).cloned() else { break };
            for cause in self.causes(&outer)? {
                if !is_nested(self.shapes, &cause) {
                    return Ok(Some(cause));
                }
                if !met.contains(&cause) {
                    met.push(cause);
                }
            }
        }
        Ok(met.pop().filter(|_| !met.is_empty()))
    }

    /// The first few, with the plainest first.
    fn causes(&mut self, finding: &Finding) -> Result<Vec<Finding>, RequestError> {
        let shapes = self.shapes;
        let Some(value) = finding.value.as_ref().filter(|_| is_nested(shapes, finding)) else { return Ok(Vec::new()) };
        let mut causes = Vec::new();
        for shape in finding.rule(shapes).shapes() {
            let key = (shape, value.clone());
            if !self.causes.contains_key(&key) {
                let mut inner = Vec::new();
                self.checker.check(shape, value, &mut inner)?;
                inner.retain(|inner| !inner.is_undecided);
                inner.sort_by_key(|inner| (is_nested(shapes, inner), inner.rule(shapes).shapes().next().is_some()));
                self.causes.insert(key.clone(), inner.into_iter().take(CAUSES_KEPT).collect());
            }
            causes.extend_from_slice(&self.causes[&key]);
        }
        Ok(causes)
    }
}

fn is_nested(shapes: &Shapes, finding: &Finding) -> bool {
    matches!(finding.rule(shapes), Rule::Node(_) | Rule::And(_))
}

/// The path of a result, where that is not the shape's.
fn own_predicate<'f>(shapes: &Shapes, finding: &'f Finding) -> Option<&'f Term> {
    finding.detail.as_ref().filter(|_| matches!(finding.rule(shapes), Rule::Closed(_) | Rule::Query(_)))
}

fn path(shapes: &Shapes, finding: &Finding) -> Option<Path> {
    own_predicate(shapes, finding).cloned().map(Path::predicate).or_else(|| shapes[finding.shape].path.clone())
}

fn reason(shapes: &Shapes, finding: &Finding) -> String {
    let rule = finding.rule(shapes);
    let named = |id: ShapeId| if shapes[id].node.is_iri() { shown(&shapes[id].node) } else { "its shape".to_owned() };
    let detail = finding.detail.as_ref().map(shown).unwrap_or_default();
    let wanted = match rule {
        Rule::Class(class) => format!("an instance of {}", shown(class)),
        Rule::Term(test) => wanted_term(test),
        Rule::Query(rule) => {
            let value = finding.value.as_ref().filter(|value| **value != finding.focus);
            return format!(
                "{} is not met{}",
                rule.parameter,
                value.map(|value| format!(" by {}", shown(value))).unwrap_or_default()
            );
        }
        Rule::Unchecked(_) => "what cannot be checked".to_owned(),
        Rule::Not(shape) => format!("a node that does not conform to {}", named(*shape)),
        Rule::Node(shape) => format!("a node that conforms to {}", named(*shape)),
        Rule::And(parts) => format!("all of {}", listed(parts.iter().map(|&part| outline(shapes, part)))),
        Rule::Or(parts) => format!("any of {}", listed(parts.iter().map(|&part| outline(shapes, part)))),
        Rule::Xone(parts) => format!("exactly one of {}", listed(parts.iter().map(|&part| outline(shapes, part)))),
        Rule::Closed(_) => match &finding.subject {
            Some(subject) => format!("no value of this property on {subject}"),
            None => "no value of this property".to_owned(),
        },
        Rule::MinCount(count) => format!("at least {}", counted(*count, "value")),
        Rule::MaxCount(count) => format!("at most {}", counted(*count, "value")),
        Rule::UniqueLang => format!("at most one value in the language {detail}"),
        Rule::HasValue(value) => format!("the value {}", shown(value)),
        Rule::Equals(other) => format!("the same values as {}", other.predicate),
        Rule::Disjoint(other) => format!("no value that {} has too", other.predicate),
        Rule::LessThan(other) => format!("less than the {detail} of {}", other.predicate),
        Rule::LessThanOrEquals(other) => format!("at most the {detail} of {}", other.predicate),
        Rule::QualifiedMin(qualified, count) => {
            format!("at least {} of {}", counted(*count, "value"), outline(shapes, qualified.shape))
        }
        Rule::QualifiedMax(qualified, count) => {
            format!("at most {} of {}", counted(*count, "value"), outline(shapes, qualified.shape))
        }
    };
    let found = finding.value.as_ref().map(|value| format!(", but found {}", shown(value))).unwrap_or_default();
    format!("sh:{} asks for {wanted}{found}", rule.parameter())
}

fn wanted_term(test: &TermTest) -> String {
    match test {
        TermTest::Datatype(datatype) => format!("a valid {}", shown(datatype)),
        TermTest::Kind(kinds) => format!("a node of the kind {}", shown(&kinds.name())),
        TermTest::Bound(Comparison::Less, limit) => format!("less than {}", shown(limit)),
        TermTest::Bound(Comparison::LessOrEqual, limit) => format!("at most {}", shown(limit)),
        TermTest::Bound(Comparison::Greater, limit) => format!("more than {}", shown(limit)),
        TermTest::Bound(Comparison::GreaterOrEqual, limit) => format!("at least {}", shown(limit)),
        TermTest::MinLength(length) => format!("at least {}", counted(*length, "character")),
        TermTest::MaxLength(length) => format!("at most {}", counted(*length, "character")),
        TermTest::Pattern(pattern) => format!("a match of {}", shown(&Term::string(&pattern.source))),
        TermTest::LanguageIn(ranges) => format!("text in one of the languages {}", listed(ranges.iter().cloned())),
        TermTest::In { members, .. } => format!("one of {}", listed(members.iter().map(shown))),
    }
}

/// A shape's IRI, or a glimpse of a blank one.
fn outline(shapes: &Shapes, id: ShapeId) -> String {
    let shape = &shapes[id];
    let path = shape.path.as_ref().or_else(|| shapes[*shape.properties.first()?].path.as_ref());
    match (path, shape.rules.first()) {
        _ if shape.node.is_iri() => shown(&shape.node),
        (Some(path), _) => format!("[a shape for {}]", path_text(path)),
        (None, Some(rule @ (Rule::Class(term) | Rule::Term(TermTest::Datatype(term)) | Rule::HasValue(term)))) => {
            format!("[sh:{} {}]", rule.parameter(), shown(term))
        }
        (None, Some(Rule::Term(TermTest::Kind(kinds)))) => format!("[sh:nodeKind {}]", shown(&kinds.name())),
        (None, Some(Rule::Query(rule))) => format!("[{} …]", rule.parameter),
        (None, Some(rule)) => format!("[sh:{} …]", rule.parameter()),
        (None, None) => "[]".to_owned(),
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let hidden = items.len().saturating_sub(MEMBERS_SHOWN);
    let shown = items.take(MEMBERS_SHOWN).collect::<Vec<_>>().join(", ");
    if hidden == 0 { format!("({shown})") } else { format!("({shown} and {hidden} more)") }
}

/// Much as Turtle would write it, with long text cut short.
pub(super) fn shown(term: &Term) -> String {
    let Some(datatype) = term.datatype() else {
        let short = |prefix, namespace| term.text().strip_prefix(namespace).map(|local| format!("{prefix}:{local}"));
        return short("xsd", xsd::NS).or_else(|| short("sh", sh::NS)).unwrap_or_else(|| term.to_string());
    };
    let mut text: String = term.text().chars().take(CHARACTERS_SHOWN).collect();
    if text.len() < term.text().len() {
        text.push('…');
    }
    match (datatype, term.language()) {
        (xsd::INTEGER, _) if text.parse::<i128>().is_ok() => text,
        (xsd::STRING, _) => Term::string(text).to_string(),
        (_, Some(tag)) => Term::tagged(text, tag).to_string(),
        (_, None) => format!("{}^^{}", Term::string(text), shown(&Term::iri(datatype))),
    }
}
