//! The members of containers such as `rdf:Seq`, in the order of their numbers.

use itertools::Itertools;

use super::ask::Question;
use super::lists::distinct;
use super::{Executor, Lists, Outcome};
use crate::plan::{Reads, Then, Traversal};
use crate::rdf::vocab::rdfs;
use crate::rdf::{Path, Step, Term, TermSet};

/// How many numbers are asked for at first. It doubles with each round, up to the most.
const FIRST_ROUND: usize = 16;
const LONGEST_ROUND: usize = 512;

impl Executor<'_> {
    /// `path` ends in [`Path::members`]. Members keep their repeats, and those with no number come last.
    pub(super) async fn container_members(
        &self,
        traversal: &Traversal<'_>,
        nodes: &[Term],
        path: &Path,
        below: &dyn Reads,
    ) -> Outcome<Lists<Term>> {
        let to_members = traversal.detour(Path::members());
        let beneath = Then(&to_members, below);
        let held = match path.to_container().unwrap_or_default() {
            [] => nodes.iter().map(|node| [node.clone()]).collect(),
            [only] => self.along(traversal, nodes, only, &beneath).await?,
            several => self.along(traversal, nodes, &Path::Sequence(several.to_vec()), &beneath).await?,
        };
        let (containers, places) = distinct(&held.items);
        let mut members = self.numbered_members(traversal, &containers, below).await?;
        let stated = Path::predicate(Term::iri(rdfs::MEMBER));
        let stated = self.ask_each(&traversal.services, &containers, &stated, below).await?;
        for (members, stated) in members.iter_mut().zip(stated.iter().filter(|_| !stated.items.is_empty())) {
            let numbered: TermSet = members.iter().cloned().collect();
            members.extend(stated.iter().filter(|member| !numbered.contains(member)).cloned());
        }
        let mut lists = Lists::default();
        for range in held.ranges() {
            let all = places[range].iter().flat_map(|&place| &members[place]);
            self.check_room(&lists, all.clone().count())?;
            lists.push(all.cloned());
        }
        Ok(lists)
    }

    /// Asks for one run of numbers after another. Numbers may have gaps, so a container is finished only when a run
    /// ends on an unused number, and all the members that it is known to have were found.
    async fn numbered_members(
        &self,
        traversal: &Traversal<'_>,
        containers: &[Term],
        below: &dyn Reads,
    ) -> Outcome<Vec<Vec<Term>>> {
        let any_number = Path::Step(Step::any_number());
        let known = self.ask_each(&traversal.services, containers, &any_number, &()).await?;
        let mut members = vec![Vec::new(); containers.len()];
        let mut unfinished = known.iter().positions(|all| !all.is_empty()).collect_vec();
        let (mut next, mut length) = (1, FIRST_ROUND);
        while !unfinished.is_empty() {
            self.context.deadline.check()?;
            let numbered = |number| Path::Step(Step::numbered(number));
            let paths = (next..next + length).map(numbered).collect_vec();
            let questions: Vec<(&[usize], Question<'_>)> =
                paths.iter().map(|path| (&*traversal.services, (path, below))).collect();
            let asked = unfinished.iter().map(|&place| containers[place].clone()).collect_vec();
            let answers: Vec<Lists<Term>> = self.ask_all(&asked, &questions).await.into_iter().try_collect()?;
            let mut rows = 0..;
            unfinished.retain(|&place| {
                let row = rows.next().unwrap_or_default();
                members[place].extend(answers.iter().flat_map(|answer| answer.get(row)).cloned());
                answers.last().is_some_and(|last| !last.get(row).is_empty())
                    || members[place].iter().unique().count() < known.get(place).len()
            });
            (next, length) = (next + length, LONGEST_ROUND.min(2 * length));
        }
        Ok(members)
    }
}
