//! The values of fields, over all the services that hold them.

use futures_util::future::{FutureExt, LocalBoxFuture, join, join_all, ready};

use super::ask::Question;
use super::lists::picked;
use super::walk::StatementSource;
use super::{Executor, Lists, Outcome};
use crate::model::Source;
use crate::plan::{Reach, Reads, Then, Traversal};
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Term};
use crate::sparql::Ability;
use crate::walk;

/// How many nodes' values stay in the processor's cache.
const CACHED_NODES: usize = 512;
/// An RDF list up to this length is read whole, so that all its misfits get a warning.
const SHORT_LIST: usize = 64;

/// A way to values, and what will be read of them.
pub(super) type FieldToRead<'w> = (&'w Traversal<'w>, &'w dyn Reads);

/// A question, and the services to ask it of.
type RoutedQuestion<'r> = (&'r [usize], Question<'r>);

impl Executor<'_> {
    /// Invariant: `nodes` are distinct. Each list is sorted and distinct, unless the traversal has an order of its own.
    pub(crate) fn values<'v>(
        &'v self,
        nodes: &'v [Term],
        traversal: &'v Traversal<'v>,
        below: &'v dyn Reads,
    ) -> LocalBoxFuture<'v, Outcome<Lists<Term>>> {
        if let Some(lists) = self.looked_up(nodes, traversal) {
            return ready(lists).boxed_local();
        }
        async move {
            if let Some((subjects, open)) = traversal.restriction() {
                let mut is_open = self.matching(nodes, subjects).await?.into_iter();
                let places: Vec<usize> = (0..nodes.len()).filter(|_| is_open.next() == Some(true)).collect();
                let lists = self.values(&picked(nodes, &places), &open, below).await?;
                let list = |place| places.binary_search(&place).map_or(&[][..], |row| lists.get(row)).iter().cloned();
                return Ok((0..nodes.len()).map(list).collect());
            }
            if let Some(derived) = traversal.derived() {
                return Box::pin(self.derived_values(nodes, derived, &traversal.services, below)).await;
            }
            let below = &(traversal.qualifier.as_deref(), below);
            let lists = match traversal.source().filter(|_| !nodes.is_empty()) {
                None => return Ok(Lists::default()),
                Some(Source::Path(path)) if path.to_container().is_some() => {
                    self.container_members(traversal, nodes, path, below).await?
                }
                Some(Source::Path(path)) => self.along(traversal, nodes, path, below).await?,
                Some(Source::List(head)) => self.list_members(traversal, nodes, head, below, usize::MAX).await?.0,
                Some(Source::Computed(source)) => self.computed_values(traversal, nodes, source, below).await?,
                Some(Source::OwnIri) => nodes.iter().map(|node| node.is_iri().then(|| node.clone())).collect(),
            };
            self.qualified(traversal, lists).await
        }
        .boxed_local()
    }

    /// The values of several fields, with one query to each service for all that can share one.
    pub(super) async fn values_of_each(
        &self,
        nodes: &[Term],
        to_read: &[FieldToRead<'_>],
    ) -> Vec<Outcome<Lists<Term>>> {
        let belows: Vec<_> =
            to_read.iter().map(|(traversal, below)| (traversal.qualifier.as_deref(), *below)).collect();
        let (mut shared, mut alone): (Vec<RoutedQuestion<'_>>, Vec<usize>) = (Vec::new(), Vec::new());
        for (number, (traversal, _)) in to_read.iter().enumerate() {
            match traversal.source() {
                Some(Source::Path(path)) if self.asks_whole(traversal, path) && path.to_container().is_none() => {
                    shared.push((&traversal.services, (path, &belows[number])))
                }
                _ => alone.push(number),
            }
        }
        let separately = alone.iter().map(|&number| self.values(nodes, to_read[number].0, to_read[number].1));
        let (together, separately) = join(self.ask_all(nodes, &shared), join_all(separately)).await;

        let (mut together, mut separately) = (together.into_iter(), separately.into_iter());
        let mut answers = Vec::with_capacity(to_read.len());
        for (number, (traversal, _)) in to_read.iter().enumerate() {
            answers.extend(match alone.binary_search(&number) {
                Ok(_) => separately.next(),
                Err(_) => match together.next() {
                    Some(Ok(lists)) => Some(self.qualified(traversal, lists).await),
                    failed => failed,
                },
            });
        }
        answers
    }

    /// How many nodes to read at a time, where their values are used once and dropped. An index is read in batches
    /// that stay in the processor's cache.
    pub(super) fn nodes_at_once(&self, traversal: &Traversal<'_>) -> usize {
        let is_one_look_up = traversal.qualifier.is_none()
            && match traversal.reach() {
                Reach::OwnIri => true,
                Reach::Computed(_) | Reach::Restricted | Reach::Derived => false,
                Reach::Along(path) => path.is_one_hop(),
            };
        let is_direct = self.views.iter().all(|view| view.direct().is_some());
        if is_one_look_up && is_direct && !self.is_explaining() { CACHED_NODES } else { usize::MAX }
    }

    /// Whether each service can follow the path by itself, as it cannot cross from one to another.
    pub(super) fn asks_whole(&self, traversal: &Traversal<'_>, path: &Path) -> bool {
        path.is_one_hop() || matches!(*traversal.services, [only] if self.dialect(only).has(Ability::Paths))
    }

    async fn qualified(&self, traversal: &Traversal<'_>, mut lists: Lists<Term>) -> Outcome<Lists<Term>> {
        if let Some(qualifier) = &traversal.qualifier {
            self.keep_matching(&mut lists, qualifier).await?;
        }
        Ok(lists)
    }

    pub(super) async fn along(
        &self,
        traversal: &Traversal<'_>,
        nodes: &[Term],
        path: &Path,
        below: &dyn Reads,
    ) -> Outcome<Lists<Term>> {
        if self.asks_whole(traversal, path) {
            return self.ask_each(&traversal.services, nodes, path, below).await;
        }
        // A blank node met half-way may be read along any of the path's steps, any number of times.
        let any_step = Path::Alternative(path.steps().into_iter().cloned().map(Path::Step).collect());
        let onward = traversal.detour(Path::ZeroOrMore(Box::new(any_step)));
        self.walk(StatementSource::Services(&traversal.services, &Then(&onward, below)), nodes, path).await
    }

    /// Asks each of `services` for the whole path.
    pub(super) fn ask_each<'a>(
        &'a self,
        services: &'a [usize],
        nodes: &'a [Term],
        path: &'a Path,
        below: &'a dyn Reads,
    ) -> LocalBoxFuture<'a, Outcome<Lists<Term>>> {
        async move { self.ask_all(nodes, &[(services, (path, below))]).await.pop().unwrap_or_else(|| Ok(Lists::default())) }.boxed_local()
    }

    /// An answer for each question. A blank node belongs to its own service, so all are asked about those.
    pub(super) async fn ask_all(&self, nodes: &[Term], routed: &[RoutedQuestion<'_>]) -> Vec<Outcome<Lists<Term>>> {
        let ask = async |service: usize| {
            let asked = routed.iter().filter(|(services, _)| services.contains(&service));
            let questions: Vec<Question<'_>> = asked.map(|(_, question)| *question).collect();
            let answers =
                if questions.is_empty() { Ok(Vec::new()) } else { self.ask(service, nodes, &questions).await };
            answers.map(Vec::into_iter)
        };
        let mut by_service = join_all((0..self.views.len()).map(ask)).await;
        let mut answers = Vec::with_capacity(routed.len());
        for (services, (path, _)) in routed {
            let mut parts = Vec::with_capacity(by_service.len());
            for (service, given) in by_service.iter_mut().enumerate() {
                parts.push(match given {
                    _ if services.first().is_some_and(|&own| self.serves_rules(own) != self.serves_rules(service)) => {
                        continue;
                    }
                    _ if !services.contains(&service) => self.ask_about_blank_nodes(service, nodes, path).await,
                    Ok(given) => Ok(given.next().unwrap_or_default()),
                    Err(error) => Err(error.clone()),
                });
            }
            answers.push(parts.into_iter().collect::<Outcome<_>>().map(|parts| Lists::united(nodes.len(), parts)));
        }
        answers
    }

    /// Whether it is the second view of a service, which only a role's rules read. See [`crate::plan::Scope`].
    fn serves_rules(&self, service: usize) -> bool {
        self.views[..service].iter().any(|earlier| earlier.id == self.views[service].id)
    }

    async fn ask_about_blank_nodes(&self, service: usize, nodes: &[Term], path: &Path) -> Outcome<Lists<Term>> {
        let view = &self.views[service];
        let has_names = view.naming_blank_nodes().is_some();
        let may_be_its_own = |node: &Term| if has_names { view.name_of(node).is_some() } else { node.is_blank() };
        let blank: Vec<usize> = (0..nodes.len()).filter(|&place| may_be_its_own(&nodes[place])).collect();
        let lists = match has_names {
            _ if blank.is_empty() => Lists::default(),
            true => self.walk(StatementSource::Services(&[service], &()), &picked(nodes, &blank), path).await?,
            false => self.walk_unnamed(service, &picked(nodes, &blank), path).await?,
        };
        Ok(Lists::from_pairs(nodes.len(), lists.pairs(&blank)))
    }

    /// The values, of which a long RDF list may give only the first: at least `needed` that pass `counts`.
    pub(super) async fn first_values(
        &self,
        nodes: &[Term],
        traversal: &Traversal<'_>,
        below: &dyn Reads,
        needed: Option<usize>,
        counts: impl Fn(&Term) -> bool,
    ) -> Outcome<Lists<Term>> {
        if let (Some(Source::List(head)), Some(needed), false) = (traversal.source(), needed, nodes.is_empty()) {
            let (most, below) = (needed.saturating_mul(2).max(SHORT_LIST), &(traversal.qualifier.as_deref(), below));
            let (lists, cells) = Box::pin(self.list_members(traversal, nodes, head, below, most)).await?;
            let lists = self.qualified(traversal, lists).await?;
            let is_enough = |list: &[Term]| list.iter().filter(|value| counts(value)).count() >= needed;
            if lists.iter().zip(cells.iter()).all(|(list, cells)| cells.len() < most || is_enough(list)) {
                return Ok(lists);
            }
        }
        self.values(nodes, traversal, below).await
    }

    /// What the first `most` cells of each node's RDF lists hold, and those cells.
    async fn list_members(
        &self,
        traversal: &Traversal<'_>,
        nodes: &[Term],
        head: &Path,
        below: &dyn Reads,
        most: usize,
    ) -> Outcome<(Lists<Term>, Lists<Term>)> {
        let (rest, first) = (Path::predicate(Term::iri(rdf::REST)), Path::predicate(Term::iri(rdf::FIRST)));
        let to_members = traversal.detour(Path::Sequence(vec![Path::ZeroOrMore(Box::new(rest)), first]));
        let beneath_cell = Then(&to_members, below);
        let heads = self.along(traversal, nodes, head, &beneath_cell).await?;
        let source = |below| (self, StatementSource::Services(&traversal.services, below));
        let cells = walk::first_cells(&source(&beneath_cell), &heads, most).await?;
        Ok((walk::list_members(&source(below), &cells).await?, cells))
    }
}
