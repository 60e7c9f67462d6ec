//! Which graphs of a dataset are read.

use std::sync::Arc;

use super::Term;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) enum Graphs {
    /// The default graph and every named one. Of an endpoint, whatever it shows by default.
    #[default]
    All,
    /// These named graphs, and so nothing if there are none.
    Only(Arc<[Term]>),
}

impl Graphs {
    /// `None` is the default graph.
    pub(crate) fn contains(&self, graph: Option<&Term>) -> bool {
        match self {
            Self::All => true,
            Self::Only(graphs) => graph.is_some_and(|graph| graphs.contains(graph)),
        }
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::All, graphs) | (graphs, Self::All) => graphs.clone(),
            (Self::Only(graphs), _) => {
                Self::Only(graphs.iter().filter(|graph| other.contains(Some(graph))).cloned().collect())
            }
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Only(graphs) if graphs.is_empty())
    }
}
