//! `T_connection` and `<field>_connection`, by the GraphQL Cursor Connections specification.

use std::rc::Rc;

use serde_json::Value as Json;

use super::cursor::Cursors;
use super::{Condition, Listing, Planned, Planner, Position, Selection, Traversal, unknown_field};
use crate::graphql::Merged;
use crate::model::{Field, Link, TypeId};

/// How a list is paged. Its members come from a type's instances, or from a link.
pub(crate) struct Connection<'a> {
    pub listing: Listing<'a>,
    pub cursors: Cursors,
    /// An RDF list has an order of its own and may repeat a member, so the one key of a position is its index.
    pub is_by_index: bool,
    pub after: Option<Position>,
    pub before: Option<Position>,
    pub first: Option<usize>,
    pub last: Option<usize>,
    pub parts: Vec<(&'a str, Part<'a>)>,
    /// One for each `nodes` and `node`.
    pub selections: Vec<Rc<Selection<'a>>>,
}

/// A connection for each parent.
pub(crate) struct ConnectionEntry<'a> {
    pub field: &'a Field,
    pub traversal: Traversal<'a>,
    pub connection: Connection<'a>,
}

/// A field of a connection, an edge or `PageInfo`.
pub(crate) enum Part<'a> {
    TypeName(&'a str),
    TotalCount,
    /// A place in `selections`.
    Nodes(usize),
    Edges(Vec<(&'a str, Part<'a>)>),
    Node(usize),
    Cursor,
    PageInfo(Vec<(&'a str, Part<'a>)>),
    HasNextPage,
    HasPreviousPage,
    StartCursor,
    EndCursor,
}

impl Connection<'_> {
    /// Whether any selected part, at any depth, is one that `wanted` picks.
    pub(crate) fn selects(&self, wanted: fn(&Part<'_>) -> bool) -> bool {
        self.parts.iter().any(|(_, part)| match part {
            Part::Edges(inner) | Part::PageInfo(inner) => wanted(part) || inner.iter().any(|(_, part)| wanted(part)),
            _ => wanted(part),
        })
    }
}

impl<'a> Planner<'a> {
    pub(super) fn link_connection(
        &mut self,
        link: &'a Field,
        traversal: Traversal<'a>,
        target: TypeId,
        field: &Merged<'a>,
    ) -> Planned<Box<ConnectionEntry<'a>>> {
        let mut connection = self.connection(target, field, traversal.is_ordered())?;
        let counted = self.fits_link(&traversal, Link::Type(target));
        connection.listing.filter = Condition::all(vec![counted, connection.listing.filter]);
        Ok(Box::new(ConnectionEntry { field: link, traversal, connection }))
    }

    pub(super) fn connection(
        &mut self,
        target: TypeId,
        field: &Merged<'a>,
        is_by_index: bool,
    ) -> Planned<Connection<'a>> {
        let arguments = self.arguments(field)?;
        let listing = self.listing(Link::Type(target), &arguments)?;
        let paged = format!("{}{}", self.model[target].name, if is_by_index { "[]" } else { "" });
        let cursors = Cursors::new(&paged, arguments.get("orderBy"), &listing);
        let position = |name: &str| {
            let Some(cursor) = arguments.get(name).and_then(Json::as_str) else { return Ok(None) };
            let decoded =
                if is_by_index { cursors.decode_index(cursor) } else { cursors.decode(cursor, &listing.keys) };
            decoded.map(Some).map_err(|problem| self.bad(name, problem))
        };
        let (after, before) = (position("after")?, position("before")?);
        let (first, last) = (self.count_argument(&arguments, "first")?, self.count_argument(&arguments, "last")?);
        let mut selections = Vec::new();
        let parts = self.parts(target, field, &mut selections)?;
        Ok(Connection { listing, cursors, is_by_index, after, before, first, last, parts, selections })
    }

    fn parts(
        &mut self,
        target: TypeId,
        parent: &Merged<'a>,
        selections: &mut Vec<Rc<Selection<'a>>>,
    ) -> Planned<Vec<(&'a str, Part<'a>)>> {
        let mut parts = Vec::new();
        for field in self.subfields(parent)? {
            let part = match field.name() {
                "__typename" => Part::TypeName(&parent.first.selection_set.ty),
                "totalCount" => Part::TotalCount,
                name @ ("nodes" | "node") => {
                    selections.push(self.selection(&field, Some(Link::Type(target)))?);
                    if name == "nodes" { Part::Nodes(selections.len() - 1) } else { Part::Node(selections.len() - 1) }
                }
                "edges" => Part::Edges(self.parts(target, &field, selections)?),
                "cursor" => Part::Cursor,
                "pageInfo" => Part::PageInfo(self.parts(target, &field, selections)?),
                "hasNextPage" => Part::HasNextPage,
                "hasPreviousPage" => Part::HasPreviousPage,
                "startCursor" => Part::StartCursor,
                "endCursor" => Part::EndCursor,
                other => return Err(unknown_field(other)),
            };
            parts.push((field.key(), part));
        }
        Ok(parts)
    }
}
