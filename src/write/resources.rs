//! Creates, updates and deletes whole resources.

use std::slice;

use uuid::Uuid;

use super::draft::fresh_blank;
use super::journal::Journal;
use super::judge::Judge;
use super::transaction::Transaction;
use crate::error::{Code, RequestError};
use crate::execute::{Computed, Fetched, Lists};
use crate::model::Generated;
use crate::plan::{Condition, Creation, Edit, Instances, Mutation, Name, Selection};
use crate::rdf::vocab::rdf;
use crate::rdf::{Step, Term};

impl<'a> Transaction<'a> {
    /// Carries out one mutation, and reads its result as the writes so far leave the data.
    pub(crate) fn apply(
        &mut self,
        mutation: &Mutation<'_>,
        selection: &Selection<'_>,
    ) -> Result<Fetched, RequestError> {
        let named = mutation.named_resources();
        self.draft.data().prefetch(named.iter().copied())?;
        self.found = self.draft.indexes();
        let is_judged_by_changes = self.scope.guard.is_some() && !matches!(mutation, Mutation::Delete { .. });
        self.draft.journal = is_judged_by_changes.then(Journal::default);
        let mut nodes = match mutation {
            Mutation::Insert(creation) => vec![self.insert(creation)?],
            Mutation::Upsert(creations) => {
                creations.iter().map(|creation| self.insert(creation)).collect::<Result<_, _>>()?
            }
            Mutation::Update { node, target, instances, edits } => {
                if !self.is_instance(node, instances)? {
                    let message = format!("{node} is not of the type {}", self.scope.model[*target].name);
                    return Err(RequestError::new(Code::NotFound, message));
                }
                edits.iter().try_for_each(|(edit, content)| self.edit(node, *edit, content))?;
                vec![node.clone()]
            }
            Mutation::Delete { nodes, instances } => self.delete(nodes.clone(), instances, &named)?,
        };
        self.draft.remove_orphans()?;
        if let Some((journal, judge)) = self.draft.journal.take().zip(self.judge(&named)) {
            judge.check_changes(&journal, &self.draft.indexes())?;
            let is_readable = judge.guard.on_resources(mutation.target());
            let mut results = Lists::single(nodes);
            self.read(async |executor| executor.keep_matching(&mut results, &is_readable).await)?;
            nodes = results.items;
        }
        match mutation {
            Mutation::Delete { .. } => Ok(Fetched::Computed(Computed::count(nodes.len()))),
            Mutation::Insert(_) | Mutation::Upsert(_) | Mutation::Update { .. } => {
                self.read(async |executor| executor.resources(nodes, selection).await)
            }
        }
    }

    fn insert(&mut self, creation: &Creation<'_>) -> Result<Term, RequestError> {
        let node = match &creation.name {
            Name::Given(node) | Name::Templated(node) => node.clone(),
            Name::Missing(refusal) => self.fresh_iri().ok_or_else(|| refusal.clone())?,
        };
        self.create(&node, creation, true)?;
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
        self.create(&node, creation, !demands.forbid_classes())?;
        Ok(node)
    }

    fn create(&mut self, node: &Term, creation: &Creation<'_>, asserts_classes: bool) -> Result<(), RequestError> {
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
            return self.edit(node, Edit::Add, &creation.content);
        }
        if creation.upserts {
            return self.edit(node, Edit::Set, &creation.content);
        }
        let (name, upsert) = (&model[target].name, model.style.name(Generated::Upsert, &model[target].name));
        let message =
            format!("{node} is already of the type {name}; link to it with `_id` alone, or change it with `{upsert}`");
        Err(RequestError::new(Code::AlreadyExists, message))
    }

    /// All are chosen first: deleting one can take away the link that makes another an instance.
    fn delete(
        &mut self,
        mut nodes: Vec<Term>,
        instances: &Instances<'_>,
        named: &[&Term],
    ) -> Result<Vec<Term>, RequestError> {
        nodes.sort_unstable();
        nodes.dedup();
        let nodes = self.read(async |executor| executor.those_matching(nodes, &instances.membership()).await)?;
        self.judge(named).map_or(Ok(()), |judge| judge.check_deletion(&nodes))?;
        self.draft.data().prefetch_links_to(&nodes)?;
        nodes.iter().try_for_each(|node| self.draft.delete(node))?;
        Ok(nodes)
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
