//! What each rule of a shape makes of a focus node's values.

use std::collections::BTreeMap;
use std::slice;

use super::check::{Checker, Finding};
use super::queries::Breach;
use crate::error::RequestError;
use crate::literal::{Matching, compare};
use crate::rdf::{Step, Term, TermSet};
use crate::shapes::{Qualified, Rule, Shape, ShapeId, TermTest, Tester, Verdict};

impl Checker<'_> {
    /// As [`Self::judge`], but it takes the verdicts on other shapes as they stand, without settling them.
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
                is_undecided: false,
            };
            let unmet = |value, verdict| {
                (verdict != Verdict::Yes)
                    .then(|| Finding { is_undecided: verdict == Verdict::Unknown, ..finding(value, None) })
            };
            if let Rule::Query(rule) = rule {
                for Breach { value, path, is_undecided, .. } in self.breaches(shape, rule, focus, all)? {
                    self.abandoned.extend(is_undecided.then_some((id, index)));
                    findings.push(Finding { is_undecided, ..finding(value.as_ref(), path) });
                }
                continue;
            }
            if rule.needs_all_values() {
                findings.extend(unmet(None, self.verdict_on_all(shape, rule, all)?));
                self.compare_values(shape, rule, focus, all, &mut |value, detail| {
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
                    continue;
                }
                let verdict = self.verdict_on_value(shape, rule, value)?;
                if let (Rule::Term(_), Verdict::Unknown) = (rule, verdict) {
                    self.abandoned.insert((id, index));
                }
                findings.extend(unmet(Some(value), verdict));
            }
        }
        Ok(())
    }

    /// For the rules that judge each value by itself.
    fn verdict_on_value(&mut self, shape: &Shape, rule: &Rule, value: &Term) -> Result<Verdict, RequestError> {
        Ok(match rule {
            // No file spells a computed number, so its datatype is only what SPARQL's arithmetic made of it.
            Rule::Term(test @ TermTest::Datatype(_)) if !shape.computed.is_empty() => {
                Tester { matching: Matching::ByValue, ..self.shapes.tester(shape) }.verdict(test, value)
            }
            Rule::Term(test) => self.shapes.tester(shape).verdict(test, value),
            Rule::Class(class) => self.is_instance(value, class)?.into(),
            Rule::Not(tested) => !self.verdict(*tested, value)?,
            Rule::Node(tested) => match shape.short_form.as_ref().and_then(|form| form.of(value)) {
                Some(short) if self.shapes[*tested].describes_short_values() => {
                    self.settle(*tested, slice::from_ref(&short))?;
                    self.verdict(*tested, &short)?.or(self.verdict(*tested, value)?)
                }
                _ => self.verdict(*tested, value)?,
            },
            Rule::And(members) => self.verdict_of_several(members, value, Verdict::No)?,
            Rule::Or(members) => self.verdict_of_several(members, value, Verdict::Yes)?,
            Rule::Xone(members) => {
                let verdicts = members.iter().map(|&member| self.verdict(member, value));
                Verdict::count_within(&verdicts.collect::<Result<Vec<_>, _>>()?, 1, 1)
            }
            _ => Verdict::Yes,
        })
    }

    /// One `decisive` verdict stands for all: `No` where the value must conform to each shape, `Yes` where to any.
    pub(super) fn verdict_of_several(
        &mut self,
        shapes: &[ShapeId],
        value: &Term,
        decisive: Verdict,
    ) -> Result<Verdict, RequestError> {
        let mut so_far = !decisive;
        for &shape in shapes {
            match self.verdict(shape, value)? {
                Verdict::Unknown => so_far = Verdict::Unknown,
                verdict if verdict == decisive => return Ok(decisive),
                _ => {}
            }
        }
        Ok(so_far)
    }

    /// For the rules that give one finding on all the values together.
    fn verdict_on_all(&mut self, shape: &Shape, rule: &Rule, values: &[Term]) -> Result<Verdict, RequestError> {
        Ok(match rule {
            Rule::MinCount(least) => (values.len() >= *least).into(),
            Rule::MaxCount(most) => (values.len() <= *most).into(),
            Rule::QualifiedMin(qualified, least) => {
                Verdict::count_within(&self.qualify(qualified, values)?, *least, usize::MAX)
            }
            Rule::QualifiedMax(qualified, most) => Verdict::count_within(&self.qualify(qualified, values)?, 0, *most),
            Rule::HasValue(wanted) => {
                let (tester, test) =
                    (self.shapes.tester(shape), TermTest::one_of(vec![wanted.clone()], self.shapes.matching));
                values.iter().any(|value| tester.verdict(&test, value) == Verdict::Yes).into()
            }
            Rule::Unchecked(_) => Verdict::Unknown,
            _ => Verdict::Yes,
        })
    }

    fn qualify(&mut self, qualified: &Qualified, values: &[Term]) -> Result<Vec<Verdict>, RequestError> {
        let verdict = |value| match self.verdict(qualified.shape, value)? {
            Verdict::No => Ok(Verdict::No),
            own => Ok(own.and(!self.verdict_of_several(&qualified.siblings, value, Verdict::Yes)?)),
        };
        values.iter().map(verdict).collect()
    }

    /// For the rules that compare the values with each other, or with those of another property.
    fn compare_values(
        &mut self,
        shape: &Shape,
        rule: &Rule,
        focus: &Term,
        values: &[Term],
        report: &mut impl FnMut(Option<&Term>, Option<Term>),
    ) -> Result<(), RequestError> {
        let matching = self.shapes.matching;
        let keys = |terms: &[Term]| -> TermSet { terms.iter().map(|term| matching.key(term)).collect() };
        let values_along = |other: &Step| {
            let computed = shape.computed_others.iter().filter(|(predicate, _)| *predicate == other.predicate);
            self.data.with_computed(focus, self.data.values(focus, other)?, computed.map(|(_, query)| query))
        };
        let others = rule.other_property().map(values_along).transpose()?.unwrap_or_default();
        match rule {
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
            Rule::LessThan(_) | Rule::LessThanOrEquals(_) => {
                let or_equal = matches!(rule, Rule::LessThanOrEquals(_));
                for (value, other) in values.iter().flat_map(|value| others.iter().map(move |other| (value, other))) {
                    self.data.tick()?;
                    if !compare(value, other).is_some_and(|order| order.is_lt() || (or_equal && order.is_eq())) {
                        report(Some(value), Some(other.clone()));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}
