//! The resources that are a type's instances by a target other than a class.

use super::walk::StatementSource;
use super::{Executor, Outcome};
use crate::plan::{Instances, Selector};
use crate::rdf::Term;
use crate::store::Index;

impl Executor<'_> {
    /// Adds those that the index has to `all`, which is sorted and stays so.
    pub(super) async fn with_selected(
        &self,
        mut all: Vec<Term>,
        index: &dyn Index,
        instances: &Instances<'_>,
    ) -> Outcome<Vec<Term>> {
        for selector in instances.targets.iter() {
            self.context.deadline.check()?;
            match selector {
                Selector::Node(node) => all.push(node.clone()),
                Selector::Having(step) => {
                    let statements = index.quads(None, Some(&step.predicate), None)?.into_iter();
                    all.extend(statements.map(|quad| if step.inverse { quad.object } else { quad.subject }));
                }
                Selector::Reaching(path, ends) => {
                    all.extend(self.walk(StatementSource::Index(index), ends, &path.reversed()).await?.items);
                }
                Selector::AnyResource => {
                    all.extend(index.quads(None, None, None)?.into_iter().flat_map(|quad| [quad.subject, quad.object]));
                }
            }
        }
        if !instances.targets.is_empty() {
            all.retain(Term::is_resource);
            // The stable sort finds the runs that are sorted already.
            all.sort();
            all.dedup();
        }
        Ok(all)
    }
}
