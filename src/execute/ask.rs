//! Asks one service for the values along some paths.

use std::time::Instant;

use futures_util::future::try_join_all;

use super::lists::{picked, places};
use super::walk::StatementSource;
use super::{Executor, Lists, Outcome};
use crate::plan::Reads;
use crate::rdf::{Path, Term};
use crate::sparql::{self, Ability, Anchor, BATCH, Relation, can_name};

/// A row has a cell for each path, so many paths are spread over several queries.
const PATHS_A_QUERY: usize = 48;

/// A path, and what will be read of its values.
pub(super) type Question<'q> = (&'q Path, &'q dyn Reads);

/// For each question, pairs of a node's place and one of its values.
type Pairs = Vec<Vec<(usize, Term)>>;

impl Executor<'_> {
    /// Invariant: `nodes` are distinct, and each list of the result is sorted and distinct.
    pub(super) async fn ask(
        &self,
        service: usize,
        nodes: &[Term],
        questions: &[Question<'_>],
    ) -> Outcome<Vec<Lists<Term>>> {
        let view = &self.views[service];
        if let Some(index) = view.direct() {
            let start = Instant::now();
            let mut answers = Vec::with_capacity(questions.len());
            for (path, _) in questions {
                answers.push(self.walk(StatementSource::Index(index), nodes, path).await?);
            }
            let paths = || questions.iter().map(|(path, _)| *path).collect::<Vec<_>>();
            let query = || sparql::values(&nameable(nodes), &paths()).to_string();
            self.explain(service, query, answers.iter().map(|lists| lists.items.len()).sum(), start);
            return Ok(answers);
        }

        let mut pairs: Pairs = vec![Vec::new(); questions.len()];
        let starts_from_literals = questions.iter().any(|(path, _)| path.as_step().is_some_and(|step| step.inverse));
        let (mut named, mut malformed, mut local) = (Vec::new(), Vec::new(), Vec::new());
        for (place, node) in nodes.iter().enumerate().filter(|(_, node)| starts_from_literals || node.is_resource()) {
            match node {
                _ if can_name(node) || view.name_of(node).is_some() => named.push(place),
                _ if node.atoms().any(Term::is_blank) || view.index().is_some() => local.push(place),
                _ => malformed.push(place),
            }
        }
        let batches = named.chunks(view.batch(questions.len())).chain(malformed.chunks(BATCH));
        for found in try_join_all(batches.map(|batch| self.ask_batch(service, nodes, batch, questions))).await? {
            pairs.iter_mut().zip(found).for_each(|(all, some)| all.extend(some));
        }
        if !local.is_empty() {
            let unnamed = picked(nodes, &local);
            for (all, (path, _)) in pairs.iter_mut().zip(questions) {
                all.extend(self.walk_unnamed(service, &unnamed, path).await?.pairs(&local));
            }
        }
        for (all, (path, _)) in pairs.iter_mut().zip(questions) {
            // Engines differ on whether a path of no length leads from a term that is not in their data.
            all.extend(path.includes_start().then(|| nodes.iter().cloned().enumerate()).into_iter().flatten());
        }
        Ok(pairs.into_iter().map(|pairs| Lists::from_pairs(nodes.len(), pairs)).collect())
    }

    /// `batch` holds places in `nodes`.
    async fn ask_batch(
        &self,
        service: usize,
        nodes: &[Term],
        batch: &[usize],
        questions: &[Question<'_>],
    ) -> Outcome<Pairs> {
        let parents = picked(nodes, batch);
        let place_of = places(&parents);
        let mut pairs: Pairs = vec![Vec::new(); questions.len()];
        let mut paths: Vec<(usize, Path)> =
            questions.iter().enumerate().filter_map(|(number, (path, _))| Some((number, askable(path)?))).collect();
        let view = &self.views[service];
        let mut names: Vec<Term> =
            parents.iter().map(|node| view.name_of(node).unwrap_or_else(|| node.clone())).collect();
        if !self.dialect(service).has(Ability::Paths) {
            // Its paths are of one hop, and each alternative gets a branch of its own.
            let steps = paths
                .iter()
                .flat_map(|(number, path)| path.steps().into_iter().map(|step| (*number, Path::Step(step.clone()))));
            paths = steps.collect();
        }
        // Virtuoso finds nothing for a blank node that is alone in `VALUES`.
        if let [only] = &parents[..]
            && only.is_blank()
        {
            names.push(names[0].clone());
        }
        let mut unknown = Vec::new();
        for (number, path) in &paths {
            match self.fetched_ahead(service, || Relation::along(path), &parents) {
                Some(lists) => pairs[*number].extend(lists.pairs(&Vec::from_iter(0..parents.len()))),
                None => unknown.push((*number, path.clone())),
            }
        }
        let select = async |some: &[(usize, Path)]| {
            self.select(service, &sparql::values(&names, &some.iter().map(|(_, path)| path).collect::<Vec<_>>())).await
        };
        let results = try_join_all(unknown.chunks(PATHS_A_QUERY).map(select)).await?;
        for (some, rows) in unknown.chunks(PATHS_A_QUERY).zip(results) {
            for mut cells in rows.into_iter().map(Vec::into_iter) {
                let Some(&parent) = cells.next().flatten().and_then(|parent| place_of.get(&parent)) else { continue };
                some.iter()
                    .zip(cells)
                    .for_each(|((number, _), cell)| pairs[*number].extend(cell.map(|value| (parent, value))));
            }
        }

        if !view.keeps_blank_nodes() {
            self.ask_again_for_blank_nodes(service, &parents, &paths, questions, &mut pairs).await?;
        }
        pairs.iter_mut().flatten().for_each(|(parent, _)| *parent = batch[*parent]);
        Ok(pairs)
    }

    /// Replaces the values of each parent that has a blank one with those of a query that also fetches what lies beneath.
    async fn ask_again_for_blank_nodes(
        &self,
        service: usize,
        parents: &[Term],
        paths: &[(usize, Path)],
        questions: &[Question<'_>],
        pairs: &mut Pairs,
    ) -> Outcome<()> {
        let (mut anchors, mut numbers) = (Vec::new(), Vec::new());
        for (number, path) in paths {
            let mut affected: Vec<usize> =
                pairs[*number].iter().filter(|(_, value)| value.is_blank()).map(|(parent, _)| *parent).collect();
            affected.sort_unstable();
            affected.dedup();
            if !affected.is_empty() {
                pairs[*number].retain(|(parent, _)| affected.binary_search(parent).is_err());
                anchors.push(Anchor::values(&picked(parents, &affected), path, questions[*number].1));
                numbers.push(*number);
            }
        }
        if anchors.is_empty() {
            return Ok(());
        }
        let place_of = places(parents);
        for found in self.find_with_blank_nodes(service, &anchors).await? {
            if let (Some(&number), Some(&parent)) =
                (numbers.get(found.anchor), found.parent.and_then(|parent| place_of.get(&parent)))
            {
                pairs[number].push((parent, found.term));
            }
        }
        Ok(())
    }
}

/// The first batch of the terms that a query can name.
pub(super) fn nameable(nodes: &[Term]) -> Vec<Term> {
    nodes.iter().filter(|node| can_name(node)).take(BATCH).cloned().collect()
}

/// The path without the predicates that a query cannot name, and so that no engine can have parsed.
fn askable(path: &Path) -> Option<Path> {
    match path {
        Path::Alternative(parts) => {
            let parts: Vec<Path> = parts.iter().filter_map(askable).collect();
            (!parts.is_empty()).then_some(Path::Alternative(parts))
        }
        _ => path.steps().iter().all(|step| can_name(&step.predicate)).then(|| path.clone()),
    }
}
