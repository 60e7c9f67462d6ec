//! `T_connection`, by the GraphQL Cursor Connections specification.

use std::rc::Rc;

use serde_json::Value as Json;

use super::cursor::Cursors;
use super::{Listing, Planned, Planner, Position, Selection, unknown_field};
use crate::graphql::Merged;
use crate::model::{Link, TypeId};

/// How a list is paged. Its members come from a type's instances, or from a link.
pub(crate) struct Connection<'a> {
    pub listing: Listing<'a>,
    pub cursors: Cursors,
    pub after: Option<Position>,
    pub before: Option<Position>,
    pub first: Option<usize>,
    pub last: Option<usize>,
    pub parts: Vec<(&'a str, Part<'a>)>,
    /// One for each `nodes` and `node`.
    pub selections: Vec<Rc<Selection<'a>>>,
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
    pub(super) fn connection(&mut self, target: TypeId, field: &Merged<'a>) -> Planned<Connection<'a>> {
        let arguments = self.arguments(field)?;
        let listing = self.listing(Link::Type(target), &arguments)?;
        let cursors = Cursors::new(&self.model[target].name, arguments.get("orderBy"), &listing);
        let position = |name: &str| {
            let Some(cursor) = arguments.get(name).and_then(Json::as_str) else { return Ok(None) };
            cursors.decode(cursor, &listing.keys).map(Some).map_err(|problem| self.bad(name, problem))
        };
        let (after, before) = (position("after")?, position("before")?);
        let (first, last) = (self.count_argument(&arguments, "first")?, self.count_argument(&arguments, "last")?);
        let mut selections = Vec::new();
        let parts = self.parts(target, field, &mut selections)?;
        Ok(Connection { listing, cursors, after, before, first, last, parts, selections })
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
