//! Measures a field from the number of resources that have each of its terms.
//!
//! That takes one query with no casts, where the engine's own sums take two with several. It pays while the terms are few.

use super::Attempt;
use super::pushed::{ServiceGroups, count};
use super::statistics::Statistics;
use crate::execute::Executor;
use crate::literal::Value;
use crate::plan::Measured;

const MAX_ROWS: usize = 200;
/// More groups are unlikely to fit those rows.
const MAX_GROUPS: usize = 8;

impl Executor<'_> {
    /// `None` if the engine should add up by itself, as it always should for a whole class.
    pub(super) async fn tallied(
        &self,
        pushed: &ServiceGroups,
        measured: &Measured<'_>,
    ) -> Attempt<Option<Vec<Statistics>>> {
        let is_small = pushed.names.len() <= MAX_GROUPS && pushed.grouped.is_of_links();
        let query =
            is_small.then(|| self.builder(pushed.service).tally(&pushed.grouped, &measured.traversal, MAX_ROWS + 1));
        let Some(query @ Some(_)) = query else { return Ok(None) };
        let rows = self.rows_by_group(pushed, query).await?;
        if rows.len() > MAX_ROWS {
            return Ok(None);
        }
        let mut statistics = vec![Statistics::default(); pushed.names.len()];
        let mut seen: Vec<(usize, Value)> = Vec::new();
        for (group, cells) in rows {
            let holders = count(cells.get(1))?;
            match cells.first().and_then(|term| measured.leaf.read(term.as_ref()?)) {
                None => statistics[group].misfits += holders,
                // A resource with two spellings of a value counts it once, and the rows do not say which those are.
                Some(value) if seen.contains(&(group, value.clone())) => return Ok(None),
                Some(value) => {
                    statistics[group].add_times(&value, holders);
                    seen.push((group, value));
                }
            }
        }
        Ok(Some(statistics))
    }
}
