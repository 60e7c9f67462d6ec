//! The resources that are a type's instances by a target other than a class.

use super::collection::Collection;
use super::walk::StatementSource;
use super::{Executor, Lists, Outcome};
use crate::plan::{Instances, Selector};
use crate::rdf::Term;
use crate::store::Index;

impl Executor<'_> {
    /// A service's members, where it cannot run all the SPARQL targets. The gateway runs those, once for all services.
    pub(super) async fn members_by_queries(
        &self,
        service: usize,
        instances: &Instances<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Vec<Term>> {
        let (there, here): (Vec<_>, Vec<_>) =
            instances.targets.iter().cloned().partition(|selector| self.builder(service).can_select(selector));
        let rest = Instances { targets: there.into(), ..instances.clone() };
        let mut parts = vec![Lists::single(self.query_members(service, &rest, collection).await?)];
        for selector in here
            .iter()
            .filter(|_| instances.services.iter().find(|&&own| self.views[own].direct().is_none()) == Some(&service))
        {
            if let Selector::Query(target, services) = selector {
                let selected = self.selected_by(target, services, &(collection.listing, collection.below)).await?;
                parts.push(Lists::single(self.those_matching(selected, &collection.listing.filter).await?));
            }
        }
        Ok(Lists::united(1, parts).items)
    }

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
                Selector::Query(target, services) => all.extend(self.selected_by(target, services, &()).await?),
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
