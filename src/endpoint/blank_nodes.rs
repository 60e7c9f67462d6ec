//! An endpoint's blank nodes. SPARQL labels them anew in each result, so each result gets a scope of its own, which
//! starts our labels for its nodes. Some engines keep their labels, and take them back in a query.

use std::fmt::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use sha2::{Digest, Sha256};

use crate::rdf::{Graph, Term, TermSet};

/// What the labels of such an engine start with.
pub(super) const NODE_ID: &str = "nodeID://";

/// A scope that no other result has. The count starts at random, so that gateways side by side share none.
pub(super) fn fresh_scope() -> String {
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| AtomicU64::new(uuid::Uuid::new_v4().as_u64_pair().0));
    format!("r{:016x}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// The scope of all results of a service that keeps its labels. It is the same in every gateway, as cursors need.
pub(super) fn lasting_scope(service_id: &str) -> String {
    format!("v{:.12x}", Sha256::digest(service_id))
}

/// The endpoint's label stays a part of ours, so that nodes keep their order where it keeps their labels.
pub(super) fn scoped(scope: &str, label: &str) -> Term {
    let mut scoped = scope.to_owned();
    for byte in label.strip_prefix(NODE_ID).unwrap_or(label).bytes() {
        if byte.is_ascii_alphanumeric() {
            scoped.push(byte.into());
        } else {
            let _ = write!(scoped, "_{byte:02x}");
        }
    }
    Term::blank(scoped)
}

/// The blank nodes that are linked to one through blank nodes only, with itself.
pub(super) fn cluster(graph: &Graph, node: &Term) -> TermSet {
    let mut nodes = TermSet::default();
    let mut pending = vec![node];
    while let Some(node) = pending.pop() {
        if nodes.insert(node.clone()) {
            pending.extend(graph.links(node).map(|(_, value)| value).filter(|value| value.is_blank()));
        }
    }
    nodes
}
