//! The conditions and fields that serve a catalogue: `_label`, `_as`, `_search`, `_graphs` and `<field>_transitive`.

use std::rc::Rc;

use apollo_compiler::executable::Operation;
use serde_json::Value as Json;

use super::arguments::{ONLY_OMITTED, items};
use super::filter::Filter;
use super::{
    Condition, EntryKind, LeafEntry, LinkEntry, Planned, Planner, Repetition, Traversal, sorted, unknown_field,
};
use crate::error::RequestError;
use crate::graphql::{JsonMap, Merged, to_json};
use crate::literal::Scalar;
use crate::model::{Cardinality, Field, FieldId, GRAPHS, Generated, Id, LABEL, Link, Model, Space, TypeId};
use crate::rdf::{Graphs, Term};

impl<'a> Planner<'a> {
    /// Whether `name` is how the schema spells this field of ours.
    pub(super) fn is_built_in(&self, name: &str, built_in: &'static str) -> bool {
        name == self.model.fixed_name(Space::Fields, built_in)
    }

    /// `_label` of the values of a link.
    pub(super) fn label(&self, link: Link) -> Traversal<'a> {
        self.scope.label(&self.possible_types(link), self.possible(Some(link)).1.type_id().is_none())
    }

    /// A member of a filter that is neither one of release 1 nor a field of the type.
    pub(super) fn browsing_condition(&mut self, link: Link, name: &str, input: &Json, at: &str) -> Planned<Filter<'a>> {
        if self.is_built_in(name, "_label") {
            return self.field_condition(&LABEL, self.label(link), input, at);
        }
        let (model, filter) = (self.model, self.object(input, at)?);
        let Link::Type(owner) = link else { return self.as_types(link, filter, at) };
        if self.is_built_in(name, "_search") {
            let search = self.search(owner, filter, &format!("{at}."), None)?;
            return Ok(search.map(|search| Condition::Search(Rc::new(search))));
        }
        let id = model.field_behind(&model[owner].fields, Generated::FieldTransitive, name);
        let id = id.ok_or_else(|| unknown_field(name))?;
        let (_, repetition) = self.repetition(&model[owner].possible, id)?;
        self.field_condition(&model[id], repetition.as_set(), input, at)
    }

    /// `_as`.
    fn as_types(&mut self, link: Link, filters: &JsonMap, at: &str) -> Planned<Filter<'a>> {
        let (model, possible, mut parts) = (self.model, self.possible_types(link), Vec::new());
        for (name, filter) in filters.iter().filter(|(name, _)| *name != ONLY_OMITTED) {
            let (id, at) = (model.type_named(name).ok_or_else(|| unknown_field(name))?, &format!("{at}.{name}"));
            // A protected type shows only through the links that return it, and so its fields can be tested only there.
            let is_reachable = model[id].has_root_fields || model[id].possible.iter().any(|own| possible.contains(own));
            parts.push(if is_reachable { self.scope.instances(id).membership() } else { Condition::NEVER });
            let filter = self.object(filter, at)?;
            if !filter.is_empty() {
                let rest = self.resource(Link::Type(id), filter, at, false)?;
                parts.extend(self.unless_dropped(rest, at)?);
            }
        }
        Ok((!parts.is_empty()).then(|| Condition::all(parts)))
    }

    /// The range of a field that has a `<field>_transitive`, and the steps of that.
    pub(super) fn repetition(&self, owners: &[TypeId], id: FieldId) -> Planned<(Link, Repetition<'a>)> {
        let field = &self.model[id];
        let steps = |link| {
            Some((link, self.scope.repetition(field, self.scope.values(owners, id), &self.possible_types(link))?))
        };
        field.link().and_then(steps).ok_or_else(|| unknown_field(&field.name))
    }

    /// `_label` or `_graphs` of resources that have one of the types `owners`, or perhaps none of them if `is_open`.
    pub(super) fn built_in_leaf(
        &mut self,
        owners: &[TypeId],
        is_open: bool,
        field: &Merged<'a>,
    ) -> Planned<EntryKind<'a>> {
        let (definition, traversal): (&Field, _) = match field.name() {
            name if self.is_built_in(name, "_label") => (&LABEL, self.scope.label(owners, is_open)),
            name if self.is_built_in(name, "_graphs") => (&GRAPHS, self.scope.graphs_of_resources(owners, is_open)),
            other => return Err(unknown_field(other)),
        };
        self.spend(owners.len())?;
        let leaf = definition.leaf().ok_or_else(|| unknown_field(field.name()))?;
        let arguments = self.arguments(field)?;
        Ok(EntryKind::Leaf(LeafEntry::new(definition, leaf, traversal, &arguments, self.window(&arguments)?)))
    }

    /// `<field>_transitive` or its aggregate, as `kind` says.
    pub(super) fn transitive_entry(
        &mut self,
        owners: &[TypeId],
        id: FieldId,
        kind: Generated,
        field: &Merged<'a>,
    ) -> Planned<EntryKind<'a>> {
        let ((link, mut repetition), arguments) = (self.repetition(owners, id)?, self.arguments(field)?);
        let (listing, window) = (self.listing(link, &arguments)?, self.window(&arguments)?);
        if let (Generated::FieldTransitiveAggregate, Link::Type(target)) = (kind, link) {
            let traversal = repetition.as_set();
            let filter = Condition::all(vec![self.fits_link(&traversal, link), listing.filter]);
            return Ok(EntryKind::Aggregate { traversal, filter, summary: self.summary(target, field)? });
        }
        // Each step finds a new resource or ends the walk, so a page of them lies within as many steps.
        let enough = window.end().filter(|_| listing.filter.is_always());
        repetition.max_depth = self.count_argument(&arguments, "maxDepth")?.into_iter().chain(enough).min();
        let (traversal, selection) = (repetition.in_order(), self.selection(field, Some(link))?);
        let (field, cardinality) = (&self.model[id], Cardinality::List);
        Ok(EntryKind::Link(LinkEntry { field, cardinality, traversal, listing, window, selection }))
    }
}

/// The graphs that an operation's `@graph` names, or all if it has none.
pub(crate) fn named_graphs(model: &Model, operation: &Operation, variables: &JsonMap) -> Planned<Graphs> {
    let given = operation.directives.get("graph").and_then(|directive| directive.specified_argument_by_name("iri"));
    let Some(given) = given else { return Ok(Graphs::All) };
    let given = to_json(given, variables).unwrap_or_default();
    let refusal = |problem: String| RequestError::bad_argument(format!("argument `iri` of @graph: {problem}"));
    let mut graphs: Vec<Term> = Vec::new();
    for item in items(&given) {
        let text = Scalar::Id.input(item).map_err(refusal)?;
        // A name such as `urn:x` may be a prefixed name or an IRI, and a graph that does not exist adds nothing.
        let Id { if_held, otherwise } = Id::parse(&text.text(), &model.prefixes);
        graphs.push(otherwise.map_err(|invalid| refusal(invalid.to_string()))?);
        graphs.extend(if_held.into_iter().filter(|term| oxiri::Iri::parse(term.text()).is_ok()));
    }
    Ok(Graphs::Only(sorted(graphs).into()))
}
