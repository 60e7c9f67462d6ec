//! The members of a list that pass its filter: a type's instances, or the values of a link.

use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Function, GraphPattern};
use spargebra::term::{TermPattern, Variable};

use super::algebra::{
    along, among, any, filter, group, join, named, not, of, project, select, slice, triple, union, variable,
};
use super::condition::guarded;
use super::start::Scans;
use super::value::Bindings;
use super::{Ability, QueryBuilder, can_name, item, parent, shape_queries};
use crate::plan::{Condition, Instances, Selector, Traversal};
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};

/// A pattern that binds `?o` to each member, perhaps more than once.
#[derive(Clone)]
pub(crate) struct Members {
    pub(super) pattern: GraphPattern,
    /// Whether it also binds `?s`, to the parent.
    pub(super) has_parent: bool,
    /// Whether literals pass whatever the filter says, so that the gateway learns of them.
    pub(super) reports_literals: bool,
}

impl Members {
    pub(super) fn parent_variables(&self) -> Vec<Variable> {
        self.has_parent.then(parent).into_iter().collect()
    }

    /// Whether a member comes once for each graph at most, as the instances of one class do.
    pub(super) fn seldom_repeat(&self) -> bool {
        let GraphPattern::Bgp { patterns } = &self.pattern else { return false };
        matches!(&patterns[..], [only] if matches!(only.object, TermPattern::NamedNode(_)))
    }

    /// Only the members of these parents, which a query must be able to name.
    pub(crate) fn of(&self, parents: &[Term]) -> Self {
        Self { pattern: starting_with(among(&parent(), parents), self.pattern.clone()), ..*self }
    }

    pub(crate) fn only_blank(&self, is_blank: bool) -> Self {
        let test = of(Function::IsBlank, &item());
        Self { pattern: filter(self.pattern.clone(), if is_blank { test } else { not(test) }), ..*self }
    }
}

/// One row, with the number of statements that have one of the predicates, or `most`.
pub(crate) fn statements_with(predicates: &[Term], most: usize) -> Query {
    count_up_to(union(predicates.iter().map(|predicate| triple(&parent(), named(predicate), item())).collect()), most)
}

fn count_up_to(pattern: GraphPattern, most: usize) -> Query {
    let (count, rows) = (variable("count"), slice(project(pattern, vec![item()]), 0, Some(most)));
    let counted = group(rows, &[], vec![(count.clone(), AggregateExpression::CountSolutions { distinct: false })]);
    select(project(counted, vec![count]))
}

/// Joins `start` to the pattern beneath the filters and bindings, where a planner can begin with it.
fn starting_with(start: GraphPattern, pattern: GraphPattern) -> GraphPattern {
    match pattern {
        GraphPattern::Filter { expr, inner } => {
            GraphPattern::Filter { expr, inner: starting_with(start, *inner).into() }
        }
        GraphPattern::Extend { inner, variable, expression } => {
            GraphPattern::Extend { inner: starting_with(start, *inner).into(), variable, expression }
        }
        other => join(start, other),
    }
}

impl QueryBuilder<'_> {
    /// The values of a link, for any parent until [`Members::of`] names some.
    pub(crate) fn linked(
        &mut self,
        traversal: &Traversal<'_>,
        condition: &Condition<'_>,
        report_literals: bool,
    ) -> Option<Members> {
        self.linked_between(&parent(), &item(), traversal, condition, report_literals)
    }

    pub(super) fn linked_between(
        &mut self,
        from: &Variable,
        to: &Variable,
        traversal: &Traversal<'_>,
        condition: &Condition<'_>,
        report_literals: bool,
    ) -> Option<Members> {
        let needs_no_data =
            condition.needs_no_data() && traversal.qualifier.as_ref().is_none_or(|each| each.needs_no_data());
        if traversal.is_ordered() || (self.lacks(Ability::Nesting) && !needs_no_data) {
            return None;
        }
        let values = self.follow(from, traversal, to)?;
        let reports_literals = report_literals && traversal.may_give_literals();
        let mut bindings = Bindings::new();
        let mut test = self.condition(condition, to, &mut bindings)?;
        if reports_literals && !condition.is_always() {
            test = any(vec![of(Function::IsLiteral, to), test]);
        }
        Some(Members { pattern: guarded(values, bindings, test), has_parent: true, reports_literals })
    }

    /// The instances that this service knows of.
    pub(crate) fn instances(&mut self, instances: &Instances<'_>, condition: &Condition<'_>) -> Option<Members> {
        if !instances.targets.iter().all(|selector| self.can_select(selector)) {
            return None;
        }
        let mut bindings = Bindings::new();
        let test = self.condition(condition, &item(), &mut bindings)?;
        self.started(instances, condition, None).or_else(|| {
            let pattern = guarded(self.extent(instances), bindings, test);
            Some(Members { pattern, has_parent: false, reports_literals: false })
        })
    }

    pub(crate) fn can_select(&self, selector: &Selector) -> bool {
        !matches!(selector, Selector::Query(target, services) if !self.can_run(target, services) || target.base_iri.is_some())
    }

    /// The same members, found among all values of some properties. `None` if the condition has a better start, or none.
    pub(crate) fn instances_by_scan(
        &mut self,
        instances: &Instances<'_>,
        condition: &Condition<'_>,
    ) -> Option<(Members, Scans)> {
        let mut scans = Scans::default();
        let is_able = self.dialect.has(Ability::Nesting) && self.instances(instances, condition).is_some();
        let members = is_able.then(|| self.started(instances, condition, Some(&mut scans)))??;
        (!scans.predicates.is_empty()).then_some((members, scans))
    }

    fn started(
        &mut self,
        instances: &Instances<'_>,
        condition: &Condition<'_>,
        scans: Option<&mut Scans>,
    ) -> Option<Members> {
        let start = self.start(condition, &item(), scans)?;
        let here = Instances { services: [self.service].into(), ..instances.clone() };
        Some(Members {
            pattern: self.meeting(start, &item(), &here.membership())?,
            has_parent: false,
            reports_literals: false,
        })
    }

    /// One row, with about the number of instances, or `most`.
    pub(crate) fn extent_size(&mut self, instances: &Instances<'_>, most: usize) -> Query {
        count_up_to(self.extent(instances), most)
    }

    fn extent(&mut self, instances: &Instances<'_>) -> GraphPattern {
        let has_type = Path::predicate(Term::iri(rdf::TYPE));
        let mut branches = match &instances.classes[..] {
            [] => Vec::new(),
            [only] if only.is_iri() && can_name(only) => vec![along(item(), &has_type, named(only))],
            classes => {
                let class = self.fresh("class");
                vec![join(among(&class, classes), along(item(), &has_type, class))]
            }
        };
        branches.extend(instances.targets.iter().filter_map(|selector| self.selected(selector)));
        union(branches)
    }

    /// `None` if it selects nothing, since no engine can hold what a query cannot name.
    fn selected(&mut self, selector: &Selector) -> Option<GraphPattern> {
        let resources = |pattern| filter(pattern, not(of(Function::IsLiteral, &item())));
        let (is_nameable, other) = (|step: &Step| can_name(&step.predicate), self.fresh("v"));
        match selector {
            Selector::Node(node) => {
                (node.is_iri() && can_name(node)).then(|| among(&item(), std::slice::from_ref(node)))
            }
            Selector::Having(step) => {
                let having = is_nameable(step).then(|| along(item(), &Path::Step(step.clone()), other))?;
                Some(if step.inverse { resources(having) } else { having })
            }
            Selector::Reaching(path, ends) => path.steps().into_iter().all(is_nameable).then(|| {
                let each = ends.iter().filter(|end| can_name(end)).map(|end| along(item(), path, named(end)));
                let reaching = union(each.collect());
                if path.steps().iter().any(|step| step.inverse) { resources(reaching) } else { reaching }
            }),
            Selector::Query(target, _) => Some(resources(shape_queries::selected(target))),
            Selector::AnyResource => {
                let predicate = self.fresh("v");
                let objects = resources(triple(&other, predicate.clone(), item()));
                Some(union(vec![triple(&item(), predicate, other), objects]))
            }
        }
    }
}
