//! `set`, `add` and `remove` on the fields of one resource.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::slice;

use super::demands::{Demands, ValueDemands};
use super::guards::shapes_of;
use super::transaction::Transaction;
use crate::error::RequestError;
use crate::literal::{Scalar, Value, as_stored, overflows_float, value_key};
use crate::model::{Field, Leaf, Source, Storage, TypeId};
use crate::plan::{Edit, FieldEdit, Input, LeafInput, ResourceEdit};
use crate::rdf::{Step, Term, TermSet};
use crate::walk::lists::Lists;

/// One field of one resource, with what is to be done to it.
struct Slot<'s> {
    node: &'s Term,
    owner: TypeId,
    field: &'s Field,
    /// How a literal is read. That of a link's `_value` is text.
    leaf: Cow<'s, Leaf>,
    planned: &'s FieldEdit<'s>,
    of_resource: &'s Demands<'s>,
    of_values: ValueDemands,
    /// The argument `lang`, unless the field's shapes take no tagged text.
    language: Option<&'s str>,
}

impl Transaction<'_> {
    pub(super) fn edit(&mut self, node: &Term, edit: Edit, content: &ResourceEdit<'_>) -> Result<(), RequestError> {
        self.written.extend(shapes_of(self.scope.model, content.owner).map(|shape| (shape.clone(), node.clone())));
        self.places.add_object(self.scope.model, node, edit, content);
        self.edit_fields(node, edit, content)
    }

    pub(super) fn edit_fields(
        &mut self,
        node: &Term,
        edit: Edit,
        content: &ResourceEdit<'_>,
    ) -> Result<(), RequestError> {
        let (model, owner) = (self.scope.unguarded().model, content.owner);
        // A subtype's shapes bind the resource too, whichever type it is written as.
        let classes = self.draft.data().classes(node)?;
        let is_own = |&id: &TypeId| id == owner || classes.iter().any(|class| model[id].own_classes.contains(class));
        let of_resource = &self.demands(&model[owner].possible.iter().copied().filter(is_own).collect::<Vec<_>>());
        // Fields may read the same statements, so all clearing comes first and undoes none of the writing.
        let mut additions = Vec::new();
        for planned in &content.fields {
            let field = &model[planned.id];
            // Even an edit that would change nothing is refused, or it would tell what the hidden field holds.
            if let Some((guard, (subjects, _))) = self.scope.guard.zip(planned.shown.restriction())
                && !self.read(async |executor| executor.matching(slice::from_ref(node), subjects).await)?[0]
            {
                return Err(guard.forbidden(format_args!("write `{}` of {node}", field.name)));
            }
            let leaf = field.leaf().map_or_else(|| Cow::Owned(Leaf::plain(Scalar::String)), Cow::Borrowed);
            let mut of_values = of_resource.on_values(planned.storage);
            of_values.binding.extend(field.qualifier.clone());
            let language = content.language.as_deref().filter(|_| of_values.admit_tags());
            let slot = Slot { node, owner, field, leaf, planned, of_resource, of_values, language };
            match planned.storage {
                Storage::OwnIri => slot.check_agrees_with_iri()?,
                Storage::List(step) => self.edit_list(&slot, step, edit)?,
                Storage::Container(step) => self.edit_container(&slot, Some(step), edit)?,
                Storage::Statements(_) if slot.reads_own_members() && self.draft.is_container(node)? => {
                    self.edit_container(&slot, None, edit)?;
                }
                Storage::Statements(step) => additions.push((self.clear(&slot, step, edit)?, slot, step)),
            }
        }
        additions
            .iter()
            .try_for_each(|((terms, has_removed), slot, step)| self.add_values(slot, step, terms, *has_removed))
    }

    /// Takes away what the edit does, along whichever step the field reads it. It gives the terms to add, and
    /// whether it took any away.
    fn clear(&mut self, slot: &Slot<'_>, step: &Step, edit: Edit) -> Result<(Vec<Term>, bool), RequestError> {
        let inputs = &slot.planned.inputs;
        let links =
            inputs.iter().map(|(_, input)| if let Input::Link(node) = input { Some(node.clone()) } else { None });
        let shown = match (edit, links.collect::<Option<Vec<Term>>>()) {
            (Edit::Add, _) => Vec::new(),
            // A resource may have millions of links, so those to be removed are tested without reading the rest.
            (Edit::Remove, Some(links)) => self.qualifying(slot, links)?,
            _ => {
                self.read(async |executor| executor.values(slice::from_ref(slot.node), &slot.planned.shown, &()).await)?
                    .items
            }
        };
        let (mut going, terms) = self.going_and_coming(slot, shown, edit)?;
        // What stays is left where it is, in its graph and with all that lies under it.
        let kept: TermSet = terms.iter().cloned().map(as_stored).collect();
        going.retain(|stored| !kept.contains(&as_stored(stored.clone())));
        for step in slot.steps_read(step) {
            self.draft.data().prefetch(going.iter().filter(|_| step.inverse))?;
            going.iter().try_for_each(|value| self.draft.remove(slot.node, step, value))?;
        }
        Ok((terms, !going.is_empty()))
    }

    fn edit_list(&mut self, slot: &Slot<'_>, step: &Step, edit: Edit) -> Result<(), RequestError> {
        let old = self.draft.list(slot.node, step)?;
        let new = self.members_after(slot, &old.members, edit)?;
        if new.is_empty() && old.members.is_empty() && edit != Edit::Set {
            return Ok(());
        }
        self.draft.replace_list(slot.node, step, &old, &new, |draft| {
            draft.service_for(self.scope, slot.node, slot.owner, Some(slot.planned.id))
        })
    }

    fn edit_container(&mut self, slot: &Slot<'_>, step: Option<&Step>, edit: Edit) -> Result<(), RequestError> {
        let old = self.draft.containers(slot.node, step)?;
        let new = self.members_after(slot, &old.members, edit)?;
        self.draft.replace_members(slot.node, step, &old, &new, |draft| {
            draft.service_for(self.scope, slot.node, slot.owner, Some(slot.planned.id))
        })
    }

    /// The values of an ordered field after the edit. `add` appends, and repeats are kept.
    fn members_after(&mut self, slot: &Slot<'_>, old: &[Term], edit: Edit) -> Result<Vec<Term>, RequestError> {
        let shown = if edit == Edit::Add { Vec::new() } else { self.qualifying(slot, old.to_vec())? };
        let (going, coming) = self.going_and_coming(slot, shown, edit)?;
        let going: TermSet = going.into_iter().collect();
        Ok(old.iter().filter(|member| !going.contains(member)).cloned().chain(coming).collect())
    }

    /// Those of the `shown` values that the edit takes away, and the terms that it writes.
    fn going_and_coming(
        &mut self,
        slot: &Slot<'_>,
        mut shown: Vec<Term>,
        edit: Edit,
    ) -> Result<(Vec<Term>, Vec<Term>), RequestError> {
        shown.retain(|stored| slot.is_in_language(stored));
        if edit == Edit::Remove {
            return Ok((slot.named_among(shown), Vec::new()));
        }
        let mut by_text: foldhash::HashMap<String, Vec<Term>> = foldhash::HashMap::default();
        for (value, stored) in shown.iter().rev().filter_map(|stored| Some((slot.read(stored)?, stored))) {
            by_text.entry(value.text().into_owned()).or_default().push(stored.clone());
        }
        let (mut terms, linked): (Vec<Term>, TermSet) =
            (Vec::new(), shown.iter().filter(|_| self.draft.journal.is_some()).cloned().collect());
        for (at, input) in &slot.planned.inputs {
            let known = terms.len();
            match input {
                Input::Link(node) => {
                    if let Some((journal, link)) = self.draft.journal.as_mut().zip(slot.field.link()) {
                        journal.linked.extend((!linked.contains(node)).then(|| (at.clone(), node.clone(), link)));
                    }
                    terms.push(node.clone());
                }
                Input::Nested(creation) => {
                    terms.push(
                        self.insert_nested(creation, slot.of_resource.ask_for_blank_values(slot.planned.storage))?,
                    );
                }
                Input::Leaf(input) => {
                    let shown_alike = by_text.get_mut(&*input.value.text());
                    terms.extend(self.leaf_terms(slot, input, at, shown_alike.unwrap_or(&mut Vec::new()))?);
                }
            }
            terms[known..].iter().for_each(|term| self.places.add_value(slot.node, slot.planned.id, term, at));
        }
        // A single value shows one translation. Writing that one back must not take away those that it hides.
        if !slot.field.is_list() && slot.field.leaf().is_some_and(Leaf::is_text) {
            let read = |term: &Term| slot.read(term).map(|_| term.clone());
            let rewritten = self.context.languages.best(&shown, read).find(|best| terms.contains(best));
            shown.retain(|stored| rewritten.as_ref().is_none_or(|best| best.language() == stored.language()));
        }
        Ok((shown, terms))
    }

    /// Writing back what was read changes nothing: a stored term that shows as the input stays, with its datatype or
    /// tag, unless it is a violation that a new spelling would mend.
    fn leaf_terms(
        &mut self,
        slot: &Slot<'_>,
        input: &LeafInput,
        at: &str,
        shown_alike: &mut Vec<Term>,
    ) -> Result<Vec<Term>, RequestError> {
        let spelt = slot.of_values.spell(&slot.leaf, input, slot.language);
        let least_broken = spelt.as_ref().ok().map(|term| slot.of_values.broken_by(term)[0]);
        shown_alike.retain(|stored| least_broken.is_none_or(|least| slot.of_values.broken_by(stored)[0] <= least));
        match slot.planned.storage {
            _ if shown_alike.is_empty() => {}
            Storage::List(_) | Storage::Container(_) => return Ok(Vec::from_iter(shown_alike.pop())),
            Storage::Statements(_) if slot.reads_own_members() => return Ok(Vec::from_iter(shown_alike.pop())),
            Storage::Statements(_) | Storage::OwnIri => return Ok(shown_alike.clone()),
        }
        let term = spelt.map_err(|why| bad_value(at, &why))?;
        if overflows_float(&term) {
            return Err(bad_value(
                at,
                &format!("{} is outside the range of xsd:float, which ends near ±3.4e38", term.text()),
            ));
        }
        if term.is_literal() && slot.field.step.as_ref().is_some_and(|step| step.inverse) {
            return Err(bad_value(at, "it follows a link backwards, which a literal cannot have"));
        }
        // Such a literal refuses the request at its end, unless the shapes do so first.
        if term.is_literal() && self.qualifying(slot, vec![term.clone()])?.is_empty() {
            let why = format!("{term} does not meet its sh:qualifiedValueShape, so the field would not show it");
            self.unshown.get_or_insert_with(|| bad_value(at, &why));
        }
        Ok(vec![term])
    }

    /// The terms that the field would show if they were its values.
    fn qualifying(&self, slot: &Slot<'_>, terms: Vec<Term>) -> Result<Vec<Term>, RequestError> {
        let Some(qualifier) = &slot.planned.shown.qualifier else { return Ok(terms) };
        let mut lists = Lists::single(terms);
        self.read(async |executor| executor.keep_matching(&mut lists, qualifier).await)?;
        Ok(lists.items)
    }

    /// Adds those that the field does not have yet.
    fn add_values(
        &mut self,
        slot: &Slot<'_>,
        step: &Step,
        terms: &[Term],
        has_removed: bool,
    ) -> Result<(), RequestError> {
        // A shape sees no value that an inverse or a sub-property gives, so such a value is stated again for it. But
        // where rules go by what changes, to write back what a resource has must be no change.
        let journal = self.draft.journal.as_ref();
        let only_repeats = !has_removed && journal.is_some_and(|journal| !journal.created.contains_key(slot.node));
        let steps = if slot.of_resource.check(step) && !only_repeats { vec![step] } else { slot.steps_read(step) };
        let data = self.draft.data();
        // Only a literal can be there in another spelling, so only for literals are all the values read.
        let mut present = TermSet::default();
        for step in steps.iter().filter(|step| !step.inverse && terms.iter().any(Term::is_literal)) {
            present.extend(data.values(slot.node, step)?.into_iter().map(as_stored));
        }
        for term in terms {
            let mut is_present = !present.insert(as_stored(term.clone()));
            for step in steps.iter().filter(|_| !term.is_literal()) {
                is_present |= data.has(slot.node, step, term)?;
            }
            if !is_present {
                let service = self.draft.service_for(self.scope, slot.node, slot.owner, Some(slot.planned.id))?;
                [slot.node, term].into_iter().try_for_each(|end| self.draft.check_belongs(end, service))?;
                self.draft.add(service, slot.node, step, term)?;
            } else if let Some(journal) = &mut self.draft.journal {
                let (subject, object) = if step.inverse { (term, slot.node) } else { (slot.node, term) };
                journal.record_repeat([subject, &step.predicate, object].map(Term::clone));
            }
        }
        Ok(())
    }
}

impl<'s> Slot<'s> {
    /// What a stored term shows as. A link shows a resource as an object, and so as no value.
    fn read(&self, stored: &Term) -> Option<Value> {
        self.leaf.read(stored).filter(|_| self.field.leaf().is_some() || stored.is_literal())
    }

    /// The stored terms that the inputs of a `remove` name. Literals match by value.
    fn named_among(&self, mut stored: Vec<Term>) -> Vec<Term> {
        let (mut terms, mut values) = (TermSet::default(), BTreeSet::new());
        for (_, input) in &self.planned.inputs {
            match input {
                Input::Link(node) => terms.extend([node.clone()]),
                Input::Leaf(input) => {
                    terms.extend(self.of_values.spell(&self.leaf, input, None).as_ref().map(value_key));
                    values.insert(&input.value);
                }
                Input::Nested(_) => {}
            }
        }
        stored.retain(|term| {
            terms.contains(&value_key(term)) || self.read(term).is_some_and(|value| values.contains(&value))
        });
        stored
    }

    /// Whether `lang` leaves a stored value open to change. On a field that takes no tags it has no say.
    fn is_in_language(&self, stored: &Term) -> bool {
        let takes_tags = self.field.leaf().map_or(stored.is_literal(), Leaf::allows_tags);
        let language = self.language.filter(|_| takes_tags);
        language.is_none_or(|tag| stored.language().unwrap_or_default().eq_ignore_ascii_case(tag))
    }

    fn reads_own_members(&self) -> bool {
        matches!(&self.field.source, Source::Path(path) if path.is_to_own_members())
    }

    /// Its own step, and those of its sub-properties, equivalents and inverses.
    fn steps_read(&self, own: &'s Step) -> Vec<&'s Step> {
        let others = match &self.field.source {
            Source::Path(path) => path.steps(),
            Source::Computed(computed) => computed.stored.iter().flat_map(|path| path.steps()).collect(),
            Source::List(_) | Source::OwnIri => Vec::new(),
        };
        [own].into_iter().chain(others.into_iter().filter(|step| *step != own)).collect()
    }

    /// A field that shows part of the IRI is not stored, so all that an input can do is agree with it.
    fn check_agrees_with_iri(&self) -> Result<(), RequestError> {
        for (at, input) in &self.planned.inputs {
            if let Input::Leaf(LeafInput { value, .. }) = input
                && self.leaf.read(self.node).as_ref() != Some(value)
            {
                let (name, node, text) = (&self.field.name, self.node, value.text());
                return Err(bad_value(
                    at,
                    &format!("`{name}` is read from the IRI {node}, which cannot change, so it cannot be {text:?}"),
                ));
            }
        }
        Ok(())
    }
}

fn bad_value(at: &str, why: &str) -> RequestError {
    RequestError::bad_argument(format!("argument `{at}`: {why}"))
}
