//! A type's targets as ways to find its instances, and as a test of them.

use std::borrow::Cow;
use std::rc::Rc;

use super::{Instances, Scope, Selector};
use crate::model::{Constraint, Target, TermCheck};
use crate::plan::Condition;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};
use crate::shapes::TermTest;

impl<'a> Scope<'a> {
    /// Where a selector finds more than its target has, the guard leaves those out.
    pub(super) fn instances_by(
        &self,
        classes: Cow<'a, [Term]>,
        targets: &[&'a Target],
        services: Rc<[usize]>,
    ) -> Instances<'a> {
        let mut instances = Instances { classes, targets: Cow::default(), services, guard: Condition::ALWAYS };
        let selections: Vec<_> = targets.iter().map(|target| self.selectors(target)).collect();
        if selections.iter().any(|(_, is_exact)| !is_exact) {
            let by_target = targets.iter().map(|target| self.meets_target(target, &instances.services));
            instances.guard = Condition::any([instances.membership()].into_iter().chain(by_target).collect());
        }
        Instances { targets: selections.into_iter().flat_map(|(selectors, _)| selectors).collect(), ..instances }
    }

    pub(super) fn meets_target(&self, target: &'a Target, services: &Rc<[usize]>) -> Condition<'a> {
        match target {
            Target::Where(constraint) => self.qualifier(constraint),
            _ => Condition::any(self.selectors(target).0.iter().map(|selector| selector.test(services)).collect()),
        }
    }

    /// What finds all of the target's resources, and whether it finds no others.
    fn selectors(&self, target: &Target) -> (Vec<Selector>, bool) {
        let selector = match target {
            Target::Node(node) => Selector::Node(node.clone()),
            Target::SubjectsOf(predicate) => Selector::Having(Step::forward(predicate.clone())),
            Target::ObjectsOf(predicate) => Selector::Having(Step::backward(predicate.clone())),
            Target::Query(query) => Selector::Query(query.clone(), self.services_of(&[])),
            Target::Where(constraint) => {
                return self.narrowing(constraint).unwrap_or((vec![Selector::AnyResource], false));
            }
        };
        (vec![selector], true)
    }

    /// As [`Self::selectors`]. `None` if a resource can meet the constraint whatever its statements.
    fn narrowing(&self, constraint: &Constraint) -> Option<(Vec<Selector>, bool)> {
        Some(match constraint {
            Constraint::Class(classes) => {
                (vec![Selector::Reaching(Path::predicate(Term::iri(rdf::TYPE)), classes.clone())], true)
            }
            Constraint::Count { path, matching, min: min @ 1.., max } if !path.includes_start() => {
                let is_plain = *min == 1 && max.is_none();
                // A service can follow a longer path only through its own statements.
                match listed_iris(matching).filter(|_| path.is_one_hop() || self.routes.service_count <= 1) {
                    Some(ends) => (vec![Selector::Reaching(path.clone(), ends.to_vec())], is_plain),
                    None => {
                        let is_exact = is_plain && path.is_one_hop() && **matching == Constraint::constant(true);
                        (path.steps().into_iter().cloned().map(Selector::Having).collect(), is_exact)
                    }
                }
            }
            Constraint::Any(parts) => {
                let each: Vec<_> = parts.iter().map(|part| self.narrowing(part)).collect::<Option<_>>()?;
                let is_exact = each.iter().all(|(_, is_exact)| *is_exact);
                (each.into_iter().flat_map(|(selectors, _)| selectors).collect(), is_exact)
            }
            Constraint::All(parts) => {
                let is_wide = |selector: &Selector| matches!(selector, Selector::Having(_));
                let each = parts.iter().filter_map(|part| Some(self.narrowing(part)?.0));
                (each.min_by_key(|selectors| (selectors.iter().any(is_wide), selectors.len()))?, false)
            }
            _ => (listed_iris(constraint)?.iter().cloned().map(Selector::Node).collect(), true),
        })
    }
}

fn listed_iris(constraint: &Constraint) -> Option<&[Term]> {
    let Constraint::Term(TermCheck { test: TermTest::In { members, .. }, short_form: None, .. }) = constraint else {
        return None;
    };
    members.iter().all(Term::is_iri).then_some(members)
}
