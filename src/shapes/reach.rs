//! What leads to what. Nothing recurses, since a chain of shapes or classes may be of any length.

use std::hash::Hash;

use foldhash::HashSet;

use super::shape::{Shape, ShapeId};

/// The starts and all that they lead to, in the order in which a depth-first search leaves them.
pub(crate) fn reachable<T: Copy + Eq + Hash, I: IntoIterator<Item = T>>(
    starts: impl IntoIterator<Item = T>,
    mut next: impl FnMut(T) -> I,
) -> Vec<T> {
    let (mut order, mut seen) = (Vec::new(), HashSet::default());
    let mut pending: Vec<(T, bool)> = starts.into_iter().map(|start| (start, false)).collect();
    while let Some((node, is_leaving)) = pending.pop() {
        if is_leaving {
            order.push(node);
        } else if seen.insert(node) {
            pending.push((node, true));
            pending.extend(next(node).into_iter().map(|next| (next, false)));
        }
    }
    order
}

/// For each shape, the place of its strongly connected component, dependencies first. This is Kosaraju's algorithm.
pub(super) fn strata(shapes: &[Shape]) -> Vec<usize> {
    let mut referrers = vec![Vec::new(); shapes.len()];
    for (index, shape) in shapes.iter().enumerate() {
        shape.references().for_each(|ShapeId(referred)| referrers[referred].push(index));
    }
    let mut strata = vec![None; shapes.len()];
    let roots = reachable(0..shapes.len(), |index| referrers[index].clone());
    for (stratum, root) in roots.into_iter().rev().enumerate() {
        let is_open = |index: &usize| strata[*index].is_none();
        let referred = |index: usize| shapes[index].references().map(|id| id.0).filter(is_open);
        let component = reachable(Some(root).filter(is_open), referred);
        component.into_iter().for_each(|index| strata[index] = Some(stratum));
    }
    strata.into_iter().flatten().collect()
}
