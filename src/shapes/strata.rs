//! Orders shapes so that each comes after those it refers to, but for cycles.

use super::shape::Shape;

/// For each shape, the place of its strongly connected component, dependencies first.
/// This is Kosaraju's algorithm, without recursion since a chain of shapes may be of any length.
pub(super) fn strata(shapes: &[Shape]) -> Vec<usize> {
    let mut referrers = vec![Vec::new(); shapes.len()];
    for (index, shape) in shapes.iter().enumerate() {
        shape.references().for_each(|referred| referrers[referred.0].push(index));
    }
    let mut strata = vec![None; shapes.len()];
    for (stratum, root) in finishing_order(&referrers).into_iter().rev().enumerate() {
        let mut pending = vec![root];
        while let Some(index) = pending.pop() {
            if strata[index].is_none() {
                strata[index] = Some(stratum);
                pending.extend(shapes[index].references().map(|referred| referred.0));
            }
        }
    }
    strata.into_iter().flatten().collect()
}

/// The order in which a depth-first search leaves the nodes.
fn finishing_order(edges: &[Vec<usize>]) -> Vec<usize> {
    let mut order = Vec::with_capacity(edges.len());
    let mut seen = vec![false; edges.len()];
    for root in 0..edges.len() {
        if std::mem::replace(&mut seen[root], true) {
            continue;
        }
        let mut trail = vec![(root, edges[root].iter())];
        while let Some((node, remaining)) = trail.last_mut() {
            match remaining.find(|&&next| !seen[next]) {
                Some(&next) => {
                    seen[next] = true;
                    trail.push((next, edges[next].iter()));
                }
                None => {
                    order.push(*node);
                    trail.pop();
                }
            }
        }
    }
    order
}
