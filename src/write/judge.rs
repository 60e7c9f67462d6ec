//! Judges a mutation by what it has changed, whichever field or nested input reached that.
//!
//! Each mutation is judged before its result is read. Otherwise a request could grant itself a right, read with it,
//! and take it back before the end.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::journal::{Holders, Journal, State, Statement, is_described};
use super::transaction::Transaction;
use crate::error::{Code, RequestError};
use crate::model::{Field, FieldId, Link, TypeId};
use crate::plan::{Condition, Guard};
use crate::rdf::vocab::rdf;
use crate::rdf::{Term, TermMap, TermSet};
use crate::roles::{Action, Rule, Table, TableId};

pub(super) struct Judge<'j, 'a> {
    pub transaction: &'j Transaction<'a>,
    pub guard: &'a Guard<'a>,
    /// As the mutation found the data.
    pub before: &'j State,
    /// The resources that the request names, and that a refusal may therefore name too.
    pub named: &'j [&'j Term],
}

/// The resources that must pass each rule.
pub(super) type Tests = BTreeMap<(Action, TableId), Vec<Term>>;

impl Judge<'_, '_> {
    /// The links that a delete removes, and its cascade, need no further right. To delete a blank part is to update
    /// its holder, so this gives the tests that holders must pass afterwards too.
    pub(super) fn check_deletion(&self, nodes: &[Term]) -> Result<Tests, RequestError> {
        let holders = Holders::of(nodes, self.before)?;
        let types = self.transaction.published_types(self.before, &holders.resources)?;
        let mut tests = Tests::new();
        for node in &holders.resources {
            let action = if nodes.binary_search(node).is_ok() { Action::Delete } else { Action::Update };
            self.require(&mut tests, node, action, &types[node], None);
        }
        self.check_fields(holders.links.iter(), |table| [&table.hidden[..], &table.fixed].concat(), &[self.before])?;
        self.run(&tests, self.before)?;
        tests.retain(|(action, _), _| *action == Action::Update);
        Ok(tests)
    }

    pub(super) fn check_changes(&self, journal: &Journal, after: &State) -> Result<(), RequestError> {
        let holders = Holders::of_changes(journal, self.before, after)?;
        self.check_fields(
            journal.touched().chain(&holders.links),
            |table| table.hidden.clone(),
            &[self.before, after],
        )?;
        self.check_fields(journal.changed().chain(&holders.links), |table| table.fixed.clone(), &[self.before])?;

        let model = self.guard.unguarded().model;
        // A link can give its object a type, through a target.
        let has_targets = model.types.iter().any(|published| !published.targets.is_empty());
        let objects = journal.added().map(|[.., object]| object).filter(|object| has_targets && object.is_iri());
        let nodes: Vec<Term> = holders.resources.iter().chain(objects).cloned().sorted().dedup().collect();
        let old_types = self.transaction.published_types(self.before, &nodes)?;
        let new_types = self.transaction.published_types(after, &nodes)?;
        let is_changed = |node: &&Term| {
            holders.resources.binary_search(node).is_ok()
                || new_types[*node].iter().any(|id| !old_types[*node].contains(id))
        };
        let (mut earlier, mut later) = (Tests::new(), Tests::new());
        for node in nodes.iter().filter(is_changed) {
            let (old, new, written_as) = (&old_types[node], &new_types[node], journal.created.get(node).copied());
            if old.is_empty() && !is_described(self.before, node)? && !self.is_in_other_use(node, new, written_as)? {
                self.require(&mut later, node, Action::Insert, new, written_as);
                continue;
            }
            self.require(&mut earlier, node, Action::Update, old, None);
            self.require(&mut later, node, Action::Update, old, None);
            if !old.is_empty() {
                self.require(&mut earlier, node, Action::Read, old, None);
            }
            for gained in model.most_specific(new).into_iter().filter(|id| !old.contains(id)) {
                self.require(&mut later, node, Action::Insert, &[gained], None);
            }
            // Taking a class away takes the resource from all who read it as that type.
            let loses_class =
                || journal.removed().any(|[subject, predicate, _]| subject == node && predicate.is(rdf::TYPE));
            for lost in model.most_specific(old).into_iter().filter(|id| !new.contains(id) && loses_class()) {
                self.require(&mut earlier, node, Action::Delete, &[lost], None);
            }
        }
        // Whoever can delete its holder will then be able to delete it.
        let cascading = self.transaction.newly_cascading(journal, &holders, after)?;
        let types = self.transaction.published_types(self.before, &cascading)?;
        cascading.iter().for_each(|node| self.require(&mut earlier, node, Action::Delete, &types[node], None));
        self.run(&earlier, self.before)?;
        self.run(&later, after)
    }

    /// Whether an IRI with no statements of its own is more than a missing target of links to these types: a class, say,
    /// or a member of an enum. Whoever could insert it could delete it, and with it every statement that uses it.
    fn is_in_other_use(&self, node: &Term, types: &[TypeId], written_as: Option<TypeId>) -> Result<bool, RequestError> {
        let model = self.guard.unguarded().model;
        if node.is_blank() || self.guard.caller.user.as_ref() == Some(node) {
            return Ok(false);
        }
        let leads_here = |link: Link| {
            let ranges = match link {
                Link::Type(range) => &model[range].possible[..],
                Link::Choice(choice) => &model[choice].possible,
                Link::Node | Link::Resource => &[],
            };
            types.iter().chain(&written_as).any(|id| ranges.contains(id))
        };
        let mut predicates = TermSet::default();
        for index in self.before {
            predicates.extend(index.quads(None, None, Some(node))?.into_iter().map(|link| link.predicate));
        }
        let is_link = |predicate: &Term| {
            let links = model.fields.iter().filter(|field| field.link().is_some_and(leads_here));
            links.flat_map(Field::own_steps).any(|step| !step.inverse && step.follows(predicate))
        };
        Ok(self.transaction.writer.types_by_class.contains_key(node) || !predicates.iter().all(is_link))
    }

    /// An IRI that the caller cannot read is taken all the same.
    pub(super) fn check_is_free(&self, node: &Term) -> Result<(), RequestError> {
        match self.failing(self.before, std::slice::from_ref(node), &self.guard.on_resources(None))? {
            Some(node) => Err(self.refusal(Action::Insert, &node)),
            None => Ok(()),
        }
    }

    /// A target that is missing and one that is unreadable get the same answer.
    pub(super) fn check_links(&self, journal: &Journal) -> Result<(), RequestError> {
        let to_others = journal.linked.iter().filter(|(_, node, _)| !journal.created.contains_key(node));
        let to_others: Vec<_> =
            to_others.filter(|(.., link)| matches!(link, Link::Type(_) | Link::Choice(_))).collect();
        let targets: Vec<Term> = to_others.iter().map(|(_, node, _)| node.clone()).sorted().dedup().collect();
        let types = self.transaction.published_types(self.before, &targets)?;
        for (link, inputs) in &to_others.iter().chunk_by(|(.., link)| *link) {
            let inputs: Vec<_> = inputs.unique_by(|(_, node, _)| node).collect();
            let nodes: Vec<Term> = inputs.iter().map(|(_, node, _)| node.clone()).collect();
            let condition = self.guard.on_resources(self.guard.returned_as(link));
            let are_readable =
                self.transaction.read_in(self.before, async |executor| executor.matching(&nodes, &condition).await)?;
            for ((at, node, _), is_readable) in inputs.into_iter().zip(are_readable) {
                if !is_readable || (types[node].is_empty() && !is_described(self.before, node)?) {
                    return Err(RequestError::new(
                        Code::NotFound,
                        format!("argument `{at}`: there is no {node} to link to"),
                    ));
                }
            }
        }
        Ok(())
    }

    /// Refuses a statement that one of the `guarded` fields holds, seen from either of its ends in any of the `states`.
    fn check_fields<'s>(
        &self,
        statements: impl Iterator<Item = &'s Statement>,
        guarded: impl Fn(&Table) -> Vec<FieldId>,
        states: &[&State],
    ) -> Result<(), RequestError> {
        let tables = self.guard.role().tables.iter().enumerate();
        let fields: Vec<_> =
            tables.flat_map(|(number, table)| guarded(table).into_iter().map(move |id| (id, number))).collect();
        match self
            .transaction
            .find_guarded(statements, &fields, states, |types, table| self.tables(types).contains(table))?
        {
            // The field may be a hidden one, whose name the caller must not learn.
            Some(_) => Err(self.guard.forbidden("change a field that is fixed or hidden")),
            None => Ok(()),
        }
    }

    /// A resource with no published type takes the tables of the type that it is `written_as`, else that of `_Node`.
    fn require(&self, tests: &mut Tests, node: &Term, action: Action, types: &[TypeId], written_as: Option<TypeId>) {
        let mut tables = self.tables(if types.is_empty() { written_as.as_slice() } else { types });
        tables.extend(tables.is_empty().then(|| self.guard.role().node_table()));
        tables.into_iter().for_each(|table| tests.entry((action, table)).or_default().push(node.clone()));
    }

    fn tables(&self, types: &[TypeId]) -> Vec<TableId> {
        let most_specific = self.guard.unguarded().model.most_specific(types);
        most_specific.into_iter().flat_map(|id| self.guard.role().tables_of(id)).copied().sorted().dedup().collect()
    }

    pub(super) fn run(&self, tests: &Tests, state: &State) -> Result<(), RequestError> {
        for (&(action, table), nodes) in tests {
            let nodes: Vec<Term> = nodes.iter().cloned().sorted().dedup().collect();
            if let Some(node) = self.failing(state, &nodes, &self.guard.rule(table, action))? {
                if let Rule::Where(_, place) = self.guard.role().tables[table].rule(action) {
                    tracing::debug!(rule = place, resource = %node, "a rule refused a write");
                }
                return Err(self.refusal(if action == Action::Read { Action::Update } else { action }, &node));
            }
        }
        Ok(())
    }

    fn failing(&self, state: &State, nodes: &[Term], condition: &Condition<'_>) -> Result<Option<Term>, RequestError> {
        let flags = self.transaction.read_in(state, async |executor| executor.matching(nodes, condition).await)?;
        Ok(nodes.iter().zip(flags).find(|(_, holds)| !holds).map(|(node, _)| node.clone()))
    }

    fn refusal(&self, action: Action, node: &Term) -> RequestError {
        match self.named.contains(&node) {
            true => self.guard.forbidden(format_args!("{} {node} in this way", action.name())),
            false => self.guard.forbidden(format_args!("{} a resource that this write reaches", action.name())),
        }
    }
}

impl Transaction<'_> {
    /// The first of the `fields` that holds one of the statements, seen from either of its ends. Each field comes with
    /// a key, and `guards` says whether that applies to a resource of some types. They are read in each of the `states`.
    pub(super) fn find_guarded<'s, K>(
        &self,
        statements: impl Iterator<Item = &'s Statement>,
        fields: &[(FieldId, K)],
        states: &[&State],
        guards: impl Fn(&[TypeId], &K) -> bool,
    ) -> Result<Option<FieldId>, RequestError> {
        let model = self.scope.unguarded().model;
        let steps: Vec<_> = fields
            .iter()
            .flat_map(|field| model[field.0].own_steps().into_iter().map(move |step| (step, field)))
            .collect();
        let mut suspects = Vec::new();
        for [subject, predicate, object] in statements {
            let matching = steps.iter().filter(|(step, _)| step.follows(predicate));
            suspects.extend(matching.map(|(step, field)| (if step.inverse { object } else { subject }, *field)));
        }
        suspects.retain(|(node, _)| node.is_resource());
        let nodes: Vec<Term> = suspects.iter().map(|(node, _)| (*node).clone()).sorted().dedup().collect();
        for state in states.iter().filter(|_| !nodes.is_empty()) {
            let types = self.published_types(state, &nodes)?;
            if let Some((_, (id, _))) = suspects.iter().find(|(node, (_, key))| guards(&types[*node], key)) {
                return Ok(Some(*id));
            }
        }
        Ok(None)
    }

    /// All the published types of each of the distinct `nodes`, whatever the caller may read. Sorted.
    pub(super) fn published_types(&self, state: &State, nodes: &[Term]) -> Result<TermMap<Vec<TypeId>>, RequestError> {
        let scope = self.scope.unguarded();
        self.read_in(state, async |executor| {
            let classes = executor.values(nodes, &scope.classes(&[]), &()).await?;
            let by_class = |classes: &[Term]| {
                classes.iter().filter_map(|class| self.writer.types_by_class.get(class)).flatten().copied().collect()
            };
            let mut types: Vec<Vec<TypeId>> = classes.iter().map(by_class).collect();
            for id in scope.model.type_ids().filter(|&id| !nodes.is_empty() && !scope.model[id].targets.is_empty()) {
                let flags = executor.matching(nodes, &scope.targeted(id)).await?;
                types.iter_mut().zip(flags).filter(|(_, is_target)| *is_target).for_each(|(types, _)| types.push(id));
            }
            Ok(nodes
                .iter()
                .cloned()
                .zip(types.into_iter().map(|types| types.into_iter().sorted().dedup().collect()))
                .collect())
        })
    }
}
