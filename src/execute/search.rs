//! Tests resources against the words of a search, and ranks those that match. No rule looks at another resource.

use std::cmp::Reverse;
use std::rc::Rc;

use futures_util::future::try_join_all;

use super::collection::{Collection, Origin};
use super::lists::picked;
use super::values::FieldToRead;
use super::{Computed, Executor, Lists, Outcome};
use crate::literal::language_matches;
use crate::plan::{HitPart, Hits, Search, Window};
use crate::rdf::{Term, TermMap};
use crate::text::Likeness;

/// Texts may be long, so the clock is read often.
const NODES_A_CHECK: usize = 256;

/// A resource, and its value that matched best.
#[derive(Clone)]
struct Hit<'h> {
    rank: Rank,
    value: Term,
    node: Term,
    field: &'h str,
}

/// The lesser is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_inexact: bool,
    words_held: Reverse<usize>,
    field: usize,
    starts_otherwise: bool,
    characters: usize,
}

impl Hit<'_> {
    fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.rank.cmp(&other.rank).then_with(|| {
            (self.value.text(), &self.node, self.value.language(), self.field).cmp(&(
                other.value.text(),
                &other.node,
                other.value.language(),
                other.field,
            ))
        })
    }
}

impl Executor<'_> {
    /// A flag for each of `nodes`, which are distinct.
    pub(super) async fn matching_search(&self, nodes: &[Term], search: &Search<'_>) -> Outcome<Vec<bool>> {
        if search.only_narrows {
            return Ok(vec![true; nodes.len()]);
        }
        Ok(self.best_values(nodes, search).await?.iter().map(Option::is_some).collect())
    }

    pub(super) async fn hits(&self, plan: &Hits<'_>) -> Outcome<Computed> {
        if plan.types.is_empty() || plan.window.limit == Some(0) {
            return Ok(Computed::List(Vec::new()));
        }
        let whole = Window::default();
        let candidates = Collection::new(Origin::Instances(&plan.candidates), &plan.listing, &whole, plan);
        let candidates = self.pages(candidates).await?.lists.items;
        let mut hits: Vec<Hit<'_>> = match &plan.types[..] {
            [(_, only)] => self.best_values(&candidates, only).await?.into_iter().flatten().collect(),
            _ => self.best_in_any_type(&candidates, plan).await?,
        };
        let page = plan.window.range(hits.len());
        if page.end < hits.len() {
            hits.select_nth_unstable_by(page.end, Hit::order);
        }
        hits[..page.end].sort_unstable_by(Hit::order);
        let hits = &hits[page];

        self.spend(hits.len().saturating_mul(plan.parts.len() + 1))?;
        let nodes = || hits.iter().map(|hit| hit.node.clone()).collect();
        let objects = try_join_all(plan.selections.iter().map(|selection| self.objects(nodes(), selection))).await?;
        let objects: Vec<_> = objects.into_iter().map(Rc::new).collect();
        let keys: Vec<Rc<str>> = plan.parts.iter().map(|&(key, _)| key.into()).collect();
        let shown = hits.iter().enumerate().map(|(place, hit)| {
            let parts = plan.parts.iter().map(|(_, part)| match part {
                HitPart::TypeName(name) => Computed::text(name),
                &HitPart::Node(selection) => Computed::Node { selection, objects: objects[selection].clone(), place },
                HitPart::Field => Computed::text(hit.field),
                HitPart::Text => Computed::text(hit.value.text()),
                HitPart::Language => hit.value.language().map_or(Computed::Null, Computed::text),
            });
            Computed::Nullable(Box::new(Computed::Object(keys.iter().cloned().zip(parts).collect())))
        });
        Ok(Computed::List(shown.collect()))
    }

    /// Each resource once, with the best of the hits that it is in its types.
    async fn best_in_any_type<'h>(&self, candidates: &[Term], plan: &Hits<'h>) -> Outcome<Vec<Hit<'h>>> {
        // Most of a large schema's types have no candidate, and the classes say so without a look at each type.
        let classes = self.values(candidates, &plan.classes, &()).await?;
        let mut by_classes: foldhash::HashMap<&[Term], Vec<usize>> = foldhash::HashMap::default();
        classes.iter().enumerate().for_each(|(place, classes)| by_classes.entry(classes).or_default().push(place));
        let in_each = plan.types.iter().map(async |(instances, search)| {
            let may_be_one = |classes: &[Term]| {
                !instances.targets.is_empty()
                    || classes.iter().any(|class| instances.classes.binary_search(class).is_ok())
            };
            let groups = by_classes.iter().filter(|(classes, _)| may_be_one(classes));
            let nodes: Vec<Term> = groups.flat_map(|(_, places)| picked(candidates, places)).collect();
            self.best_values(&self.those_matching(nodes, &instances.membership()).await?, search).await
        });
        let mut best: TermMap<Hit<'h>> = TermMap::default();
        for hit in try_join_all(in_each).await?.into_iter().flatten().flatten() {
            if best.get(&hit.node).is_none_or(|known| hit.order(known).is_lt()) {
                best.insert(hit.node.clone(), hit);
            }
        }
        Ok(best.into_values().collect())
    }

    /// For each of `nodes`, which are distinct, its hit if it matches.
    async fn best_values<'h>(&self, nodes: &[Term], search: &Search<'h>) -> Outcome<Vec<Option<Hit<'h>>>> {
        let to_read: Vec<FieldToRead<'_>> = search.fields.iter().map(|(_, values)| (values, &() as _)).collect();
        let at_once = search.fields.iter().map(|(_, values)| self.nodes_at_once(values)).max().unwrap_or(usize::MAX);
        let (mut hits, mut found, mut folded) = (Vec::with_capacity(nodes.len()), Vec::new(), String::new());
        let is_searched = |term: &&Term| {
            let is_in_language = || search.languages.iter().any(|range| language_matches(range, term));
            term.is_literal() && (search.languages.is_empty() || is_in_language())
        };
        for some in nodes.chunks(at_once) {
            let columns =
                self.values_of_each(some, &to_read).await.into_iter().collect::<Outcome<Vec<Lists<Term>>>>()?;
            for (row, node) in some.iter().enumerate() {
                if row % NODES_A_CHECK == 0 {
                    self.context.deadline.check()?;
                }
                found.clear();
                found.resize(search.query.words.len(), false);
                let mut best: Option<(Rank, &Term, &str)> = None;
                for ((field, _), column) in search.fields.iter().zip(&columns) {
                    for value in column.get(row).iter().filter(is_searched) {
                        let Some(likeness) = search.query.compare(value.text(), &mut found, &mut folded) else {
                            continue;
                        };
                        let rank = rank(likeness, field.rank, value);
                        let beats = |(known_rank, known, _): (Rank, &Term, &str)| {
                            (rank, value.text(), value.language()) < (known_rank, known.text(), known.language())
                        };
                        if best.is_none_or(beats) {
                            best = Some((rank, value, field.name));
                        }
                    }
                }
                hits.push(best.filter(|_| !found.contains(&false)).map(|(rank, value, field)| Hit {
                    rank,
                    value: value.clone(),
                    node: node.clone(),
                    field,
                }));
            }
        }
        Ok(hits)
    }
}

fn rank(Likeness { is_exact, words_held, starts_with_first_word }: Likeness, field: usize, value: &Term) -> Rank {
    Rank {
        is_inexact: !is_exact,
        words_held: Reverse(words_held),
        field,
        starts_otherwise: !starts_with_first_word,
        characters: value.text().chars().count(),
    }
}
