//! The values that the gateway writes by itself after each mutation: `on-insert`, `on-update` and defaults.

use std::slice;

use bigdecimal::{BigDecimal, Zero};
use itertools::Itertools;
use serde_json::Value as Json;

use super::journal::{Holders, Journal, is_described};
use super::transaction::Transaction;
use crate::error::{Code, RequestError};
use crate::literal::Scalar;
use crate::model::{Field, FieldId, Id, Storage, TypeId};
use crate::plan::{Edit, FieldEdit, Input, LeafInput, ResourceEdit};
use crate::rdf::{Prefixes, Term, TermSet};
use crate::roles::USER;

#[derive(Debug)]
pub(super) enum Stamp {
    Now,
    /// One more than the stored integer, or 1.
    Next,
    /// `$user` or a claim. A caller that lacks it clears the field.
    Variable(String),
    Constant(Json),
}

impl Stamp {
    /// The error says why the field cannot take the value.
    pub(super) fn new(value: &Json, claims: &[&str], field: &Field, prefixes: &Prefixes) -> Result<Self, String> {
        if !matches!(field.storage(), Some(Storage::Statements(_))) {
            return Err("only a field that is one plain property can be set by the server".to_owned());
        }
        let scalar = field.leaf().filter(|leaf| leaf.enumeration.is_none()).map(|leaf| leaf.scalar);
        let unfit = |wanted: &str| Err(format!("{value} needs a field that holds {wanted}"));
        match value.as_str().and_then(|text| text.strip_prefix('$')) {
            Some("now") if matches!(scalar, Some(Scalar::DateTime | Scalar::Date | Scalar::Time | Scalar::String)) => {
                Ok(Self::Now)
            }
            Some("now") => unfit("a date, a time or text"),
            Some("next") if scalar.is_some_and(Scalar::is_number) => Ok(Self::Next),
            Some("next") => unfit("a number"),
            Some(USER) if field.link().is_none() && !matches!(scalar, Some(Scalar::Id | Scalar::String)) => {
                unfit("an IRI")
            }
            Some(name) if name == USER || claims.contains(&name) => Ok(Self::Variable(name.to_owned())),
            Some(_) => Err(format!("{value} is not \"$now\", \"$next\", \"$user\" or one of the `claims` of [auth]")),
            None => input(field, value, prefixes).map(|_| Self::Constant(value.clone())),
        }
    }
}

fn input(field: &Field, value: &Json, prefixes: &Prefixes) -> Result<Input<'static>, String> {
    let read =
        field.leaf().map_or(Scalar::Id, |leaf| leaf.scalar).input(value).map_err(|problem| problem.to_string())?;
    let as_iri = Id::parse(&read.text(), prefixes).otherwise;
    match field.leaf() {
        Some(leaf) => leaf.term(&read, &as_iri, None).map(|_| Input::Leaf(LeafInput { value: read, as_iri })),
        None => as_iri.map(Input::Link).map_err(|invalid| invalid.to_string()),
    }
}

/// In UTC, to the millisecond, which is what JavaScript's dates and most engines keep.
pub(super) fn now() -> String {
    let exact = oxsdatatypes::DateTime::now().to_string();
    let (seconds, fraction) = exact.trim_end_matches('Z').split_once('.').unwrap_or((exact.trim_end_matches('Z'), "0"));
    format!("{seconds}.{}Z", &fraction[..fraction.len().min(3)])
}

impl Transaction<'_> {
    /// Refuses a change to a field that the server sets, or that can be given on insert only.
    pub(super) fn check_reserved_fields(&self, journal: &Journal) -> Result<(), RequestError> {
        let (model, rules, now) = (self.scope.unguarded().model, &self.writer.rules, self.draft.indexes());
        let stamped: Vec<_> =
            rules.all().flat_map(|(owner, rules)| rules.stamped().map(move |id| (id, owner))).collect();
        let read_only: Vec<_> =
            rules.all().flat_map(|(owner, rules)| rules.read_only.iter().map(move |&id| (id, owner))).collect();
        // A blank node that lost its last link was deleted, which is no change to its fields.
        let mut deleted = TermSet::default();
        for node in journal.removed().map(|[subject, ..]| subject).filter(|subject| subject.is_blank()).dedup() {
            let is_left = now.iter().map(|index| index.mentions(node)).fold_ok(false, |one, other| one || other)?;
            deleted.extend((!is_left).then(|| node.clone()));
        }
        let changed = || journal.changed().filter(|[subject, ..]| !deleted.contains(subject));
        let holders = Holders::of(changed().map(|[subject, ..]| subject).filter(|_| !read_only.is_empty()), &now)?;
        let has_type = |types: &[TypeId], owner: &TypeId| types.contains(owner);
        let found = [
            (self.find_guarded(changed(), &stamped, &[&self.found, &now], has_type)?, "is set by the server"),
            (
                self.find_guarded(changed().chain(&holders.links), &read_only, &[&self.found], has_type)?,
                "can be given on insert only",
            ),
        ];
        let Some((id, why)) = found.into_iter().find_map(|(id, why)| Some((id?, why))) else { return Ok(()) };
        // The caller's schema may lack the field.
        let is_known = self.scope.model.type_ids().any(|owner| self.scope.model[owner].fields.contains(&id));
        let field = if is_known { format!("`{}`", model[id].name) } else { "a field".to_owned() };
        Err(RequestError::new(
            Code::Forbidden,
            format!("this write changes {field}, which {why}, so nothing was written"),
        ))
    }

    /// Invariant: the draft keeps no journal now, so that no rule is asked about what is written here.
    pub(super) fn stamp(&mut self, journal: &Journal) -> Result<(), RequestError> {
        let (model, rules, now) = (self.scope.unguarded().model, &self.writer.rules, self.draft.indexes());
        // A change to a list or another blank part is one to its holder.
        let subjects = || journal.changed().map(|[subject, ..]| subject);
        let holders = Holders::of(subjects(), &now)?.resources;
        let nodes: Vec<Term> =
            subjects().chain(journal.created.keys()).cloned().chain(holders).sorted().dedup().collect();
        let (old_types, new_types) = (self.published_types(&self.found, &nodes)?, self.published_types(&now, &nodes)?);
        for node in &nodes {
            let (old, created) = (&old_types[node], journal.created.get(node));
            let written_as = created.into_iter().flat_map(|&id| &model[id].implements);
            let types: Vec<TypeId> = new_types[node].iter().chain(written_as).copied().collect();
            let (kept, gained): (Vec<_>, Vec<_>) =
                rules.of(model, &types).into_iter().partition(|(id, _)| old.contains(id));
            // A deleted resource may still meet a target, and must not come back.
            if kept.is_empty() && gained.is_empty() || created.is_none() && !is_described(&now, node)? {
                continue;
            }
            if old.is_empty() {
                self.stamped.extend(
                    gained.iter().flat_map(|(_, rules)| &rules.on_update).map(|(id, _)| (node.clone(), *id, false)),
                );
            }
            for (owner, rules) in &kept {
                rules.on_update.iter().try_for_each(|(id, stamp)| self.write_stamp(node, *owner, *id, stamp, false))?;
            }
            // A further type does not make it new to the types that it had.
            let is_settled = |id: FieldId| {
                kept.iter().flat_map(|(_, rules)| rules.stamped()).any(|other| model[other].step == model[id].step)
            };
            for (owner, rules) in &gained {
                for (id, stamp) in rules.on_insert.iter().filter(|(id, _)| !is_settled(*id)) {
                    self.write_stamp(node, *owner, *id, stamp, true)?;
                }
            }
            let Some(&target) = created else { continue };
            for (step, values) in gained.iter().flat_map(|(_, rules)| &rules.defaults) {
                if !self.places.names(node, step) && self.draft.data().values(node, step)?.is_empty() {
                    let field = model[target].fields.iter().copied().find(|&id| model[id].step.as_ref() == Some(step));
                    let service = self.draft.service_for(self.scope, node, target, field)?;
                    values.iter().try_for_each(|value| self.draft.add(service, node, step, value))?;
                }
            }
        }
        Ok(())
    }

    /// Once a request for each field, so a subtype's value is the one that stays.
    fn write_stamp(
        &mut self,
        node: &Term,
        owner: TypeId,
        id: FieldId,
        stamp: &Stamp,
        is_insert: bool,
    ) -> Result<(), RequestError> {
        if !self.stamped.insert((node.clone(), id, is_insert)) {
            return Ok(());
        }
        let scope = self.scope.unguarded();
        let (field, shown) = (&scope.model[id], scope.values(&scope.model[owner].possible, id));
        let value: Option<Json> = match stamp {
            Stamp::Now => {
                let now = self.now.get_or_insert_with(now);
                let (date, time) = now.split_once('T').unwrap_or_default();
                Some(match field.leaf().map(|leaf| leaf.scalar) {
                    Some(Scalar::Date) => date.into(),
                    Some(Scalar::Time) => time.into(),
                    _ => now.as_str().into(),
                })
            }
            Stamp::Next => {
                let stored = self.read(async |executor| executor.values(slice::from_ref(node), &shown, &()).await)?;
                let numbers = stored
                    .items
                    .iter()
                    .filter_map(|term| Scalar::Integer.read(term)?.text().parse::<BigDecimal>().ok());
                (numbers.max().unwrap_or_else(BigDecimal::zero) + 1u8).to_plain_string().parse().ok()
            }
            Stamp::Variable(name) => {
                self.scope.guard.and_then(|guard| guard.caller.variable(name)).map(|it| it.into_owned())
            }
            Stamp::Constant(value) => Some(value.clone()),
        };
        let unfit = |problem| {
            RequestError::bad_argument(format!(
                "the server cannot set `{}`, so nothing was written: {problem}",
                field.name
            ))
        };
        let value = value.filter(|value| !value.is_null()).map(|value| input(field, &value, &scope.model.prefixes));
        let inputs = Vec::from_iter(value.transpose().map_err(unfit)?.map(|input| (field.name.clone(), input)));
        let fields = field.storage().map(|storage| FieldEdit { id, storage, shown, inputs }).into_iter().collect();
        self.edit_fields(node, Edit::Set, &ResourceEdit { owner, at: String::new(), language: None, fields })
    }
}
