//! Which values of a list are shown, and in what order.

use std::rc::Rc;

use serde_json::Value as Json;

use super::arguments::{ONLY_OMITTED, items};
use super::{Condition, Planned, Planner, Position, Traversal};
use crate::graphql::JsonMap;
use crate::literal::Comparison;
use crate::model::{Generated, LABEL, Leaf, Link, Range, Space, TypeId};
use crate::text::Alphabet;

/// Each key costs a value for every candidate, and nests a query a level deeper.
const MAX_SORT_KEYS: usize = 32;

#[derive(Debug, Clone)]
pub(crate) struct Listing<'a> {
    pub accepts: Accepts,
    pub filter: Condition<'a>,
    pub keys: Vec<SortKey<'a>>,
    /// The order by `_id`, which breaks the ties that `keys` leave.
    pub direction: Direction,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Accepts {
    /// A literal is a misfit.
    Resources,
    Anything,
    /// For `_literals`.
    Literals,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Ascending,
    Descending,
    /// An endpoint need not sort.
    Any,
}

/// Of several values, the one that comes first counts. A missing value goes last in both directions.
#[derive(Debug, Clone)]
pub(crate) struct SortKey<'a> {
    /// The links that lead to the resources whose values count.
    pub via: Vec<Traversal<'a>>,
    pub by: SortBy<'a>,
    pub descending: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum SortBy<'a> {
    Id,
    Leaf(Traversal<'a>, &'a Leaf),
    /// Text in a language, and in its alphabetical order.
    Collated(Traversal<'a>, &'a Leaf, Rc<Alphabet>),
    /// The number of values that meet the condition.
    Size(Traversal<'a>, Box<Condition<'a>>),
}

impl SortBy<'_> {
    /// What the key of a linked resource's `_id` starts with, so that IRIs come first and blank nodes tie.
    pub(crate) const IRI_MARK: &'static str = "0";
    pub(crate) const BLANK_MARK: &'static str = "1";
}

/// The part of an ordered list to keep.
#[derive(Debug, Clone, Default)]
pub(crate) struct Window {
    pub bounds: Vec<Bound>,
    /// Whether the list is walked from its end. The result is then in that order too.
    pub from_end: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

/// Keeps the items that stand in this relation to the position, in the list's own order.
#[derive(Debug, Clone)]
pub(crate) struct Bound {
    pub keep: Comparison,
    pub position: Position,
}

impl Listing<'_> {
    pub(crate) fn everything(accepts: Accepts) -> Self {
        Self { accepts, filter: Condition::ALWAYS, keys: Vec::new(), direction: Direction::Ascending }
    }
}

impl Window {
    /// How many items it takes to fill it.
    pub(crate) fn end(&self) -> Option<usize> {
        self.limit.map(|limit| self.offset.saturating_add(limit))
    }

    /// Whether it keeps the list as it is.
    pub(crate) fn is_whole(&self) -> bool {
        self.bounds.is_empty() && !self.from_end && self.offset == 0 && self.limit.is_none()
    }

    pub(crate) fn is_bounded_by_blank_node(&self) -> bool {
        self.bounds.iter().any(|bound| bound.position.id.is_blank())
    }

    /// The same without its offset: the items that it skips, and then those that it keeps.
    pub(crate) fn with_skipped(&self) -> Self {
        Self { offset: 0, limit: self.end(), ..self.clone() }
    }

    pub(crate) fn range(&self, length: usize) -> std::ops::Range<usize> {
        self.offset.min(length)..self.end().map_or(length, |end| end.min(length))
    }
}

pub(super) fn direction(order: Option<&Json>) -> Direction {
    match order.and_then(Json::as_str) {
        Some("DESC") => Direction::Descending,
        Some("NONE") => Direction::Any,
        _ => Direction::Ascending,
    }
}

impl<'a> Planner<'a> {
    pub(super) fn listing(&mut self, link: Link, arguments: &JsonMap) -> Planned<Listing<'a>> {
        let mut listing = Listing {
            accepts: if self.allows_literals(link) { Accepts::Anything } else { Accepts::Resources },
            filter: self.filter(link, arguments)?,
            keys: Vec::new(),
            direction: direction(arguments.get("order")),
        };
        let (Link::Type(owner), Some(entries)) = (link, arguments.get("orderBy")) else { return Ok(listing) };
        let mut is_total = false;
        for entry in items(entries) {
            self.spend(1)?;
            match self.sort_key(owner, entry, Vec::new(), None)? {
                Some(_) if is_total => {}
                Some(SortKey { via, by: SortBy::Id, descending }) if via.is_empty() => {
                    listing.direction = if descending { Direction::Descending } else { Direction::Ascending };
                    is_total = true;
                }
                Some(_) if listing.keys.len() == MAX_SORT_KEYS => {
                    return Err(self.bad("orderBy", format_args!("it takes at most {MAX_SORT_KEYS} entries")));
                }
                Some(key) => {
                    listing.keys.push(key);
                    listing.direction = Direction::Ascending;
                }
                None => {}
            }
        }
        Ok(listing)
    }

    pub(super) fn window(&self, arguments: &JsonMap) -> Planned<Window> {
        let offset = self.count_argument(arguments, "offset")?.unwrap_or(0);
        Ok(Window { offset, limit: self.count_argument(arguments, "limit")?, ..Window::default() })
    }

    /// `None` for an entry that sorts by nothing: an omitted variable, null or `NONE`.
    /// `alphabet` is that of a `_locale` further out.
    fn sort_key(
        &self,
        owner: TypeId,
        entry: &Json,
        mut via: Vec<Traversal<'a>>,
        mut alphabet: Option<Rc<Alphabet>>,
    ) -> Planned<Option<SortKey<'a>>> {
        let (model, locale) = (self.model, self.model.fixed_name(Space::Fields, "_locale"));
        if let Some(tag) = entry.get(locale).and_then(Json::as_str) {
            alphabet =
                Some(Rc::new(Alphabet::of(tag).map_err(|problem| self.bad(&format!("orderBy.{locale}"), problem))?));
        }
        let fields = entry.as_object().into_iter().flatten();
        let mut fields = fields.filter(|(name, value)| !value.is_null() && *name != ONLY_OMITTED && *name != locale);
        let Some((name, value)) = fields.next() else { return Ok(None) };
        if let Some((second, _)) = fields.next() {
            let problem = format!("an entry takes one field; write [{{{name}: …}}, {{{second}: …}}]");
            return Err(self.bad("orderBy", problem));
        }
        let (by, order) = if name == "_id" {
            (SortBy::Id, value)
        } else {
            let through = model
                .field_behind(&model[owner].fields, Generated::FieldSortThrough, name)
                .filter(|&id| model[id].aggregated().is_some());
            let compared = |name| self.scope.field_to_compare(owner, name).ok_or_else(|| super::unknown_field(name));
            let (field, traversal) = match through {
                _ if self.is_built_in(name, "_label") => (&*LABEL, self.label(Link::Type(owner))),
                Some(id) => compared(&model[id].name)?,
                None => compared(name)?,
            };
            match &field.range {
                Range::Leaf(leaf) => match alphabet.filter(|_| leaf.is_text() && leaf.scale.is_none()) {
                    Some(alphabet) => (SortBy::Collated(traversal, leaf, alphabet), value),
                    None => (SortBy::Leaf(traversal, leaf), value),
                },
                Range::Link(Link::Type(target)) if !field.is_list() || through.is_some() => {
                    via.push(traversal);
                    return self.sort_key(*target, value, via, alphabet);
                }
                Range::Link(target) => {
                    let counted = self.fits_link(&traversal, *target);
                    (SortBy::Size(traversal, Box::new(counted)), &value["_count"])
                }
            }
        };
        let sorts = matches!(order.as_str(), Some("ASC" | "DESC"));
        Ok(sorts.then(|| SortKey { via, by, descending: order == "DESC" }))
    }
}
