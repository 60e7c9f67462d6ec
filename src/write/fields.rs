//! `set`, `add` and `remove` on the fields of one resource.

use std::collections::BTreeSet;
use std::slice;

use foldhash::HashSet;
use serde_json::Value as Json;

use super::Transaction;
use super::identity::{ID, check_own_iri, fresh_blank, given, text_of};
use super::mutations::Manner;
use crate::error::RequestError;
use crate::graphql::JsonMap;
use crate::literal::{Value, as_stored, overflows_float, value_key};
use crate::model::{Field, FieldId, Leaf, Link, Range, Source, TypeId};
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term, TermSet};
use crate::validate::Values;

/// The member of `_Node_input` that holds a literal.
const VALUE: &str = "_value";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Edit {
    Set,
    Add,
    Remove,
}

/// One field of one resource.
pub(super) struct Slot<'s> {
    pub node: &'s Term,
    pub owner: TypeId,
    pub id: FieldId,
    pub field: &'s Field,
    /// The step that is written. For an ordered list, it leads to the first cell.
    pub step: &'s Step,
    pub manner: Manner<'s>,
    /// The manner's, unless the field's shapes take no tagged text.
    language: Option<&'s str>,
}

/// The values that a `remove` names.
#[derive(Default)]
pub(super) struct Unwanted {
    terms: TermSet,
    values: BTreeSet<Value>,
    texts: HashSet<String>,
}

/// The values of an input, whether it is a list, one value or null.
pub(super) fn items(input: &Json) -> &[Json] {
    match input {
        Json::Null => &[],
        Json::Array(items) => items,
        single => slice::from_ref(single),
    }
}

impl Transaction<'_> {
    pub(super) fn edit(
        &mut self,
        node: &Term,
        owner: TypeId,
        input: &JsonMap,
        edit: Edit,
        manner: Manner<'_>,
    ) -> Result<(), RequestError> {
        let model = self.model;
        self.written.extend(self.writer.shapes[owner.0].iter().map(|shape| (shape.clone(), node.clone())));
        let mut slots = Vec::new();
        for (name, value) in input.iter().filter(|(name, _)| *name != ID) {
            let unwritable = || RequestError::bad_argument(format!("`{}.{name}` cannot be written", model[owner].name));
            let id = model.field_named(&model[owner].fields, name).ok_or_else(unwritable)?;
            let field = &model[id];
            let step = match (&field.source, &field.step) {
                (Source::OwnIri, _) => {
                    check_own_iri(node, field, value)?;
                    continue;
                }
                (Source::List(Path::Step(step)), _) | (Source::Path(_), Some(step)) => step,
                _ => return Err(unwritable()),
            };
            let language = manner.language.filter(|_| {
                self.writer.validator.admits(&self.writer.shapes[owner.0], values_of(field, step), rdf::LANG_STRING)
                    && field.qualifier.as_ref().is_none_or(|qualifier| qualifier.admits_tags())
            });
            slots.push((Slot { node, owner, id, field, step, manner, language }, items(value)));
        }
        // Fields may read the same statements, so all clearing comes first and undoes none of the writing.
        let mut additions = Vec::new();
        for (slot, inputs) in &slots {
            if matches!(slot.field.source, Source::List(_)) {
                self.edit_list(slot, inputs, edit)?;
            } else if edit == Edit::Remove {
                let unwanted = self.unwanted(slot, inputs)?;
                self.clear(slot, |stored| unwanted.includes(slot, stored))?;
            } else {
                let terms = self.terms(slot, inputs)?;
                if edit == Edit::Set {
                    // What stays is left where it is, in its graph and with all that lies under it.
                    let kept: TermSet = terms.iter().cloned().map(as_stored).collect();
                    self.clear(slot, |stored| {
                        slot.is_in_language(stored) && !kept.contains(&as_stored(stored.clone()))
                    })?;
                }
                additions.push((slot, terms));
            }
        }
        additions.into_iter().try_for_each(|(slot, terms)| self.add_values(slot, &terms))
    }

    /// Removes the field's values that `goes` picks, along whichever step the field reads them.
    fn clear(&mut self, slot: &Slot<'_>, goes: impl Fn(&Term) -> bool) -> Result<(), RequestError> {
        let data = self.draft.data();
        for step in slot.steps_read() {
            let mut values = data.values(slot.node, step)?;
            values.retain(&goes);
            data.prefetch(values.iter().filter(|_| slot.field.qualifier.is_some() || step.inverse))?;
            for value in &values {
                if slot.field.qualifier.as_ref().map_or(Ok(true), |qualifier| data.meets(value, qualifier))? {
                    self.draft.remove(slot.node, step, value)?;
                }
            }
        }
        Ok(())
    }

    /// Adds those that the field does not have yet.
    fn add_values(&mut self, slot: &Slot<'_>, terms: &[Term]) -> Result<(), RequestError> {
        let is_checked = self.writer.validator.checks(&self.writer.shapes[slot.owner.0], slot.step);
        let (data, steps) = (self.draft.data(), if is_checked { vec![slot.step] } else { slot.steps_read() });
        // Only a literal can be there in another spelling, so only for literals are all the values read.
        let mut present = TermSet::default();
        for step in steps.iter().filter(|step| !step.inverse && terms.iter().any(Term::is_literal)) {
            present.extend(data.values(slot.node, step)?.into_iter().map(as_stored));
        }
        for term in terms {
            if term.is_literal() && slot.step.inverse {
                return Err(slot.bad_value("it follows a link backwards, which a literal cannot have"));
            }
            let mut is_present = !present.insert(as_stored(term.clone()));
            for step in steps.iter().filter(|_| !term.is_literal()) {
                is_present |= data.has(slot.node, step, term)?;
            }
            if !is_present {
                let service = self.service_for(slot.node, slot.owner, Some(slot.id))?;
                [slot.node, term].into_iter().try_for_each(|end| self.check_belongs(end, service))?;
                self.draft.add(service, slot.node, slot.step, term)?;
            }
        }
        Ok(())
    }

    /// The terms that the inputs stand for. The resources that they describe are created on the way.
    pub(super) fn terms(&mut self, slot: &Slot<'_>, inputs: &[Json]) -> Result<Vec<Term>, RequestError> {
        let checked = |input| match self.term(slot, input).and_then(|term| self.qualified(slot, term))? {
            term if overflows_float(&term) => {
                Err(slot.bad_value(&format!("{input} is outside the range of xsd:float, which ends near ±3.4e38")))
            }
            term => Ok(term),
        };
        inputs.iter().map(checked).collect()
    }

    /// A literal that the field would not show refuses the request, unless the shapes do so first.
    fn qualified(&mut self, slot: &Slot<'_>, term: Term) -> Result<Term, RequestError> {
        let Some(qualifier) = slot.field.qualifier.as_ref().filter(|_| term.is_literal()) else { return Ok(term) };
        Ok(self.draft.data().spelt_to_meet(&term, qualifier)?.unwrap_or_else(|| {
            let why = format!("{term} does not meet its sh:qualifiedValueShape, so the field would not show it");
            self.unshown.get_or_insert_with(|| slot.bad_value(&why));
            term
        }))
    }

    fn term(&mut self, slot: &Slot<'_>, input: &Json) -> Result<Term, RequestError> {
        let link = match &slot.field.range {
            Range::Leaf(leaf) => return self.leaf_term(slot, leaf, input),
            Range::Link(link) => *link,
        };
        let object = input.as_object().ok_or_else(|| slot.bad_value("a link is an input object"))?;
        // A null says something only where it can clear a field.
        let can_clear = slot.manner.upserts && matches!(link, Link::Type(_));
        let has_fields = object.iter().any(|(name, value)| name != ID && (can_clear || !value.is_null()));
        match (link, given(object, ID), given(object, VALUE)) {
            (_, Some(id), _) if !has_fields => self.resource(id),
            (Link::Type(target), ..) if has_fields => self.nested(slot, target, object),
            (Link::Type(_), ..) => Err(slot.bad_value("give a link an `_id`, or fields to create its resource")),
            (_, None, Some(value)) => {
                let literal = literal(value, slot.language);
                Ok(Some(self.fitted(slot, literal.clone())).filter(Term::is_literal).unwrap_or(literal))
            }
            _ => Err(slot.bad_value("give either `_id` or `_value`")),
        }
    }

    fn leaf_term(&self, slot: &Slot<'_>, leaf: &Leaf, input: &Json) -> Result<Term, RequestError> {
        let term = leaf.term(input, slot.language, &self.model.prefixes).map_err(|why| slot.bad_value(&why))?;
        let is_open =
            term.is_literal() && leaf.datatype.is_none() && leaf.enumeration.is_none() && leaf.allowed.is_empty();
        Ok(if is_open { self.fitted(slot, term) } else { term })
    }

    fn fitted(&self, slot: &Slot<'_>, literal: Term) -> Term {
        self.writer.validator.spelt_to_fit(
            &self.writer.shapes[slot.owner.0],
            values_of(slot.field, slot.step),
            literal,
            &self.model.prefixes,
        )
    }

    /// Its holder makes it reachable, so unlike a resource at the top it may be a blank node.
    fn nested(&mut self, slot: &Slot<'_>, target: TypeId, input: &JsonMap) -> Result<Term, RequestError> {
        let shapes = &self.writer.shapes;
        let has_to_be_blank =
            self.writer.validator.asks_for_blank_nodes(&shapes[slot.owner.0], slot.step, &shapes[target.0]);
        let named = if has_to_be_blank && given(input, ID).is_none() {
            None
        } else {
            self.named(target, input)?.or_else(|| self.fresh_iri())
        };
        let node = named.unwrap_or_else(fresh_blank);
        self.create(&node, target, input, Manner { is_nested: true, ..slot.manner })?;
        Ok(node)
    }

    pub(super) fn unwanted(&self, slot: &Slot<'_>, inputs: &[Json]) -> Result<Unwanted, RequestError> {
        let mut unwanted = Unwanted::default();
        for input in inputs {
            match (&slot.field.range, input.as_object()) {
                (Range::Leaf(leaf), _) => {
                    unwanted.values.insert(leaf.scalar.input(input).map_err(|why| slot.bad_value(&why))?);
                    unwanted.terms.extend(leaf.term(input, None, &self.model.prefixes).ok().as_ref().map(value_key));
                }
                (Range::Link(Link::Type(target)), Some(object)) => {
                    let node = self.named(*target, object)?;
                    unwanted.terms.insert(node.ok_or_else(|| slot.bad_value("give the `_id` of the link to remove"))?);
                }
                (Range::Link(_), object) => match object.map(|object| (given(object, ID), given(object, VALUE))) {
                    Some((Some(id), None)) => unwanted.terms.extend([self.resource(id)?]),
                    Some((None, Some(value))) => unwanted.texts.extend([text_of(value)]),
                    _ => return Err(slot.bad_value("give either `_id` or `_value`")),
                },
            }
        }
        Ok(unwanted)
    }
}

impl Unwanted {
    pub(super) fn includes(&self, slot: &Slot<'_>, stored: &Term) -> bool {
        let value = slot.field.leaf().and_then(|leaf| leaf.read(stored));
        let is_named = self.terms.contains(&value_key(stored))
            || value.is_some_and(|value| self.values.contains(&value))
            || (stored.is_literal() && self.texts.contains(stored.text()));
        is_named && slot.is_in_language(stored)
    }
}

impl Slot<'_> {
    /// Whether `lang` leaves a stored value open to change. On a field that takes no tags it has no say.
    pub(super) fn is_in_language(&self, stored: &Term) -> bool {
        let takes_tags = self.field.leaf().map_or(stored.is_literal(), Leaf::allows_tags);
        let language = self.language.filter(|_| takes_tags);
        language.is_none_or(|tag| stored.language().unwrap_or_default().eq_ignore_ascii_case(tag))
    }

    /// Its own step, and those of its sub-properties, equivalents and inverses.
    fn steps_read(&self) -> Vec<&Step> {
        let mut steps = vec![self.step];
        let mut pending: Vec<&Path> = match &self.field.source {
            Source::Path(path) => vec![path],
            _ => Vec::new(),
        };
        while let Some(path) = pending.pop() {
            match path {
                Path::Step(step) if step != self.step => steps.push(step),
                Path::Alternative(parts) => pending.extend(parts),
                _ => {}
            }
        }
        steps
    }

    fn bad_value(&self, why: &str) -> RequestError {
        RequestError::bad_argument(format!("`{}` of {}: {why}", self.field.name, self.node))
    }
}

fn values_of<'v>(field: &Field, step: &'v Step) -> Values<'v> {
    if matches!(field.source, Source::List(_)) { Values::Listed(step) } else { Values::Along(step) }
}

fn literal(input: &Json, language: Option<&str>) -> Term {
    match language.filter(|tag| !tag.is_empty()) {
        Some(tag) => Term::tagged(text_of(input), tag),
        None => Term::string(text_of(input)),
    }
}
