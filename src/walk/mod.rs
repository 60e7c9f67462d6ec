//! Follows paths and RDF lists through data, for many nodes at once.
//!
//! All of it rests on one primitive, the values one step away. The functions are async so that a source may ask an
//! endpoint. Over a source that never waits, they finish when they are first polled.

pub(crate) mod lists;

use futures_util::future::{FutureExt, LocalBoxFuture};

use self::lists::{Lists, distinct};
use crate::error::RequestError;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term, TermMap, TermSet};

type Walked = Result<Lists<Term>, RequestError>;

/// Data that paths can be followed through.
pub(crate) trait Neighbours {
    /// For each of some distinct nodes, the terms one step away, sorted and distinct.
    async fn neighbours(&self, nodes: &[Term], step: &Step) -> Walked;

    /// Stops a walk that is out of time, or that has no room to add `more` terms to `lists`.
    fn check_room(&self, lists: &Lists<Term>, more: usize) -> Result<(), RequestError>;
}

/// The values of the path for each of some distinct nodes, sorted and distinct.
pub(crate) async fn values_of_each(data: &impl Neighbours, nodes: &[Term], path: &Path) -> Walked {
    match path {
        Path::Step(step) => data.neighbours(nodes, step).await,
        _ => follow(data, &nodes.iter().map(|node| [node.clone()]).collect(), path).await,
    }
}

/// For each set of nodes, all that the path reaches from any of them. Sets are sorted and distinct.
pub(crate) fn follow<'w>(
    data: &'w impl Neighbours,
    sets: &'w Lists<Term>,
    path: &'w Path,
) -> LocalBoxFuture<'w, Walked> {
    async move {
        match path {
            _ if sets.items.is_empty() => Ok(Lists::empty(sets.parents())),
            Path::Step(step) => take_step(data, sets, step).await,
            Path::Sequence(parts) => {
                let mut reached = None;
                for part in parts {
                    reached = Some(follow(data, reached.as_ref().unwrap_or(sets), part).await?);
                }
                Ok(reached.unwrap_or_else(|| sets.clone()))
            }
            Path::Alternative(parts) => {
                let mut each = Vec::with_capacity(parts.len());
                for part in parts {
                    each.push(follow(data, sets, part).await?);
                }
                Ok(Lists::united(sets.parents(), each))
            }
            Path::ZeroOrOne(inner) => {
                Ok(Lists::united(sets.parents(), vec![sets.clone(), follow(data, sets, inner).await?]))
            }
            Path::ZeroOrMore(inner) => repeat(data, sets, inner, true).await,
            Path::OneOrMore(inner) => repeat(data, sets, inner, false).await,
        }
    }
    .boxed_local()
}

async fn take_step(data: &impl Neighbours, sets: &Lists<Term>, step: &Step) -> Walked {
    if sets.parents() == 1 {
        return Ok(data.neighbours(&sets.items, step).await?.merged());
    }
    let (nodes, places) = distinct(&sets.items);
    let next = data.neighbours(&nodes, step).await?;
    if sets.ends.iter().copied().eq(1..=nodes.len()) {
        return Ok(next);
    }
    let (mut lists, mut list) = (Lists::default(), Vec::new());
    for range in sets.ranges() {
        list.extend(places[range].iter().flat_map(|&place| next.get(place)).cloned());
        data.check_room(&lists, list.len())?;
        lists.push_set(&mut list);
    }
    Ok(lists)
}

/// Several sets may reach one node, so its values are fetched once and kept. A single set has no need to keep them.
async fn repeat(data: &impl Neighbours, sets: &Lists<Term>, path: &Path, includes_start: bool) -> Walked {
    let edges = if sets.parents() > 1 { Some(explore(data, &sets.items, path, usize::MAX).await?) } else { None };
    let mut lists = Lists::default();
    for set in sets.iter() {
        let mut seen: TermSet = set.iter().filter(|_| includes_start).cloned().collect();
        if let Some(edges) = &edges {
            let mut pending: Vec<&Term> = set.iter().collect();
            while let Some(node) = pending.pop() {
                pending.extend(edges.get(node).into_iter().flatten().filter(|&next| seen.insert(next.clone())));
            }
        } else {
            let mut frontier = set.to_vec();
            while !frontier.is_empty() {
                frontier = follow(data, &Lists::single(frontier), path).await?.items;
                frontier.retain(|node| seen.insert(node.clone()));
            }
        }
        data.check_room(&lists, seen.len())?;
        lists.push_set(&mut seen.into_iter().collect());
    }
    Ok(lists)
}

/// The values of `path` for everything that repeating it reaches from `nodes`, each asked for once.
/// It stops after `rounds` repeats.
pub(crate) async fn explore(
    data: &impl Neighbours,
    nodes: &[Term],
    path: &Path,
    rounds: usize,
) -> Result<TermMap<Vec<Term>>, RequestError> {
    let mut edges: TermMap<Vec<Term>> = TermMap::default();
    let mut frontier = distinct(nodes).0;
    for _ in 0..rounds {
        if frontier.is_empty() {
            break;
        }
        let next = values_of_each(data, &frontier, path).await?;
        edges.extend(frontier.into_iter().zip(next.iter().map(<[Term]>::to_vec)));
        frontier = distinct(&next.items).0;
        frontier.retain(|node| !edges.contains_key(node));
    }
    Ok(edges)
}

/// The nodes from which one or more of the edges lead to a goal.
pub(crate) fn leading_to<'e>(edges: &'e TermMap<Vec<Term>>, goals: &'e [Term]) -> foldhash::HashSet<&'e Term> {
    let mut sources: foldhash::HashMap<&Term, Vec<&Term>> = foldhash::HashMap::default();
    for (source, targets) in edges {
        targets.iter().for_each(|target| sources.entry(target).or_default().push(source));
    }
    let (mut leading, mut pending) = (foldhash::HashSet::default(), Vec::from_iter(goals));
    while let Some(node) = pending.pop() {
        pending.extend(sources.remove(node).into_iter().flatten().filter(|&source| leading.insert(source)));
    }
    leading
}

/// For each set of heads, the cells of their RDF lists in order, one list after another.
/// A list that forks, loops or breaks off gives the cells that can be reached, each once.
pub(crate) async fn list_cells(data: &impl Neighbours, heads: &Lists<Term>) -> Walked {
    first_cells(data, heads, usize::MAX).await
}

/// The first `most` of each set's [`list_cells`].
pub(crate) async fn first_cells(data: &impl Neighbours, heads: &Lists<Term>, most: usize) -> Walked {
    let starts: Vec<Term> = heads.items.iter().filter(|head| !head.is(rdf::NIL)).cloned().collect();
    let next = explore(data, &starts, &Path::predicate(Term::iri(rdf::REST)), most).await?;
    let mut lists = Lists::default();
    for heads in heads.iter() {
        let (mut seen, mut cells) = (foldhash::HashSet::default(), Vec::new());
        let mut pending: Vec<&Term> = heads.iter().rev().collect();
        while let Some(cell) = pending.pop().filter(|_| cells.len() < most) {
            if !cell.is(rdf::NIL) && seen.insert(cell) {
                cells.push(cell.clone());
                pending.extend(next.get(cell).into_iter().flatten().rev());
            }
        }
        data.check_room(&lists, cells.len())?;
        lists.push(cells);
    }
    Ok(lists)
}

/// What each run of cells holds, in order and with repeats.
pub(crate) async fn list_members(data: &impl Neighbours, cells: &Lists<Term>) -> Walked {
    let (nodes, places) = distinct(&cells.items);
    let members = data.neighbours(&nodes, &Step::forward(Term::iri(rdf::FIRST))).await?;
    let mut lists = Lists::default();
    for range in cells.ranges() {
        data.check_room(&lists, range.len())?;
        lists.push(places[range].iter().flat_map(|&place| members.get(place)).cloned());
    }
    Ok(lists)
}
