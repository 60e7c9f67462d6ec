//! Finds the terms that meet a condition from its narrow end: the resources that it names, or the values that it tests.
//!
//! `FILTER EXISTS` runs once for each member of a class, and through several links it meets the same resources again
//! and again. Going backwards meets each once.

use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::Variable;

use super::algebra::{all, along, among, bind, group, join, lateral, of, text, union};
use super::condition::guarded;
use super::value::Bindings;
use super::{Ability, BATCH, QueryBuilder, can_name};
use crate::literal::Scalar;
use crate::plan::{Condition, Operator, Traversal, ValueTest};
use crate::rdf::{Path, Term};

/// A longer list of texts is joined to the values, and not compared with each of them.
const SHORT_LIST: usize = 8;
/// Each hop nests a sub-select. The time that Oxigraph takes to plan those grows exponentially, and cannot be stopped.
const MOST_HOPS: usize = 8;

/// The best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Ids,
    /// All values of a property. No index finds a text in any language, or a number in any spelling.
    Scan,
    Class,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    source: Source,
    hops: usize,
    operands: usize,
}

/// What a start reads in full.
#[derive(Default)]
pub(crate) struct Scans {
    pub predicates: Vec<Term>,
    /// Whether the values lie behind a link.
    pub are_linked: bool,
}

/// Conditions that must all hold.
type Parts<'p, 'a> = Vec<&'p Condition<'a>>;

fn of_values<'p, 'a>(traversal: &'p Traversal<'a>, matching: &'p Condition<'a>) -> Parts<'p, 'a> {
    matching.conjuncts().iter().chain(traversal.qualifier.iter().flat_map(|qualifier| qualifier.conjuncts())).collect()
}

impl QueryBuilder<'_> {
    /// Binds `term` to just those terms that meet the condition. It reads whole properties only if given `scans`.
    pub(super) fn start(
        &mut self,
        condition: &Condition<'_>,
        term: &Variable,
        mut scans: Option<&mut Scans>,
    ) -> Option<GraphPattern> {
        let parts: Parts<'_, '_> = condition.conjuncts().iter().collect();
        if let Some(scans) = &mut scans {
            scans.are_linked = self.cheapest(&parts, true)?.0.hops > 1;
        }
        self.start_of_all(parts, term, &mut scans)
    }

    fn cheapest(&self, parts: &[&Condition<'_>], may_scan: bool) -> Option<(Cost, usize)> {
        parts.iter().enumerate().filter_map(|(place, part)| Some((self.cost(part, may_scan)?, place))).min()
    }

    fn cost(&self, condition: &Condition<'_>, may_scan: bool) -> Option<Cost> {
        match condition {
            Condition::OneOf(ids) => {
                let fits = ids.len() <= BATCH || self.dialect.has(Ability::Lateral);
                let can_list = fits && !ids.is_empty() && ids.iter().all(|id| id.is_iri() && can_name(id));
                can_list.then_some(Cost { source: Source::Ids, hops: 0, operands: ids.len() })
            }
            Condition::All(parts) => Some(self.cheapest(&Vec::from_iter(parts), may_scan)?.0),
            Condition::Any(parts) if self.dialect.has(Ability::Nesting) => {
                parts.iter().map(|part| self.cost(part, may_scan)).collect::<Option<Vec<_>>>()?.into_iter().max()
            }
            Condition::Has(traversal, matching) => {
                let (path, parts) = (self.path(traversal)?, of_values(traversal, matching));
                let is_tested =
                    |part: &&Condition<'_>| matches!(part, Condition::Value(test) if !test.operators.is_empty());
                match self.cheapest(&parts, may_scan) {
                    // The class at the far end of a link is no narrower than the list's own.
                    Some((Cost { source: Source::Class, .. }, _)) => None,
                    Some((cost, _)) if traversal.reads_types() => Some(Cost { source: Source::Class, ..cost }),
                    Some((cost, _)) => (cost.hops < MOST_HOPS).then_some(Cost { hops: cost.hops + 1, ..cost }),
                    None => (may_scan && path.is_one_hop() && parts.iter().any(is_tested)).then_some(Cost {
                        source: Source::Scan,
                        hops: 1,
                        operands: 0,
                    }),
                }
            }
            _ => None,
        }
    }

    fn start_of_all(
        &mut self,
        mut parts: Parts<'_, '_>,
        term: &Variable,
        scans: &mut Option<&mut Scans>,
    ) -> Option<GraphPattern> {
        let (_, place) = self.cheapest(&parts, scans.is_some())?;
        let pattern = match parts.remove(place) {
            Condition::OneOf(ids) => among(term, ids),
            Condition::All(inner) => self.start_of_all(inner.iter().collect(), term, scans)?,
            Condition::Any(branches) => {
                let each = branches.iter().map(|branch| self.start_of_all(vec![branch], term, scans));
                let branches = each.collect::<Option<_>>()?;
                self.each_once(union(branches), term)
            }
            Condition::Has(traversal, matching) => self.start_of_has(traversal, matching, term, scans)?,
            _ => return None,
        };
        self.meeting_all(pattern, term, &parts)
    }

    fn start_of_has(
        &mut self,
        traversal: &Traversal<'_>,
        matching: &Condition<'_>,
        term: &Variable,
        scans: &mut Option<&mut Scans>,
    ) -> Option<GraphPattern> {
        let (path, value, parts) = (self.path(traversal)?, self.fresh("v"), of_values(traversal, matching));
        let link = along(term.clone(), &path, value.clone());
        if self.cheapest(&parts, scans.is_some()).is_none() {
            scans.as_mut()?.predicates.extend(Path::steps(&path).into_iter().map(|step| step.predicate.clone()));
            let scan = self.scan(link, &value, parts)?;
            return Some(self.each_once(scan, term));
        }
        let values = self.start_of_all(parts, &value, scans)?;
        let values = self.each_once(values, &value);
        Some(if self.dialect.has(Ability::Lateral) { lateral(values, link) } else { join(values, link) })
    }

    fn scan(&mut self, link: GraphPattern, value: &Variable, mut parts: Parts<'_, '_>) -> Option<GraphPattern> {
        let listed = parts.iter().enumerate().find_map(|(place, part)| Some((place, long_list(part)?)));
        let Some((place, (texts, rest))) = listed else { return self.meeting_all(link, value, &parts) };
        parts.remove(place);
        // A planner joins by a hash table only on a variable that is sure to be bound.
        let (spelling, always_bound) =
            (self.fresh("k"), Expression::Coalesce(vec![of(Function::Str, value), text("")]));
        let pattern = join(among(&spelling, &texts), bind(link, always_bound, &spelling));
        let pattern = self.meeting(pattern, value, &rest)?;
        self.meeting_all(pattern, value, &parts)
    }

    fn meeting_all(
        &mut self,
        pattern: GraphPattern,
        term: &Variable,
        parts: &[&Condition<'_>],
    ) -> Option<GraphPattern> {
        let mut bindings = Bindings::new();
        let tests = parts.iter().map(|part| self.condition(part, term, &mut bindings)).collect::<Option<_>>()?;
        Some(guarded(pattern, bindings, all(tests)))
    }

    /// Unlike `DISTINCT`, a grouping also keeps a planner from moving later tests in front of this one.
    fn each_once(&self, pattern: GraphPattern, term: &Variable) -> GraphPattern {
        match pattern {
            GraphPattern::Values { .. } | GraphPattern::Group { .. } => pattern,
            _ if self.lacks(Ability::Nesting) => pattern,
            _ => group(pattern, std::slice::from_ref(term), Vec::new()),
        }
    }
}

/// The texts of a long `in`, and the test without it.
fn long_list<'a>(condition: &Condition<'a>) -> Option<(Vec<Term>, Condition<'a>)> {
    let Condition::Value(test @ ValueTest { leaf, ignore_case: false, .. }) = condition else { return None };
    let is_stored_text = leaf.enumeration.is_none() && leaf.template.is_none() && leaf.scale.is_none();
    let is_long = |operator: &Operator| matches!(operator, Operator::In(values) if values.len() > SHORT_LIST);
    let place = test.operators.iter().position(is_long).filter(|_| is_stored_text && leaf.scalar >= Scalar::Id)?;
    let mut rest = test.clone();
    let Operator::In(values) = rest.operators.remove(place) else { return None };
    Some((values.iter().map(|value| Term::string(value.text())).collect(), Condition::Value(rest)))
}
