//! Checks focus nodes against shapes, rule by rule.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::slice;

use foldhash::{HashMap, HashSet};

use super::data::{DataGraph, distinct};
use crate::error::RequestError;
use crate::literal::{compare, language_matches};
use crate::rdf::vocab::{rdfs, sh};
use crate::rdf::{Step, Term, TermMap, TermSet};
use crate::shapes::{Qualified, Rule, Shape, ShapeId, Shapes, Target};

/// A broken rule. Equal findings are the same result, whichever state of the data they come from.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Finding {
    pub focus: Term,
    pub shape: ShapeId,
    /// Its place among the shape's rules.
    pub rule: usize,
    pub value: Option<Term>,
    /// The predicate that a closed shape forbids, the language that repeats, or the value that is not greater.
    pub detail: Option<Term>,
    /// The node that has the forbidden statement, where that is not the focus node.
    pub subject: Option<Term>,
}

/// Reads one unchanging state of the data, and remembers what it has worked out about it.
pub(super) struct Checker<'a> {
    pub shapes: &'a Shapes,
    pub data: DataGraph<'a>,
    /// Whether nodes conform to the shapes that refer to other shapes: see [`Checker::settle`].
    pub verdicts: HashMap<(ShapeId, Term), bool>,
    ancestors: TermMap<Rc<TermSet>>,
    subclass_of: Step,
}

impl<'a> Checker<'a> {
    pub(super) fn new(shapes: &'a Shapes, data: DataGraph<'a>) -> Self {
        let subclass_of = Step::forward(Term::iri(rdfs::SUB_CLASS_OF));
        Self { shapes, data, verdicts: HashMap::default(), ancestors: TermMap::default(), subclass_of }
    }

    /// All focus nodes of a shape.
    pub(super) fn targets(&self, shape: ShapeId) -> Result<Vec<Term>, RequestError> {
        let mut nodes = Vec::new();
        for target in &self.shapes[shape].targets {
            match target {
                Target::Node(node) => nodes.push(node.clone()),
                Target::Class(class) => nodes.extend(self.instances(class)?),
                Target::Having(step) => nodes.extend(self.data.having(step)?),
                Target::Written(_) => {}
            }
        }
        Ok(distinct(nodes))
    }

    /// Adds the findings of a shape, and of its property shapes at any depth.
    pub(super) fn check(&mut self, id: ShapeId, focus: &Term, findings: &mut Vec<Finding>) -> Result<(), RequestError> {
        let mut pending = vec![(id, focus.clone())];
        // SHACL reports a nested shape once for each way that leads to it. Only cycles have to be cut.
        let mut descended = HashSet::default();
        while let Some((id, focus)) = pending.pop() {
            let shape = &self.shapes[id];
            let values = self.values(id, &focus)?;
            self.judge(id, &focus, &values, &values, findings)?;
            if !shape.properties.is_empty() && descended.insert((id, focus)) {
                for value in &values {
                    pending.extend(shape.properties.iter().map(|&property| (property, value.clone())));
                }
            }
        }
        Ok(())
    }

    pub(super) fn values(&self, shape: ShapeId, focus: &Term) -> Result<Vec<Term>, RequestError> {
        match &self.shapes[shape].path {
            Some(path) => self.data.follow(slice::from_ref(focus), path),
            None => Ok(vec![focus.clone()]),
        }
    }

    /// Adds the findings of the shape's own rules. Those that judge each value by itself see only the `chosen` ones.
    pub(super) fn judge(
        &mut self,
        id: ShapeId,
        focus: &Term,
        all: &[Term],
        chosen: &[Term],
        findings: &mut Vec<Finding>,
    ) -> Result<(), RequestError> {
        for rule in &self.shapes[id].rules {
            for tested in rule.shapes() {
                self.settle(tested, if rule.needs_all_values() { all } else { chosen })?;
            }
        }
        self.apply_rules(id, focus, all, chosen, findings)
    }

    /// As [`Self::judge`], with the verdicts as they stand.
    pub(super) fn apply_rules(
        &mut self,
        id: ShapeId,
        focus: &Term,
        all: &[Term],
        chosen: &[Term],
        findings: &mut Vec<Finding>,
    ) -> Result<(), RequestError> {
        let shape = &self.shapes[id];
        for (index, rule) in shape.rules.iter().enumerate() {
            let finding = |value: Option<&Term>, detail: Option<Term>| Finding {
                focus: focus.clone(),
                shape: id,
                rule: index,
                value: value.cloned(),
                detail,
                subject: None,
            };
            if rule.needs_all_values() {
                self.judge_together(shape, rule, focus, all, &mut |value, detail| {
                    findings.push(finding(value, detail))
                })?;
                continue;
            }
            if matches!(rule, Rule::Class(_) | Rule::Closed(_)) {
                self.data.prefetch(chosen)?;
            }
            for value in chosen {
                if let Rule::Closed(allowed) = rule {
                    for (predicate, object) in self.data.about(value)? {
                        if !allowed.contains(&predicate) {
                            let subject = (value != focus).then(|| value.clone());
                            findings.push(Finding { subject, ..finding(Some(&object), Some(predicate)) });
                        }
                    }
                } else if !self.accepts_stored(shape, rule, value)? {
                    findings.push(finding(Some(value), None));
                }
            }
        }
        Ok(())
    }

    /// Under a template the data holds IRIs, while the shape may speak of the short values in them.
    fn accepts_stored(&mut self, shape: &Shape, rule: &Rule, value: &Term) -> Result<bool, RequestError> {
        let Some(short) = short_value(shape, value) else { return self.accepts(rule, value) };
        let fits_short = match rule {
            Rule::MinLength(_) | Rule::MaxLength(_) => return self.accepts(rule, &short),
            Rule::In { members, .. } => {
                members.iter().any(|member| member.is_literal() && member.text() == short.text())
            }
            Rule::Datatype(_) | Rule::Pattern { .. } | Rule::Bound(..) => self.accepts(rule, &short)?,
            Rule::Node(tested) if self.shapes[*tested].describes_short_values() => {
                self.settle(*tested, slice::from_ref(&short))?;
                self.verdict(*tested, &short)?
            }
            _ => false,
        };
        Ok(fits_short || self.accepts(rule, value)?)
    }

    fn accepts(&mut self, rule: &Rule, value: &Term) -> Result<bool, RequestError> {
        let matching = self.shapes.matching;
        Ok(match rule {
            Rule::Class(class) => self.is_instance(value, class)?,
            Rule::Datatype(datatype) => matching.has_datatype(value, datatype),
            Rule::NodeKind(kind) => {
                let own = if value.is_iri() {
                    "IRI"
                } else if value.is_blank() {
                    "BlankNode"
                } else {
                    "Literal"
                };
                kind.text().trim_start_matches(sh::NS).contains(own)
            }
            Rule::Bound(comparison, limit) => compare(value, limit).is_some_and(|order| comparison.holds(order)),
            Rule::MinLength(length) => !value.is_blank() && value.text().chars().count() >= *length,
            Rule::MaxLength(length) => !value.is_blank() && value.text().chars().count() <= *length,
            Rule::Pattern { regex, .. } => !value.is_blank() && regex.is_match(value.text()),
            Rule::LanguageIn(ranges) => {
                value.language().is_some_and(|tag| ranges.iter().any(|range| language_matches(tag, range)))
            }
            Rule::In { keys, .. } => keys.contains(&matching.key(value)),
            Rule::Not(shape) => !self.verdict(*shape, value)?,
            Rule::Node(shape) => self.verdict(*shape, value)?,
            Rule::And(shapes) => self.count_verdicts(shapes, value, false, 1)? == 0,
            Rule::Or(shapes) => self.count_verdicts(shapes, value, true, 1)? == 1,
            Rule::Xone(shapes) => self.count_verdicts(shapes, value, true, 2)? == 1,
            _ => true,
        })
    }

    /// How many of the shapes give the `wanted` verdict, counting no further than `enough`.
    fn count_verdicts(
        &mut self,
        shapes: &[ShapeId],
        value: &Term,
        wanted: bool,
        enough: usize,
    ) -> Result<usize, RequestError> {
        let mut count = 0;
        for &shape in shapes {
            count += usize::from(self.verdict(shape, value)? == wanted);
            if count == enough {
                break;
            }
        }
        Ok(count)
    }

    fn judge_together(
        &mut self,
        shape: &Shape,
        rule: &Rule,
        focus: &Term,
        values: &[Term],
        report: &mut impl FnMut(Option<&Term>, Option<Term>),
    ) -> Result<(), RequestError> {
        let matching = self.shapes.matching;
        let keys = |terms: &[Term]| -> TermSet { terms.iter().map(|term| matching.key(term)).collect() };
        let others = rule.other_property().map(|other| self.data.values(focus, other)).transpose()?.unwrap_or_default();
        let is_broken = match rule {
            Rule::MinCount(least) => values.len() < *least,
            Rule::MaxCount(most) => values.len() > *most,
            Rule::QualifiedMin(qualified, least) => self.count_qualified(qualified, values)? < *least,
            Rule::QualifiedMax(qualified, most) => self.count_qualified(qualified, values)? > *most,
            Rule::HasValue(wanted) => {
                let wanted = matching.key(wanted);
                let is_wanted = |value: &Term| matching.key(value) == wanted;
                !values
                    .iter()
                    .any(|value| is_wanted(value) || short_value(shape, value).as_ref().is_some_and(is_wanted))
            }
            _ => false,
        };
        match rule {
            _ if is_broken => report(None, None),
            Rule::UniqueLang => {
                let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
                values.iter().filter_map(Term::language).for_each(|tag| *counts.entry(tag).or_default() += 1);
                let repeated = counts.into_iter().filter(|(_, count)| *count > 1);
                repeated.for_each(|(tag, _)| report(None, Some(Term::string(tag))));
            }
            Rule::Equals(_) => {
                for (these, those) in [(values, keys(&others)), (&others, keys(values))] {
                    let unmatched = these.iter().filter(|value| !those.contains(&matching.key(value)));
                    unmatched.for_each(|value| report(Some(value), None));
                }
            }
            Rule::Disjoint(_) => {
                let taken = keys(&others);
                let shared = values.iter().filter(|value| taken.contains(&matching.key(value)));
                shared.for_each(|value| report(Some(value), None));
            }
            Rule::LessThan { or_equal, .. } => {
                for (value, other) in values.iter().flat_map(|value| others.iter().map(move |other| (value, other))) {
                    self.data.tick()?;
                    if !compare(value, other).is_some_and(|order| order.is_lt() || (*or_equal && order.is_eq())) {
                        report(Some(value), Some(other.clone()));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn count_qualified(&mut self, qualified: &Qualified, values: &[Term]) -> Result<usize, RequestError> {
        let mut count = 0;
        for value in values {
            if self.verdict(qualified.shape, value)? && self.count_verdicts(&qualified.siblings, value, true, 1)? == 0 {
                count += 1;
            }
        }
        Ok(count)
    }

    pub(super) fn is_instance(&mut self, node: &Term, class: &Term) -> Result<bool, RequestError> {
        let asserted = self.data.classes(node)?;
        if asserted.contains(class) {
            return Ok(true);
        }
        for own in &asserted {
            if self.ancestors(own)?.contains(class) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The class and its superclasses.
    pub(super) fn ancestors(&mut self, class: &Term) -> Result<Rc<TermSet>, RequestError> {
        if let Some(known) = self.ancestors.get(class) {
            return Ok(Rc::clone(known));
        }
        let found = Rc::new(self.related_classes(class, &self.subclass_of, &self.shapes.superclasses)?);
        self.ancestors.insert(class.clone(), Rc::clone(&found));
        Ok(found)
    }

    /// Those of its subclasses too.
    pub(super) fn instances(&self, class: &Term) -> Result<Vec<Term>, RequestError> {
        let classes = self.related_classes(class, &self.subclass_of.reversed(), &self.shapes.subclasses)?;
        self.data.instances(&classes.into_iter().collect::<Vec<_>>())
    }

    fn related_classes(
        &self,
        class: &Term,
        step: &Step,
        declared: &TermMap<Vec<Term>>,
    ) -> Result<TermSet, RequestError> {
        let mut frontier = vec![class.clone()];
        let mut reached: TermSet = frontier.iter().cloned().collect();
        while !frontier.is_empty() {
            let mut next = self.data.step(&frontier, step)?;
            next.extend(frontier.iter().filter_map(|class| declared.get(class)).flatten().cloned());
            next.retain(|class| reached.insert(class.clone()));
            frontier = next;
        }
        Ok(reached)
    }
}

/// The literal that a stored IRI stands for under the shape's template.
fn short_value(shape: &Shape, value: &Term) -> Option<Term> {
    let (variable, template) = shape.template.as_ref().filter(|_| value.is_iri())?;
    let text = template.extract(value.text(), variable)?;
    let datatype = shape.rules.iter().find_map(|rule| match rule {
        Rule::Datatype(datatype) => Some(datatype.clone()),
        _ => None,
    });
    Some(match datatype {
        Some(datatype) => Term::typed(text, datatype),
        None => Term::string(text),
    })
}
