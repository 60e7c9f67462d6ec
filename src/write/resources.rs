//! Creates, updates and deletes whole resources.

use std::slice;

use uuid::Uuid;

use super::draft::fresh_blank;
use super::journal::Journal;
use super::judge::Judge;
use super::transaction::Transaction;
use crate::error::{Code, RequestError};
use crate::execute::{Computed, Fetched, Lists};
use crate::literal::{Scalar, Value};
use crate::model::Generated;
use crate::plan::{Chosen, Condition, Creation, Edit, Instances, Mutation, Name, Selection};
use crate::rdf::vocab::rdf;
use crate::rdf::{Step, Term, TermSet};

impl<'a> Transaction<'a> {
    /// Carries out one mutation, and reads its result as the writes so far leave the data.
    /// `root` is its place among the request's root fields.
    pub(crate) fn apply(
        &mut self,
        root: usize,
        mutation: &Mutation<'_>,
        selection: &Selection<'_>,
    ) -> Result<Fetched, RequestError> {
        let named = mutation.named_resources();
        self.draft.data().prefetch(named.iter().copied())?;
        self.found = self.draft.indexes();
        self.places.begin(root, &self.found);
        let nodes = match mutation {
            Mutation::Insert(creation) => self.change(&named, |this| Ok(vec![this.insert(creation)?]))?,
            Mutation::Upsert(creations) => {
                self.change(&named, |this| creations.iter().map(|creation| this.insert(creation)).collect())?
            }
            Mutation::Update(chosen, edits) => self.change(&named, |this| {
                let nodes = this.choose(chosen, true)?;
                this.draft.data().prefetch(&nodes)?;
                for node in &nodes {
                    edits.iter().try_for_each(|(edit, content)| this.edit(node, *edit, content))?;
                }
                Ok(nodes)
            })?,
            Mutation::Delete(chosen) => return self.delete(chosen, &named).map(Fetched::Computed),
        };
        let is_readable =
            self.scope.reading_guard().map_or(Condition::ALWAYS, |guard| guard.on_resources(mutation.target()));
        self.read(async |executor| {
            let mut results = Lists::single(nodes);
            executor.keep_matching(&mut results, &is_readable).await?;
            executor.resources(results.items, selection).await
        })
    }

    /// Makes the edits, adds what the server sets, and holds the outcome to the caller's rules.
    fn change(
        &mut self,
        named: &[&Term],
        make_edits: impl FnOnce(&mut Self) -> Result<Vec<Term>, RequestError>,
    ) -> Result<Vec<Term>, RequestError> {
        let has_type_rules = !self.writer.rules.is_empty();
        self.draft.journal = (has_type_rules || self.scope.guard.is_some()).then(Journal::default);
        let nodes = make_edits(self)?;
        self.draft.remove_orphans()?;
        let Some(journal) = self.draft.journal.take() else { return Ok(nodes) };
        self.judge(named).map_or(Ok(()), |judge| judge.check_links(&journal))?;
        if has_type_rules {
            self.check_reserved_fields(&journal)?;
            self.stamp(&journal)?;
        }
        self.judge(named).map_or(Ok(()), |judge| judge.check_changes(&journal, &self.draft.indexes()))?;
        Ok(nodes)
    }

    fn insert(&mut self, creation: &Creation<'_>) -> Result<Term, RequestError> {
        let node = match &creation.name {
            Name::Given(node) | Name::Templated(node) => node.clone(),
            Name::Missing(refusal) => self.fresh_iri().ok_or_else(|| refusal.clone())?,
        };
        self.create(&node, creation, true, Edit::Add)?;
        Ok(node)
    }

    /// Its holder makes it reachable, so unlike a resource at the top it may be a blank node.
    pub(super) fn insert_nested(
        &mut self,
        creation: &Creation<'_>,
        has_to_be_blank: bool,
    ) -> Result<Term, RequestError> {
        let demands = self.demands(&[creation.content.owner]);
        let node = match &creation.name {
            Name::Given(node) => node.clone(),
            _ if has_to_be_blank || demands.ask_for_a_blank_node() => fresh_blank(),
            Name::Templated(node) => node.clone(),
            Name::Missing(_) => self.fresh_iri().unwrap_or_else(fresh_blank),
        };
        // A link gives its value a type, so a nested resource can do without a class that its shape does not allow.
        // For the same reason, one that lacks the class may have values already, which an upsert replaces.
        self.create(&node, creation, !demands.forbid_classes(), if creation.upserts { Edit::Set } else { Edit::Add })?;
        Ok(node)
    }

    /// `first_edit` is for a resource that is no instance yet.
    fn create(
        &mut self,
        node: &Term,
        creation: &Creation<'_>,
        asserts_classes: bool,
        first_edit: Edit,
    ) -> Result<(), RequestError> {
        let (model, target) = (self.scope.model, creation.content.owner);
        let is_new = self.draft.journal.as_ref().is_some_and(|journal| journal.created.contains_key(node));
        if let Some(judge) = self.judge(slice::from_ref(&node)).filter(|_| !is_new) {
            judge.check_is_free(node)?;
        }
        if !self.is_instance(node, &Instances { guard: Condition::ALWAYS, ..creation.instances.clone() })? {
            if let Some(journal) = &mut self.draft.journal {
                journal.created.insert(node.clone(), target);
            }
            let service = self.draft.service_for(self.scope, node, target, None)?;
            self.draft.check_belongs(node, service)?;
            let has_class = Step::forward(Term::iri(rdf::TYPE));
            let required =
                self.demands(&[target]).required_classes().into_iter().map(|class| (has_class.clone(), class));
            for (step, value) in model[target].marks.iter().cloned().chain(required) {
                if asserts_classes || step != has_class {
                    self.draft.add(service, node, &step, &value)?;
                }
            }
            return self.edit(node, first_edit, &creation.content);
        }
        if creation.upserts {
            return self.edit(node, Edit::Set, &creation.content);
        }
        let (name, upsert) = (&model[target].name, model.style.name(Generated::Upsert, &model[target].name));
        let message =
            format!("{node} is already of the type {name}; link to it with `_id` alone, or change it with `{upsert}`");
        Err(RequestError::new(Code::AlreadyExists, message))
    }

    fn delete(&mut self, chosen: &Chosen<'_>, named: &[&Term]) -> Result<Computed, RequestError> {
        let nodes = self.choose(chosen, false)?;
        let tests_afterwards = self.judge(named).map(|judge| judge.check_deletion(&nodes)).transpose()?;
        let going = [self.cascade(&nodes)?, nodes.clone()].concat();
        self.draft.data().prefetch_links_to(&going)?;
        // A resource may have millions of links, so they are recorded only where their subjects may be stamped.
        self.draft.journal =
            self.writer.rules.all().any(|(_, rules)| !rules.on_update.is_empty()).then(Journal::default);
        going.iter().try_for_each(|node| self.draft.delete(node))?;
        self.draft.remove_orphans()?;
        self.draft.journal.take().map_or(Ok(()), |journal| self.stamp(&journal))?;
        if let Some((judge, tests)) = self.judge(named).zip(tests_afterwards) {
            judge.run(&tests, &self.draft.indexes())?;
        }
        // The request may insert one of these IRIs again, as a new resource.
        let gone: TermSet = going.into_iter().collect();
        self.stamped.retain(|(node, ..)| !gone.contains(node));
        let id = |node: &Term| Computed::Value(Value::Text(Term::string(node.id())), Scalar::Id);
        Ok(if chosen.is_by_filter() {
            Computed::List(nodes.iter().map(id).collect())
        } else {
            Computed::count(nodes.len())
        })
    }

    fn judge<'j>(&'j self, named: &'j [&'j Term]) -> Option<Judge<'j, 'a>> {
        self.scope.guard.map(|guard| Judge { transaction: self, guard, before: &self.found, named })
    }

    fn is_instance(&self, node: &Term, instances: &Instances<'_>) -> Result<bool, RequestError> {
        Ok(self.read(async |executor| executor.matching(slice::from_ref(node), &instances.membership()).await)?[0])
    }

    fn fresh_iri(&self) -> Option<Term> {
        self.writer.id_base.as_ref().map(|base| Term::iri(format!("{base}{}", Uuid::new_v4())))
    }
}
