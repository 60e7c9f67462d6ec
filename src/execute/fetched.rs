//! What the executor hands to `response`: a tree shaped like the plan, with a column for each field.

use std::rc::Rc;

use super::{FetchedStatements, Lists};
use crate::error::RequestError;
use crate::literal::{Scalar, Value};
use crate::rdf::Term;

/// The value of a root field.
pub(crate) enum Fetched {
    /// The field needs no data.
    Nothing,
    Failed(RequestError),
    Resources {
        rows: Vec<usize>,
        objects: Objects,
    },
    Connection(FetchedConnection),
    Entities {
        /// For each representation that was found, its place in `groups` and its place there.
        rows: Vec<Option<(usize, usize)>>,
        groups: Vec<Objects>,
    },
    Computed(Computed),
}

/// The distinct terms that one field of the operation returns, over all its parents.
pub(crate) struct Objects {
    pub nodes: Vec<Term>,
    /// Each node's place among the selection's possible types.
    pub possible: Vec<usize>,
    /// Each node's classes, where the selection needs them.
    pub types: Option<Lists<Term>>,
    /// One for each of the selection's entries.
    pub columns: Vec<Column>,
}

pub(crate) struct Column {
    /// Each node's row in `content`, where only some nodes have the field.
    pub rows: Option<Rc<[usize]>>,
    pub content: Content,
}

impl Column {
    pub(crate) fn row(&self, node: usize) -> usize {
        self.rows.as_ref().map_or(node, |rows| rows[node])
    }
}

#[derive(Clone)]
pub(crate) enum Content {
    Nothing,
    Failed(RequestError),
    /// The terms as stored, whether they fit the field or not.
    Terms(Rc<Lists<Term>>),
    Links(Rc<Linked>),
    Connection(Rc<FetchedConnection>),
    Statements(Rc<FetchedStatements>),
    Computed(Vec<Computed>),
}

pub(crate) struct Linked {
    /// Places in `objects`.
    pub lists: Lists<usize>,
    pub objects: Objects,
    /// By row, the literals that stood where a resource must.
    pub mismatched: foldhash::HashMap<usize, Vec<Term>>,
    /// The rows of a single-valued field that have several values. Sorted.
    pub rows_with_several: Vec<usize>,
}

pub(crate) struct FetchedConnection {
    /// One for each parent, or just one for a root field.
    pub pages: Vec<ConnectionPage>,
    /// The distinct nodes of all pages, once for each of the connection's selections.
    pub objects: Vec<Objects>,
}

#[derive(Clone, Default)]
pub(crate) struct ConnectionPage {
    pub total_count: usize,
    /// For each edge, its node's place in `objects`.
    pub places: Vec<usize>,
    pub cursors: Vec<String>,
    pub has_next_page: bool,
    pub has_previous_page: bool,
}

/// The answer of an aggregate or a search, or a part of it.
#[derive(Clone)]
pub(crate) enum Computed {
    Null,
    Value(Value, Scalar),
    List(Vec<Computed>),
    Object(Vec<(Rc<str>, Computed)>),
    /// A resource, by its place in `objects`. `selection` is a place among those of the aggregate or the search.
    Node {
        selection: usize,
        objects: Rc<Objects>,
        place: usize,
    },
    /// It becomes null if a resource in it lacks a required value.
    Nullable(Box<Computed>),
    /// An answer that leaves out this many values of the named field, since they do not fit it.
    Without(Box<Computed>, usize, Rc<str>),
}

impl Computed {
    pub(crate) fn count(count: usize) -> Self {
        Self::Value(Value::Number(count.into()), Scalar::Int)
    }

    /// The selection, objects and place of each [`Computed::Node`] in it.
    pub(crate) fn nodes(&self) -> Vec<(usize, &Objects, usize)> {
        match self {
            Self::Null | Self::Value(..) => Vec::new(),
            Self::Node { selection, objects, place } => vec![(*selection, objects, *place)],
            Self::List(items) => items.iter().flat_map(Self::nodes).collect(),
            Self::Object(fields) => fields.iter().flat_map(|(_, value)| value.nodes()).collect(),
            Self::Nullable(inner) | Self::Without(inner, ..) => inner.nodes(),
        }
    }

    pub(super) fn without(self, misfits: usize, field: &str) -> Self {
        if misfits == 0 { self } else { Self::Without(Box::new(self), misfits, field.into()) }
    }

    pub(crate) fn text(text: &str) -> Self {
        Self::Value(Value::Text(Term::string(text)), Scalar::String)
    }
}
